"""Eight bushes woven into one list of arcs, so that a pass over it serves all eight at once.

Each bush needs its arcs in an order of its own. But bushes for destinations that lie close together
agree on most arcs and on their order, so the list is not much longer than one bush. An arc stands in it
more than once only where the bushes disagree.
"""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple, Self

import numpy as np

from ..arrays import Floats, Indices, Ints, Masks, with_shape, zeros
from ..compiled import inlined, kernel
from ..graph import NONE, Arcs, Graph
from ..lanes import ALL_LANES, LANES, add, get, prefetch, put, where
from ..workers import Batch, Workers, take_from
from .bushes import END, BushArrays, Bushes


class BundleArrays(NamedTuple):
    """Bundle b holds the bushes from row b * LANES on. Its first `size` entries are in use.

    In each lane, an entry comes after all those out of its arc's head: reading forwards goes upstream.
    """

    arc: Indices
    kind: Indices
    """By bundle and entry: which of the bundle's `shares` the entry has."""
    shares: Floats
    """By bundle, kind and lane. Most entries take all the vehicles of some lanes and none of the others',
    so there are few kinds, and a bundle takes little room in the processor's cache."""
    size: Ints
    kinds: Ints
    ends: Masks
    """By bundle and vertex: the lanes whose trips end there."""
    ways: Masks
    """The lanes that have a way on from there."""


class Selection(NamedTuple):
    """Some rows, as kernels that work on bundles take them."""

    bundles: Ints
    lanes: Masks
    """By bundle, up to the last that is chosen."""

    @classmethod
    def of(cls, rows: Ints) -> Self:
        chosen = np.zeros(rows.max(initial=-1) + 1, np.bool_)
        chosen[rows] = True
        lanes = np.packbits(chosen, bitorder="little")
        return cls(lanes.nonzero()[0], lanes)


class Loom(NamedTuple):
    share: Floats
    """By arc and lane. Like `left`, it is all zero between uses."""
    left: Masks
    """By arc: the lanes that use it and have no entry for it yet."""
    queue: Indices
    """The arcs whose heads have become complete in one of their lanes."""
    held: Indices
    """Those among them that still wait for another lane."""
    whole_kind: Ints
    """By mask: the kind whose shares are 1 in those lanes and 0 in the others, or NONE."""
    lacking: Floats
    """By vertex and lane: how many arcs out of it have no entry yet."""
    complete: Masks
    """By vertex: the lanes that lack none."""

    @classmethod
    def sized_for(cls, graph: Graph) -> Self:
        vertices, arcs = graph.vertex_count, graph.arc_count
        return cls(
            share=zeros((arcs, LANES)),
            left=np.zeros(arcs, np.uint8),
            queue=np.zeros(arcs * LANES + 1, np.uint32),
            held=np.zeros(arcs * LANES, np.uint32),
            whole_kind=np.zeros(ALL_LANES + 1, np.int64),
            lacking=zeros((vertices, LANES)),
            complete=np.zeros(vertices, np.uint8),
        )


