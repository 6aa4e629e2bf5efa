"""The solve of one event: from the vehicles and their link model to new shares."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from ..compute.arrays import Floats, Ints, with_shape
from ..network.curves import Curves
from ..params import EngineParams
from ..solver.algorithms import solver_class
from ..solver.arc_costs import NO_TREND
from ..solver.base import Problem, Solution
from ..solver.bundles import Bundles
from ..solver.locality import Locality
from .closures import Closures, waits_at
from .heeding import Heeding
from .model import LinkModel


class Router:
    """Each destination has a bush for guided drivers. If there are others, the next row is theirs."""

    def __init__(self, bundles: Bundles, model: LinkModel, params: EngineParams) -> None:
        self.bushes = bushes = bundles.bushes
        self.model = model
        self.params = params
        self.solver = solver_class(params.algorithm)(
            bundles, gap=params.gap, max_iterations=params.max_iterations, threads=params.threads
        )
        self.planned_flow = np.zeros(bushes.graph.link_count)
        self.planned_times = model.nominal.free.copy()
        """The link times at the flows of the last solve."""
        self.opens_at = np.full(bushes.graph.link_count, -math.inf)
        """As of the last solve: -inf for an open link, and inf for one that is closed with no known end."""
        self.closures = Closures(model)
        self.heeding = Heeding(bushes.graph.link_count)
        self.planted = 0
        self.bushes_each = 1 if params.compliance == 1 else 2
        self._demand = np.zeros(bushes.by_vertex)
        self._row_of: dict[str, int] = {}
        self._locality = Locality(bushes.graph.network)

    @property
    def guided_rows(self) -> Ints:
        return np.arange(0, len(self.bushes), self.bushes_each)

    @property
    def needs_repair(self) -> bool:
        """Whether there are new destinations, or links that have closed or opened, since the last solve."""
        return self.planted < len(self.bushes) or not np.array_equal(
            self.model.capacity_factor == 0, self.opens_at > -math.inf
        )

    def rows_for(self, destinations: Iterable[str]) -> dict[str, int]:
        """The guided row of every destination. Those that are new get bushes."""
        known = self._guided_row_of()
        new = [place for place in dict.fromkeys(destinations) if place not in known]
        if new:
            self.bushes.add(
                [place for place in self._locality.in_order(new) for _ in range(self.bushes_each)]
            )
            self.model.make_room()
        return self._guided_row_of()

    def solve(self, now: float, trend: NDArray[np.float32] = NO_TREND) -> Solution:
        model, guided = self.model, self.guided_rows
        model.incidents.forget_until(now)
        opens_at = self._opens_at(now)
        curves = self._curves(now, opens_at)
        repaired = self._repair(now, curves, opens_at)
        if self.params.routing == "equilibrium" and model.queues_at_closures:
            self.closures.renew(now, guided, curves.free, at_once=repaired)
            trend = model.steadied(self.trend_with(trend))
        delays = model.arc_delays(now).of_all
        arc_delay = delays if delays.size and self.params.routing != "free-flow" else None
        demand = self._demand = with_shape(self._demand, self.bushes.by_vertex)
        if self.bushes_each == 2:
            model.fill_external_demand(now, demand)
            self._solve_usual_routes(curves, demand)
        arc_flow = model.fill_demand(now, self.planned_times, demand)
        unguided: Floats | float = self.solver.load(demand, guided + 1) if self.bushes_each == 2 else 0.0
        problem = Problem(self._heeded(now, curves), demand, guided, unguided, trend, arc_flow, arc_delay)
        solution = self.solver.solve(problem)
        self.planned_flow, self.planned_times = solution.flow, curves.times(solution.flow)
        model.commit(now)
        return solution

    def trend_with(self, forecast: NDArray[np.float32]) -> NDArray[np.float32]:
        """The trend of a forecast, together with that of the known closures."""
        return self.closures.added_to(forecast)

    def _guided_row_of(self) -> dict[str, int]:
        if len(self._row_of) * self.bushes_each != len(self.bushes):
            places = self.bushes.destinations[:: self.bushes_each]
            self._row_of = dict(zip(places, self.guided_rows.tolist(), strict=True))
        return self._row_of

    def _opens_at(self, now: float) -> Floats:
        model, closed = self.model, self.model.capacity_factor == 0
        opens_at = np.where(closed, math.inf, -math.inf)
        if model.queues_at_closures and closed.any():
            eases_at = model.incidents.eases_at(now)
            np.copyto(opens_at, eases_at, where=closed & (eases_at > now))
        return opens_at

    def _curves(self, now: float, opens_at: Floats) -> Curves:
        model = self.model
        curves = model.curves(now, self.planned_flow)
        if model.queues_at_closures:
            curves = curves._replace(fixed=model.nominal.fixed + waits_at(opens_at, now))
        if self.params.routing == "free-flow":
            return curves.flat(model.nominal.free)
        if self.params.routing == "fastest":
            return curves.flat(model.travel_times(now))
        return curves

    def _heeded(self, now: float, curves: Curves) -> Curves:
        factor = self.heeding.factor(now, self.model.slowdown)
        if factor is None or self.params.routing != "equilibrium":
            return curves
        return curves._replace(free=curves.free * factor, rise=curves.rise * factor)

    def _repair(self, now: float, curves: Curves, opens_at: Floats) -> bool:
        graph = self.bushes.graph
        rows = np.arange(self.planted if np.array_equal(opens_at, self.opens_at) else 0, len(self.bushes))
        if rows.size:
            costs = np.maximum(self.planned_times, curves.free) + curves.fixed
            self.solver.repair(graph.arc_costs(costs), rows, (opens_at > -math.inf)[graph.arcs.link])
            self.model.wake(now)
        self.opens_at, self.planted = opens_at, len(self.bushes)
        return bool(rows.size)

    def _solve_usual_routes(self, curves: Curves, demand: Floats) -> None:
        """The equilibrium of all traffic on a day with nothing amiss. Only closures are known."""
        nominal = self.model.nominal
        usual = nominal._replace(
            capacity=nominal.capacity * max(1 - self.params.compliance, 1e-9), fixed=curves.fixed
        )
        self.solver.solve(Problem(usual, demand, self.guided_rows + 1))
