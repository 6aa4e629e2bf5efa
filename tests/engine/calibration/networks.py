"""Small networks whose right answers can be worked out by hand."""

from itertools import pairwise, product

import numpy as np

from rtue_engine import Network, TripTable


def roads(*links, free_flow_s=60.0, capacity_vph=4000.0, **more):
    """Each link is written as its two nodes, "a b", which is also its id."""
    tails, heads = zip(*map(str.split, links), strict=True)
    return Network.from_arrays(
        from_node=tails,
        to_node=heads,
        free_flow_s=free_flow_s,
        capacity_vph=capacity_vph,
        link_ids=links,
        **more,
    )


def grid(side, **more):
    nodes = [[f"{row}_{column}" for column in range(side)] for row in range(side)]
    streets = [pair for line in (*nodes, *zip(*nodes, strict=True)) for pair in pairwise(line)]
    links = [f"{a} {b}" for pair in streets for a, b in (pair, pair[::-1])]
    return roads(*links, free_flow_s=np.random.default_rng(0).uniform(40, 80, len(links)), **more)


def between_all(places, vehicles):
    pairs = [pair for pair in product(places, places) if pair[0] != pair[1]]
    return TripTable(*zip(*pairs, strict=True), np.full(len(pairs), float(vehicles)))


def table(**vehicles):
    """`table(a_b=10)` is 10 trips from a to b."""
    ends = zip(*(pair.split("_") for pair in vehicles), strict=True)
    return TripTable(*ends, np.array(list(vehicles.values()), dtype=float))


def by_pair(trips):
    return dict(zip(zip(trips.origin, trips.destination, strict=True), trips.vehicles, strict=True))
