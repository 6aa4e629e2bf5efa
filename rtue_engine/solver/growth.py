"""Changing which arcs a bush holds, without ever closing a loop.

Some vertices keep their shares, and so does everything downstream of them. All others take the
first arc of their shortest path. Those arcs form a tree, and no kept arc leads back into it.
"""

import math
from typing import NamedTuple

from ..compute.arrays import Flags, Floats, Masks
from ..compute.compiled import inlined, kernel
from ..compute.vectors import STRANDS
from ..compute.workers import Batch, take_from
from ..network.graph import NONE, Arcs
from .arc_costs import ArcCosts, row_cost
from .bushes import END, BushArrays
from .loading import load_slots
from .scratch import BestArcs, Scratch


class Grown(NamedTuple):
    flow: Floats
    """By row and slot."""
    still_misleading: Flags
    """By row: whether the poor advice is at a vertex that vehicles pass, where only shifts can mend it."""


@kernel
def repair(
    arcs: Arcs, bushes: BushArrays, cost: Floats, best: BestArcs, batch: Batch, scratch: Scratch
) -> None:
    """Plant new bushes, lead old ones round closed links, and take in what a reopening joined up."""
    for row, _ in take_from(batch):
        _keep_sound(arcs, bushes, row, cost, scratch)
        take_best(best, row, scratch)
        finish_draft(arcs, bushes, row, _draft_kept(arcs, bushes, row, scratch), scratch)


