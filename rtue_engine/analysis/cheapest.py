"""The cheapest way to one target, from everywhere."""

from collections.abc import Mapping

import numpy as np

from ..compute.arrays import Floats
from ..network.graph import Graph


def costs_to(graph: Graph, arc_costs: Floats, ends: Mapping[int, float]) -> Floats:
    """By vertex; infinite with no way. `ends` are the vertices to reach, each with what is left to pay."""
    # SciPy takes a while to load, and most runs never ask.
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    arcs, target = graph.arcs, graph.vertex_count
    # Given row by row, parallel arcs stay apart. From pairs of ends, SciPy would add up their costs.
    backwards = csr_array(
        (
            np.append(arc_costs[arcs.into], list(ends.values())),
            np.append(arcs.tail[arcs.into], list(ends)).astype(np.int32),
            np.append(arcs.first_in, graph.arc_count + len(ends)).astype(np.int32),
        ),
        shape=(target + 1, target + 1),
    )
    return np.asarray(dijkstra(backwards, indices=[target])[0, :target], dtype=np.float64)
