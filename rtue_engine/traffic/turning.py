"""Turns that carry less than the link before them, such as a left turn from one lane that gives way."""

import math

import numpy as np

from ..compute.arrays import Floats
from ..network.graph import Graph

_MEMORY_S = 60.0


class Turning:
    """Vehicles leave first in, first out, so a link carries at most min(turn's capacity / turn's share)."""

    def __init__(self, graph: Graph) -> None:
        turns, network = graph.network.turns, graph.network
        listed: dict[tuple[int, int], float] = {}
        if turns is not None and turns.capacity_vph is not None:
            pairs = zip(turns.from_link.tolist(), turns.to_link.tolist(), strict=True)
            listed = dict(zip(pairs, turns.capacity_vph.tolist(), strict=True))
        way_in = graph.way_in[graph.arcs.tail]
        self._arcs = np.flatnonzero(way_in >= 0) if listed else np.zeros(0, np.int64)
        self._way_in = way_in[self._arcs]
        pairs = zip(self._way_in.tolist(), graph.arcs.link[self._arcs].tolist(), strict=True)
        self._turn_vph = np.array([listed[pair] for pair in pairs], np.float64)
        self.matters = bool((self._turn_vph < network.capacity_vph[self._way_in]).any())
        self.planned_vph = np.zeros(len(self._arcs))
        self.planned_at = -math.inf
        self.capacity_vph = np.full(graph.link_count, math.inf)
        """What each link can carry with the mix of turns that has lately been planned."""

    def take_plan(self, now: float, arc_flow: Floats) -> None:
        self.planned_vph -= (arc_flow[self._arcs] - self.planned_vph) * math.expm1(
            (self.planned_at - now) / _MEMORY_S
        )
        self.planned_at = now
        flow = np.bincount(self._way_in, self.planned_vph, len(self.capacity_vph))
        load = np.zeros_like(self.capacity_vph)
        np.maximum.at(load, self._way_in, self.planned_vph / self._turn_vph)
        self.capacity_vph = np.divide(flow, load, out=np.full_like(load, math.inf), where=load > 1e-9)
