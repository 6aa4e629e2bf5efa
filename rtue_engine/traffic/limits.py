"""Hard limits in the `bpr` model, which otherwise lets any flow through at a price in time.

A link whose capacity is cut lets no more through than is left, and a closed one lets nobody in. The queue
that this makes is then served at capacity until it has gone, as queueing theory has it.
"""

import math

import numpy as np

from ..compute.arrays import Flags, Floats
from ..network.curves import Curves
from ..network.graph import Graph
from .gates import Admission
from .service import MOST_VPH, Service

_MEMORY_S = 120.0
# A planning network may load a link beyond its capacity for good. Its queue must still clear, so it is served
# this much faster than vehicles come.
_CATCHING_UP = 1.2
# Below this part of its limit, a flow crosses a short link within a move, as if there were none.
_FAR_BELOW = 0.8


class Limits:
    """`part` is always the open part of each link's capacity, and rates are vehicles a second."""

    def __init__(self, graph: Graph, nominal: Curves) -> None:
        self._link = graph.arcs.link
        self._capacity = np.minimum(nominal.capacity, MOST_VPH) / 3600
        self.binds_from = _FAR_BELOW
        self.queued = np.zeros(graph.link_count)
        self.arriving = np.zeros(graph.link_count)
        self.carried = np.zeros(graph.link_count)
        """What arrived before the cut. Where that was above capacity, the cut is a part of it."""

    def count(self, arrived: Floats, part: Floats, duration: float) -> None:
        self.arriving += (arrived / duration - self.arriving) * -math.expm1(-duration / _MEMORY_S)
        np.copyto(self.carried, self.arriving, where=part >= 1)

    def applies(self, part: Floats) -> Flags:
        return (part < 1) | (self.queued > 0)

    def may_bind(self, rate: Floats) -> Flags:
        return (self.queued > 0) | (self.arriving > self.binds_from * rate)

    def full_rate(self, part: Floats) -> Floats:
        capacity = self._capacity * np.maximum(part, 1.0)
        return np.where(self.arriving > capacity, _CATCHING_UP * self.arriving, capacity)

    def service(self, part: Floats, factor: Floats, eases_at: Floats) -> Service:
        """`factor` is the share of the cut that reported incidents make, and `eases_at` is when that ends."""
        basis = np.maximum(self._capacity, self.carried)
        rate = np.where(part < 1, part * basis, np.where(self.queued > 0, self.full_rate(part), math.inf))
        ends = (eases_at > -math.inf) & (factor > 0)
        full = np.maximum(basis * part / np.where(ends, factor, 1.0), rate)
        return Service(
            rate, np.where(ends, eases_at, math.inf), np.where(ends, full, np.maximum(basis, rate))
        )

    def admission(self, kept: Floats, part: Floats, factor: Floats, duration: float) -> Admission:
        """Those who have waited for a link go in first."""
        waiting = np.bincount(self._link, kept, len(part))
        room = np.where(factor > 0, self.full_rate(part) * duration, 0.0)
        coming = np.maximum(self.arriving * duration, 1e-9)
        of_waiting = np.minimum(room / np.maximum(waiting, 1e-9), 1.0)
        of_passing = np.where(waiting > 0, np.clip((room - waiting) / coming, 0.0, 1.0), factor > 0)
        return Admission.of(of_waiting[self._link], of_passing[self._link])
