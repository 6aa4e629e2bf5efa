"""The kernels of the `queue` link model: joining a link's queue, waiting in it, and being served."""

import math

from ..compute.arrays import Floats
from ..compute.compiled import kernel
from ..network.graph import NONE
from .groups import GroupArrays, Queues, Releases, enter, list_release
from .movement import COUNT, SQUARE, TIME
from .spreads import even_spread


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
    """A group's k-th vehicle leaves when it is due, but no sooner than k / rate after the group before."""
    listed = 0
    for link in range(len(rate)):
        budget = rate[link] * (end - start)
        group = queues.front[link]
        while group != NONE:
            first, last, waiting = groups.first[group], groups.last[group], groups.vehicles[group]
            begin = max(first, served[link])
            count = min(waiting, budget, (end - begin) * rate[link])
            if count <= 0 or begin >= end:
                break
            if last > end:
                count = min(count, waiting * (end - first) / (last - first))
            served[link] = max(begin + count / rate[link], first + (last - first) * count / waiting)
            listed = list_release(
                groups, releases, listed, link, group, count, begin - start, served[link] - start
            )
            budget -= count
            group = groups.behind[group] if releases.is_last[listed - 1] else NONE
    return listed


@kernel
def wait_for_queue(groups: GroupArrays, queues: Queues, rate: Floats, now: float, times: Floats) -> None:
    for link in range(len(times)):
        cleared = now
        group = queues.front[link]
        while group != NONE:
            cleared = max(
                groups.last[group], max(groups.first[group], cleared) + groups.vehicles[group] / rate[link]
            )
            group = groups.behind[group]
        times[link] = max(times[link], cleared - now)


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
