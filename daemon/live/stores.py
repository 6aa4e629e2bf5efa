"""The stores for running with no broker."""

import asyncio

from ..storage.folder import FolderWriter
from ..storage.recovery import Saved
from .ends import Commit


class NoStore:
    durable = False
    publishes = False

    async def load(self) -> Saved:
        return Saved()

    async def resume(self, step: int) -> None:
        pass

    async def commit(self, commit: Commit) -> None:
        pass

    def mark(self, step: int) -> None:
        pass

    async def save(self, step: int, checkpoint: bytes) -> None:
        pass


class FolderStore(NoStore):
    durable = True

    def __init__(self, folder: FolderWriter) -> None:
        self._folder = folder

    async def load(self) -> Saved:
        return await asyncio.to_thread(self._folder.saved)

    async def commit(self, commit: Commit) -> None:
        await asyncio.to_thread(self._folder.append, commit.entry)

    def mark(self, step: int) -> None:
        self._folder.rotate_if_due()

    async def save(self, step: int, checkpoint: bytes) -> None:
        await asyncio.to_thread(self._folder.save, step, checkpoint)
