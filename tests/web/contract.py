"""The OpenAPI description and the schemas, as validators."""

import json

from jsonschema import Draft202012Validator
from referencing import Registry
from referencing.jsonschema import DRAFT202012

from rtue_daemon.web.assets import FOLDER

FILES = {
    path.as_uri(): json.loads(path.read_text())
    for path in (FOLDER / "openapi.json", *FOLDER.glob("schemas/*"))
}
OPENAPI = FILES[(FOLDER / "openapi.json").as_uri()]
_REGISTRY = Registry().with_resources((uri, DRAFT202012.create_resource(each)) for uri, each in FILES.items())


def validator(reference):
    """`reference` is relative to the OpenAPI description, such as `schemas/message.json`."""
    return Draft202012Validator({"$ref": f"{FOLDER.as_uri()}/{reference}"}, registry=_REGISTRY)


def response_validator(method, path, status, content_type):
    def step(key):
        return key.replace("~", "~0").replace("/", "~1")

    responses = OPENAPI["paths"][path][method]["responses"]
    key = str(status) if str(status) in responses else "default"
    pointer = responses[key].get("$ref", f"#/paths/{step(path)}/{method}/responses/{key}")
    return validator(f"openapi.json{pointer}/content/{step(content_type)}/schema")
