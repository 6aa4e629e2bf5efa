"""What every route shares: the daemon behind it, its views, and answers in JSON."""

from collections.abc import Callable, Mapping
from typing import Any, Protocol, TypeVar

import orjson
from aiohttp import web

from rtue_engine import Engine, Network

from ..live.committed import NetworkView
from ..live.ends import Transport
from ..telemetry.metrics import Metrics

Answer = TypeVar("Answer")

VIEWS: web.AppKey[Mapping[str, NetworkView]] = web.AppKey("views")
JSON = "application/json"


class Backend(Protocol):
    """What the routes know of the daemon."""

    views: dict[str, NetworkView]
    metrics: Metrics
    transport: Transport
    durable: bool

    def problems(self) -> list[str]: ...


def json_response(value: object, status: int = 200) -> web.Response:
    return web.Response(
        body=orjson.dumps(value, option=orjson.OPT_SERIALIZE_NUMPY), status=status, content_type=JSON
    )


def named(row: dict[str, Any], network: Network, key: str = "link") -> dict[str, Any]:
    """With the street of the link that it is about."""
    return row | {"name": network.name_of(network.link_index[row[key]])}


def refuse(kind: type[web.HTTPException], reason: str, **headers: str) -> web.HTTPException:
    """The exception to raise for an answer of `{"error": reason}`."""
    text = orjson.dumps({"error": reason.encode(errors="replace").decode()}).decode()
    spelled = {name.replace("_", "-"): value for name, value in headers.items()}
    if kind is web.HTTPRequestEntityTooLarge:
        return web.HTTPRequestEntityTooLarge(0, 0, text=text, content_type=JSON, headers=spelled)
    return kind(text=text, content_type=JSON, headers=spelled)


def named_view(request: web.Request) -> NetworkView:
    """The network that `?network=` names, or else the first that this instance serves."""
    views = request.app[VIEWS]
    if (name := request.query.get("network")) is None:
        return next((view for view in views.values() if view.served), next(iter(views.values())))
    if name not in views:
        raise refuse(web.HTTPNotFound, f"there is no network {name[:100]!r}, only {', '.join(views)}")
    return views[name]


def view_for(request: web.Request) -> NetworkView:
    """Like `named_view`, but refuses a network that has no state here."""
    view = named_view(request)
    if not view.served:
        why = (
            view.failure or "; ".join(view.describe_daemon().get("problems", ())) or "another instance has it"
        )
        raise refuse(
            web.HTTPServiceUnavailable, f"network {view.name} is not served here: {why}", Retry_After="1"
        )
    return view


async def ask_engine(view: NetworkView, question: Callable[[Engine], Answer]) -> Answer:
    """Between two events. The next one waits meanwhile, so it must be brief."""
    if view.ask_engine is None:
        raise refuse(web.HTTPServiceUnavailable, f"network {view.name} is not served here", Retry_After="1")
    answer: Answer = await view.ask_engine(question)
    return answer
