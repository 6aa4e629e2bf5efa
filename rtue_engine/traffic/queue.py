"""The link model with queues: capacity limits what leaves a link, and its storage limits what enters."""

import math
from collections.abc import Callable

import numpy as np

from ..compute.arrays import Floats, first_rows
from ..network.curves import Curves
from ..solver.bundles import Bundles
from .departures import Waiting
from .flowing import FlowingModel
from .gridlock import Gridlocks
from .groups import Releases
from .junctions import Junctions
from .service import enter_all, list_served, wait_for_queue
from .turning import Turning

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

    def __init__(self, bundles: Bundles, step_s: float, threads: int | None) -> None:
        super().__init__(bundles, step_s, threads)
        network, nominal = self.graph.network, self.nominal
        self.served_until = np.full(self.graph.link_count, -math.inf)
        """When the last vehicle left each link."""
        self.discharge = np.ones(self.graph.link_count)
        """The part of its capacity that each link has lately been let use."""
        self.limit_vph = np.full(self.graph.link_count, math.inf)
        """What detectors say is the most that each link lets through."""
        self.unseen_wait_s = np.zeros(self.graph.link_count)
        """The wait behind vehicles that the model let through before it knew of that limit."""
        self.turning = Turning(self.graph)
        self.gridlocks = Gridlocks(self.graph.link_count)
        self._junctions = Junctions(bundles)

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
        times = np.maximum(self._pace(), self.nominal.free + self.unseen_wait_s)
        wait_for_queue(self.groups.arrays, self.groups.queues, self._capacity() * self.discharge, now, times)
        return times

    def advised_times(self, now: float, planned_times: Floats) -> Floats:
        return self.travel_times(now)

    def slowdown_for(self, now: float, measured_s: Floats) -> Floats:
        """A queue that the loop does not see is no reason to make the road before it faster than free."""
        least = np.minimum(measured_s / self.nominal.free, 1.0)
        return np.maximum(self.slowdown * measured_s / self.travel_times(now), least)

    def _pace(self) -> Floats:
        return self.nominal.free * self.slowdown

    def _capacity(self) -> Floats:
        """In vehicles a second."""
        capacity = np.minimum(self.corrected_curves().capacity, self.turning.capacity_vph)
        limited: Floats = np.clip(self.limit_vph, _LEAST_DISCHARGE * capacity, capacity)
        return limited / 3600

    def _release(
        self, start: float, end: float, waiting: Callable[[], Waiting], room: Releases
    ) -> tuple[int, Floats, Floats]:
        groups, duration, capacity = self.groups, end - start, self._capacity()
        served = self.served_until.copy()
        listed = list_served(groups.arrays, groups.queues, capacity, served, start, end, room)
        ready = first_rows(room, listed)
        sending = np.bincount(ready.link, ready.vehicles, len(capacity)).astype(np.float64)
        space = np.maximum(self.storage - self.vehicles, 0.0)
        limits = self._junctions.limits(
            groups.arrays.by_bush, ready, sending, capacity, space, self.fleet.waiting, waiting().vehicles
        )

        rate = np.where(limits.let_out < 1, sending * limits.let_out / duration, capacity)
        self.books.gridlocks += self.gridlocks.watch(limits.blocker, rate / capacity, start, end)
        held = (limits.let_out < 1) & ~self.gridlocks.forced(start)
        if held.any():
            rate = np.where(held, rate, capacity)
            served = np.where(held, np.maximum(self.served_until, start), self.served_until)
            listed = list_served(groups.arrays, groups.queues, rate, served, start, end, room)
        self.served_until = np.where(held, end, served)
        used = np.where(held, np.maximum(rate / capacity, _LEAST_DISCHARGE), 1.0)
        self.discharge += (used - self.discharge) * -math.expm1(-duration / _DISCHARGE_MEMORY_S)
        return listed, np.full_like(capacity, math.inf), limits.admitted

    def _enter(
        self, start: float, end: float, entering: Floats, released: Floats, crossing_s: Floats
    ) -> None:
        enter_all(self.groups.arrays, self.groups.queues, self._pace(), entering, start, end - start)
