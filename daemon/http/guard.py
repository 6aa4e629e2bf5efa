"""Who may write: the holder of the token, or with no token a program on this machine, but no foreign page."""

import hmac
from urllib.parse import urlsplit

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

from ..config.sections import is_loopback
from .context import refuse


def guard(token: str | None, *, loopback: bool) -> Middleware:
    @web.middleware
    async def check(request: web.Request, handler: Handler) -> web.StreamResponse:
        if request.method not in ("GET", "HEAD"):
            if token is not None:
                _require_token(request, token)
            elif loopback:
                _require_local(request)
            else:
                reason = "writes need a token on this address: set RTUE_HTTP_TOKEN or --http-token-file"
                raise refuse(web.HTTPUnauthorized, reason, WWW_Authenticate="Bearer")
        return await handler(request)

    return check


def _require_token(request: web.Request, token: str) -> None:
    scheme, _, given = request.headers.get("Authorization", "").partition(" ")
    if scheme.lower() != "bearer" or not hmac.compare_digest(
        given.strip().encode(errors="replace"), token.encode()
    ):
        raise refuse(web.HTTPUnauthorized, "the bearer token is missing or wrong", WWW_Authenticate="Bearer")


def _require_local(request: web.Request) -> None:
    """Browsers name the posting page in Origin. A foreign name that resolves to loopback shows in Host."""
    host = request.headers.get("Host", "localhost")
    try:
        name = urlsplit(f"//{host}").hostname or ""
    except ValueError:
        name = ""
    if not is_loopback(name):
        raise refuse(web.HTTPForbidden, "with no token set, write to localhost or a loopback address")
    if request.headers.get("Origin", f"http://{host}") != f"http://{host}":
        raise refuse(web.HTTPForbidden, "a page from another origin may not write")
