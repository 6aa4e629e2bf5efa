"""The routes under /page/, which serve our own page alone and may change with it."""

import asyncio
import gzip
import math
from functools import partial

import orjson
from aiohttp import web

from rtue_engine import UsualDay
from rtue_engine.estimation.norms import Norms
from rtue_engine.network.graph import Graph

from ...config.sections import HttpParams
from ..context import JSON, json_response, refuse
from ..recent_links import PERIOD_S
from ..watch import Watch, watch_for
from .drawing import describe_network
from .frames import describe_sample, forecast_sample

PAST_S = 3600


def add_routes(app: web.Application, params: HttpParams) -> None:
    app.router.add_get("/page/network", partial(_get_network, params))
    app.router.add_get("/page/frame", _get_frame)


async def _get_network(params: HttpParams, request: web.Request) -> web.Response:
    watch = watch_for(request)

    async def packed() -> bytes:
        shapes = await watch.shapes()
        site = watch.view.site
        links = {detector.link for detector in (site.detectors or {}).values()}
        beside = {
            "tiles": params.map_tiles,
            "tile_credit": params.map_credit,
            "has_usual_day": isinstance(site.history, UsualDay),
        }
        return await watch.lasting.get(
            "page",
            lambda: gzip.compress(orjson.dumps(describe_network(site.network, shapes, links) | beside), 3),
        )

    # A browser that gives up on a large layout finds it ready on its next try.
    body = await asyncio.shield(packed())
    return web.Response(body=body, content_type=JSON, headers={"Content-Encoding": "gzip"})


async def _get_frame(request: web.Request) -> web.Response:
    """The map's colours and marks at the moment nearest to `offset_s` from now. The answer says which."""
    watch, offset_s = watch_for(request), _offset_s(request)
    norms = await _norms(watch) if offset_s > 0 else None
    snapshot = watch.snapshot()
    forecast, present = snapshot.forecast, watch.history.present(snapshot)
    past = [each for each in watch.history.samples if 0 < present.time - each.time < PAST_S + PERIOD_S]
    horizons_s = forecast.horizons_s if forecast else ()
    ahead = [each for each in horizons_s if forecast and forecast.time + each > present.time]

    sample, kind = present, "now"
    if offset_s < 0 and past:
        sample, kind = min(past, key=lambda each: abs(each.time - present.time - offset_s)), "past"
    elif offset_s > 0 and forecast and ahead:
        horizon = horizons_s.index(min(ahead, key=lambda each: abs(each - offset_s)))
        sample, kind = forecast_sample(present, snapshot, forecast, horizon, norms), "forecast"
    trend = [*past, present]
    return json_response(
        {
            "fingerprint": snapshot.network.fingerprint,
            "kind": kind,
            "now": present.time,
            "past_s": present.time - trend[0].time,
            "horizons_s": ahead,
            "forecast_time": forecast.time if forecast else None,
            "delays": [[getattr(each, name) for each in trend] for name in ("time", "delay", "usual_delay")],
            **describe_sample(snapshot.network, sample, request.query.get("layer", "")),
        }
    )


def _offset_s(request: web.Request) -> float:
    try:
        offset_s = float(request.query.get("offset_s", "0"))
    except ValueError:
        offset_s = math.nan
    if not math.isfinite(offset_s):
        raise refuse(web.HTTPBadRequest, "offset_s must be a number")
    return offset_s


async def _norms(watch: Watch) -> Norms | None:
    if not isinstance(day := watch.view.site.history, UsualDay):
        return None

    def ready() -> Norms:
        norms = Norms(Graph(watch.view.network), day)
        norms.at(0.0)  # The first answer is the slow one.
        return norms

    return await watch.lasting.get("norms", ready)
