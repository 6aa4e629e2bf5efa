"""The files in the package that are served as they are: the page, the OpenAPI description, the schemas."""

from functools import partial
from pathlib import Path
from urllib.parse import urlsplit

from aiohttp import web

_HERE = Path(__file__).parent
STATIC, SCHEMAS, OPENAPI_FILE = (
    _HERE / "page" / "static",
    _HERE.parent / "wire" / "schemas",
    _HERE / "openapi.json",
)
# Named here because the system's table of types can be wrong, and a browser then refuses a module.
_TYPES = {
    ".css": "text/css",
    ".html": "text/html",
    ".js": "text/javascript",
    ".json": "application/json",
    ".svg": "image/svg+xml",
}
# Nothing but the user's tiles comes from elsewhere, and no other site may frame the buttons that close roads.
_POLICY = (
    "default-src 'self'; img-src 'self' data:{}; base-uri 'none'; form-action 'none'; frame-ancestors 'self'"
)


def add_assets(app: web.Application, map_tiles: str | None) -> None:
    policy = _POLICY.format(" {0.scheme}://{0.netloc}".format(urlsplit(map_tiles)) if map_tiles else "")
    files = {"/": STATIC / "index.html", "/openapi.json": OPENAPI_FILE}
    for folder in (STATIC, SCHEMAS):
        found = (path for path in folder.rglob("*") if path.suffix in _TYPES)
        files |= {f"/{path.relative_to(folder.parent).as_posix()}": path for path in found}
    for route, path in files.items():
        app.router.add_get(route, partial(_send, path, policy))


async def _send(path: Path, policy: str, _: web.Request) -> web.FileResponse:
    headers = {
        "Content-Type": f"{_TYPES[path.suffix]}; charset=utf-8",
        "Content-Security-Policy": policy,
        "Cache-Control": "no-cache",
    }
    return web.FileResponse(path, headers=headers)
