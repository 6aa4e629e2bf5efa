"""Positions for the nodes of a network that has no coordinates.

Pivot MDS (Brandes and Pich 2006) gives the outline, and stress majorisation against the same pivots and
the links (after Ortmann, Klimenta and Brandes 2016) evens it out. The cost is linear in the network's size.
"""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from rtue_engine import Network
from rtue_engine.compute.arrays import Floats, Ints

Points: TypeAlias = NDArray[np.complex128]
Graph: TypeAlias = "csr_array[np.float64]"

NODE_PIVOT_PAIRS = 150_000
LEAST_PIVOTS = 30
ROUNDS = 60


def compute_layout(network: Network) -> Floats:
    """A row of x and y for each node, in which distance follows free-flow time."""
    graph = _undirected_graph(network)
    _, piece_of = connected_components(graph, directed=False)
    pieces = np.split(np.argsort(piece_of, kind="stable"), np.cumsum(np.bincount(piece_of))[:-1])
    points = np.zeros(len(network.node_ids), dtype=np.complex128)
    for nodes in pieces:
        if nodes.size > 1:
            points[nodes] = _lay_out_piece(graph[nodes][:, nodes])
    _set_side_by_side(points, pieces)
    return np.column_stack([points.real, points.imag])


def _undirected_graph(network: Network) -> Graph:
    """Lengths are near 1: a link of zero or enormous time must neither vanish nor fill the picture."""
    time_s = network.free_flow_s
    known = np.isfinite(time_s) & (time_s > 0)
    typical = np.median(time_s[known]) if known.any() else 1.0
    length = np.where(known, np.clip(time_s / typical, 0.4, 4), 1.0)
    ends, first = np.unique(np.sort([network.tail, network.head], axis=0), axis=1, return_index=True)
    proper = ends[0] != ends[1]
    size = len(network.node_ids)
    one_way = csr_array((length[first][proper], (ends[0][proper], ends[1][proper])), shape=(size, size))
    return csr_array(one_way + one_way.T)


def _lay_out_piece(graph: Graph) -> Points:
    size = graph.shape[0]
    pivots, distance = _spread_pivots(graph, min(size, max(LEAST_PIVOTS, NODE_PIVOT_PAIRS // size)))
    squared = distance**2
    centred = squared - squared.mean(axis=0) - squared.mean(axis=1, keepdims=True) + squared.mean()
    _, strength, axes = np.linalg.svd(centred, full_matrices=False)
    points: Points = np.sqrt(strength[0]) * axes[0] + 1j * np.sqrt(strength[1]) * axes[1]
    points *= distance.sum() / np.abs(points - points[pivots, None]).sum()
    # Nodes with the same distances start on one spot, where nothing would push them apart.
    points += 0.05 * np.exp(2.4j * np.arange(size))
    return _relax(points, graph, pivots, distance)


def _spread_pivots(graph: Graph, count: int) -> tuple[Ints, Floats]:
    """Each pivot is the node farthest from those before it. Also returns their distances to all nodes."""
    pivots = np.zeros(count, dtype=np.int64)
    distance = np.empty((count, graph.shape[0]))
    nearest = np.full(graph.shape[0], np.inf)
    for row in range(count):
        pivots[row] = np.argmax(nearest)
        distance[row] = dijkstra(graph, indices=pivots[row : row + 1])[0]
        nearest = np.minimum(nearest, distance[row])
    return pivots, distance


def _relax(points: Points, graph: Graph, pivots: Ints, distance: Floats) -> Points:
    """Moves each node to the mean of where its pivots and neighbours want it, weighted by 1 / distance²."""
    size = points.size
    links = graph.tocoo()
    pivot, node = np.nonzero(distance)
    node, other = np.concatenate([node, links.row]), np.concatenate([pivots[pivot], links.col])
    wanted = np.concatenate([distance[distance > 0], links.data])
    weight = wanted**-2.0
    weight[: pivot.size] *= np.sqrt(size / pivots.size)
    mean = csr_array((weight / np.bincount(node, weight)[node], (node, np.arange(node.size))))
    for _ in range(ROUNDS):
        anchor = points[other]
        apart = points[node] - anchor
        points = 0.2 * points + 0.8 * (mean @ (anchor + apart * (wanted / (np.abs(apart) + 1e-9))))
    return points


def _set_side_by_side(points: Points, pieces: list[Ints]) -> None:
    """Packs unconnected pieces into rows, the largest first."""
    for nodes in pieces:
        points[nodes] -= points[nodes].real.min() + 1j * points[nodes].imag.max()
    boxes = [(points[nodes].real.max() + 1, 1 - points[nodes].imag.min(), nodes) for nodes in pieces]
    row_width = 1.3 * np.sqrt(sum(width * height for width, height, _ in boxes))
    left = top = row_height = 0.0
    for width, height, nodes in sorted(boxes, key=lambda box: -box[2].size):
        if left > 0 and left + width > row_width:
            left, top, row_height = 0.0, top - row_height, 0.0
        points[nodes] += complex(left, top)
        left, row_height = left + width, max(row_height, height)
