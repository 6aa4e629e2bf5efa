"""Static user equilibrium for one table of trips."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from ..analysis.link_users import LinkUsers, Loading
from ..analysis.skims import Skims, find_skims
from ..compute.arrays import Floats, zeros
from ..compute.vectors import STRANDS
from ..errors import ParameterError
from ..events import Demand
from ..network.curves import Curves
from ..network.graph import Graph
from ..network.roads import Network
from ..network.trips import Pair, TripTable, pairs_where, positions
from ..params import Algorithm, EngineParams
from ..presenting.frames import Columns, Tabular
from ..presenting.reprs import short_repr
from .algorithms import solver_class
from .base import Problem
from .bundles import Bundles
from .bushes import CUT_OFF, Bushes
from .locality import Locality


@dataclass(frozen=True, eq=False)
class Assignment(Tabular):
    flow_vph: Floats
    cost_s: Floats
    objective: float
    """Beckmann's: the integral of each link's cost up to its flow, plus the turn penalties paid."""
    relative_gap: float
    iterations: int
    unroutable: tuple[Pair, ...]
    _loading: Loading | None = field(default=None, repr=False)

    __repr__ = short_repr

    def columns(self) -> Columns:
        """A row for each link."""
        roads = self._solution().graph.network.columns()
        ids = {name: roads[name] for name in ("link", "from_node", "to_node")}
        return ids | {"flow_vph": self.flow_vph, "cost_s": self.cost_s}

    def link_users(self, link: str) -> LinkUsers:
        return self._solution().link_users(link)

    def skims(self, places: Sequence[str] | None = None) -> Skims:
        """The least cost between every two places: by default the zones, and all that the trips name."""
        loading = self._solution()
        if places is None:
            places = list(
                dict.fromkeys((*loading.graph.network.zones, *loading.origins, *loading.destinations))
            )
        return find_skims(loading.graph, self.cost_s, places)

    def _solution(self) -> Loading:
        if self._loading is None:
            raise ParameterError("this needs an Assignment that `assign` has made")
        return self._loading


def assign(
    network: Network,
    trips: TripTable,
    *,
    gap: float = 1e-4,
    max_iterations: int = 100_000,
    algorithm: Algorithm = "pairwise",
    threads: int | None = None,
    on_iteration: Callable[[int, float], None] | None = None,
) -> Assignment:
    """Assign the trips as one hour's flow. `on_iteration` is told each iteration's number and gap."""
    EngineParams(gap=gap, max_iterations=max_iterations, algorithm=algorithm, threads=threads)
    vehicles = np.asarray(trips.vehicles, dtype=np.float64)
    Demand(trips.origin, trips.destination, vehicles.tolist(), start_time=0).check(network)

    graph = Graph(network)
    bushes = Bushes(graph)
    rows = bushes.add(Locality(network).in_order(list(dict.fromkeys(trips.destination))))
    row = positions(trips.destination, {place: row for row, place in enumerate(bushes.destinations)})
    origin = positions(trips.origin, graph.origin)
    demand = zeros(bushes.by_vertex)
    np.add.at(demand, (row // STRANDS, origin, row % STRANDS), vehicles)

    curves = Curves.bpr(network)
    solver = solver_class(algorithm)(
        Bundles(bushes, threads),
        gap=gap,
        max_iterations=max_iterations,
        threads=threads,
        on_iteration=on_iteration,
    )
    solver.repair(graph.arc_costs(curves.free + curves.fixed), rows)
    solution = solver.solve(Problem(curves, demand, rows))

    flow = solution.flow
    mean_cost = curves.free + curves.fixed + (curves.times(flow) - curves.free) / (curves.power + 1)
    penalties = 0.0 if network.turns is None else solver.load_arcs(demand, rows) @ graph.arcs.penalty_s
    return Assignment(
        flow_vph=flow,
        cost_s=np.where(network.passable, curves.costs(flow), np.inf),
        objective=float((flow * mean_cost).sum() + penalties),
        relative_gap=solution.gap,
        iterations=solution.iterations,
        unroutable=pairs_where(trips, bushes.arrays.role[row, origin] == CUT_OFF),
        _loading=Loading(
            graph, bushes.destinations, *bushes.arrays[:3], demand, list(dict.fromkeys(trips.origin))
        ),
    )
