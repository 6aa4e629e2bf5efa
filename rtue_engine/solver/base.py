"""What both forms of Frank-Wolfe have in common: the warm start and the measure of the gap."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Ints
from ..curves import Curves
from ..graph import Graph
from ..workers import BLOCKS, Workers
from .arc_costs import NO_TREND, ArcCosts
from .bushes import Bushes
from .growth import repair
from .loading import load_arcs
from .scratch import Scratch
from .survey import Findings, Tolerance, survey


@dataclass(frozen=True)
class Problem:
    curves: Curves
    demand: Floats
    """The flow that starts at each vertex, with a row for each bush."""
    rows: Ints
    """The bushes that may change."""
    other_flow: Floats | float = 0.0
    """Flow on each link that is not ours to move."""
    trend: NDArray[np.float32] = field(default_factory=lambda: NO_TREND)
    """By bush and arc: how the rest of the trip changes while the arc is driven, per second of free time.

    Added to the arc's cost, this makes the cheapest route the one that is fastest by the times that
    will hold on arrival. Bushes beyond the last row have none.
    """

    def arc_costs(self, graph: Graph, flow: Floats) -> ArcCosts:
        return ArcCosts(
            graph.arc_costs(self.curves.costs(flow)), self.curves.free[graph.arcs.link], self.trend
        )


@dataclass(frozen=True)
class Solution:
    flow: Floats
    gap: float
    """1 - (cost of all trips on shortest paths) / (cost of the flows), at the costs of these flows."""
    iterations: int


class Solver(ABC):
    """Improves the bushes in place, until the gap or the count of iterations is reached."""

    def __init__(
        self,
        bushes: Bushes,
        *,
        gap: float,
        max_iterations: int,
        threads: int | None,
        on_iteration: Callable[[int, float], None] | None = None,
    ) -> None:
        self.bushes = bushes
        self.graph = graph = bushes.graph
        self.gap = gap
        self.max_iterations = max_iterations
        self.workers = Workers(threads, graph.arc_count, partial(Scratch.sized_for, graph))
        self._on_iteration = on_iteration or (lambda _iteration, _gap: None)
        self._slot_flow = np.zeros((0, 0))

    @abstractmethod
    def solve(self, problem: Problem) -> Solution:
        """The bushes must have been repaired for the links that are closed in `problem`."""

    def repair(self, link_costs: Floats, rows: Ints) -> None:
        """Call this for new bushes, and for all of them when a link closes or opens."""
        self.bushes.make_room()
        self.workers.run(
            repair, self.graph.arcs, self.bushes.arrays, self.graph.arc_costs(link_costs), rows=rows
        )

    def load(self, demand: Floats, rows: Ints) -> Floats:
        """The link flows of this demand under the present shares."""
        return self._by_link(self.load_arcs(demand, rows))

    def load_arcs(self, demand: Floats, rows: Ints) -> Floats:
        block_flow = np.zeros((BLOCKS, self.graph.arc_count))
        self.workers.run(load_arcs, self.graph.arcs, self.bushes.arrays, demand, block_flow, rows=rows)
        arc_flow: Floats = block_flow.sum(axis=0)
        return arc_flow

    def _by_link(self, arc_flow: Floats) -> Floats:
        return np.bincount(self.graph.arcs.link, arc_flow, self.graph.link_count).astype(np.float64)

    def _survey(
        self, problem: Problem, flow: Floats, *, gap: float = math.inf, detour: float = math.inf
    ) -> tuple[float, Findings]:
        """The gap at these flows. Bushes beyond either tolerance are grown, ready for shifts."""
        bushes = self.bushes
        bushes.make_room()
        if self._slot_flow.shape != bushes.arrays.share.shape:
            self._slot_flow = np.zeros_like(bushes.arrays.share)
        count = len(bushes)
        findings = Findings(np.zeros(count), np.zeros(count), np.zeros(count, bool), np.zeros(count, bool))
        self.workers.run(
            survey,
            self.graph.arcs,
            bushes.arrays,
            problem.arc_costs(self.graph, flow),
            problem.demand,
            Tolerance(gap, detour, bushes.growth_limit),
            findings,
            self._slot_flow,
            rows=problem.rows,
        )
        spent = findings.spent.sum()
        return (max(0.0, float(findings.excess.sum() / spent)) if spent > 0 else 0.0), findings
