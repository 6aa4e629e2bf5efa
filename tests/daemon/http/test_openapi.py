import json

from openapi_spec_validator import validate

from tests.daemon.http.contract import BASE, FILES, OPENAPI, response_validator

PAGE_ROUTES = ("/static/", "/page/", "/schemas/", "/openapi.json")
# They answer OSRM's clients with an error in its format.
REFUSALS = ("/route/{rest}", "/{service}/{rest}")
IN_PATHS = {"id": "planned:4000.0:long", "version": "v1", "profile": "driving", "coordinates": "1,1;2,2"}
ROADWORKS = {"type": "incident", "link": "long", "capacity_factor": 0, "start_time": 4000}
REQUESTS = [
    ("post", "/v1/messages", {}, '{"type":"tick","time":3600}\n{"type":"tock"}', 200),
    ("post", "/v1/messages", {}, "{", 400),
    ("get", "/v1/route", {"origin": "A", "destination": "C"}, None, 200),
    ("get", "/v1/route", {"origin": "A", "destination": "Z"}, None, 404),
    ("get", "/v1/links", {}, None, 200),
    ("get", "/v1/links", {"format": "geojson"}, None, 200),
    ("get", "/v1/links/history", {"link": "long"}, None, 200),
    ("get", "/v1/route", {"origin": "A", "destination": "C", "format": "geojson"}, None, 200),
    ("get", "/v1/links/users", {"link": "long"}, None, 200),
    ("get", "/v1/explain", {"node": "A", "destination": "C"}, None, 200),
    ("get", "/v1/incidents", {}, None, 200),
    ("post", "/v1/what-if", {}, json.dumps({"plans": [{"messages": [ROADWORKS]}]}), 200),
    ("delete", "/v1/incidents/{id}", {}, None, 200),
    ("get", "/route/{version}/{profile}/{coordinates}", {}, None, 400),
    ("get", "/v1/status", {}, None, 200),
    ("get", "/v1/guidance", {"destination": "C"}, None, 200),
    ("get", "/healthz", {}, None, 200),
    ("get", "/readyz", {}, None, 200),
    ("get", "/metrics", {}, None, 200),
]


def test_the_description_is_valid_openapi(tmp_path):
    (tmp_path / "schemas").mkdir()
    for uri, content in FILES.items():
        (tmp_path / uri.removeprefix(f"{BASE}/")).write_text(json.dumps(content))

    validate(OPENAPI, base_uri=(tmp_path / "openapi.json").as_uri())


async def test_it_names_every_route_and_no_other(served):
    routes = served.daemon._server._build().router.routes()
    offered = {(route.method.lower(), route.resource.canonical) for route in routes if route.method != "HEAD"}

    public = {
        (method, path)
        for method, path in offered
        if path != "/" and not path.startswith(PAGE_ROUTES + REFUSALS)
    }
    assert public == {(method, path) for path, methods in OPENAPI["paths"].items() for method in methods}
    assert public == {(method, path) for method, path, *_ in REQUESTS}


async def test_real_answers_are_as_described(served):
    await served.run(10, ROADWORKS)
    for method, path, query, body, status in REQUESTS:
        url = served.url + path.format_map(IN_PATHS)
        async with served.session.request(method, url, params=query, data=body) as response:
            assert response.status == status, path
            response_validator(method, path, status, response.content_type).validate(await _value(response))


async def test_the_daemon_serves_the_description_and_its_schemas(served):
    for uri, content in FILES.items():
        assert await served.get(uri.removeprefix(BASE)) == content


async def _value(response):
    if response.content_type == "text/event-stream":
        async for line in response.content:
            if line.startswith(b"data:"):
                return json.loads(line.removeprefix(b"data:"))
    text = await response.text()
    return text if response.content_type == "text/plain" else json.loads(text)
