"""Gates: where main roads cross the edge of the map, and traffic from outside comes and goes."""

import numpy as np
from scipy.spatial import KDTree

from ....compute.arrays import Ints
from ..draft import Draft
from .layout import Layout

# The two carriageways of a road may end this far apart, where a map keeps each way whole.
_FURTHEST_PAIR_M = 1500.0


def find_gates(draft: Draft, layout: Layout) -> list[list[int]]:
    """The nodes of each gate, the busiest gate first. Each has a way in and a way out."""
    network, ends = layout.network, _road_ends(draft, layout)
    leave, arrive = layout.can_leave[ends], layout.can_arrive[ends]
    gate_of = {node: [node] for node in ends[leave & arrive].tolist()}
    entries, exits = ends[leave & ~arrive], ends[arrive & ~leave]
    # The nearest entry and exit are the two carriageways of one road.
    for _, entry, way_out in sorted(_near_pairs(layout, entries, exits)):
        if entry not in gate_of and way_out not in gate_of:
            gate_of[entry] = gate_of[way_out] = [entry, way_out]
    # What is left, such as a slip road, joins the gate beside it.
    left = np.array([node for node in (*entries.tolist(), *exits.tolist()) if node not in gate_of], np.int64)
    for _, node, other in sorted(_near_pairs(layout, left, np.array(list(gate_of), np.int64))):
        if node not in gate_of:
            gate_of[node] = gate_of[other]
            gate_of[node].append(node)
    count = len(network.node_ids)
    capacity = sum(np.bincount(end, network.capacity_vph, count) for end in (network.tail, network.head))
    gates = {gate[0]: gate for gate in gate_of.values()}.values()
    return sorted(gates, key=lambda gate: (-np.take(capacity, gate).sum(), gate[0]))


def _road_ends(draft: Draft, layout: Layout) -> Ints:
    """Where the file does not show them: the dead ends of roads that carry more than most."""
    network = layout.network
    if draft.road_ends is not None:
        return np.flatnonzero([node in draft.road_ends for node in network.node_ids])
    main = network.capacity_vph > np.median(network.capacity_vph)
    nodes: Ints = np.unique(np.append(network.tail[main], network.head[main]))
    return nodes.compress((layout.neighbours[nodes] == 1) & network.through[nodes])


def _near_pairs(layout: Layout, first: Ints, second: Ints) -> list[tuple[float, int, int]]:
    if not first.size or not second.size:
        return []
    near = KDTree(layout.plane[second]).query_ball_point(layout.plane[first], _FURTHEST_PAIR_M)
    return [
        (float(np.hypot(*(layout.plane[node] - layout.plane[other]))), node, other)
        for node, others in zip(first.tolist(), near, strict=True)
        for other in second[others].tolist()
    ]
