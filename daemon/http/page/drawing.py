"""What the page's map needs, in columns: the network once, and a small frame for each event."""

from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order

from rtue_engine import Network
from rtue_engine.compute.arrays import Floats, Ints

from ..geometry.shapes import Shapes

SIDE = 1000
# As parts of the map's width and height.
SAMPLE_SPOTS = ((0.35, 0.05), (0.5, 0.72))
MOST_DELAY_PERCENT = 999_999


def describe_network(network: Network, shapes: Shapes, detector_links: set[str]) -> dict[str, Any]:
    """Coordinates are scaled into a square of SIDE. Link i has the points from `first_point[i]` on."""
    low = shapes.nodes.min(axis=0)
    stretch = np.array([shapes.x_scale, 1.0])
    stretch *= SIDE / ((np.ptp(shapes.nodes, axis=0) * stretch).max() or 1.0)

    def scaled(points: Floats) -> Floats:
        return np.asarray((points - low) * stretch).round(3)

    nodes, points = scaled(shapes.nodes), scaled(np.concatenate(shapes.links))
    lengths = np.hypot(*(nodes[network.head] - nodes[network.tail]).T)
    return {
        "fingerprint": network.fingerprint,
        "link_ids": network.link_ids,
        "free_flow_s": network.free_flow_s.round(3).tolist(),
        "rank": _rank(network).tolist(),
        "first_point": np.cumsum([0, *map(len, shapes.links)]).tolist(),
        "x": points[:, 0].tolist(),
        "y": points[:, 1].tolist(),
        "bounds": [0, 0, *np.maximum(nodes.max(axis=0), 1).tolist()],
        "typical_length": float(np.median(lengths[lengths > 0])) if lengths.any() else SIDE,
        "nodes": list(zip(network.node_ids, *nodes.T.tolist(), strict=True)),
        "zones": [(zone, *nodes[list(at)].mean(axis=0).tolist()) for zone, at in network.zones.items()],
        "sample_trip": _sample_trip(network, nodes),
        "detectors": sorted(network.link_index[link] for link in detector_links & network.link_index.keys()),
    }


def delay_percent(network: Network, travel_time_s: Floats) -> Ints:
    """The time over free flow. A link of less than a second is held to a second, so that it can be slow."""
    with np.errstate(invalid="ignore"):
        delay = 100 * (travel_time_s - network.free_flow_s) / np.maximum(network.free_flow_s, 1)
    shown = np.where(network.passable & (delay > 0), np.minimum(delay, MOST_DELAY_PERCENT), 0)
    return shown.round().astype(np.int64)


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
