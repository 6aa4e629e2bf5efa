"""A binary heap of vertices, in two arrays. Both operations return its new size."""

from ..compute.arrays import Floats, Indices
from ..compute.compiled import inlined


@inlined
def push(keys: Floats, vertices: Indices, size: int, key: float, vertex: int) -> int:
    hole = size
    while hole > 0 and keys[(hole - 1) >> 1] > key:
        parent = (hole - 1) >> 1
        keys[hole], vertices[hole] = keys[parent], vertices[parent]
        hole = parent
    keys[hole], vertices[hole] = key, vertex
    return size + 1


@inlined
def pop(keys: Floats, vertices: Indices, size: int) -> int:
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
