"""Finding one order of arcs that suits eight bushes."""

from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np

from ..arrays import Floats, Indices, Ints, Masks, zeros
from ..compiled import inlined, kernel
from ..graph import NONE, Arcs, Graph
from ..lanes import ALL_LANES, LANES, add, get, put, where
from ..workers import Batch, take_from
from .bushes import END, BushArrays

if TYPE_CHECKING:
    from .bundles import BundleArrays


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


@kernel
def weave(arcs: Arcs, bushes: BushArrays, bundles: "BundleArrays", batch: Batch, loom: Loom) -> None:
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
def _order(arcs: Arcs, bundles: "BundleArrays", bundle: int, loom: Loom) -> tuple[int, int]:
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
