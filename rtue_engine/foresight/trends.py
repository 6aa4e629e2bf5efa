"""What a forecast means for the choice of a route."""

import numpy as np
from numpy.typing import NDArray

from ..compute.arrays import Floats, Ints, Masks, zeros
from ..compute.compiled import kernel
from ..compute.vectors import STRANDS, get, larger, put, smaller, where
from ..network.graph import Arcs
from ..solver.arc_costs import NO_TREND
from ..solver.bundles import Bundles, Selection
from ..solver.weaving import BundleArrays
from .time_to_go import NEVER, Timetable, fill_time_to_go, on_arrival

# A link's cost may fall to nothing by what lies beyond it, and rise this many times.
_MOST_TREND = 100.0
# Guidance ignores a forecast change of this fraction, and heeds twice as much in full.
# To chase small ones would bring about the very swings that it foresees.
_NOISE = 0.15


def trends(bundles: Bundles, rows: Ints, time: Floats, link_times: Floats) -> NDArray[np.float32]:
    graph, times = bundles.bushes.graph, np.minimum(link_times, NEVER)
    change = times - times[0]
    change *= np.clip(abs(change) / (_NOISE * np.minimum(times, times[0]) + 1e-9) - 1, 0.0, 1.0)
    if not change.any():
        return NO_TREND
    strands, table = Selection.of(rows).strands, Timetable.of(graph, time, times[0] + change)
    trend = zeros((len(strands), graph.arc_count, STRANDS), np.float32)
    _fill_trends(
        graph.arcs,
        bundles.woven(),
        table,
        strands,
        trend,
        zeros((len(time) + 1, graph.vertex_count, STRANDS)),
    )
    return trend


@kernel
def _fill_trends(
    arcs: Arcs,
    bundles: BundleArrays,
    table: Timetable,
    strands: Masks,
    trend: NDArray[np.float32],
    to_go: Floats,
) -> None:
    """trend = (V(head, t + τ) - V(head, t)) / τ: how the rest of the trip changes while the arc is driven."""
    for bundle in range(len(strands)):
        fill_time_to_go(arcs, bundles, bundle, table, False, 5.0, to_go)
        for arc in range(len(arcs.tail)):
            head, arc_s = arcs.head[arc], float(table.arc_s[0, arc])
            if 0 < arc_s < NEVER / 10:
                at_once, later = get(to_go[0, head]), on_arrival(table, to_go, 0, arc, head)
                change = smaller(larger((later - at_once) / arc_s, -1.0), _MOST_TREND)
                put(trend[bundle, arc], where(strands[bundle] & (larger(later, at_once) < 1e7), change, 0.0))
