"""The network as the page's map needs it, in columns."""

from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order

from rtue_engine import Network
from rtue_engine.compute.arrays import Floats, Ints

from ..geometry.plane import SIDE, flattened
from ..geometry.shapes import Shapes

# As parts of the map's width and height.
SAMPLE_SPOTS = ((0.35, 0.05), (0.5, 0.72))


def describe_network(network: Network, shapes: Shapes, detector_links: set[str]) -> dict[str, Any]:
    """The fields of `Plane` say how to read the coordinates."""
    plane = flattened(shapes, network.crs)
    nodes, points = plane.nodes, plane.points
    streets, street = np.unique(network.link_names or [""], return_inverse=True)
    lengths = np.hypot(*(nodes[network.head] - nodes[network.tail]).T)
    return {
        "fingerprint": network.fingerprint,
        "link_ids": network.link_ids,
        "streets": streets.tolist(),
        "street": street.tolist(),
        "tail": network.tail.tolist(),
        "head": network.head.tolist(),
        "lanes": network.lanes.round().astype(np.int64).tolist(),
        "length_m": network.length_m.round().astype(np.int64).tolist(),
        "credit": network.credit,
        "on_earth": plane.on_earth,
        "free_flow_s": network.free_flow_s.round(3).tolist(),
        "rank": _rank(network).tolist(),
        "first_point": plane.first_point.tolist(),
        "x": points[:, 0].tolist(),
        "y": points[:, 1].tolist(),
        "bounds": [0, 0, *np.maximum(nodes.max(axis=0), 1).tolist()],
        "typical_length": float(np.median(lengths[lengths > 0])) if lengths.any() else SIDE,
        "nodes": list(zip(network.node_ids, *nodes.T.tolist(), strict=True)),
        "zones": [(zone, *nodes[list(at)].mean(axis=0).tolist()) for zone, at in network.zones.items()],
        "sample_trip": _sample_trip(network, nodes),
        "detectors": sorted(network.link_index[link] for link in detector_links & network.link_index.keys()),
    }


def _sample_trip(network: Network, nodes: Floats) -> tuple[str, str]:
    """Two places that a road joins, across the map, to show before the operator has picked any."""
    names = list(network.zones if len(network.zones) > 1 else network.node_ids)
    at = np.array([network.places[name][0] for name in names])
    from_start, from_end = (
        np.hypot(*(nodes[at] - np.multiply(spot, nodes.max(axis=0))).T) for spot in SAMPLE_SPOTS
    )
    graph = csr_array(
        (np.ones(network.tail.size), (network.tail, network.head)), shape=(len(nodes), len(nodes))
    )
    for origin in np.argsort(from_start)[:20]:
        reached = np.flatnonzero(np.isin(at, breadth_first_order(graph, int(at[origin]))[0][1:]))
        if reached.size:
            return names[origin], names[reached[from_end[reached].argmin()]]
    return "", ""


def _rank(network: Network) -> Ints:
    """0 for connectors and links that no route uses; 1 to 3 for roads, by their capacity."""
    roads = network.passable & (network.free_flow_s > 0)
    if not roads.any():
        return np.full(roads.size, 2)
    capacity = network.capacity_vph
    low, high = np.quantile(capacity[roads], [0.5, 0.88], method="lower")
    if (capacity[roads] <= low).all():
        return np.where(roads, 2, 0)
    return np.where(roads, 1 + (capacity > low).astype(np.int64) + (capacity > high), 0)
