"""Each measured link's real free speed and capacity. The arrays are by day, slot and column."""

import numpy as np

from ..compute.arrays import Floats, Ints
from ..estimation.adjacency import Adjacency
from ..estimation.capacities import CHAIN_LINKS, FREELY, HEADROOM
from ..estimation.usual_day import READING_SLOT_S, Table
from ..network.roads import Network

_FREE_QUANTILE, _FULL_QUANTILE = 0.9, 0.99
# Below this part of its free speed, a link is in a queue.
_QUEUED = 0.6
_FEWEST_SLOTS = 12


def free_flow_times(network: Network, links: Ints, speed: Table) -> Floats:
    """By link: the time that a tenth of its readings beat; NaN with under an hour of them."""
    times = np.full(len(network.link_ids), np.nan)
    for column, link in enumerate(links.tolist()):
        if (read := speed[..., column][np.isfinite(speed[..., column])]).size >= _FEWEST_SLOTS:
            times[link] = 1 / np.quantile(read, _FREE_QUANTILE)
    return times


def capacities(
    network: Network, adjacency: Adjacency, links: Ints, speed: Table, flow_vph: Table, free_s: Floats
) -> Floats:
    """By link; NaN where the readings do not speak against the network file.

    A link that carried more than the file allows, and freely, has more. One that is the head of a queue, with
    free traffic on every measured link beyond it, is carrying all that it can.
    """
    more, full = np.zeros(len(free_s)), np.full(len(free_s), np.nan)
    column_of = dict(zip(links.tolist(), range(len(links)), strict=True))
    for link, column in column_of.items():
        part, flow = speed[..., column] * free_s[link], flow_vph[..., column]
        as_filed = speed[..., column] * np.fmin(free_s[link], network.free_flow_s[link])
        if (freely := flow[(as_filed >= FREELY) & (flow > 0)]).size:
            most = float(np.quantile(freely, _FULL_QUANTILE))
            chance = 2 * np.sqrt(most * 3600 / READING_SLOT_S)
            more[link] = HEADROOM * most * (most - chance > network.capacity_vph[link])
        beyond = [other for other in adjacency.after[adjacency.before == link].tolist() if other in column_of]
        is_head = (part < _QUEUED) & (flow > 0) & bool(beyond)
        for other in beyond:
            is_head &= speed[..., column_of[other]] * free_s[other] >= FREELY
        if is_head.sum() >= _FEWEST_SLOTS:
            full[link] = np.nanquantile(flow, _FULL_QUANTILE)
    more = adjacency.along_chains(more, CHAIN_LINKS)
    return np.where(np.isnan(full) & (more > network.capacity_vph), more, full)
