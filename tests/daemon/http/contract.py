"""The OpenAPI description and the schemas, as validators."""

import json

from jsonschema import Draft202012Validator
from referencing import Registry
from referencing.jsonschema import DRAFT202012

from rtue_daemon.http.assets import OPENAPI_FILE, SCHEMAS

# The schemas are served beside the description, which refers to them so.
BASE = "file:///rtue"
OPENAPI = json.loads(OPENAPI_FILE.read_text())
FILES = {f"{BASE}/schemas/{path.name}": json.loads(path.read_text()) for path in SCHEMAS.iterdir()}
FILES[f"{BASE}/openapi.json"] = OPENAPI
_REGISTRY = Registry().with_resources((uri, DRAFT202012.create_resource(each)) for uri, each in FILES.items())


def validator(reference):
    """`reference` is relative to the OpenAPI description, such as `schemas/message.json`."""
    return Draft202012Validator({"$ref": f"{BASE}/{reference}"}, registry=_REGISTRY)


def response_validator(method, path, status, content_type):
    def step(key):
        return key.replace("~", "~0").replace("/", "~1")

    responses = OPENAPI["paths"][path][method]["responses"]
    key = str(status) if str(status) in responses else "default"
    pointer = responses[key].get("$ref", f"#/paths/{step(path)}/{method}/responses/{key}")
    return validator(f"openapi.json{pointer}/content/{step(content_type)}/schema")
