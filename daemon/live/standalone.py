"""Running with no broker: this process serves every network, and HTTP is the way in."""

import asyncio
from collections.abc import Mapping
from contextlib import ExitStack, closing

from ..storage.folder import FolderWriter
from ..telemetry.metrics import Metrics
from ..wire.inbound_lines import Batch, Verdict
from .committed import NetworkView
from .ends import Store
from .inbox import Inbox
from .stores import FolderStore, NoStore
from .tasks import run_together
from .worker import Tuning, Worker


class Standalone:
    queues = False

    def __init__(self, views: Mapping[str, NetworkView], tuning: Tuning, metrics: Metrics) -> None:
        self._views, self._tuning, self._metrics = views, tuning, metrics
        self._inboxes = {name: Inbox() for name in views}

    def problems(self) -> list[str]:
        return [f"network {name} is not running yet" for name, view in self._views.items() if not view.served]

    async def submit(self, network: str, batch: Batch) -> Verdict:
        return await self._inboxes[network].submit(batch)

    async def run(self, stop: asyncio.Event) -> None:
        with ExitStack() as stack:
            workers = []
            for name, view in self._views.items():
                stack.callback(self._inboxes[name].close)
                store: Store = NoStore()
                if (state_dir := self._tuning.storage.state_dir) is not None:
                    folder = FolderWriter(state_dir / name, self._tuning.storage)
                    store = FolderStore(stack.enter_context(closing(folder)))
                workers.append(Worker(view, self._inboxes[name], store, self._tuning, self._metrics))
            await run_together(*(worker.run(stop) for worker in workers))
