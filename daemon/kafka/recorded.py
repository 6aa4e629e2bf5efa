"""Kafka's store, with a copy of its journal in a folder for `rtue replay`. Recovery never reads the copy.

So a fault of the disk only pauses the recording, which goes on from the next checkpoint that it can write.
"""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..config.sections import StorageParams
from ..errors import CheckpointError
from ..live.ends import Commit, Store
from ..storage.folder import FolderWriter
from ..storage.ledger import Ledger
from ..storage.recovery import Saved
from ..telemetry.logs import get_logger
from ..telemetry.metrics import Metrics


class RecordedStore:
    durable = True
    publishes = True

    def __init__(self, store: Store, path: Path, params: StorageParams, metrics: Metrics) -> None:
        self._store, self._path, self._params = store, path, params
        self._log, self._failed = get_logger(path.name), metrics.recording_failed.labels(path.name)
        self._writer: FolderWriter | None = None
        self._saved = Saved()
        self._last_step: int | None = None
        """The step that the recording has reached. None while it is paused."""
        self._starts_at: int | None = None
        """The step of the checkpoint that it is starting over from."""
        self._has_failed = False

    def close(self) -> None:
        self._failed.set(0)
        if self._writer is not None:
            with suppress(OSError):
                self._writer.close()

    async def load(self) -> Saved:
        self._saved = await self._store.load()
        return self._saved

    async def resume(self, ledger: Ledger) -> bool:
        with self._pausing_on_faults():
            await asyncio.to_thread(self._catch_up, self._saved, ledger.step)
        return await self._store.resume(ledger)

    async def commit(self, commit: Commit) -> None:
        self._saved = Saved()
        await self._store.commit(commit)
        if self._last_step == commit.entry.step - 1:
            with self._pausing_on_faults():
                self._last_step = commit.entry.step
                await asyncio.to_thread(self._folder().append, commit.entry)

    def mark(self, step: int) -> None:
        self._store.mark(step)
        with self._pausing_on_faults():
            if self._last_step == step:
                self._folder().rotate_if_due()
            else:
                with suppress(OSError):  # What is left in its buffer may still find no room.
                    self._folder().rotate()
                self._last_step = self._starts_at = step

    async def save(self, step: int, checkpoint: bytes) -> None:
        with self._pausing_on_faults():
            try:
                await asyncio.to_thread(self._folder().save, step, checkpoint)
            except OSError:
                if self._starts_at == step:
                    # With no checkpoint before them, these entries would only stop a replay.
                    self._folder().journal_path(step + 1).unlink(missing_ok=True)
                raise
            if self._has_failed and self._last_step is not None:
                self._log.info("recording goes on", step=step)
                self._has_failed = False
                self._failed.set(0)
        await self._store.save(step, checkpoint)

    def _folder(self) -> FolderWriter:
        self._writer = self._writer or FolderWriter(self._path, self._params)
        return self._writer

    @contextmanager
    def _pausing_on_faults(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            if not self._has_failed:
                self._log.error(
                    "recording paused", folder=str(self._path), reason=error.strerror or str(error)
                )
            self._last_step, self._has_failed = None, True
            self._failed.set(1)

    def _catch_up(self, saved: Saved, step: int) -> None:
        """Copies what Kafka took just before a crash. After a longer gap, a checkpoint starts afresh."""
        folder = self._folder()
        last = max(folder.checkpoints(), default=0)
        last = max((entry.step for entry in folder.entries_after(last - 1)), default=last)
        if last > step:
            raise CheckpointError(f"{folder.path} records another run than {saved.where}; move it away")
        for entry in saved.entries_after(last):
            if entry.step == last + 1:
                folder.append(entry)
                last += 1
        folder.rotate()
        self._last_step = last
