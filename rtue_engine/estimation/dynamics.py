"""How a deviation from the usual day goes on: a regression on the deviations around it and before it.

One set of weights serves all links, so few days are enough, and links with no detector are served too.
Speeds are in parts of a link's free speed, and flows in parts of its mean flow.
"""

from typing import Any

import numpy as np

from ..compute.arrays import Floats
from .adjacency import Adjacency

HORIZONS_S = (900.0, 1800.0, 3600.0)
SPEED, FLOW = 0, 1
LINGERS_S = 7200.0
"""Until more is learned, a deviation is taken to fade away evenly over this time."""

_MEMORIES_S = np.array([600.0, 4800.0])
_REACHES_S = (30.0, 120.0)
_MOST_HOPS, _LEAST_WEIGHT = 30, 0.02
# Pulls a mean of next to no readings towards 0.
_NO_EVIDENCE = 0.05
_OWN_FEATURES, _NEAR_FEATURES, _GATES = 3, 2 * 2 * len(_REACHES_S), 5
FEATURES = _GATES * (2 * (2 * _OWN_FEATURES + _NEAR_FEATURES + 1) + 1)


def new_memory(links: int) -> Floats:
    """By age (now, lately, today), then weighted deviation and weight, then measure and link."""
    return np.zeros((1 + len(_MEMORIES_S), 2, 2, links))


def remember(memory: Floats, elapsed_s: float, deviation: Floats, weight: Floats) -> None:
    """What was the present for `elapsed_s` passes into the memories, and these take its place."""
    memory[1:] -= np.expm1(-elapsed_s / _MEMORIES_S)[:, None, None, None] * (memory[0] - memory[1:])
    memory[0] = deviation * weight, weight


def lingering(ahead_s: float) -> float:
    return max(1 - ahead_s / LINGERS_S, 0.0)


def plain_weights() -> Floats:
    """Those by which each link's own deviation fades, and nothing else counts."""
    weights = np.zeros((len(HORIZONS_S), 2, FEATURES))
    for measure in (SPEED, FLOW):
        weights[:, measure, measure] = [lingering(horizon_s) for horizon_s in HORIZONS_S]
    return weights


class Surroundings:
    """Weighted means of the links upstream and downstream of each link, near and far."""

    def __init__(self, adjacency: Adjacency, in_common: Floats) -> None:
        from scipy.sparse import csr_array, vstack

        turns, means = (adjacency.before, adjacency.after), []
        for reach_s in _REACHES_S:
            step = in_common * np.exp(-adjacency.apart_s / reach_s)
            total = onward = hop = csr_array((step, turns), shape=(adjacency.links,) * 2)
            for _ in range(_MOST_HOPS):
                onward = onward @ hop
                onward.data[onward.data < _LEAST_WEIGHT] = 0.0
                onward.eliminate_zeros()
                total = total + onward
            means += [total, total.T]
        self._means: Any = vstack(means, format="csr")

    def deviations(self, memory: Floats, filled: Floats) -> Floats:
        """By kind of mean, measure and link. `filled` stands in where a link has no reading of its own."""
        links = memory.shape[-1]
        own = np.where(memory[:, 1] > _NO_EVIDENCE, memory[:, 0] / np.maximum(memory[:, 1], 1e-9), filled)
        sums = (self._means @ memory[:2].reshape(-1, links).T).T.reshape(2, 2, 2, -1, links)
        near = (sums[:, 0] / (sums[:, 1] + _NO_EVIDENCE)).transpose(0, 2, 1, 3).reshape(-1, 2, links)
        totals = memory.sum(axis=-1, keepdims=True)
        everywhere = np.broadcast_to(totals[:, 0] / (totals[:, 1] + _NO_EVIDENCE), own.shape)
        return np.concatenate([own, near, everywhere])


def features(deviations: Floats, usual_now: Floats, usual_later: Floats) -> Floats:
    """By feature and link. Each counts differently where the road is congested now, or usually is later."""
    links = deviations.shape[-1]
    # With no reading at all, there is nothing to say against the usual day.
    heard = np.full((1, links), float(deviations.any()))
    plain = np.concatenate([deviations.reshape(-1, links), heard * (usual_later - usual_now), heard])
    slow = np.clip(1 - np.stack([usual_now[SPEED] + deviations[0, SPEED], usual_later[SPEED]]), 0.0, 1.0)
    gates = np.concatenate([np.ones((1, links)), slow, np.minimum(5 * slow, 1.0)])
    return np.asarray((gates[:, None] * plain).reshape(FEATURES, links))


def predict(weights: Floats, found: Floats) -> Floats:
    """The deviation at one horizon, by measure and link. BLAS would round by its number of threads."""
    return np.asarray(np.einsum("mf,fl->ml", weights, found))
