"""A first guess at a trip table, from the network alone."""

import numpy as np

from ..compute.arrays import Flags, Floats, Ints
from ..errors import NetworkError, ParameterError
from ..network.graph import Graph
from ..network.roads import Network
from ..network.trips import TripTable
from .equilibrium import Equilibrium
from .geography import empty_costs_s, spread_centres

_INNER_WEIGHT = 0.03
"""The trips of a junction, against those of a road of the same size that enters the network."""
_DECAY = 1.5
"""Trips fall by e to this power over the mean cost between places."""
_BUSY_LOAD = 0.7
"""Flow over capacity, which one link in twenty of those in use exceeds."""


def gravity_prior(network: Network, *, most_places: int = 150) -> TripTable:
    """Trips in proportion to the road capacity at both ends, falling with the cost between them.

    They join the network's zones. With fewer than two zones, they join at most `most_places` origins
    and as many destinations: the nodes where roads enter and leave, and junctions spread between them.
    """
    if most_places < 2:
        raise ParameterError(f"most_places must be at least 2, not {most_places}")
    graph, capacity = Graph(network), _capacity(network)
    origins, leaving = _trip_ends(network, network.tail, capacity, most_places)
    destinations, arriving = _trip_ends(network, network.head, capacity, most_places)
    cost_s = empty_costs_s(graph, origins, destinations) if origins and destinations else np.zeros((0, 0))
    origin, destination = np.nonzero(np.isfinite(cost_s) & (cost_s > 0))
    if not origin.size:
        raise NetworkError("no route joins any two places of the network, so it can have no trips")
    size, cost_s = leaving[origin] * arriving[destination], cost_s[origin, destination]
    vehicles = size * np.exp(-np.minimum(_DECAY * cost_s / np.average(cost_s, weights=size), 10))
    trips = TripTable([origins[at] for at in origin], [destinations[at] for at in destination], vehicles)

    flow = Equilibrium(graph, trips, gap=1.0, threads=1).load(vehicles)
    load = flow[flow > 0] / capacity[flow > 0]
    return TripTable(trips.origin, trips.destination, vehicles * _BUSY_LOAD / np.quantile(load, 0.95))


def _capacity(network: Network) -> Floats:
    """A connector's capacity often stands for no limit, so none counts for more than a large road."""
    roads = network.passable & np.isfinite(network.capacity_vph)
    between_junctions = roads & network.through[network.tail] & network.through[network.head]
    known = network.capacity_vph[between_junctions if between_junctions.any() else roads]
    largest = np.quantile(known, 0.95) if known.size else 2000.0
    return np.where(network.passable, np.minimum(network.capacity_vph, largest), 0.0)


def _trip_ends(network: Network, link_end: Ints, capacity: Floats, most: int) -> tuple[list[str], Floats]:
    """The places at this end of links, and the weight of each."""
    weight = np.bincount(link_end, capacity, len(network.node_ids)).astype(np.float64)
    weight *= np.where(_gates(network), 1.0, _INNER_WEIGHT)
    if len(network.zones) > 1:
        zones = {zone: total for zone, nodes in network.zones.items() if (total := weight[list(nodes)].sum())}
        return list(zones), np.array(list(zones.values()))
    nodes = np.flatnonzero(weight)
    weight = weight[nodes]
    if len(nodes) > most:
        centres, times = spread_centres(network, nodes, weight, most)
        nodes, weight = nodes[centres], np.bincount(times.argmin(axis=0), weight).astype(np.float64)
    return [network.node_ids[node] for node in nodes], weight


def _gates(network: Network) -> Flags:
    """The nodes that traffic cannot simply pass: those with one neighbour, no way in or no way out."""
    count, tail, head = len(network.node_ids), network.tail[network.passable], network.head[network.passable]
    neighbours = np.bincount(np.unique(np.sort(np.c_[tail, head]), axis=0).ravel(), minlength=count)
    one_sided = (np.bincount(tail, minlength=count) == 0) | (np.bincount(head, minlength=count) == 0)
    gates: Flags = (neighbours == 1) | one_sided | ~network.through
    return gates
