"""The equilibrium of fixed pairs whose trips keep changing."""

import numpy as np

from ..compute.arrays import Floats, Ints, zeros
from ..compute.vectors import STRANDS
from ..network.curves import Curves
from ..network.graph import Graph
from ..network.trips import TripTable, positions
from ..solver.base import Problem
from ..solver.bundles import Bundles
from ..solver.bushes import Bushes
from ..solver.locality import Locality
from ..solver.pairwise import PairwiseSolver
from .routes import Choices, Routes, Sparse

_MOST_ITERATIONS = 200
_LEAST_SHARE = 1e-6


class Equilibrium:
    """Until the first `solve`, every pair is on its quickest route through the empty network."""

    def __init__(self, graph: Graph, pairs: TripTable, gap: float, threads: int | None) -> None:
        self.graph = graph
        self.curves = Curves.bpr(graph.network)
        self._bushes = bushes = Bushes(graph)
        self._rows = bushes.add(Locality(graph.network).in_order(list(dict.fromkeys(pairs.destination))))
        self._row = positions(pairs.destination, {place: at for at, place in enumerate(bushes.destinations)})
        self._origin = positions(pairs.origin, graph.origin)
        self._solver = PairwiseSolver(
            Bundles(bushes, threads), gap=gap, max_iterations=_MOST_ITERATIONS, threads=threads
        )
        self._solver.repair(graph.arc_costs(self.curves.free + self.curves.fixed), self._rows)

    def load(self, vehicles: Floats) -> Floats:
        """The link flows of these trips on the present routes."""
        return self._solver.load(self._demand(vehicles), self._rows)

    def solve(self, vehicles: Floats) -> Floats:
        """The link flows at equilibrium, found from the present routes."""
        return self._solver.solve(Problem(self.curves, self._demand(vehicles), self._rows)).flow

    def routes(self) -> Routes:
        arrays, arcs, vertices = self._bushes.arrays, self.graph.arcs, self.graph.vertex_count
        in_use = (np.arange(arrays.arc.shape[1]) < arrays.size[:, None]) & (arrays.share > _LEAST_SHARE)
        first, arc = np.nonzero(in_use)[0] * vertices, arrays.arc[in_use]
        choices = Choices(
            first + arcs.tail[arc],
            first + arcs.head[arc],
            arcs.link[arc].astype(np.int64),
            arrays.share[in_use],
        )
        start = self._row * vertices + self._origin
        return Routes(choices, start, len(self._rows) * vertices, self.graph.link_count)

    def response(self, links: Ints, vehicles: Floats, flow: Floats, indifference: float) -> Sparse:
        """`Routes.response` at the last equilibrium. `indifference` is a share of the mean trip's cost."""
        slope_s = self.curves.times(flow + 1) - self.curves.times(flow)
        mean_cost_s = flow @ self.curves.costs(flow) / vehicles.sum()
        return self.routes().response(links, vehicles, slope_s, indifference * mean_cost_s)

    def _demand(self, vehicles: Floats) -> Floats:
        demand = zeros(self._bushes.by_vertex)
        np.add.at(demand, (self._row // STRANDS, self._origin, self._row % STRANDS), vehicles)
        return demand
