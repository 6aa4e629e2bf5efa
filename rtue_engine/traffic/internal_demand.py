"""The demand at the pseudo-nodes: vehicles under way that a solve must route."""

from ..arrays import Floats, Indices, Ints
from ..compiled import kernel
from ..graph import Arcs
from ..solver.bushes import BushArrays
from .movement import Fleet

# The time over which plans expect them to be served.
_SPREAD_H = 0.25
# Less is what rounding leaves of vehicles that have gone.
_LEAST_VEHICLES = 1e-9


@kernel
def add_internal_demand(
    arcs: Arcs,
    bushes: BushArrays,
    fleet: Fleet,
    link_head: Indices,
    planned_h: Floats,
    demands: Floats,
    rows: Ints,
    scratch: Floats,
) -> None:
    """Add max(0, n - x t) at the head of each link, and all waiting vehicles where they wait.

    A steady flow x keeps x t vehicles on a link. The departure rates stand for those already,
    so to add every vehicle under way would count them twice.
    """
    load, unplanned = scratch[0], scratch[1]
    for row in rows:
        demand, waiting, on_link = demands[row], fleet.waiting[row], fleet.on_link[row]
        bush, share = bushes.arc[row], bushes.share[row]
        for vertex in range(len(demand)):
            load[vertex] = demand[vertex]
            demand[vertex] += waiting[vertex] / _SPREAD_H
        for link in range(len(on_link)):
            unplanned[link] = on_link[link]
        for slot in range(bushes.size[row] - 1, -1, -1):
            arc = bush[slot]
            flow = load[arcs.tail[arc]] * share[slot]
            load[arcs.head[arc]] += flow
            unplanned[arcs.link[arc]] -= flow * planned_h[arcs.link[arc]]
        for link in range(len(on_link)):
            demand[link_head[link]] += unplanned[link] * (unplanned[link] > _LEAST_VEHICLES) / _SPREAD_H
