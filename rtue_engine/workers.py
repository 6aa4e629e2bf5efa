"""Threads across destinations, with results that do not depend on how many there are."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Generic, TypeVar

import numpy as np

from .arrays import Ints
from .compiled import kernel

Scratch = TypeVar("Scratch")

BLOCKS = 16
_ROWS_TOGETHER = 16
# Below this many rows times arcs, waking a thread costs more than it saves.
_WORTH_SHARING = 100_000


@kernel
def block_of(row: int) -> int:
    """Sums over rows are kept by block, and one thread does a whole block, so they round the same way."""
    return row // _ROWS_TOGETHER % BLOCKS


def available_threads() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Workers(Generic[Scratch]):
    """Calls `kernel(*arguments, rows, scratch)` on several threads, each with its own rows and scratch."""

    def __init__(self, threads: int | None, arcs: int, new_scratch: Callable[[], Scratch]) -> None:
        self._threads = min(threads or available_threads(), BLOCKS)
        self._arcs = arcs
        self._scratch = [new_scratch() for _ in range(self._threads)]
        self._pool = ThreadPoolExecutor(max(1, self._threads - 1), thread_name_prefix="rtue-worker")

    @property
    def scratch(self) -> Scratch:
        """For kernels that run on the calling thread alone."""
        return self._scratch[0]

    def run(self, work: Callable[..., None], *arguments: object, rows: Ints) -> None:
        if self._threads == 1 or len(rows) * self._arcs < _WORTH_SHARING:
            work(*arguments, rows, self.scratch)
            return
        thread_of = np.remainder(rows // _ROWS_TOGETHER % BLOCKS, self._threads)
        others = [
            self._pool.submit(work, *arguments, rows[thread_of == thread], self._scratch[thread])
            for thread in range(1, self._threads)
        ]
        work(*arguments, rows[thread_of == 0], self.scratch)
        for other in others:
            other.result()
