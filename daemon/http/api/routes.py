"""GET /v1/route."""

from aiohttp import web

from rtue_engine import MessageError

from ..context import json_response, refuse
from ..watch import heading, required, watch_for


async def get_route(request: web.Request) -> web.Response:
    watch = watch_for(request)
    origin, destination = required(request, "origin"), required(request, "destination")
    snapshot = watch.snapshot()
    try:
        routes = await watch.passing.get(
            (snapshot, "route", origin, destination), lambda: snapshot.routes(origin, destination)
        )
    except MessageError as error:
        raise refuse(web.HTTPNotFound, str(error)) from None
    trip = {"origin": origin, "destination": destination, "routes": routes}
    return json_response(heading(watch.view, snapshot) | trip)