@kernel
def grow(
    arcs: Arcs,
    bushes: BushArrays,
    costs: ArcCosts,
    demand: Floats,
    best: BestArcs,
    misled: Masks,
    limit: int,
    grown: Grown,
    batch: Batch,
    scratch: Scratch,
) -> None:
    """Growing a bush moves no flow, so rows are independent."""
    for row, _ in take_from(batch):
        take_best(best, row, scratch)
        _grow(arcs, bushes, row, costs, demand, limit, scratch)
        load_slots(arcs, bushes, row, demand, grown.flow[row], scratch.load)
        strands = 0
        for vertex in range(len(scratch.kept)):
            strands |= misled[row // STRANDS, vertex] * scratch.kept[vertex]
        grown.still_misleading[row] = strands >> row % STRANDS & 1


@kernel
def take_best(best: BestArcs, row: int, scratch: Scratch) -> None:
    for vertex in range(len(scratch.best)):
        scratch.best[vertex] = best[row // STRANDS, vertex, row % STRANDS]


@kernel
def _keep_sound(arcs: Arcs, bushes: BushArrays, row: int, cost: Floats, scratch: Scratch) -> None:
    kept, role, bush, share = scratch.kept, bushes.role[row], bushes.arc[row], bushes.share[row]
    for vertex in range(len(role)):
        kept[vertex] = role[vertex] == END
    previous = NONE
    for slot in range(bushes.size[row]):
        arc = bush[slot]
        tail = arcs.tail[arc]
        sound = share[slot] == 0 or (cost[arc] < math.inf and kept[arcs.head[arc]])
        kept[tail] = sound and (tail != previous or kept[tail])
        previous = tail


@kernel
def _grow(
    arcs: Arcs, bushes: BushArrays, row: int, costs: ArcCosts, demand: Floats, limit: int, scratch: Scratch
) -> None:
    """Drop unused arcs and add the first arcs of shortest paths.

    As in Dial's Algorithm B, a new arc must lead down the cost of the dearest route in use.
    Every arc in use does so too, so there can be no loop.
    """
    kept, most, rank, best = scratch.kept, scratch.most, scratch.worst, scratch.best
    role, bush, share = bushes.role[row], bushes.arc[row], bushes.share[row]
    for vertex in range(len(role)):
        kept[vertex] = demand[row // STRANDS, vertex, row % STRANDS] > 0 or role[vertex] == END
        most[vertex], rank[vertex] = 0.0, NONE
    for slot in range(bushes.size[row] - 1, -1, -1):
        arc = bush[slot]
        kept[arcs.head[arc]] |= kept[arcs.tail[arc]] & (share[slot] > 0)
    drafted = _draft_kept(arcs, bushes, row, scratch)
    is_new = scratch.done
    is_new[:] = False
    for index in range(drafted):
        is_new[arcs.tail[scratch.draft_arc[index]]] = True
    for index in range(drafted):
        arc = scratch.draft_arc[index]
        tail = arcs.tail[arc]
        cost = row_cost(costs, row, arc)
        most[tail], rank[tail] = max(most[tail], cost + most[arcs.head[arc]]), index
        is_new[tail] &= arc != best[tail]
    for tail in range(len(role)):
        if is_new[tail] and limit > 0:
            rejoin = arcs.head[best[tail]]
            while not kept[rejoin]:
                rejoin = arcs.head[best[rejoin]]
            # Links that cost nothing leave ties, which the old order breaks.
            if most[rejoin] < most[tail] or (most[rejoin] == most[tail] and rank[rejoin] < rank[tail]):
                drafted = draft(scratch, drafted, tail, best[tail], 0.0)
                limit -= 1
    finish_draft(arcs, bushes, row, drafted, scratch)


@inlined
def draft(scratch: Scratch, drafted: int, tail: int, arc: int, share: float) -> int:
    scratch.draft_arc[drafted], scratch.draft_share[drafted] = arc, share
    scratch.next_draft[drafted] = scratch.first_draft[tail]
    scratch.first_draft[tail] = drafted
    return drafted + 1


@kernel
def finish_draft(arcs: Arcs, bushes: BushArrays, row: int, drafted: int, scratch: Scratch) -> None:
    """Give each vertex that has no arc its best one, and write the bush in order, its core first."""
    first = scratch.first_draft
    vertices = 0
    for vertex in range(len(first)):
        if first[vertex] == NONE and scratch.best[vertex] != NONE:
            drafted = draft(scratch, drafted, vertex, scratch.best[vertex], 1.0)
        scratch.cursor[vertex] = first[vertex]
        scratch.done[vertex] = first[vertex] == NONE
        vertices += first[vertex] != NONE
    bushes.alternatives[row] = drafted - vertices
    old_tails = scratch.old_tails[: bushes.size[row]]
    for slot in range(len(old_tails)):
        old_tails[slot] = arcs.tail[bushes.arc[row, slot]]
    size = 0
    for vertex in range(len(first)):
        if not scratch.done[vertex] and scratch.next_draft[first[vertex]] != NONE:
            size = _write_from(arcs, bushes, row, size, vertex, scratch)
    bushes.core[row] = size
    # The rest have one arc each. In the old order, its head has nearly always been written already.
    for vertex in old_tails:
        if not scratch.done[vertex] and scratch.done[arcs.head[scratch.draft_arc[first[vertex]]]]:
            bushes.arc[row, size] = scratch.draft_arc[first[vertex]]
            bushes.share[row, size] = scratch.draft_share[first[vertex]]
            scratch.done[vertex], size = True, size + 1
        elif not scratch.done[vertex]:
            size = _write_from(arcs, bushes, row, size, vertex, scratch)
    for vertex in range(len(first)):
        if not scratch.done[vertex]:
            size = _write_from(arcs, bushes, row, size, vertex, scratch)
    bushes.size[row] = size


@kernel
def _draft_kept(arcs: Arcs, bushes: BushArrays, row: int, scratch: Scratch) -> int:
    bush, share = bushes.arc[row], bushes.share[row]
    scratch.first_draft[:] = NONE
    drafted = 0
    for slot in range(bushes.size[row]):
        tail = arcs.tail[bush[slot]]
        if scratch.kept[tail] and share[slot] > 0:
            drafted = draft(scratch, drafted, tail, bush[slot], share[slot])
    return drafted


@inlined
def _write_from(arcs: Arcs, bushes: BushArrays, row: int, size: int, start: int, scratch: Scratch) -> int:
    """Depth first, a vertex's arcs being written once all its heads are."""
    stack, cursor, done = scratch.stack, scratch.cursor, scratch.done
    stack[0], height = start, 1
    done[start] = True
    while height > 0:
        vertex = stack[height - 1]
        index = cursor[vertex]
        if index != NONE:
            cursor[vertex] = scratch.next_draft[index]
            head = arcs.head[scratch.draft_arc[index]]
            stack[height] = head
            height += not done[head]
            done[head] = True
            continue
        height -= 1
        index = scratch.first_draft[vertex]
        while index != NONE:
            bushes.arc[row, size] = scratch.draft_arc[index]
            bushes.share[row, size] = scratch.draft_share[index]
            size += 1
            index = scratch.next_draft[index]
    return size
