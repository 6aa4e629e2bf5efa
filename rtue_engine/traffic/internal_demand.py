"""The demand at the pseudo-nodes: vehicles under way that a solve must route."""

from typing import NamedTuple, Self

import numpy as np

from ..arrays import Floats, Indices, Ints
from ..compiled import kernel
from ..graph import Arcs, Graph
from ..solver.bushes import LANES, BushArrays
from .movement import Fleet

# The time over which plans expect them to be served.
_SPREAD_H = 0.25
# What rounding may leave of vehicles that have gone.
_ROUNDING = 1e-9


class PlanScratch(NamedTuple):
    load: Floats
    planned: Floats
    """By link and lane; all zero between uses."""
    unplanned: Floats
    """By vertex and lane."""

    @classmethod
    def sized_for(cls, graph: Graph) -> Self:
        vertices = graph.vertex_count
        return cls(np.zeros(vertices), np.zeros((graph.link_count, LANES)), np.zeros((vertices, LANES)))


@kernel
def add_internal_demand(
    arcs: Arcs,
    bushes: BushArrays,
    fleet: Fleet,
    link_head: Indices,
    planned_h: Floats,
    demands: Floats,
    rows: Ints,
    scratch: PlanScratch,
) -> None:
    """Add max(0, n - x t) at the head of each link, and all waiting vehicles where they wait.

    A steady flow x keeps x t vehicles on a link. The departure rates stand for those already,
    so to add every vehicle under way would count them twice.
    """
    load, planned, unplanned = scratch
    for first_row in rows[::LANES]:
        for lane in range(LANES):
            demand, bush, share = (
                demands[first_row + lane],
                bushes.arc[first_row + lane],
                bushes.share[first_row + lane],
            )
            for vertex in range(len(demand)):
                load[vertex] = demand[vertex]
            for slot in range(bushes.size[first_row + lane] - 1, -1, -1):
                arc = bush[slot]
                flow = load[arcs.tail[arc]] * share[slot]
                load[arcs.head[arc]] += flow
                planned[arcs.link[arc], lane] += flow

        on_link = fleet.on_link[first_row // LANES]
        unplanned[:] = 0.0
        for link in range(len(link_head)):
            head, hours = link_head[link], planned_h[link]
            for lane in range(LANES):
                unplanned[head, lane] += max(
                    on_link[link, lane] - planned[link, lane] * hours - _ROUNDING, 0.0
                )
                planned[link, lane] = 0.0
        for lane in range(LANES):
            demand, waiting = demands[first_row + lane], fleet.waiting[first_row + lane]
            for vertex in range(len(demand)):
                demand[vertex] += (unplanned[vertex, lane] + waiting[vertex]) / _SPREAD_H
