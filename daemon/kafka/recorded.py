"""Kafka's store, with a copy of its journal in a folder for `rtue replay`. Recovery never reads the copy."""

import asyncio

from ..errors import CheckpointError
from ..live.ends import Commit, Store
from ..storage.folder import FolderWriter
from ..storage.recovery import Saved


class RecordedStore:
    durable = True
    publishes = True

    def __init__(self, store: Store, folder: FolderWriter) -> None:
        self._store, self._folder = store, folder
        self._saved = Saved()

    async def load(self) -> Saved:
        self._saved = await self._store.load()
        return self._saved

    async def resume(self, step: int) -> None:
        saved, self._saved = self._saved, Saved()
        await asyncio.to_thread(self._catch_up, saved, step)

    async def commit(self, commit: Commit) -> None:
        await self._store.commit(commit)
        await asyncio.to_thread(self._folder.append, commit.entry)

    def mark(self, step: int) -> None:
        self._store.mark(step)
        self._folder.rotate_if_due()

    async def save(self, step: int, checkpoint: bytes) -> None:
        await asyncio.to_thread(self._folder.save, step, checkpoint)
        await self._store.save(step, checkpoint)

    def _catch_up(self, saved: Saved, step: int) -> None:
        """Copies what Kafka took just before a crash. After a longer gap, a checkpoint starts afresh."""
        last = max(self._folder.checkpoints(), default=0)
        last = max((entry.step for entry in self._folder.entries_after(last - 1)), default=last)
        if last > step:
            raise CheckpointError(f"{self._folder.path} records another run than {saved.where}; move it away")
        for entry in saved.entries_after(last):
            if entry.step == last + 1:
                self._folder.append(entry)
                last += 1
        self._folder.rotate()
