"""The routes under /page/, which serve our own page alone and may change with it."""

import asyncio
import gzip

import numpy as np
import orjson
from aiohttp import web

from rtue_engine import Snapshot

from ..server.context import JSON, json_response
from .drawing import delay_percent, describe_network
from .watch import watch_for


async def get_network(request: web.Request) -> web.Response:
    watch = watch_for(request)
    site = watch.view.site

    async def packed() -> bytes:
        shapes = await watch.shapes()
        links = {detector.link for detector in (site.detectors or {}).values()}
        return await watch.lasting.get(
            "page", lambda: gzip.compress(orjson.dumps(describe_network(site.network, shapes, links)), 3)
        )

    # A browser that gives up on a large layout finds it ready on its next try.
    body = await asyncio.shield(packed())
    return web.Response(body=body, content_type=JSON, headers={"Content-Encoding": "gzip"})


async def get_frame(request: web.Request) -> web.Response:
    """The map's colours and marks. A horizon with no forecast gives the present, and says so."""
    view = watch_for(request).view
    snapshot, forecast = view.snapshot, view.forecast
    horizons_s = list(forecast.horizons_s) if forecast else []
    asked = request.query.get("horizon_s")
    horizon_s = next((each for each in horizons_s if f"{each:g}" == asked), 0)
    time_s = view.network.free_flow_s if snapshot is None else snapshot.travel_time_s
    if forecast and horizon_s:
        time_s = forecast.travel_time_s[horizons_s.index(horizon_s)]
    frame = {
        "fingerprint": view.network.fingerprint,
        "horizon_s": horizon_s,
        "horizons_s": horizons_s,
        "delay_percent": delay_percent(view.network, time_s),
    }
    return json_response(frame | _marks(snapshot))


def _marks(snapshot: Snapshot | None) -> dict[str, object]:
    if snapshot is None:
        return {"incidents": [], "measured": []}
    affected = np.flatnonzero(snapshot.capacity_factor != 1)
    fresh = ~(np.isnan(snapshot.measured_time_s) & np.isnan(snapshot.measured_flow_vph))
    return {
        "incidents": list(zip(affected.tolist(), snapshot.capacity_factor[affected].tolist(), strict=True)),
        "measured": np.flatnonzero(fresh).tolist(),
    }
