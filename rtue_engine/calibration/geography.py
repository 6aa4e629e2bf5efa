"""How far apart places are, in time on the empty network, as many networks have no coordinates."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ..compute.arrays import Floats, Ints
from ..network.graph import Graph
from ..network.roads import Network
from ..network.trips import positions
from .routes import Sparse, sparse

_SEARCHES_AT_ONCE = 64


def empty_costs_s(graph: Graph, origins: Sequence[str], destinations: Sequence[str]) -> Floats:
    """By origin and destination, with turn rules obeyed. Infinite where there is no route."""
    network, arcs = graph.network, graph.arcs
    costs = graph.arc_costs(network.free_flow_s + network.fixed_cost_s)
    roads = _roads(arcs.tail.astype(np.int64), arcs.head.astype(np.int64), costs, graph.vertex_count)
    ends = [graph.ends(place) for place in destinations]
    every_end, first_end = np.concatenate(ends), np.cumsum([0, *map(len, ends[:-1])])
    starts = positions(origins, graph.origin)
    return np.concatenate(
        [
            np.minimum.reduceat(dijkstra(roads, indices=some)[:, every_end], first_end, axis=1)
            for some in np.split(starts, range(_SEARCHES_AT_ONCE, len(starts), _SEARCHES_AT_ONCE))
        ]
    )


def spread_centres(network: Network, nodes: Ints, weight: Floats, most: int) -> tuple[Ints, Floats]:
    """Picks heavy nodes that lie far apart. Returns their positions in `nodes`, and their times to all."""
    links = np.flatnonzero(network.passable)
    roads = _roads(
        network.tail[links], network.head[links], network.free_flow_s[links], len(network.node_ids)
    )
    beyond_reach_s = roads.sum() + 1.0
    nearest = np.full(len(nodes), beyond_reach_s)
    centres: list[int] = []
    times: list[Floats] = []
    while len(centres) < most and (claim := weight * nearest).any():
        centres.append(int(claim.argmax()))
        found = dijkstra(roads, directed=False, indices=[nodes[centres[-1]]])[0, nodes]
        times.append(np.minimum(found, beyond_reach_s))
        nearest = np.minimum(nearest, times[-1])
    return np.array(centres), np.array(times)


def _roads(tail: Ints, head: Ints, seconds: Floats, size: int) -> Sparse:
    # A sparse matrix adds parallel links up, and takes 0 for no link at all.
    quickest_first = np.argsort(seconds, kind="stable")
    kept = quickest_first[np.unique((tail * size + head)[quickest_first], return_index=True)[1]]
    return sparse(
        seconds[kept] + 1e-3, tail[kept].astype(np.int32), head[kept].astype(np.int32), (size, size)
    )
