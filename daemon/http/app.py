"""The routes, and the socket that they are served on."""

import os
import socket
from contextlib import suppress
from functools import partial

from aiohttp import web
from prometheus_client import generate_latest

from ..config.sections import HttpParams, is_loopback
from ..errors import SettingsError
from ..telemetry.logs import get_logger
from ..wire.limits import MAX_STALL_S
from .api import incidents, links, reasons, routes
from .api.guidance import stream_guidance
from .api.ingest import Ingest
from .api.osrm.service import RouteService
from .api.what_if import Plans
from .assets import add_assets
from .context import VIEWS, Backend, json_response, named_view, view_for
from .guard import guard
from .page import endpoints as page
from .watch import WATCHES, Watch

_METRICS_TYPE = "text/plain; version=0.0.4; charset=utf-8"


class Server:
    def __init__(self, daemon: Backend, params: HttpParams) -> None:
        self._daemon, self._params = daemon, params
        self._token, self._loopback = params.token(), is_loopback(params.address[0])
        self.token_required = self._token is not None or not self._loopback
        self._runner: web.AppRunner | None = None

    async def start(self) -> str:
        """Returns the server's URL."""
        self._runner = web.AppRunner(
            self._build(),
            access_log=None,
            shutdown_timeout=0.5,
            handler_cancellation=True,
            auto_decompress=False,
        )
        await self._runner.setup()
        try:
            await web.TCPSite(self._runner, *self._params.address).start()
        except OSError as error:
            await self.stop()
            why = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror
            raise SettingsError(
                f"cannot listen on {self._params.http}: {why}; choose another --http"
            ) from None
        if self._token is None and not self._loopback:
            get_logger().warning("HTTP is read-only, because the address is not loopback and no token is set")
        host, port = self._runner.addresses[0][:2]
        return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"

    async def stop(self) -> None:
        runner, self._runner = self._runner, None
        if runner is not None:
            await runner.cleanup()

    def _build(self) -> web.Application:
        app = web.Application(middlewares=[guard(self._token, loopback=self._loopback)])
        app[VIEWS] = self._daemon.views
        app[WATCHES] = {name: Watch(view) for name, view in self._daemon.views.items()}
        app.on_response_prepare.append(_forbid_sniffing)
        app.on_response_prepare.append(_drop_if_stalled)
        if self._params.cors_origins:
            app.on_response_prepare.append(self._allow_other_origins)
        app.on_cleanup.append((plans := Plans()).close)
        app.router.add_get("/healthz", _alive)
        app.router.add_get("/readyz", self._ready)
        app.router.add_get("/metrics", self._metrics)
        app.router.add_get("/v1/status", _status)
        app.router.add_get("/v1/guidance", partial(stream_guidance, self._daemon.metrics), allow_head=False)
        app.router.add_post("/v1/messages", Ingest(self._daemon).post)
        app.router.add_get("/v1/links", links.get_links, allow_head=False)
        app.router.add_get("/v1/links/history", links.get_history)
        app.router.add_get("/v1/route", routes.get_route)
        app.router.add_get("/v1/links/users", reasons.Users().get)
        app.router.add_get("/v1/explain", reasons.get_explanation)
        app.router.add_get("/v1/incidents", incidents.get_incidents)
        app.router.add_delete("/v1/incidents/{id:.+}", partial(incidents.withdraw_incident, self._daemon))
        app.router.add_post("/v1/what-if", plans.post)
        RouteService().add_routes(app)
        page.add_routes(app, self._params)
        add_assets(app, self._params.map_tiles)
        return app

    async def _allow_other_origins(self, request: web.Request, response: web.StreamResponse) -> None:
        """To read, and never to write. A plain GET needs no preflight, so this header is enough."""
        if request.method not in ("GET", "HEAD"):
            return
        if "*" in self._params.cors_origins:
            response.headers["Access-Control-Allow-Origin"] = "*"
            return
        response.headers.add("Vary", "Origin")
        if (origin := request.headers.get("Origin", "")) in self._params.cors_origins:
            response.headers["Access-Control-Allow-Origin"] = origin

    async def _ready(self, request: web.Request) -> web.Response:
        """A network that has failed is always listed, but must not take the others out of a load balancer."""
        views, blocking = self._daemon.views, self._daemon.problems()
        failures = [
            f"network {name} has failed: {view.failure}" for name, view in views.items() if view.failure
        ]
        ready = not blocking and not ("network" in request.query and named_view(request).failure)
        served = [name for name, view in views.items() if view.served]
        return json_response(
            {"ready": ready, "problems": blocking + failures, "served": served}, 200 if ready else 503
        )

    async def _metrics(self, _: web.Request) -> web.Response:
        return web.Response(
            body=generate_latest(self._daemon.metrics.registry), headers={"Content-Type": _METRICS_TYPE}
        )


async def _alive(_: web.Request) -> web.Response:
    return json_response({"alive": True})


async def _status(request: web.Request) -> web.Response:
    return json_response(view_for(request).status())


async def _forbid_sniffing(_: web.Request, response: web.StreamResponse) -> None:
    response.headers["X-Content-Type-Options"] = "nosniff"


async def _drop_if_stalled(request: web.Request, _: web.StreamResponse) -> None:
    """The system's buffers hide a reader that has stopped, for hours if little is sent. Linux can tell."""
    connection = request.get_extra_info("socket")
    if connection is not None and hasattr(socket, "TCP_USER_TIMEOUT"):
        with suppress(OSError):
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, int(1000 * MAX_STALL_S))
