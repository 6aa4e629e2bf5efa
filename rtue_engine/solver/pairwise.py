"""Pairwise Frank-Wolfe, the default."""

import numpy as np

from .base import Problem, Solution, Solver
from .shifts import Links, equalise

_SWEEPS = 8
# Advice at a quiet vertex hardly shows in the gap, so it has a bound of its own.
_DETOUR_PER_GAP, _MOST_DETOUR = 200, 0.02


class PairwiseSolver(Solver):
    """An iteration surveys and grows the bushes on all threads, then shifts flow within them on one."""

    def solve(self, problem: Problem) -> Solution:
        flow = self._start_flow(problem)
        links = Links(flow, np.empty_like(flow), np.empty_like(flow))
        detour = min(max(_DETOUR_PER_GAP * self.gap, 1e-9), _MOST_DETOUR)
        iterations = 0
        while True:
            costs = problem.arc_costs(self.graph, flow)
            findings = self._survey(problem, costs, detour)
            gap, chosen = findings.gap, findings.misleading
            self._on_iteration(iterations, gap)
            if gap > self.gap:
                chosen |= findings.excess > self.gap / 2 * findings.spent
            grown = self._grow(problem, costs, findings, np.flatnonzero(chosen))
            rows = np.flatnonzero(chosen if gap > self.gap else grown.still_misleading)
            settled = gap <= self.gap and (iterations > 0 or not rows.size)
            if settled or iterations == self.max_iterations:
                return Solution(np.maximum(flow, 0.0), gap, iterations)
            equalise(
                problem.arcs(self.graph),
                self.bushes.arrays,
                problem.curves,
                problem.trend,
                links,
                grown.flow,
                np.zeros(len(self.bushes)),
                0.05 * findings.excess.sum() / len(problem.rows),
                _SWEEPS,
                rows,
                self.workers.scratch,
            )
            self.bushes.note_change(rows)
            iterations += 1
