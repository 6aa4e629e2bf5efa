"""Measuring how far each bush is from equilibrium, and preparing those that need work."""

import math
from typing import NamedTuple

from ..arrays import Flags, Floats, Ints
from ..compiled import kernel
from ..graph import Arcs
from .arc_costs import ArcCosts, fill_costs
from .bushes import BushArrays
from .growth import grow
from .labels import label
from .loading import load_slots
from .scratch import Scratch


class Findings(NamedTuple):
    """By row."""

    spent: Floats
    """The cost of all trips by the shares."""
    excess: Floats
    """What they would save on shortest paths, at the same link costs."""
    misleading: Flags
    """Whether the advice is poor at some vertex, however few vehicles pass there."""
    chosen: Flags
    """Whether the bush is ready for shifts."""


class Tolerance(NamedTuple):
    gap: float
    """A bush whose own gap is larger is chosen."""
    detour: float
    """So is one whose shares cost more than this above the cheapest route, as a fraction, from any vertex."""
    growth_limit: int


@kernel
def survey(
    arcs: Arcs,
    bushes: BushArrays,
    costs: ArcCosts,
    demands: Floats,
    tolerance: Tolerance,
    findings: Findings,
    flow: Floats,
    rows: Ints,
    scratch: Scratch,
) -> None:
    """Costs stand still here, and growing a bush moves no flow, so rows are independent."""
    cost, least, mean = scratch.cost, scratch.least, scratch.mean
    for row in rows:
        fill_costs(costs, row, cost)
        label(arcs, bushes, row, cost, scratch)
        demand = demands[row]
        spent = excess = 0.0
        misleading = False
        for vertex in range(len(demand)):
            shortest = least[vertex] if least[vertex] < math.inf else 0.0
            spent += demand[vertex] * mean[vertex]
            excess += demand[vertex] * (mean[vertex] - shortest)
            misleading |= mean[vertex] - shortest > tolerance.detour * shortest
        findings.spent[row], findings.excess[row] = spent, excess
        findings.misleading[row] = misleading
        findings.chosen[row] = misleading or excess > tolerance.gap * spent
        if findings.chosen[row]:
            grow(arcs, bushes, row, cost, demand, tolerance.growth_limit, scratch)
            load_slots(arcs, bushes, row, demand, flow[row], scratch.load)
