"""Classic Frank-Wolfe with a line search, as in the paper."""

import numpy as np
from scipy.optimize import brentq

from ..arrays import Floats, Ints
from ..compiled import kernel
from ..graph import NONE, Arcs
from .base import Problem, Solution, Solver
from .bushes import END, BushArrays, Bushes
from .growth import draft, finish_draft, repair
from .labels import label
from .loading import load_slots
from .scratch import Scratch


class ClassicSolver(Solver):
    """An iteration loads all trips on shortest paths, and mixes that in by the best step."""

    def solve(self, problem: Problem) -> Solution:
        iterations = 0
        while True:
            flow = self.load(problem.demand, problem.rows) + problem.other_flow
            gap, _ = self._survey(problem, flow)
            if gap <= self.gap or iterations == self.max_iterations:
                # This moves no flow: it renews the advice at vertices that no vehicle passes.
                self._survey(problem, flow, detour=0.0)
                return Solution(flow, gap, iterations)
            iterations = self._iterate(problem, iterations)

    def _iterate(self, problem: Problem, iterations: int) -> int:
        graph, curves = self.graph, problem.curves
        trees = Bushes(graph)
        trees.restore_state(self.bushes.export_state())
        mixture = self._arc_flows(self.bushes, problem)
        first = iterations
        while True:
            arc_flow = mixture.sum(axis=0)
            cost = graph.arc_costs(curves.costs(self._by_link(arc_flow) + problem.other_flow))
            if iterations == self.max_iterations:
                break
            trees.arrays.size[:] = 0
            self.workers.run(repair, graph.arcs, trees.arrays, cost, rows=problem.rows)
            target = self._arc_flows(trees, problem)
            target_flow = target.sum(axis=0)
            spent = _dot(cost, arc_flow)
            gap = 1 - _dot(cost, target_flow) / spent
            self._on_iteration(iterations, gap)
            if gap <= self.gap and iterations > first:
                break
            step = self._line_search(problem, arc_flow, target_flow - arc_flow)
            mixture *= 1 - step
            mixture += step * target
            iterations += 1
        self.bushes.make_room(int(np.count_nonzero(mixture, axis=1).max()))
        self.workers.run(_untangle, graph.arcs, self.bushes.arrays, cost, mixture, rows=problem.rows)
        return iterations

    def _arc_flows(self, bushes: Bushes, problem: Problem) -> Floats:
        flows = np.zeros((len(bushes), self.graph.arc_count))
        self.workers.run(_spread, self.graph.arcs, bushes.arrays, problem.demand, flows, rows=problem.rows)
        return flows

    def _line_search(self, problem: Problem, arc_flow: Floats, direction: Floats) -> float:
        """The step at which the slope of Beckmann's objective, Σ cost(x + step d) d, is zero."""
        flow, change = self._by_link(arc_flow) + problem.other_flow, self._by_link(direction)

        def slope(step: float) -> float:
            return _dot(self.graph.arc_costs(problem.curves.costs(flow + step * change)), direction)

        if slope(0.0) >= 0:
            return 0.0
        return 1.0 if slope(1.0) <= 0 else float(brentq(slope, 0.0, 1.0, xtol=1e-14))


def _dot(cost: Floats, flow: Floats) -> float:
    used = flow != 0  # A closed link costs infinity and carries nothing.
    return float((cost[used] * flow[used]).sum())


@kernel
def _spread(
    arcs: Arcs, bushes: BushArrays, demand: Floats, flows: Floats, rows: Ints, scratch: Scratch
) -> None:
    for row in rows:
        load_slots(arcs, bushes, row, demand[row], scratch.draft_share, scratch.load)
        for slot in range(bushes.size[row]):
            flows[row, bushes.arc[row, slot]] = scratch.draft_share[slot]


@kernel
def _untangle(
    arcs: Arcs, bushes: BushArrays, cost: Floats, flows: Floats, rows: Ints, scratch: Scratch
) -> None:
    """Turn a mixture of trees into a bush. Its loops are cancelled, which lowers the objective."""
    for row in rows:
        label(arcs, bushes, row, cost, scratch)
        scratch.first_draft[:] = NONE
        scratch.done[:] = False
        scratch.cursor[:] = NONE
        drafted = 0
        for start in range(len(scratch.done)):
            if not scratch.done[start]:
                drafted = _draft_from(arcs, bushes.role[row], flows[row], start, drafted, scratch)
        finish_draft(arcs, bushes, row, drafted, scratch)


@kernel
def _draft_from(arcs: Arcs, role: Ints, flow: Floats, start: int, drafted: int, scratch: Scratch) -> int:
    """Depth first along arcs with flow. A vertex has a cursor only while it is on the stack."""
    stack, cursor = scratch.stack, scratch.cursor
    stack[0], height, cursor[start] = start, 1, arcs.first_out[start]
    while height > 0:
        vertex = stack[height - 1]
        arc = cursor[vertex]
        if arc == arcs.first_out[vertex + 1]:
            drafted = _draft_shares(arcs, role, flow, vertex, drafted, scratch)
            scratch.done[vertex], cursor[vertex] = True, NONE
            height -= 1
        elif flow[arc] <= 0 or scratch.done[arcs.head[arc]]:
            cursor[vertex] += 1
        elif cursor[arcs.head[arc]] == NONE:
            stack[height] = head = arcs.head[arc]
            cursor[head] = arcs.first_out[head]
            height += 1
        else:
            bottom, circulating = height - 1, flow[arc]
            while stack[bottom] != arcs.head[arc]:
                bottom -= 1
                circulating = min(circulating, flow[cursor[stack[bottom]]])
            for member in stack[bottom:height]:
                flow[cursor[member]] -= circulating
            for member in stack[bottom + 1 : height]:
                cursor[member] = NONE
            height = bottom + 1
    return drafted


@kernel
def _draft_shares(arcs: Arcs, role: Ints, flow: Floats, tail: int, drafted: int, scratch: Scratch) -> int:
    outflow = 0.0
    for arc in range(arcs.first_out[tail], arcs.first_out[tail + 1]):
        head = arcs.head[arc]
        if role[head] != END and scratch.first_draft[head] == NONE:
            flow[arc] = 0.0  # What rounding left of a cancelled loop leads nowhere.
        outflow += flow[arc]
    for arc in range(arcs.first_out[tail], arcs.first_out[tail + 1]):
        if flow[arc] > 0:
            drafted = draft(scratch, drafted, tail, arc, flow[arc] / outflow)
    return drafted
