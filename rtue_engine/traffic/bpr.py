"""The default link model. A link's time follows from the number of vehicles on it."""

import math

import numpy as np

from ..arrays import Floats
from ..compiled import kernel
from ..curves import Curves
from ..graph import NONE
from ..solver.bushes import Bushes
from .flowing import LONGEST_MOVE_S, FlowingModel
from .groups import GroupArrays, Queues, Releases, enter, even_spread, list_release, within_bounds
from .movement import COUNT, SQUARE, TIME

# The weight of the present time in a link's cost: where the plan agrees with it, and where it is a tenth off.
_LEAST_PRESENT, _MOST_PRESENT, _FAR_FROM_PLAN = 0.3, 0.85, 0.1
_SHORTEST_MOVE_S = 5.0
# Each move adds a group to every link, which a large network cannot afford as often.
_MANY_LINKS, _SHORTEST_MOVE_OF_MANY_S = 5000, 30.0


class BprModel(FlowingModel):
    """With n vehicles on a link, n = x t(x) gives the rate x, and an entering vehicle takes t(x)."""

    def __init__(self, bushes: Bushes, step_s: float, threads: int | None) -> None:
        super().__init__(bushes, step_s, threads)
        self._most_present = _MOST_PRESENT
        # Vehicles cross short links within a move, so only the links' times suffer from a long one.
        shortest_s = _SHORTEST_MOVE_S if self.graph.link_count < _MANY_LINKS else _SHORTEST_MOVE_OF_MANY_S
        self.move_s = min(max(self.move_s, shortest_s, step_s / 10), LONGEST_MOVE_S)

    def coarsen(self) -> None:
        self.move_s = max(self.move_s * 3, 75.0)
        self._most_present = _LEAST_PRESENT  # More would swing at a forecast's long step.

    def curves(self, now: float, planned_flow: Floats) -> Curves:
        """A blend of the time at the planned flow and the time that the link takes now.

        The plan alone is steady, but blind to what is on the road. The present alone sends everyone
        the same way, and swings. So the present counts for more where the plan is further from it,
        and for less where it will be over before the next event.
        """
        curves, present = self.corrected_curves(), self.travel_times(now)
        distance = abs(curves.times(planned_flow) - present) / (_FAR_FROM_PLAN * present + 1e-9)
        weight = _LEAST_PRESENT + (self._most_present - _LEAST_PRESENT) * np.minimum(distance, 1.0)
        weight *= present / (present + self.step_s / 4 + 1e-9)
        return curves._replace(
            free=(1 - weight) * curves.free + weight * present, rise=(1 - weight) * curves.rise
        )

    def travel_times(self, now: float) -> Floats:
        times = self._pace()
        _hold_behind_last(self.groups.arrays, self.groups.queues, now, times)
        return times

    def slowdown_for(self, now: float, measured_s: Floats) -> Floats:
        uncorrected = self.corrected_curves()._replace(free=self.nominal.free, rise=self.nominal.rise)
        return measured_s / uncorrected.times(3600 * self.vehicles / measured_s)

    def _pace(self) -> Floats:
        times = np.empty_like(self.vehicles)
        _fill_times(self.corrected_curves(), self.vehicles, times)
        return times

    def _release(
        self, start: float, end: float, waiting: Floats, room: Releases
    ) -> tuple[int, Floats, Floats]:
        listed = _list_due(self.groups.arrays, self.groups.queues, start, end, room)
        return listed, self.travel_times(start), np.ones_like(self.vehicles)

    def _hold_bursts(self, bursts: Floats, crossing_s: Floats, duration: float) -> None:
        """To cross within a move is to take the time from its start, which a burst would not add to."""
        arriving = bursts[self.graph.network.tail]
        exposed = (arriving > 0) & (crossing_s < duration)
        if exposed.any():
            loaded_s = np.empty_like(crossing_s)
            _fill_times(self.corrected_curves(), self.vehicles + arriving, loaded_s)
            crossing_s[exposed & (loaded_s >= np.maximum(duration, 2 * crossing_s))] = duration

    def _enter(
        self, start: float, end: float, entering: Floats, released: Floats, crossing_s: Floats
    ) -> None:
        groups, curves = self.groups, self.corrected_curves()
        _enter_all(
            groups.arrays, groups.queues, curves, self.vehicles, entering, released, crossing_s, start, end
        )


