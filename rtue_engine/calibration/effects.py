"""The ways in which a trip table can be wrong. Each multiplies the trips of the pairs that share it."""

from dataclasses import dataclass, replace

import numpy as np

from ..compute.arrays import Floats
from ..network.graph import Graph
from ..network.trips import TripTable, positions
from .geography import empty_costs_s, spread_centres
from .routes import Sparse, ones_at, pruned

_REGIONS = 12
_DISTANCE_BANDS = 24
_NEGLIGIBLE = 0.002


@dataclass(frozen=True, eq=False)
class Effect:
    """The logarithms of the pairs' factors are `members @ blend @ z`, for independent z of one variance."""

    name: str
    usual_deviation: float
    """What is assumed until the counts say otherwise."""
    members: Sparse
    """By pair and group."""
    blend: Floats | None = None
    """Makes neighbouring groups alike."""

    def covariance(self, slope: Sparse) -> Floats:
        """Of the counts, for a variance of 1. `slope` is each count's change by each pair's logarithm."""
        by_group = slope @ self.members
        if self.blend is None and by_group.shape[1] > 4 * by_group.shape[0]:
            # Most pairs are too small to matter singly, and would take nearly all the time.
            size = np.sqrt((by_group * by_group).sum(axis=1))
            large = pruned(by_group, np.repeat(_NEGLIGIBLE * size, np.diff(by_group.indptr)))
            return (large @ large.T).toarray()
        dense = by_group.toarray() if self.blend is None else by_group @ self.blend
        return np.asarray(dense @ dense.T)

    def spread(self, pull: Floats) -> Floats:
        """The covariance of the pairs, for a variance of 1, times a value for each pair."""
        by_group = self.members.T @ pull
        if self.blend is not None:
            by_group = self.blend @ (self.blend.T @ by_group)
        return np.asarray(self.members @ by_group)


def effects_on(graph: Graph, trips: TripTable, doubt: float) -> list[Effect]:
    """`doubt` is how many times as wrong the table is taken to be as an ordinary planning model's."""
    places = list(dict.fromkeys([*trips.origin, *trips.destination]))
    position = {place: at for at, place in enumerate(places)}
    origin, destination = positions(trips.origin, position), positions(trips.destination, position)
    leaving, arriving = ones_at(origin, len(places)), ones_at(destination, len(places))

    nodes = np.array([graph.network.places[place][0] for place in places])
    _, times = spread_centres(graph.network, nodes, np.ones(len(nodes)), _REGIONS)
    region, nearby = (
        times.argmin(axis=0),
        _bumps(times.T / max(times.min(axis=0).max(), np.median(times) / 3, 1)),
    )

    cost_s = empty_costs_s(graph, places, places)[origin, destination]
    band = np.searchsorted(np.sort(cost_s), cost_s) * _DISTANCE_BANDS // len(cost_s)
    bands = np.linspace(0, 4, _DISTANCE_BANDS)
    effects = [
        Effect("overall", 0.3, ones_at(np.zeros_like(origin), 1)),
        Effect("origin", 0.15, leaving),
        Effect("destination", 0.15, arriving),
        Effect("place", 0.05, leaving + arriving),
        Effect("origin_region", 0.07, leaving, nearby),
        Effect("destination_region", 0.07, arriving, nearby),
        Effect("region_pair", 0.07, ones_at(region[origin] * _REGIONS + region[destination], _REGIONS**2)),
        Effect("distance", 0.1, ones_at(band, _DISTANCE_BANDS), _bumps(bands[:, None] - bands)),
        Effect("pair", 0.25, ones_at(np.arange(len(origin)), len(origin))),
    ]
    return [replace(effect, usual_deviation=doubt * effect.usual_deviation) for effect in effects]


def _bumps(distance: Floats) -> Floats:
    """Bell curves of the distances to some centres, scaled so that each row has a variance of 1."""
    height = np.exp(-(distance**2))
    return np.asarray(height / np.linalg.norm(height, axis=1, keepdims=True))
