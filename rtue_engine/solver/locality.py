"""Putting destinations that lie close together next to each other, so that their bundles are short."""

from functools import cached_property

import numpy as np

from ..compute.arrays import Floats, Ints
from ..compute.vectors import STRANDS
from ..network.roads import Network

_LANDMARKS = 6


class Locality:
    """Many networks have no coordinates. A node's times to a few far-flung landmarks serve instead."""

    def __init__(self, network: Network) -> None:
        self._network = network

    def in_order(self, places: list[str]) -> list[str]:
        if len(places) <= STRANDS:
            return places
        nodes = [self._network.places[place][0] for place in places]
        return [places[index] for index in _halve(self._position[nodes], np.arange(len(places)))]

    @cached_property
    def _position(self) -> Floats:
        # Imported late, as it would add a tenth to the daemon's start.
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import connected_components, dijkstra

        network, size = self._network, len(self._network.node_ids)
        links = np.flatnonzero(network.passable)
        ends = network.tail[links].astype(np.int32), network.head[links].astype(np.int32)
        seconds = network.free_flow_s[links] + 1e-3  # A sparse matrix takes 0 for no link at all.
        roads = csr_array((seconds, ends), shape=(size, size))
        # The landmarks must lie in the main part, if the network is in several.
        _, part = connected_components(roads, directed=False)
        nearest = dijkstra(roads, directed=False, indices=[np.argmax(part == np.bincount(part).argmax())])[0]
        columns: list[Floats] = []
        for _ in range(_LANDMARKS):
            times = dijkstra(roads, directed=False, indices=[np.nan_to_num(nearest, posinf=-1).argmax()])[0]
            nearest = np.minimum(nearest, times) if columns else times
            columns.append(np.nan_to_num(times, posinf=0))
        return np.stack(columns, axis=1)


def _halve(position: Floats, members: Ints) -> list[int]:
    """Cut across the widest extent, again and again. Every cut falls between two bundles, or halves one."""
    if len(members) <= STRANDS // 2:
        return list(members.tolist())
    own = position[members]
    members = members[np.argsort(own[:, np.ptp(own, axis=0).argmax()], kind="stable")]
    unit = STRANDS if len(members) > STRANDS else STRANDS // 2
    cut = -(-len(members) // (2 * unit)) * unit
    return _halve(position, members[:cut]) + _halve(position, members[cut:])
