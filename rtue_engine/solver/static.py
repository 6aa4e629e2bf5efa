"""Static user equilibrium for one table of trips."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..compute.arrays import Floats, zeros
from ..compute.vectors import STRANDS
from ..events import Demand
from ..network.curves import Curves
from ..network.graph import Graph
from ..network.roads import Network
from ..network.trips import Pair, TripTable, pairs_where, positions
from ..params import Algorithm, EngineParams
from .algorithms import solver_class
from .base import Problem
from .bundles import Bundles
from .bushes import CUT_OFF, Bushes
from .locality import Locality


@dataclass(frozen=True, eq=False)
class Assignment:
    flow_vph: Floats
    cost_s: Floats
    objective: float
    """Beckmann's: the integral of each link's cost up to its flow, plus the turn penalties paid."""
    relative_gap: float
    iterations: int
    unroutable: tuple[Pair, ...]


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
    )
