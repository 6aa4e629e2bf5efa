"""Sums over the links that lead to each link, and over those that lead on from it."""

import numpy as np

from ..compute.arrays import Flags, Floats
from ..network.graph import Graph


class Neighbours:
    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._feeder_count = self.sum_of_feeders(np.ones(graph.link_count))

    def sum_of_feeders(self, values: Floats | Flags) -> Floats:
        graph = self._graph
        at_vertex = np.bincount(graph.link_head, values, graph.vertex_count)
        return np.bincount(graph.arcs.link, at_vertex[graph.arcs.tail], graph.link_count).astype(np.float64)

    def after(self, links: Flags) -> Flags:
        """The links that one of these leads to."""
        return self.sum_of_feeders(links) > 0

    def before(self, links: Flags) -> Flags:
        """The links that lead to one of these."""
        return self._sum_of_followers(links) > 0

    def beside(self, links: Flags) -> Flags:
        """The links that share a way in with one of these, other than themselves."""
        return self.sum_of_feeders(self._sum_of_followers(links)) > links * self._feeder_count

    def near(self, links: Flags, reach: int) -> Flags:
        """The other links that lie up to `reach` links upstream or downstream of these."""
        upstream = downstream = links
        for _ in range(reach):
            upstream, downstream = upstream | self.before(upstream), downstream | self.after(downstream)
        return (upstream | downstream) & ~links

    def _sum_of_followers(self, links: Flags) -> Floats:
        graph = self._graph
        at_vertex = np.bincount(graph.arcs.tail, links[graph.arcs.link], graph.vertex_count)
        return at_vertex[graph.link_head].astype(np.float64)
