"""Vehicles that wait at a node for their next link: at an origin, a closure, or in a turn lane."""

import math
from typing import NamedTuple, Self

import numpy as np

from ..compute.arrays import Flags, Floats
from ..network.graph import Graph
from .service import LEAST_DISCHARGE, MEMORY_S, NOBODY


class Admission(NamedTuple):
    """By arc: the fraction let in of the vehicles that want it."""

    is_gated: Flags
    """Where this is False all go in, and the fractions are not read."""
    waiting: Floats
    passing: Floats
    """Of those that reach the node within the move."""

    @classmethod
    def of(cls, waiting: Floats, passing: Floats) -> Self:
        return cls((waiting < 1) | (passing < 1), waiting, passing)


class Gates:
    def __init__(self, graph: Graph) -> None:
        self.kept = np.zeros(graph.arc_count)
        """The vehicles that wait for each arc."""
        self.discharge = np.ones(graph.arc_count)
        """The part of the arc's capacity at which they have lately gone in."""
        self.all_open = Admission.of(np.ones(graph.arc_count), np.ones(graph.arc_count))

    def take(self, kept: Floats, let_in: Floats, capacity: Floats, duration: float) -> None:
        """After a move. `capacity` is in vehicles a second."""
        used = np.where(kept > NOBODY, np.clip(let_in / (capacity * duration), LEAST_DISCHARGE, 1.0), 1.0)
        self.discharge += (used - self.discharge) * -math.expm1(-duration / MEMORY_S)
        self.kept = kept

    def waits(self, capacity: Floats, relief_s: Floats) -> Floats:
        """For one who joins them. After `relief_s` they go in at capacity."""
        slow = capacity * self.discharge
        before_relief = np.minimum(self.kept, slow * relief_s)
        waits: Floats = before_relief / slow + (self.kept - before_relief) / capacity
        return waits
