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
        flow = self.load(problem.demand, problem.rows) + problem.other_flow
        links = Links(flow, np.empty_like(flow), np.empty_like(flow))
        detour = min(max(_DETOUR_PER_GAP * self.gap, 1e-9), _MOST_DETOUR)
        iterations = 0
        while True:
            gap, findings = self._survey(problem, flow, gap=self.gap / 2, detour=detour)
            self._on_iteration(iterations, gap)
            settled = gap <= self.gap and (iterations > 0 or not findings.misleading.any())
            if settled or iterations == self.max_iterations:
                return Solution(np.maximum(flow, 0.0), gap, iterations)
            equalise(
                self.graph.arcs,
                self.bushes.arrays,
                problem.curves,
                problem.trend,
                links,
                self._slot_flow,
                np.zeros(len(self.bushes)),
                0.05 * findings.excess.sum() / len(problem.rows),
                _SWEEPS,
                np.flatnonzero(findings.chosen),
                self.workers.scratch,
            )
            iterations += 1
