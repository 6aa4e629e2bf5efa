"""The routes under /page/, which serve our own page alone and may change with it."""

import asyncio
import gzip

import numpy as np
import orjson
from aiohttp import web

from ..context import JSON, json_response
from ..watch import watch_for
from .drawing import delay_percent, describe_network


async def get_network(request: web.Request) -> web.Response:
    watch = watch_for(request)

    async def packed() -> bytes:
        shapes = await watch.shapes()
        site = watch.view.site
        links = {detector.link for detector in (site.detectors or {}).values()}
        return await watch.lasting.get(
            "page", lambda: gzip.compress(orjson.dumps(describe_network(site.network, shapes, links)), 3)
        )

    # A browser that gives up on a large layout finds it ready on its next try.
    body = await asyncio.shield(packed())
    return web.Response(body=body, content_type=JSON, headers={"Content-Encoding": "gzip"})


async def get_frame(request: web.Request) -> web.Response:
    """The map's colours and marks. A horizon with no forecast gives the present, and says so."""
    snapshot = watch_for(request).snapshot()
    network, forecast = snapshot.network, snapshot.forecast
    horizons_s = list(forecast.horizons_s) if forecast else []
    horizon_s = next((each for each in horizons_s if f"{each:g}" == request.query.get("horizon_s")), 0)
    time_s, factor = snapshot.travel_time_s, snapshot.capacity_factor
    if forecast and horizon_s:
        time_s = forecast.travel_time_s[horizons_s.index(horizon_s)]
        # Of incidents, a forecast tells only what will be closed.
        factor = np.where(network.passable & np.isinf(time_s), 0.0, 1.0)
    affected = np.flatnonzero(factor != 1)
    fresh = ~(np.isnan(snapshot.measured_time_s) & np.isnan(snapshot.measured_flow_vph))
    return json_response(
        {
            "fingerprint": network.fingerprint,
            "horizon_s": horizon_s,
            "horizons_s": horizons_s,
            "delay_percent": delay_percent(network, np.where(factor > 0, time_s, 0)),
            "incidents": list(zip(affected.tolist(), factor[affected].tolist(), strict=True)),
            "measured": np.flatnonzero(fresh).tolist(),
        }
    )
