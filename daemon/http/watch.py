"""What the query routes keep for each network, so that many readers cost little more than one."""

import asyncio
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

from aiohttp import web

from rtue_engine import EventResult, Snapshot

from ..live.committed import NetworkView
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
    def __init__(self, view: NetworkView) -> None:
        self.view = view
        self.history = LinkHistory(len(view.network.link_ids))
        self.lasting = Answers()
        self.passing = Answers()
        """Its keys hold the snapshot, since an event may come while an answer is being worked out."""
        view.observe(self._on_event)

    def snapshot(self) -> Snapshot:
        if self.view.snapshot is None:
            raise refuse(web.HTTPServiceUnavailable, "the network has had no event yet", Retry_After="1")
        return self.view.snapshot

    async def shapes(self) -> Shapes:
        return await self.lasting.get("shapes", lambda: shapes_of(self.view.network))

    def _on_event(self, _: EventResult, snapshot: Snapshot) -> None:
        self.history.record(snapshot)
        self.passing.forget()


def watch_for(request: web.Request) -> Watch:
    return request.app[WATCHES][view_for(request).name]


def required(request: web.Request, name: str) -> str:
    if name not in request.query:
        raise refuse(web.HTTPBadRequest, f"the query needs {name}=")
    return request.query[name]


def heading(view: NetworkView, snapshot: Snapshot) -> dict[str, Any]:
    """Says which event an answer is from."""
    return {"network": view.name, "sequence": snapshot.sequence, "time": snapshot.time}
