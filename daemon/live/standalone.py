"""Running with no broker: this process serves every network, and HTTP is the way in."""

import asyncio
from collections.abc import Mapping
from contextlib import ExitStack, closing
from functools import partial

from ..errors import ServiceError
from ..storage.folder import FolderWriter
from ..telemetry.metrics import Metrics
from ..wire.inbound_lines import Batch, Verdict
from .committed import NetworkView
from .ends import Store
from .inbox import Inbox
from .isolation import keep_serving
from .stores import FolderStore, MemoryStore
from .tasks import run_together
from .worker import Tuning, Worker


class Standalone:
    queues = False

    def __init__(self, views: Mapping[str, NetworkView], tuning: Tuning, metrics: Metrics) -> None:
        self._views, self._tuning, self._metrics = views, tuning, metrics
        self._inboxes = {name: Inbox() for name in views}

    def problems(self) -> list[str]:
        starting = [name for name, view in self._views.items() if not (view.served or view.failure)]
        return [f"network {name} is not running yet" for name in starting]

    async def submit(self, network: str, batch: Batch) -> Verdict:
        if (failure := self._views[network].failure) is not None:
            raise ServiceError(f"network {network} has failed: {failure}")
        return await self._inboxes[network].submit(batch)

    async def run(self, stop: asyncio.Event) -> None:
        views = self._views.values()
        try:
            await run_together(
                *(keep_serving(view, views, partial(self._serve, view, stop), stop) for view in views)
            )
        finally:
            for inbox in self._inboxes.values():
                inbox.close()

    async def _serve(self, view: NetworkView, stop: asyncio.Event) -> None:
        if view.failure is not None:
            self._inboxes[view.name] = Inbox()
        with ExitStack() as stack:
            inbox = stack.enter_context(closing(self._inboxes[view.name]))
            store: Store = MemoryStore()
            if (state_dir := self._tuning.storage.state_dir) is not None:
                folder = FolderWriter(state_dir / view.name, self._tuning.storage)
                store = FolderStore(stack.enter_context(closing(folder)))
            await Worker(view, inbox, store, self._tuning, self._metrics).run(stop)
