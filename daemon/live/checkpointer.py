"""When to take a checkpoint, and writing it while the pipeline goes on."""

import asyncio
import time

from ..storage.checkpoint import Checkpoint
from ..telemetry.logs import get_logger
from ..telemetry.metrics import Metrics
from .committed import NetworkView
from .ends import Store

# Recovery repeats the work since the last checkpoint, so this much of it calls for one early...
_MOST_WORK_S = 5.0
# ...unless checkpoints would then take more than this share of the time.
_MOST_SHARE = 0.1


class Checkpointer:
    def __init__(self, store: Store, view: NetworkView, metrics: Metrics, every_s: float) -> None:
        self._store, self._view, self._metrics, self._every_s = store, view, metrics, every_s
        self._task: asyncio.Task[None] | None = None
        self._taken_at = time.monotonic()
        self._work_s = self._cost_s = 0.0
        self._first_commit_at: float | None = None

    @property
    def has_news(self) -> bool:
        return self._first_commit_at is not None

    def is_due(self, *, after_event: bool) -> bool:
        """Just after an event is best: little input is waiting, and the next close is furthest away."""
        if not self.has_news or (self._task is not None and not self._task.done()):
            return False
        patience = 1 if after_event else 2
        much_work = self._work_s >= patience * max(_MOST_WORK_S, self._cost_s / _MOST_SHARE)
        return much_work or time.monotonic() - self._taken_at >= patience * self._every_s

    def note_commit(self, work_s: float) -> None:
        self._work_s += work_s
        if self._first_commit_at is None:
            self._first_commit_at = time.monotonic()
            self._view.unsaved_since = self._view.unsaved_since or self._first_commit_at

    def start(self, checkpoint: Checkpoint) -> None:
        self._store.mark(checkpoint.step)
        self._taken_at, self._work_s, self._first_commit_at = time.monotonic(), 0.0, None
        self._task = asyncio.create_task(self._write(checkpoint))

    async def finish(self) -> None:
        if self._task is not None:
            await self._task

    def cancel(self) -> None:
        if self._task is not None:
            self._task.cancel()

    async def _write(self, checkpoint: Checkpoint) -> None:
        log = get_logger(self._view.name).bind(step=checkpoint.step)
        try:
            data = await asyncio.to_thread(checkpoint.encode)
            await self._store.save(checkpoint.step, data)
        except Exception as error:  # noqa: BLE001 - the journal still holds everything, so guidance goes on
            self._metrics.checkpoints.labels(self._view.name, "failed").inc()
            self.note_commit(0.0)
            log.error("checkpoint failed", reason=str(error) or repr(error))
        else:
            self._cost_s = time.monotonic() - self._taken_at
            self._view.unsaved_since = self._first_commit_at
            self._metrics.checkpoints.labels(self._view.name, "written").inc()
            log.debug("checkpoint written", bytes=len(data), seconds=round(self._cost_s, 3))
