"""Where each node and link of a network is drawn."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from rtue_engine import Network
from rtue_engine.compute.arrays import Floats

from .layout import compute_layout


@dataclass(frozen=True, eq=False)
class Shapes:
    source: Literal["network", "computed"]
    nodes: Floats
    links: list[Floats]
    """Rows of x and y from tail to head."""


def shapes_of(network: Network) -> Shapes:
    given = _given_positions(network)
    nodes = compute_layout(network) if given is None else given
    links = list(np.stack([nodes[network.tail], nodes[network.head]], axis=1))
    if given is None:
        return Shapes("computed", nodes, links)
    for link, points in network.geometry.items():
        if len(points) > 1 and np.isfinite(points).all():
            links[link] = np.ascontiguousarray(points)
    return Shapes("network", nodes, links)


def _given_positions(network: Network) -> Floats | None:
    """The network's coordinates, with a few missing ones filled in from their neighbours."""
    if network.coordinates is None:
        return None
    nodes = np.array(network.coordinates, dtype=np.float64, order="C")
    known = np.isfinite(nodes[:, 0]) & np.isfinite(nodes[:, 1])
    if known.mean() < 0.5 or not np.ptp(nodes[known], axis=0).any():
        return None
    nodes[~known] = nodes[known].mean(axis=0)
    near, far = np.append(network.tail, network.head), np.append(network.head, network.tail)
    while (reaching := ~known[near] & known[far]).any():
        count = np.bincount(near[reaching], minlength=known.size)
        total = np.zeros_like(nodes)
        np.add.at(total, near[reaching], nodes[far[reaching]])
        nodes[count > 0] = total[count > 0] / count[count > 0, None]
        known |= count > 0
    return nodes
