"""Correcting the demand by the vehicles that detectors count."""

import math
from typing import NamedTuple

import numpy as np

from ..compute.arrays import Flags, Floats
from ..traffic.model import LinkModel
from .scaling import MOST_SCALE, scale_pairs

_MEMORY_S = 300.0
_FRESH_S = 3 * _MEMORY_S + 1
_UPDATE_S = 60.0
# The time in which a pair's scale makes up a difference, and in which it is forgotten without counts.
_ADJUST_S, _FORGET_S = 600.0, 3600.0
_AGREEMENT = 0.02
# With this many vehicles in memory, a count has half its full weight.
_TELLING_VEHICLES = 20.0
# To count nothing where so many were due is no chance, and may well be a dead loop.
_MISSED_VEHICLES = 15.0
# More counted links than this say something of the whole network. Twice as many weigh as one on a route.
_TELLING_LINKS = 5


class Passage(NamedTuple):
    """What has passed the middle of each link. All 0 for a link with nothing to report."""

    seconds: Floats
    counted: Floats
    modelled: Floats

    def remember(self, new: "Passage", links: Flags, memory_s: float) -> None:
        """Add to these sums, which fade."""
        kept = np.exp(-new.seconds[links] / memory_s)
        for total, part in zip(self, new, strict=True):
            total[links] = total[links] * kept + part[links]


class Counts:
    def __init__(self, links: int) -> None:
        self.sums = Passage(*np.zeros((3, links)))
        self.passed = np.zeros(links)
        self.read_at = np.full(links, -math.inf)
        self.flow_vph = np.full(links, math.nan)
        self.updated_at = -math.inf

    def take(self, model: LinkModel, now: float, flow_vph: Floats, held_up: Flags) -> Passage:
        """Take in the flows that are not NaN, and return what has passed since each link's last one.

        Where traffic is held up, a count says nothing of demand.
        """
        read = np.isfinite(flow_vph)
        if not read.any():
            return Passage(*np.zeros((3, len(read))))
        passed, elapsed = model.entered - model.vehicles / 2, now - self.read_at
        follows = read & (elapsed <= _FRESH_S)
        seconds = np.where(follows, elapsed, 0.0)
        passage = Passage(
            seconds,
            np.where(read, flow_vph, 0.0) * seconds / 3600,
            np.where(follows, passed - self.passed, 0.0),
        )
        dead = (flow_vph == 0) & ((passage.modelled > _MISSED_VEHICLES) | (self.sums.counted < 1))
        usable = follows & ~held_up & ~dead
        self.sums.remember(passage, usable, _MEMORY_S)
        for total in self.sums:
            total[read & ~usable] = 0.0
        self.passed[read], self.read_at[read], self.flow_vph[read] = passed[read], now, flow_vph[read]
        return passage

    def fresh_flows(self, now: float) -> Floats:
        return np.where(now - self.read_at <= _FRESH_S, self.flow_vph, math.nan)

    def scale_demand(self, model: LinkModel, now: float) -> None:
        """Once a minute, move each pair's scale towards the ratio of counted to modelled along its routes."""
        _, counted, modelled = self.sums
        elapsed = now - self.updated_at
        if elapsed < _UPDATE_S or not modelled.any():
            return
        self.updated_at, model.has_surplus = now, True
        fresh = (now - self.read_at <= _FRESH_S) & (modelled > 0)
        error = np.log((counted + 1) / (np.maximum(modelled, 0.0) + 1))
        error = np.clip(error, -math.log(MOST_SCALE), math.log(MOST_SCALE))
        error[abs(error) < _AGREEMENT] = 0.0
        weight = np.where(fresh, modelled / (abs(modelled) + _TELLING_VEHICLES), 0.0)
        scale_pairs(
            model.graph.arcs,
            model.bushes.arrays,
            weight,
            weight * error,
            _common_error(weight, error),
            min(elapsed, _MEMORY_S) / _ADJUST_S,
            math.exp(-elapsed / _FORGET_S),
            model.surplus,
            np.arange(len(model.bushes)),
            np.zeros((2, model.graph.vertex_count)),
        )


def _common_error(weight: Floats, error: Floats) -> tuple[float, float]:
    """What most links agree on also holds for pairs that no loop counts. A median ignores bad loops."""
    common_weight = min(float(weight.sum()) / _TELLING_LINKS - 1, 1.0)
    if common_weight <= 0:
        return 0.0, 0.0
    return common_weight, common_weight * float(
        np.quantile(error, 0.5, weights=weight, method="inverted_cdf")
    )
