"""GET /v1/incidents and DELETE /v1/incidents/{id}."""

from dataclasses import asdict
from typing import Any

import orjson
from aiohttp import web

from rtue_engine import ListedIncident, Network
from rtue_engine.readers.tables.findings import quoted

from ...errors import ServiceError
from ...live.inbox import SOURCE
from ...wire.inbound_lines import Batch
from ..context import Backend, json_response, named, refuse
from ..watch import heading, watch_for


async def get_incidents(request: web.Request) -> web.Response:
    watch = watch_for(request)
    snapshot = watch.snapshot()
    listed = [_described(each, snapshot.network) for each in snapshot.incidents]
    return json_response(heading(watch.view, snapshot) | {"incidents": listed})


async def withdraw_incident(daemon: Backend, request: web.Request) -> web.Response:
    """The withdrawal is a message like any other, so it is journaled, and a replay repeats it."""
    watch, wanted = watch_for(request), request.match_info["id"]
    view, snapshot = watch.view, watch.snapshot()
    incident = next((each for each in snapshot.incidents if each.id == wanted), None)
    if incident is None:
        raise refuse(web.HTTPNotFound, f"no incident {quoted(wanted)} is in force or planned")
    message = incident.withdrawal(view.figures.get("clock") or snapshot.time or 0.0)
    fields = {name: getattr(message, name) for name in ("time", "link", "start_time", "withdrawn")}
    line = orjson.dumps({"type": "incident", "network": view.name, **fields})
    try:
        verdict = await daemon.transport.submit(view.name, Batch(SOURCE, [line], [1]))
    except ServiceError as error:
        raise refuse(web.HTTPServiceUnavailable, str(error), Retry_After="1") from None
    if verdict.rejections:
        raise refuse(web.HTTPConflict, verdict.rejections[0].reason)
    answer = {"withdrawn": _described(incident, snapshot.network), "durable": daemon.durable}
    return json_response(heading(view, snapshot) | answer, 202 if daemon.transport.queues else 200)


def _described(incident: ListedIncident, network: Network) -> dict[str, Any]:
    return named(asdict(incident), network)
