"""GET /v1/links and /v1/links/history."""

import asyncio
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import orjson
from aiohttp import web

from rtue_engine import Network, Snapshot
from rtue_engine.readers.tables.findings import quoted

from ..context import JSON, json_response, refuse
from ..watch import heading, required, watch_for
from .features import GEOJSON, Atlas, atlas_for, wants_geojson

# About a third of a millisecond of work, after which the solver and other clients get their turn.
LINKS_PER_TURN = 100
_MEASURES = (
    "travel_time_s",
    "inflow_vph",
    "vehicles",
    "capacity_factor",
    "measured_time_s",
    "measured_flow_vph",
)


async def get_links(request: web.Request) -> web.StreamResponse:
    watch = watch_for(request)
    atlas = await atlas_for(watch) if wants_geojson(request) else None
    network = watch.view.network
    chosen = [_position(network, link) for link in request.query.getall("link", [])]
    snapshot = watch.snapshot()
    forecast = snapshot.forecast
    head = heading(watch.view, snapshot) | {
        "forecast_time": forecast.time if forecast else None,
        "forecast_horizons_s": forecast.horizons_s if forecast else (),
    }
    head = head | {"links": []} if atlas is None else atlas.collection(head, [])

    response = web.StreamResponse(headers={"Content-Type": GEOJSON if atlas else JSON, "Vary": "Accept"})
    with suppress(ConnectionError):
        await response.prepare(request)
        await response.write(orjson.dumps(head).removesuffix(b"]}"))
        for piece in _encode(snapshot, atlas, chosen or range(len(network.link_ids))):
            await response.write(piece)
            await asyncio.sleep(0)
        await response.write_eof(b"]}")
    return response


async def get_history(request: web.Request) -> web.Response:
    watch, link = watch_for(request), required(request, "link")
    past = watch.history.of(_position(watch.view.network, link))
    return json_response({"network": watch.view.name, "link": link, **past})


def _position(network: Network, link: str) -> int:
    if link not in network.link_index:
        raise refuse(web.HTTPNotFound, f"link {quoted(link)} is not in the network")
    return network.link_index[link]


def _encode(snapshot: Snapshot, atlas: Atlas | None, links: Sequence[int]) -> Iterator[bytes]:
    """The members of a JSON array, a few at a time."""
    for start in range(0, len(links), LINKS_PER_TURN):
        some = list(links[start : start + LINKS_PER_TURN])
        rows = _rows(snapshot, some)
        if atlas is not None:
            rows = [atlas.link_feature(link, row) for row, link in zip(rows, some, strict=True)]
        yield (b"," if start else b"") + orjson.dumps(rows)[1:-1]


def _rows(snapshot: Snapshot, links: list[int]) -> list[dict[str, Any]]:
    """NaN and infinity become null in JSON."""
    network, forecast = snapshot.network, snapshot.forecast
    ahead = forecast.travel_time_s[:, links].T if forecast else np.empty((len(links), 0))
    flows = ahead[:, :0] if forecast is None or forecast.flow_vph is None else forecast.flow_vph[:, links].T
    columns = {
        "link": [network.link_ids[link] for link in links],
        "name": [network.name_of(link) for link in links],
        "from_node": [network.node_ids[node] for node in network.tail[links].tolist()],
        "to_node": [network.node_ids[node] for node in network.head[links].tolist()],
        "free_flow_s": network.free_flow_s[links].tolist(),
        **{name: getattr(snapshot, name)[links].tolist() for name in _MEASURES},
        "forecast_travel_time_s": ahead.tolist(),
        "forecast_flow_vph": flows.tolist(),
    }
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
