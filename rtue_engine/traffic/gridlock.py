"""Rings of full links that wait for each other, and the rule that frees them."""

import math

import numpy as np

from ..compute.arrays import Flags, Floats, Ints

_CRAWL = 0.1
PATIENCE_S = 120.0
_RELIEF_S = 120.0


class Gridlocks:
    """A ring is locked when each of its links has been held below a tenth of its capacity for two minutes.

    For the next two, those links discharge at capacity, whether or not there is room ahead.
    """

    def __init__(self, links: int) -> None:
        self.crawling_s = np.zeros(links)
        self.forced_until = np.full(links, -math.inf)

    def forced(self, now: float) -> Flags:
        return self.forced_until > now

    def watch(self, blocker: Ints, use_of_capacity: Floats, start: float, end: float) -> int:
        """Returns the number of rings that have just been found locked."""
        crawling = (use_of_capacity < _CRAWL) & ~self.forced(start)
        self.crawling_s = np.where(crawling, self.crawling_s + (end - start), 0.0)
        stuck = np.flatnonzero(self.crawling_s >= PATIENCE_S)
        waits_for = dict(zip(stuck.tolist(), blocker[stuck].tolist(), strict=True))
        rings = 0
        while waits_for:
            chain = []
            link = next(iter(waits_for))
            while link in waits_for:
                chain.append(link)
                link = waits_for.pop(link)
            if link in chain:
                self.forced_until[chain[chain.index(link) :]] = start + _RELIEF_S
                rings += 1
        return rings
