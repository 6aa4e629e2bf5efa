"""Which links lead to which, and how much of their traffic they have in common."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..compute.arrays import Floats, Ints
from ..network.graph import Graph


class Reached(NamedTuple):
    link: int
    share: float
    """Of the traffic on the link that the walk began at."""
    away_s: float


class Adjacency:
    """Each turn joins a link `before` to one `after`. To turn back is left out, as few drivers do."""

    def __init__(self, graph: Graph) -> None:
        network, arcs = graph.network, graph.arcs
        self.links = graph.link_count
        first = arcs.first_out[graph.link_head].astype(np.int64)
        ways = (arcs.first_out[graph.link_head + 1] - first) * network.passable
        before = np.repeat(np.arange(self.links), ways)
        after = arcs.link[np.arange(len(before)) + (first - np.cumsum(ways) + ways)[before]].astype(np.int64)
        onward = network.head[after] != network.tail[before]
        self.before: Ints = before[onward]
        self.after: Ints = after[onward]
        self.apart_s: Floats = (network.free_flow_s[self.before] + network.free_flow_s[self.after]) / 2
        """From middle to middle."""

    def turning(self, flow: Floats) -> Floats:
        """The flow on each turn, if drivers choose in proportion to the links' flows."""
        onward = np.bincount(self.before, flow[self.after], self.links)[self.before]
        arriving = np.bincount(self.after, flow[self.before], self.links)[self.after]
        return np.asarray(flow[self.before] * flow[self.after] / np.maximum(onward, arriving))

    def in_common(self, flow: Floats) -> Floats:
        """For each turn: its part of the flow on the busier of its two links. No flow may be 0."""
        return np.asarray(self.turning(flow) / np.maximum(flow[self.before], flow[self.after]))

    def along_chains(self, values: Floats, hops: int) -> Floats:
        """The greatest value within so many links, where no other road joins or leaves."""
        lone = (np.bincount(self.before)[self.before] == 1) & (np.bincount(self.after)[self.after] == 1)
        before, after, values = self.before[lone], self.after[lone], values.copy()
        for _ in range(hops):
            values[before] = np.maximum(values[before], values[after])
            values[after] = np.maximum(values[before], values[after])
        return values

    def follow(
        self, link: int, shares: Floats, within_s: float, least: float, *, upstream: bool = False
    ) -> list[Reached]:
        """Where a link's traffic goes, or comes from, by these shares of each turn. The link is first."""
        found: dict[int, Reached] = {}
        waiting = [Reached(link, 1.0, 0.0)]
        for reached in waiting:
            known = found.get(reached.link, reached._replace(share=0.0))
            found[reached.link] = known._replace(share=min(known.share + reached.share, 1.0))
            if reached.away_s <= within_s and known.share < 1:
                for turn, other in self._turns_at(reached.link, upstream):
                    if (share := reached.share * shares[turn]) >= least:
                        waiting.append(Reached(other, share, reached.away_s + self.apart_s[turn]))
        return list(found.values())

    def main_way(self, link: int, shares: Floats, within_s: float, least: float) -> list[int]:
        """The links after this one, by the busiest turn each time, while they carry `least` of it all."""
        way, share, away_s = [link], 1.0, 0.0
        while away_s <= within_s and (turns := list(self._turns_at(way[-1], upstream=False))):
            turn, other = max(turns, key=lambda each: shares[each[0]])
            share, away_s = share * shares[turn], away_s + self.apart_s[turn]
            if share < least or other in way:
                break
            way.append(other)
        return way[1:]

    def _turns_at(self, link: int, upstream: bool) -> Iterator[tuple[int, int]]:
        if upstream:
            order, ends = self._by_after
            turns = order[slice(*ends.searchsorted([link, link + 1]))]
        else:
            turns = np.arange(*self.before.searchsorted([link, link + 1]))
        return zip(turns.tolist(), (self.before if upstream else self.after)[turns].tolist(), strict=True)

    @cached_property
    def _by_after(self) -> tuple[Ints, Ints]:
        order = np.argsort(self.after, kind="stable")
        return order, self.after[order]
