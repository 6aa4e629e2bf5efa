"""The link model with queues: capacity limits what leaves a link, and its storage limits what enters."""

import math

import numpy as np

from ..arrays import Floats, first_rows
from ..compiled import kernel
from ..curves import Curves
from ..graph import NONE
from ..solver.bushes import Bushes
from .flowing import FlowingModel
from .gridlock import Gridlocks
from .groups import GroupArrays, Queues, Releases, enter, even_spread, list_release
from .junctions import Junctions
from .movement import COUNT, SQUARE, TIME

JAM_SPACING_M = 7.5
LANE_CAPACITY_VPH = 1800.0
# The solver expects this much new delay on a link that it fills to capacity, so it acts before a queue forms.
_DELAY_AT_CAPACITY_S = 30.0
_DISCHARGE_MEMORY_S = 60.0
_LEAST_DISCHARGE = 0.02


class QueueModel(FlowingModel):
    """Vehicles cross a link at its free-flow time, then wait for their turn to leave it.

    A vehicle leaves at most one link in a move, since each link's limits must see all who come.
    It keeps its own clock, though, and makes up on a long link what it fell behind on a short one.
    """

    saved = (*FlowingModel.saved, "served_until", "discharge", "gridlocks")

    def __init__(self, bushes: Bushes, step_s: float, threads: int | None) -> None:
        super().__init__(bushes, step_s, threads)
        network, nominal = self.graph.network, self.nominal
        self.served_until = np.full(self.graph.link_count, -math.inf)
        """When the last vehicle left each link."""
        self.discharge = np.ones(self.graph.link_count)
        """The part of its capacity that each link has lately been let use."""
        self.gridlocks = Gridlocks(self.graph.link_count)
        self._junctions = Junctions(bushes)

        lanes = np.where(
            network.lanes > 0, network.lanes, np.maximum(nominal.capacity / LANE_CAPACITY_VPH, 1)
        )
        self._jam_vehicles = lanes * network.length_m / JAM_SPACING_M

    @property
    def storage(self) -> Floats:
        """However short a link is said to be, it holds twice a flow at capacity."""
        at_capacity = self.nominal.capacity / 3600 * (self.nominal.free + self.move_s)
        return np.maximum(self._jam_vehicles, 2 * at_capacity)

    def coarsen(self) -> None:
        self.move_s *= 2.5

    def curves(self, now: float, planned_flow: Floats) -> Curves:
        curves = self.corrected_curves()
        return curves._replace(
            free=self.travel_times(now),
            rise=np.full_like(curves.rise, max(_DELAY_AT_CAPACITY_S, self.step_s / 2)),
            capacity=3600 * self._capacity(),
            power=np.full_like(curves.power, 4.0),
        )

    def commit(self, now: float) -> None:
        self._junctions.forget_shares()

    def travel_times(self, now: float) -> Floats:
        times = self._pace()
        _wait_for_queue(self.groups.arrays, self.groups.queues, self._capacity() * self.discharge, now, times)
        return times

    def advised_times(self, now: float, planned_times: Floats) -> Floats:
        return self.travel_times(now)

    def slowdown_for(self, now: float, measured_s: Floats) -> Floats:
        return self.slowdown * measured_s / self.travel_times(now)

    def _pace(self) -> Floats:
        return self.nominal.free * self.slowdown

    def _capacity(self) -> Floats:
        """In vehicles a second."""
        return self.corrected_curves().capacity / 3600

    def _release(
        self, start: float, end: float, waiting: Floats, room: Releases
    ) -> tuple[int, Floats, Floats]:
        groups, duration, capacity = self.groups, end - start, self._capacity()
        served = self.served_until.copy()
        listed = _list_served(groups.arrays, groups.queues, capacity, served, start, end, room)
        ready = first_rows(room, listed)
        sending = np.bincount(ready.link, ready.vehicles, len(capacity)).astype(np.float64)
        space = np.maximum(self.storage - self.vehicles, 0.0)
        limits = self._junctions.limits(
            groups.arrays.by_bush, ready, sending, capacity, space, self.fleet.waiting, waiting
        )

        rate = np.where(limits.let_out < 1, sending * limits.let_out / duration, capacity)
        self.books.gridlocks += self.gridlocks.watch(limits.blocker, rate / capacity, start, end)
        held = (limits.let_out < 1) & ~self.gridlocks.forced(start)
        if held.any():
            rate = np.where(held, rate, capacity)
            served = np.where(held, np.maximum(self.served_until, start), self.served_until)
            listed = _list_served(groups.arrays, groups.queues, rate, served, start, end, room)
        self.served_until = np.where(held, end, served)
        used = np.where(held, np.maximum(rate / capacity, _LEAST_DISCHARGE), 1.0)
        self.discharge += (used - self.discharge) * -math.expm1(-duration / _DISCHARGE_MEMORY_S)
        return listed, np.full_like(capacity, math.inf), limits.admitted

    def _enter(
        self, start: float, end: float, entering: Floats, released: Floats, crossing_s: Floats
    ) -> None:
        _enter_all(self.groups.arrays, self.groups.queues, self._pace(), entering, start, end - start)


@kernel
def _list_served(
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
def _wait_for_queue(groups: GroupArrays, queues: Queues, rate: Floats, now: float, times: Floats) -> None:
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
def _enter_all(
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
