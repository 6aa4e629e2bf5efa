"""SUMO's trips run from edge to edge, and the daemon's from node to node."""

from typing import NamedTuple

import numpy as np

from rtue_engine import Network


class Road(NamedTuple):
    tail: str
    head: str
    length_m: float
    free_flow_s: float
    origin: str
    """For a trip that starts on it: its tail if no other road leaves there, else its head."""
    destination: str
    """For a trip that ends on it: its head if no other road leads there, else its tail."""


def roads_of(network: Network) -> dict[str, Road]:
    ways_out, ways_in = np.bincount(network.tail), np.bincount(network.head)
    nodes = network.node_ids
    columns = (network.tail, network.head, network.length_m, network.free_flow_s)
    return {
        link: Road(
            nodes[tail],
            nodes[head],
            length_m,
            free_flow_s,
            origin=nodes[tail if ways_out[tail] == 1 else head],
            destination=nodes[head if ways_in[head] == 1 else tail],
        )
        for link, tail, head, length_m, free_flow_s in zip(
            network.link_ids, *(column.tolist() for column in columns), strict=True
        )
    }