@kernel
def time_with(curves: Curves, link: int, vehicles: float) -> float:
    """t(x), where x t(x) = vehicles. Newton's method comes down on the root from above."""
    free, rise, power = curves.free[link], curves.rise[link], curves.power[link]
    target = 3600 * vehicles / curves.capacity[link]
    if rise == 0 or power == 0:
        return float(free + rise)
    if target <= 0:
        return float(free)
    load = target / free
    if load > 1:
        load = min(load, (target / rise) ** (1 / (power + 1)))
    for _ in range(60):
        delay = rise * ((load * load) * (load * load) if power == 4.0 else load**power)
        step = (load * (free + delay) - target) / (free + (power + 1) * delay)
        if step <= 1e-10 * load:
            break
        load -= step
    return float(free + delay)


@kernel
def _fill_times(curves: Curves, vehicles: Floats, times: Floats) -> None:
    for link in range(len(times)):
        times[link] = time_with(curves, link, vehicles[link])


@kernel
def _hold_behind_last(groups: GroupArrays, queues: Queues, now: float, times: Floats) -> None:
    for link in range(len(times)):
        if queues.back[link] != NONE:
            times[link] = max(times[link], groups.last[queues.back[link]] - now)


@kernel
def _list_due(groups: GroupArrays, queues: Queues, start: float, end: float, releases: Releases) -> int:
    listed = 0
    for link in range(len(queues.front)):
        group = queues.front[link]
        while group != NONE and (groups.first[group] < end or groups.last[group] <= end):
            first, last, count = groups.first[group], groups.last[group], groups.vehicles[group]
            if last > end:
                count *= (end - first) / (last - first)
            listed = list_release(
                groups, releases, listed, link, group, count, first - start, min(last, end) - start
            )
            group = groups.behind[group] if releases.is_last[listed - 1] else NONE
    return listed


@kernel
def _enter_all(
    groups: GroupArrays,
    queues: Queues,
    curves: Curves,
    vehicles: Floats,
    entering: Floats,
    released: Floats,
    crossing_s: Floats,
    start: float,
    end: float,
) -> None:
    """Each vehicle counts those that entered before it in the same move, so the step hardly matters."""
    duration = end - start
    for link in range(len(vehicles)):
        count = entering[link, COUNT]
        first = last = 0.0
        if count > 0:
            # Only a turn's penalty puts an entry after the end of the move.
            latest = duration if entering[link, TIME] <= count * duration else math.inf
            first, last = even_spread(count, entering[link, TIME], entering[link, SQUARE], 0.0, latest)
            first_s = last_s = mean_s = crossing_s[link]
            if crossing_s[link] >= duration:
                ahead_of_first = vehicles[link] - released[link] * min(first / duration, 1.0)
                ahead_of_last = vehicles[link] - released[link] * min(last / duration, 1.0) + count
                first_s, last_s = (
                    time_with(curves, link, ahead_of_first),
                    time_with(curves, link, ahead_of_last),
                )
                middle_s = time_with(curves, link, (ahead_of_first + ahead_of_last) / 2)
                mean_s = (first_s + 4 * middle_s + last_s) / 6  # Simpson's rule.
            earliest, latest = max(first + first_s, duration), last + last_s
            first, last = within_bounds(
                (first + last) / 2 + mean_s, math.inf, earliest, max(earliest, latest)
            )
        enter(groups, queues, link, count, start + first, start + last)
