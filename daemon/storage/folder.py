"""One network's state in a folder: journal files named for their first step, and checkpoints for theirs.

Every call blocks, and returns only when its bytes are on the disk.
"""

import itertools
import os
import time
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from filelock import FileLock, Timeout

from ..config.sections import StorageParams
from ..errors import SettingsError
from ..wire.limits import MIB
from .journal import Entry, read_entries
from .recovery import Saved

# A quiet journal rotates by age as well, or its oldest entries could never be dropped.
_FILES_PER_RETENTION = 8


class Folder:
    """The files, for anybody to read."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def journals(self) -> dict[int, Path]:
        return self._numbered("journal-", ".jsonl")

    def checkpoints(self) -> dict[int, Path]:
        return self._numbered("checkpoint-", ".rtue")

    def checkpoint_path(self, step: int) -> Path:
        return self.path / f"checkpoint-{step:012}.rtue"

    def journal_path(self, first_step: int) -> Path:
        return self.path / f"journal-{first_step:012}.jsonl"

    def saved(self) -> Saved:
        checkpoints = [(step, path.read_bytes) for step, path in reversed(self.checkpoints().items())]
        return Saved(str(self.path), checkpoints, self.entries_after)

    def entries_after(self, step: int) -> Iterator[Entry]:
        journals = self.journals()
        start = max((first for first in journals if first <= step + 1), default=0)
        for first, path in journals.items():
            if first >= start:
                with path.open("rb") as file:
                    yield from read_entries(file)

    def _numbered(self, prefix: str, suffix: str) -> dict[int, Path]:
        paths = sorted(self.path.glob(f"{prefix}{'[0-9]' * 12}{suffix}"))
        return {int(path.stem.removeprefix(prefix)): path for path in paths}


class FolderWriter(Folder):
    """The one process that may write them."""

    def __init__(self, path: Path, params: StorageParams) -> None:
        super().__init__(path)
        path.mkdir(parents=True, exist_ok=True)
        self._params = params
        self._file: BinaryIO | None = None
        self._opened_at = time.monotonic()
        self._sound: list[int] = []
        self._lock = FileLock(path / "lock", thread_local=False)
        try:
            self._lock.acquire(timeout=0)
        except Timeout:
            raise SettingsError(f"{path} is in use by another rtue; give each its own --state-dir") from None
        for leftover in path.glob("checkpoint-*.partial"):
            leftover.unlink()

    def close(self) -> None:
        try:
            self.rotate()
        finally:
            self._lock.release()

    def append(self, entry: Entry) -> None:
        if self._file is None:
            # A restart never adds to a file that it found, whose end may be torn. A file of this very name
            # can hold nothing sound, or recovery would have come further.
            self._file = self.journal_path(entry.step).open("wb")
            self._opened_at = time.monotonic()
            self._sync_names()
        self._file.write(entry.encode())
        self._file.flush()
        os.fsync(self._file.fileno())

    def rotate_if_due(self) -> None:
        """Call it when a checkpoint is taken, so that each file can be replayed from one."""
        old = time.monotonic() - self._opened_at >= self._params.journal_keep_s / _FILES_PER_RETENTION
        if self._file is not None and (old or self._file.tell() >= self._params.journal_file_mb * MIB):
            self.rotate()

    def clear(self) -> None:
        """The oldest go first, so that a crash part of the way never brings an older state back."""
        self.rotate()
        for _, path in sorted([*self.checkpoints().items(), *self.journals().items()]):
            path.unlink()
        self._sync_names()

    def rotate(self) -> None:
        file, self._file = self._file, None
        if file is not None:
            file.close()

    def save(self, step: int, data: bytes) -> None:
        path = self.checkpoint_path(step)
        partial = path.with_suffix(".partial")
        try:
            with partial.open("wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
        self._sync_names()
        self._sound = sorted({*self._sound, step})[-2:]
        if len(self._sound) == 2:
            self._prune(fallback=self._sound[0])

    def _prune(self, fallback: int) -> None:
        """Drops what retention allows, but nothing that recovery from the checkpoint `fallback` needs."""
        journals, checkpoints = self.journals(), self.checkpoints()
        files = {first: [path, checkpoints.get(first - 1)] for first, path in journals.items()}
        sizes = {first: sum(path.stat().st_size for path in paths if path) for first, paths in files.items()}
        total, too_old = sum(sizes.values()), time.time() - self._params.journal_keep_s
        keep_from = 0
        for first, following in itertools.pairwise(journals):
            wanted = (
                total <= self._params.journal_keep_mb * MIB and journals[first].stat().st_mtime >= too_old
            )
            if wanted or following - 1 > fallback:
                break
            total -= sizes[first]
            if following - 1 in checkpoints:
                keep_from = following
        for first, path in journals.items():
            if first < keep_from:
                path.unlink()
        for step, path in checkpoints.items():
            if step < fallback and not (step + 1 in journals and step + 1 >= keep_from):
                path.unlink()

    def _sync_names(self) -> None:
        if os.name == "posix":
            descriptor = os.open(self.path, os.O_RDONLY)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)