class Bundles:
    """They follow from the bushes alone, so they are not saved."""

    def __init__(self, bushes: Bushes, threads: int | None) -> None:
        self.bushes = bushes
        graph = bushes.graph
        self._weavers = Workers(threads, graph.arc_count, partial(Loom.sized_for, graph))
        self._revision = 0
        self._arrays = BundleArrays(
            arc=np.zeros((0, 0), np.uint32),
            kind=np.zeros((0, 0), np.uint32),
            shares=np.zeros((0, 0, LANES)),
            size=np.zeros(0, np.int64),
            kinds=np.zeros(0, np.int64),
            ends=np.zeros((0, graph.vertex_count), np.uint8),
            ways=np.zeros((0, graph.vertex_count), np.uint8),
        )

    @property
    def numbers(self) -> Ints:
        """Of the bundles that hold a bush."""
        return np.arange(-(-len(self.bushes) // LANES))

    def woven(self) -> BundleArrays:
        """As the bushes now are."""
        bushes = self.bushes
        if self._revision < bushes.revision:
            stale = Selection.of(bushes.changed_since(self._revision)).bundles
            self._make_room(bushes.graph.vertex_count, bushes.graph.vertex_count // 8)
            while stale.size:
                arrays = self._arrays
                self._weavers.run(_weave, bushes.graph.arcs, bushes.arrays, arrays, over=stale)
                stale = np.flatnonzero(
                    (arrays.size > arrays.arc.shape[1]) | (arrays.kinds > arrays.shares.shape[1])
                )
                if stale.size:
                    self._make_room(int(arrays.size.max()), int(arrays.kinds.max()))
            self._revision = bushes.revision
        return self._arrays

    def _make_room(self, entries: int, kinds: int) -> None:
        old, count = self._arrays, self.bushes.capacity // LANES
        entries, kinds = (
            room if needed <= room else needed + needed // 4
            for needed, room in ((entries, old.arc.shape[1]), (kinds, old.shares.shape[1]))
        )
        if (count, entries, kinds) != (*old.arc.shape, old.shares.shape[1]):
            columns = {"arc": (entries,), "kind": (entries,), "shares": (kinds, LANES)}
            self._arrays = BundleArrays._make(
                with_shape(array, (count, *columns.get(name, array.shape[1:])))
                for name, array in old._asdict().items()
            )


@inlined
def entries_of(bundles: BundleArrays, bundle: int) -> tuple[Indices, Indices, Floats]:
    """The arc and kind of each entry, and the shares of each kind."""
    return bundles.arc[bundle, : bundles.size[bundle]], bundles.kind[bundle], bundles.shares[bundle]


@inlined
def rows_in(bundle: int, lanes: int) -> Iterator[int]:
    for lane in range(LANES):
        if lanes >> lane & 1:
            yield bundle * LANES + lane


@inlined
def prefetch_bundle(bundles: BundleArrays, bundle: int) -> None:
    for kind in range(bundles.kinds[bundle]):
        prefetch(bundles.shares[bundle, kind])
    for entry in range(0, bundles.size[bundle], 2 * LANES):
        prefetch(bundles.arc[bundle, entry:])
        prefetch(bundles.kind[bundle, entry:])


@kernel
def _weave(arcs: Arcs, bushes: BushArrays, bundles: BundleArrays, batch: Batch, loom: Loom) -> None:
    """A bundle that does not fit still gets its right size, to be woven again with more room."""
    for bundle, _ in take_from(batch):
        _gather(arcs, bushes, bundle, bundles.ends[bundle], loom)
        bundles.size[bundle], bundles.kinds[bundle] = _order(arcs, bundles, bundle, loom)


@kernel
def _gather(arcs: Arcs, bushes: BushArrays, bundle: int, ends: Masks, loom: Loom) -> None:
    ends[:] = 0
    for lane in range(LANES):
        row = bundle * LANES + lane
        bush, share, role = bushes.arc[row], bushes.share[row], bushes.role[row]
        for slot in range(bushes.size[row]):
            loom.share[bush[slot], lane] = share[slot]
        for vertex in range(len(ends)):
            ends[vertex] |= (role[vertex] == END) << lane
    for vertex in range(len(ends)):
        put(loom.lacking[vertex], 0.0)
    for arc in range(len(loom.left)):
        loom.left[arc] = using = get(loom.share[arc]) > 0.0
        add(loom.lacking[arcs.tail[arc]], where(using, 1.0, 0.0))


@kernel
def _order(arcs: Arcs, bundles: BundleArrays, bundle: int, loom: Loom) -> tuple[int, int]:
    """Kahn's topological sort in all lanes. An arc waits for all its lanes, unless nothing else can go."""
    left, complete, queue, held = loom.left, loom.complete, loom.queue, loom.held
    ways, shares, whole_kind = bundles.ways[bundle], bundles.shares[bundle], loom.whole_kind
    whole_kind[:] = NONE
    size = kinds = taken = queued = held_taken = held_count = 0
    for vertex in range(len(ways)):
        complete[vertex] = get(loom.lacking[vertex]) <= 0.0
        ways[vertex] = ALL_LANES - complete[vertex]
        if complete[vertex]:
            queued = _queue_arcs_into(arcs, vertex, complete[vertex], loom, queued)
    while taken < queued or held_taken < held_count:
        must_go = taken == queued
        if must_go:
            arc, held_taken = held[held_taken], held_taken + 1
        else:
            arc, taken = queue[taken], taken + 1
        ready = left[arc] & complete[arcs.head[arc]]
        if not ready:
            continue
        if ready != left[arc] and not must_go:
            held[held_count], held_count = arc, held_count + 1
            continue

        share, tail = get(loom.share[arc]), arcs.tail[arc]
        is_whole = not ready & ((share < 1.0) | (share > 1.0))
        kind = whole_kind[ready] if is_whole else NONE
        if kind == NONE:
            kind, kinds = kinds, kinds + 1
            if is_whole:
                whole_kind[ready] = kind
            if kind < len(shares):
                put(shares[kind], where(ready, share, 0.0))
        if size < bundles.arc.shape[1]:
            bundles.arc[bundle, size], bundles.kind[bundle, size] = arc, kind
        size += 1
        put(loom.share[arc], where(ready, 0.0, share))
        left[arc] -= ready
        lacking = get(loom.lacking[tail]) - where(ready, 1.0, 0.0)
        put(loom.lacking[tail], lacking)
        newly = (lacking <= 0.0) - complete[tail]
        if newly:
            complete[tail] += newly
            queued = _queue_arcs_into(arcs, tail, newly, loom, queued)
    return size, kinds


@inlined
def _queue_arcs_into(arcs: Arcs, head: int, lanes: int, loom: Loom, queued: int) -> int:
    for index in range(arcs.first_in[head], arcs.first_in[head + 1]):
        loom.queue[queued] = arc = arcs.into[index]
        queued += (loom.left[arc] & lanes) != 0
    return queued
