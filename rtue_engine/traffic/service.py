"""The queue at a link's exit: joining it, waiting in it, and being served."""

import math
from typing import NamedTuple

from ..compute.arrays import Floats
from ..compute.compiled import inlined, kernel
from ..network.graph import NONE
from .groups import GroupArrays, Queues, Releases, enter, list_release
from .spreads import COUNT, SQUARE, TIME, even_spread

# What rounding may leave of vehicles that have gone.
NOBODY = 1e-6
# Stands in for an infinite capacity.
MOST_VPH = 1e12
# A wait is worked out from the rate at which the queue has moved over about this time, however slow.
MEMORY_S, LEAST_DISCHARGE = 60.0, 0.02


class Service(NamedTuple):
    """By link, in vehicles a second: its queue is served at `rate` until `relief_at`, and then at `full`."""

    rate: Floats
    relief_at: Floats
    full: Floats


@kernel
def list_served(
    groups: GroupArrays,
    queues: Queues,
    rate: Floats,
    served: Floats,
    start: float,
    end: float,
    releases: Releases,
) -> int:
    listed = 0
    for link in range(len(rate)):
        listed = serve(groups, queues, link, rate[link], served, start, end, releases, listed)
    return listed


@inlined
def serve(
    groups: GroupArrays,
    queues: Queues,
    link: int,
    rate: float,
    served: Floats,
    start: float,
    end: float,
    releases: Releases,
    listed: int,
) -> int:
    """A group's k-th vehicle leaves when it is due, but no sooner than k / rate after the group before."""
    budget = rate * (end - start)
    group = queues.front[link]
    while group != NONE:
        first, last, waiting = groups.first[group], groups.last[group], groups.vehicles[group]
        begin = max(first, served[link])
        count = min(waiting, budget, (end - begin) * rate)
        if count <= 0 or begin >= end:
            break
        if last > end:
            count = min(count, waiting * (end - first) / (last - first))
        served[link] = max(begin + count / rate, first + (last - first) * count / waiting)
        listed = list_release(
            groups, releases, listed, link, group, count, begin - start, served[link] - start
        )
        budget -= count
        group = groups.behind[group] if releases.is_last[listed - 1] else NONE
    return listed


@kernel
def wait_for_queue(groups: GroupArrays, queues: Queues, service: Service, now: float, times: Floats) -> None:
    """Raise each link's time to when a vehicle that enters now will have been served."""
    for link in range(len(times)):
        if service.rate[link] == math.inf:
            continue
        cleared = now
        group = queues.front[link]
        while group != NONE:
            begin = max(groups.first[group], cleared)
            cleared = max(groups.last[group], _served_by(service, link, begin, groups.vehicles[group]))
            group = groups.behind[group]
        # Its own turn takes long where the link is all but blocked, though nobody be ahead.
        begin = max(now + times[link], cleared)
        own_s = _served_by(service, link, begin, 1.0) - (begin + 1 / service.full[link])
        times[link] = max(times[link], cleared - now) + max(own_s, 0.0)


@inlined
def _served_by(service: Service, link: int, begin: float, vehicles: float) -> float:
    rate = service.rate[link]
    before_relief = min(vehicles, rate * max(service.relief_at[link] - begin, 0.0))
    return float(begin + before_relief / rate + (vehicles - before_relief) / service.full[link])


@kernel
def count_queued(groups: GroupArrays, queues: Queues, rate: Floats, now: float, queued: Floats) -> None:
    """The vehicles that are overdue at the exit of each link whose rate is finite."""
    for link in range(len(rate)):
        queued[link] = 0.0
        group = queues.front[link] if rate[link] < math.inf else NONE
        while group != NONE and groups.first[group] < now - 1e-3:
            first, last = groups.first[group], groups.last[group]
            queued[link] += groups.vehicles[group] * (1.0 if last <= now else (now - first) / (last - first))
            group = groups.behind[group]


@kernel
def enter_all(
    groups: GroupArrays, queues: Queues, free_s: Floats, entering: Floats, start: float, duration: float
) -> None:
    for link in range(len(free_s)):
        count = entering[link, COUNT]
        first = last = 0.0
        if count > 0:
            first, last = even_spread(
                count, entering[link, TIME], entering[link, SQUARE], -math.inf, math.inf
            )
            # Vehicles that are behind the clock by different amounts still came within one move.
            excess = max(last - first - duration, 0.0) / 2
            first, last = first + excess, last - excess
        enter(groups, queues, link, count, start + free_s[link] + first, start + free_s[link] + last)
