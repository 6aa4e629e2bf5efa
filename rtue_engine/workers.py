"""Threads across destinations, with results that do not depend on how many there are."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache
from typing import Generic, TypeAlias, TypeVar

import numpy as np

from .arrays import Ints

Scratch = TypeVar("Scratch")
# A row for each item to work on, a bush or a bundle: its number, and that of its block.
Batch: TypeAlias = Ints

# Sums over items are kept by block, and one thread does a whole block, so they always round the same way.
_FEWEST_BLOCKS, _MOST_BLOCKS = 4, 16
# Below this many items times arcs, waking a thread costs more than it saves.
_WORTH_SHARING = 30_000


def block_count(items: int) -> int:
    """A block's sums cost about as much as a bundle's work, so blocks are few where bundles are."""
    power_of_two = 1 << (items // 16).bit_length()
    return min(items, max(power_of_two, _FEWEST_BLOCKS), _MOST_BLOCKS)


def available_threads() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Workers(Generic[Scratch]):
    """Calls `kernel(*arguments, batch, scratch)` on several threads, each with its own batch and scratch."""

    def __init__(self, threads: int | None, arcs: int, new_scratch: Callable[[], Scratch]) -> None:
        self._threads = min(threads or available_threads(), _MOST_BLOCKS)
        self._arcs = arcs
        self._scratch = [new_scratch() for _ in range(self._threads)]
        self._pool = ThreadPoolExecutor(max(1, self._threads - 1), thread_name_prefix="rtue-worker")

    @property
    def scratch(self) -> Scratch:
        """For kernels that run on the calling thread alone."""
        return self._scratch[0]

    def run(self, work: Callable[..., None], *arguments: object, over: Ints) -> None:
        if not len(over):
            return
        threads = self._threads if len(over) * self._arcs >= _WORTH_SHARING else 1
        batch = np.empty((len(over), 2), np.int64)
        blocks, (own, *parts) = _division(len(over), threads)
        batch[:, 0], batch[:, 1] = over, blocks
        others = [
            self._pool.submit(work, *arguments, batch[part], scratch)
            for part, scratch in zip(parts, self._scratch[1:], strict=False)
        ]
        work(*arguments, batch[own], self.scratch)
        for other in others:
            other.result()


@lru_cache(maxsize=1024)
def _division(items: int, threads: int) -> tuple[Ints, list[slice]]:
    """The block of each item, and the items of each thread. Neighbours in memory stay together."""
    blocks = block_count(items)
    threads = min(threads, blocks)
    block = np.arange(items) * blocks // items
    bounds = np.searchsorted(block, np.arange(threads + 1) * blocks // threads).tolist()
    return block, list(map(slice, bounds, bounds[1:]))
