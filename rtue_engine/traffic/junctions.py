"""Who gets the room on a link that cannot take all who want it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..compute.arrays import Floats, Ints
from ..compute.compiled import kernel
from ..compute.vectors import STRANDS, add, get, spread, total
from ..network.graph import NONE
from ..solver.bundles import Bundles, entries_of
from ..solver.weaving import BundleArrays
from .groups import Releases


class Approaches(NamedTuple):
    """Every way onto a link, sorted by that link: from another link, or from waiting at a vertex."""

    first: Ints
    link: Ints
    arc: Ints
    vertex: Ints
    source: Ints
    """The link that the vehicles come from; NONE for those that wait."""


class Limits(NamedTuple):
    let_out: Floats
    """The fraction of each link's ready vehicles that may leave. One that is held holds up all behind."""
    blocker: Ints
    """The full link that holds each link back the most, or NONE."""
    admitted: Floats


class Junctions:
    def __init__(self, bundles: Bundles) -> None:
        self._bundles = bundles
        graph = bundles.bushes.graph
        arcs = graph.arcs
        ways_on = [
            (arc, source)
            for source, vertex in enumerate(graph.link_head.tolist())
            for arc in range(arcs.first_out[vertex], arcs.first_out[vertex + 1])
        ]
        arc, source = (
            np.array(ways_on + [(arc, NONE) for arc in range(graph.arc_count)], np.int64).reshape(-1, 2).T
        )
        order = np.argsort(arcs.link[arc], kind="stable")
        arc, source = arc[order], source[order]
        link, vertex = arcs.link[arc].astype(np.int64), arcs.tail[arc].astype(np.int64)
        self._approaches = Approaches(
            np.searchsorted(link, np.arange(graph.link_count + 1)), link, arc, vertex, source
        )
        # Waiting vehicles and connectors have no capacity that means anything.
        self._is_road = (source != NONE) & (graph.network.free_flow_s[source] > 0)
        self._shares: NDArray[np.float32] | None = None

    def forget_shares(self) -> None:
        self._shares = None

    def limits(
        self,
        by_bush: Floats,
        ready: Releases,
        sending: Floats,
        capacity: Floats,
        space: Floats,
        waiting_by_bush: Floats,
        waiting: Floats,
    ) -> Limits:
        """Approaches share space in proportion to capacity. What one does not use goes to the others."""
        ways = self._approaches
        limits = Limits(np.ones_like(space), np.full(len(space), NONE), np.ones_like(space))
        offered = np.where(ways.source == NONE, waiting[ways.vertex], sending[ways.source])
        tight = np.flatnonzero(np.bincount(ways.link, offered, len(space)) > space)
        if tight.size:
            wanted = np.zeros_like(offered)
            first_ready = np.searchsorted(ready.link, np.arange(len(space) + 1))
            _count_wanting(
                ways,
                tight,
                offered,
                self._dense_shares(),
                by_bush,
                ready,
                first_ready,
                waiting_by_bush,
                wanted,
            )
            turning = np.divide(wanted, offered, out=np.zeros_like(wanted), where=offered > 0)
            priority = turning * capacity[np.where(self._is_road, ways.source, ways.link)]
            _share_out(ways, tight, wanted, priority, space, limits)
        return limits

    def _dense_shares(self) -> NDArray[np.float32]:
        if self._shares is None:
            bushes = self._bundles.bushes
            self._shares = np.zeros((bushes.graph.arc_count, bushes.capacity), dtype=np.float32)
            _spread_shares(self._bundles.woven(), self._shares)
        return self._shares


@kernel
def _spread_shares(bundles: BundleArrays, shares: NDArray[np.float32]) -> None:
    for bundle in range(len(bundles.size)):
        entry_arc, kind, of_kind = entries_of(bundles, bundle)
        for entry in range(len(entry_arc)):
            add(shares[entry_arc[entry], bundle * STRANDS :], get(of_kind[kind[entry]]))


@kernel
def _count_wanting(
    ways: Approaches,
    tight: Ints,
    offered: Floats,
    shares: NDArray[np.float32],
    by_bush: Floats,
    ready: Releases,
    first_ready: Ints,
    waiting: Floats,
    wanted: Floats,
) -> None:
    for link in tight:
        for way in range(ways.first[link], ways.first[link + 1]):
            source, share = ways.source[way], shares[ways.arc[way]]
            if source != NONE:
                for index in range(first_ready[source], first_ready[source + 1]):
                    wanted[way] += ready.portion[index] * _dot(by_bush[ready.group[index]], share)
            elif offered[way] > 0:
                for bundle in range(len(waiting)):
                    wanted[way] += total(
                        get(waiting[bundle, ways.vertex[way]]) * get(share[bundle * STRANDS :])
                    )


@kernel
def _dot(vehicles: Floats, share: NDArray[np.float32]) -> float:
    sums = spread(0.0)
    for row in range(0, len(share), STRANDS):
        sums += get(vehicles[row:]) * get(share[row:])
    return total(sums)


@kernel
def _share_out(
    ways: Approaches, tight: Ints, wanted: Floats, priority: Floats, space: Floats, limits: Limits
) -> None:
    """Find the level at which Σ min(wanted, level * priority) fills the space."""
    for link in tight:
        begin, end = ways.first[link], ways.first[link + 1]
        level = 0.0
        for _ in range(begin, end):
            left, competing = space[link], 0.0
            for way in range(begin, end):
                if wanted[way] <= level * priority[way]:
                    left -= wanted[way]
                else:
                    competing += priority[way]
            if competing > 0:
                level = max(level, left / competing)
        for way in range(begin, end):
            if wanted[way] <= level * priority[way]:
                continue
            fraction, source = level * priority[way] / wanted[way], ways.source[way]
            if source == NONE:
                limits.admitted[link] = min(limits.admitted[link], fraction)
            elif fraction < limits.let_out[source]:
                limits.let_out[source], limits.blocker[source] = fraction, link
