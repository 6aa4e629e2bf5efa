"""What the query routes keep for each network, so that many readers cost little more than one."""

import asyncio
from collections.abc import Callable, Hashable
from functools import partial
from typing import Any, TypeVar

from aiohttp import web

from rtue_engine import EventResult, Snapshot

from ..live.committed import NetworkView
from ..pipeline.served_network import Site
from .context import refuse, view_for
from .geometry.shapes import Shapes, shapes_of
from .recent_links import LinkHistory

Answer = TypeVar("Answer")

WATCHES: web.AppKey[dict[str, "Watch"]] = web.AppKey("watches")
MOST_ANSWERS = 256


class Answers:
    """Works out each answer once, off the event loop, and one at a time so that the solver keeps its turn."""

    def __init__(self) -> None:
        self._answers: dict[Hashable, Any] = {}
        self._turn = asyncio.Lock()

    async def get(self, key: Hashable, work: Callable[[], Answer]) -> Answer:
        if key not in self._answers:
            async with self._turn:
                if key not in self._answers:
                    found = await asyncio.to_thread(work)
                    if len(self._answers) >= MOST_ANSWERS:
                        self._answers.clear()
                    self._answers[key] = found
        answer: Answer = self._answers[key]
        return answer

    def forget(self) -> None:
        self._answers.clear()


class Watch:
    history: LinkHistory

    def __init__(self, view: NetworkView) -> None:
        self.view = view
        self.lasting = Answers()
        self.passing = Answers()
        """Its keys hold the snapshot, since an event may come while an answer is being worked out."""
        self._site: Site | None = None
        view.observe(self._on_event)

    def follow_reload(self) -> None:
        old, self._site = self._site, self.view.site
        if old is not self._site:
            self.lasting = Answers()
            if old is None or old.network.fingerprint != self._site.network.fingerprint:
                self.history = LinkHistory(len(self._site.network.link_ids))

    def snapshot(self) -> Snapshot:
        if self.view.snapshot is None:
            raise refuse(web.HTTPServiceUnavailable, "the network has had no event yet", Retry_After="1")
        return self.view.snapshot

    async def shapes(self) -> Shapes:
        """Of the network as it is when this returns, even if it was reloaded meanwhile."""
        while True:
            self.follow_reload()
            network = self.view.network
            shapes = await self.lasting.get("shapes", partial(shapes_of, network))
            if network is self.view.network:
                return shapes

    def _on_event(self, _: EventResult, snapshot: Snapshot) -> None:
        self.follow_reload()
        self.history.record(snapshot)
        self.passing.forget()


def watch_for(request: web.Request) -> Watch:
    watch = request.app[WATCHES][view_for(request).name]
    watch.follow_reload()
    return watch


def required(request: web.Request, name: str) -> str:
    if name not in request.query:
        raise refuse(web.HTTPBadRequest, f"the query needs {name}=")
    return request.query[name]


def heading(view: NetworkView, snapshot: Snapshot) -> dict[str, Any]:
    """Says which event an answer is from."""
    return {"network": view.name, "sequence": snapshot.sequence, "time": snapshot.time}
