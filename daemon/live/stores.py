"""The stores for running with no broker."""

import asyncio
from collections.abc import Callable

from ..storage.folder import FolderWriter
from ..storage.journal import Entry
from ..storage.ledger import Ledger
from ..storage.recovery import Saved
from .ends import Commit


class MemoryStore:
    """It outlives no process, but has a state to go back to when the engine fails."""

    durable = False
    publishes = False

    def __init__(self) -> None:
        self._checkpoints: list[tuple[int, Callable[[], bytes]]] = []
        self._entries: list[Entry] = []

    async def load(self) -> Saved:
        return Saved("memory", self._checkpoints, lambda step: self._entries)

    async def resume(self, ledger: Ledger) -> bool:
        return False

    async def commit(self, commit: Commit) -> None:
        self._entries.append(commit.entry)

    def mark(self, step: int) -> None:
        pass

    async def save(self, step: int, checkpoint: bytes) -> None:
        self._checkpoints = [(step, lambda: checkpoint)]
        self._entries = [entry for entry in self._entries if entry.step > step]


class FolderStore:
    durable = True
    publishes = False

    def __init__(self, folder: FolderWriter) -> None:
        self._folder = folder

    async def load(self) -> Saved:
        return await asyncio.to_thread(self._folder.saved)

    async def resume(self, ledger: Ledger) -> bool:
        return False

    async def commit(self, commit: Commit) -> None:
        await asyncio.to_thread(self._folder.append, commit.entry)

    def mark(self, step: int) -> None:
        self._folder.rotate_if_due()

    async def save(self, step: int, checkpoint: bytes) -> None:
        await asyncio.to_thread(self._folder.save, step, checkpoint)
