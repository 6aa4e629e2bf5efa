"""The equilibrium of fixed pairs whose trips keep changing, and the links that each pair uses."""

from typing import TypeAlias

import numpy as np
from scipy.sparse import csr_array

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

Sparse: TypeAlias = "csr_array[np.float64, tuple[int, int]]"

_MOST_ITERATIONS = 200
_LEAST_SHARE = 1e-6


def sparse(values: Floats, rows: Ints, columns: Ints, shape: tuple[int, int]) -> Sparse:
    return csr_array((values, (rows, columns)), shape=shape)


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

    def shares(self, links: Ints) -> Sparse:
        """By link and pair: the share of the pair's trips that pass the link."""
        graph, (tail, head, link, share) = self.graph, self._choices()
        states, pairs = len(self._rows) * graph.vertex_count, len(self._row)
        onward = sparse(share, tail, head, (states, states))
        chosen = sparse(np.ones(len(links)), links, np.arange(len(links)), (graph.link_count, len(links)))
        passing = sparse(share, tail, link, (states, graph.link_count)) @ chosen
        start = self._row * graph.vertex_count + self._origin
        # One trip of every pair moves on by a link at a time, until all have arrived.
        standing = sparse(np.ones(pairs), np.arange(pairs), start, (pairs, states))
        passed = []
        while standing.nnz:
            passed.append((standing @ passing).tocoo())
            standing = standing @ onward
        values, by_pair, by_link = (
            np.concatenate(part) for part in zip(*((p.data, p.row, p.col) for p in passed), strict=True)
        )
        return sparse(values, by_link, by_pair, (len(links), pairs))

    def _choices(self) -> tuple[Ints, Ints, Ints, Floats]:
        """The tail, head, link and share of every arc in use. Each bush has vertices of its own."""
        arrays, arcs = self._bushes.arrays, self.graph.arcs
        in_use = (np.arange(arrays.arc.shape[1]) < arrays.size[:, None]) & (arrays.share > _LEAST_SHARE)
        first = np.nonzero(in_use)[0] * self.graph.vertex_count
        arc = arrays.arc[in_use]
        return (
            first + arcs.tail[arc],
            first + arcs.head[arc],
            arcs.link[arc].astype(np.int64),
            arrays.share[in_use],
        )

    def _demand(self, vehicles: Floats) -> Floats:
        demand = zeros(self._bushes.by_vertex)
        np.add.at(demand, (self._row // STRANDS, self._origin, self._row % STRANDS), vehicles)
        return demand
