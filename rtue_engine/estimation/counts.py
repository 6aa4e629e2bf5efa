"""Correcting the demand by the vehicles that detectors count."""

import math

import numpy as np
from numpy.typing import NDArray

from ..arrays import Flags, Floats, Ints
from ..compiled import kernel
from ..graph import Arcs
from ..solver.bushes import BushArrays
from ..stateful import Stateful
from ..traffic.model import LinkModel

_MEMORY_S = 300.0
_UPDATE_S = 60.0
# The time in which a pair's scale makes up a difference, and in which it is forgotten without counts.
_ADJUST_S, _FORGET_S = 600.0, 3600.0
_MOST_SCALE = 2.0
_AGREEMENT = 0.02
# With this many vehicles in memory, a count has half its full weight.
_TELLING_VEHICLES = 20.0


class Counts(Stateful):
    """Counted and modelled vehicles on each link, summed with the same fading memory."""

    saved = ("counted", "modelled", "passed", "read_at", "flow_vph", "updated_at")

    def __init__(self, links: int) -> None:
        self.counted = np.zeros(links)
        self.modelled = np.zeros(links)
        self.passed = np.zeros(links)
        self.read_at = np.full(links, -math.inf)
        self.flow_vph = np.full(links, math.nan)
        self.updated_at = -math.inf

    def take(self, model: LinkModel, now: float, flow_vph: Floats, queued: Flags) -> None:
        """Take in the flows that are not NaN. A queue limits a count, which then says nothing of demand."""
        read = np.isfinite(flow_vph)
        passed = model.entered - model.vehicles / 2
        elapsed = now - self.read_at
        # A count of nothing may well be a dead loop.
        usable = read & (elapsed <= 3 * _MEMORY_S + 1) & ~queued & (flow_vph > 0)
        kept = np.exp(-elapsed[usable] / _MEMORY_S)
        self.counted[usable] = self.counted[usable] * kept + flow_vph[usable] * elapsed[usable] / 3600
        self.modelled[usable] = self.modelled[usable] * kept + (passed - self.passed)[usable]
        self.counted[read & ~usable] = self.modelled[read & ~usable] = 0.0
        self.passed[read], self.read_at[read], self.flow_vph[read] = passed[read], now, flow_vph[read]

    def fresh_flows(self, now: float) -> Floats:
        return np.where(now - self.read_at <= 3 * _MEMORY_S, self.flow_vph, math.nan)

    def scale_demand(self, model: LinkModel, now: float) -> None:
        """Once a minute, move each pair's scale towards the ratio of counted to modelled along its routes."""
        elapsed = now - self.updated_at
        if elapsed < _UPDATE_S or not self.modelled.any():
            return
        self.updated_at = now
        fresh = (now - self.read_at <= 3 * _MEMORY_S) & (self.modelled > 0)
        error = np.log((self.counted + 1) / (np.maximum(self.modelled, 0.0) + 1))
        error = np.clip(error, -math.log(_MOST_SCALE), math.log(_MOST_SCALE))
        error[abs(error) < _AGREEMENT] = 0.0
        weight = np.where(fresh, self.modelled / (abs(self.modelled) + _TELLING_VEHICLES), 0.0)
        graph, gain = model.graph, min(elapsed, _MEMORY_S) / _ADJUST_S
        _scale_pairs(
            graph.arcs,
            model.bushes.arrays,
            weight,
            weight * error,
            gain,
            math.exp(-elapsed / _FORGET_S),
            model.surplus,
            np.arange(len(model.bushes)),
            np.zeros((2, graph.vertex_count)),
        )


@kernel
def _scale_pairs(
    arcs: Arcs,
    bushes: BushArrays,
    weight: Floats,
    weighted_error: Floats,
    gain: float,
    remembered: float,
    surplus: NDArray[np.float32],
    rows: Ints,
    scratch: Floats,
) -> None:
    weights, errors = scratch[0], scratch[1]
    for row in rows:
        weights[:] = 0.0
        errors[:] = 0.0
        for slot in range(bushes.size[row]):
            arc, share = bushes.arc[row, slot], bushes.share[row, slot]
            tail, head, link = arcs.tail[arc], arcs.head[arc], arcs.link[arc]
            weights[tail] += share * (weight[link] + weights[head])
            errors[tail] += share * (weighted_error[link] + errors[head])
        for vertex in range(len(weights)):
            if weights[vertex] > 0:
                scale = (1 + surplus[row, vertex]) * (1 + gain * errors[vertex] / max(weights[vertex], 1.0))
                surplus[row, vertex] = min(max(scale, 1 / _MOST_SCALE), _MOST_SCALE) - 1
            else:
                surplus[row, vertex] *= remembered
