"""The operator's page, and the routes that answer questions about a network."""

from aiohttp import web

from . import assets
from .api import links, routes
from .context import VIEWS
from .page import endpoints as page
from .watch import WATCHES, Watch


def add_routes(app: web.Application) -> None:
    app[WATCHES] = {name: Watch(view) for name, view in app[VIEWS].items()}
    app.router.add_get("/v1/links", links.get_links, allow_head=False)
    app.router.add_get("/v1/links/history", links.get_history)
    app.router.add_get("/v1/route", routes.get_route)
    app.router.add_get("/page/network", page.get_network)
    app.router.add_get("/page/frame", page.get_frame)
    assets.add_assets(app)
