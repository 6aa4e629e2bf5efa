"""Exact shortest paths to one destination, found by correcting those of its bush."""

import math

from ..arrays import Floats, Indices
from ..compiled import kernel
from ..graph import NONE, Arcs
from .bushes import END, BushArrays
from .scratch import Scratch


@kernel
def label(arcs: Arcs, bushes: BushArrays, row: int, cost: Floats, scratch: Scratch) -> None:
    """Fill `least`, `best` and `mean`.

    Near equilibrium the bush holds nearly every shortest path, so Dijkstra's method is left with
    only the few vertices that an arc outside it improves. With an empty bush, it does them all.
    """
    least, mean, best = scratch.least, scratch.mean, scratch.best
    role, bush, share = bushes.role[row], bushes.arc[row], bushes.share[row]
    for vertex in range(len(role)):
        least[vertex] = 0.0 if role[vertex] == END else math.inf
        mean[vertex] = 0.0
        best[vertex] = NONE
    for slot in range(bushes.size[row]):
        arc = bush[slot]
        tail, head = arcs.tail[arc], arcs.head[arc]
        mean[tail] += share[slot] * (cost[arc] + mean[head])
        if cost[arc] + least[head] < least[tail]:
            least[tail] = cost[arc] + least[head]
            best[tail] = arc

    keys, vertices = scratch.heap_key, scratch.heap_vertex
    waiting = 0
    for arc in range(len(cost)):
        tail = arcs.tail[arc]
        through = cost[arc] + least[arcs.head[arc]]
        if through < least[tail]:
            least[tail], best[tail] = through, arc
            waiting = _push(keys, vertices, waiting, through, tail)
    while waiting > 0:
        key, head = keys[0], vertices[0]
        waiting = _pop(keys, vertices, waiting)
        if key > least[head]:
            continue
        for index in range(arcs.first_in[head], arcs.first_in[head + 1]):
            arc = arcs.into[index]
            tail = arcs.tail[arc]
            through = cost[arc] + key
            if through < least[tail]:
                least[tail], best[tail] = through, arc
                waiting = _push(keys, vertices, waiting, through, tail)


@kernel
def _push(keys: Floats, vertices: Indices, size: int, key: float, vertex: int) -> int:
    hole = size
    while hole > 0 and keys[(hole - 1) >> 1] > key:
        parent = (hole - 1) >> 1
        keys[hole], vertices[hole] = keys[parent], vertices[parent]
        hole = parent
    keys[hole], vertices[hole] = key, vertex
    return size + 1


@kernel
def _pop(keys: Floats, vertices: Indices, size: int) -> int:
    size -= 1
    key, vertex = keys[size], vertices[size]
    hole, child = 0, 1
    while child < size:
        child += keys[child + 1] < keys[child]
        if keys[child] >= key:
            break
        keys[hole], vertices[hole] = keys[child], vertices[child]
        hole, child = child, 2 * child + 1
    keys[hole], vertices[hole] = key, vertex
    return size
