"""Keeps advice from sending drivers back the way that they have just come.

A node's advice is the same for all, wherever they came from. So while vehicles for a destination are on
their way from v to u, the way from u to v costs that destination more.
"""

import numpy as np
from numpy.typing import NDArray

from ..compute.arrays import Flags, Floats, Ints, with_shape
from ..compute.compiled import kernel
from ..compute.vectors import STRANDS, add, get, where
from ..network.graph import NONE, Graph
from ..solver.time_to_go import LARGEST_TREND

# To turn back must save this many times the link's own time.
_RELUCTANCE = 10.0
_LEAST_VEHICLES = 0.01


class TurningBack:
    def __init__(self, graph: Graph) -> None:
        self._graph, arcs = graph, graph.arcs
        # Where turns have rules, those say whether one may turn back, and at what cost.
        plain = np.flatnonzero(graph.way_in[arcs.tail] == NONE)
        ends = list(zip(arcs.tail[plain].tolist(), arcs.head[plain].tolist(), strict=True))
        link_between = dict(zip(ends, arcs.link[plain].tolist(), strict=True))
        opposite = np.array([link_between.get((head, tail), NONE) for tail, head in ends], np.int64)
        self._arcs, self._opposite = plain[opposite != NONE], opposite[opposite != NONE]

    def added_to(
        self, trend: NDArray[np.float32], on_link: Floats, is_troubled: Flags
    ) -> NDArray[np.float32]:
        """`is_troubled` marks the links that an incident cuts or holds up. There, to turn back is free."""
        graph, arcs = self._graph, self._graph.arcs
        beside = np.bincount(arcs.tail, is_troubled[arcs.link], graph.vertex_count) > 0
        heeded = ~(is_troubled[self._opposite] | beside[arcs.tail[self._arcs]])
        if not heeded.any() or len(on_link) * STRANDS * graph.link_count > LARGEST_TREND:
            return trend
        shape = (len(on_link), graph.arc_count, STRANDS)
        both = trend.copy() if trend.shape == shape else with_shape(trend, shape)
        _add_reluctance(self._arcs[heeded], self._opposite[heeded], on_link, both)
        return both


@kernel
def _add_reluctance(arcs: Ints, opposite: Ints, on_link: Floats, trend: NDArray[np.float32]) -> None:
    for bundle in range(len(on_link)):
        for index in range(len(arcs)):
            coming = get(on_link[bundle, opposite[index]]) > _LEAST_VEHICLES
            if coming:
                add(trend[bundle, arcs[index]], where(coming, _RELUCTANCE, 0.0))
