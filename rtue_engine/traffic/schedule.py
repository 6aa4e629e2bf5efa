"""Demand that has been announced and has not all departed."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..arrays import Flags, Floats, Ints, State, first_rows, with_rows
from ..compiled import kernel
from ..stateful import Stateful

# Demand this brief has no useful rate of its own. Plans count it as spread over the longer time,
# so that a steady stream of single departures adds up to its true rate.
_BRIEF_S, _SPREAD_S = 5.0, 300.0


class Entries(NamedTuple):
    row: Ints
    origin: Ints
    vehicles: Floats
    """Those still to depart, evenly from `start` to `end`."""
    start: Floats
    end: Floats
    plan_vph: Floats
    """The rate that plans count from `start` to `plan_end`."""
    plan_end: Floats
    current: Flags
    """Whether it came as the feed's report of the present, rather than in advance or from history."""


class Departures(NamedTuple):
    row: Ints
    origin: Ints
    vehicles: Floats
    first: Floats
    last: Floats


class Schedule(Stateful):
    saved = ("entries", "count", "next_departure")

    def __init__(self) -> None:
        self.entries = Entries._make([*np.zeros((2, 0), np.int64), *np.zeros((5, 0)), np.zeros(0, np.bool_)])
        self.count = 0
        self.next_departure = math.inf
        self.on_add: Callable[[Entries], None] = lambda _: None
        self._departures = Departures._make(self.entries[:5])

    def add(
        self, row: Ints, origin: Ints, vehicles: Floats, start: Floats, duration_s: Floats, current: Flags
    ) -> None:
        plan_s = np.where(duration_s < _BRIEF_S, _SPREAD_S, duration_s)
        new = Entries(
            row,
            origin,
            vehicles,
            start,
            start + duration_s,
            3600 * vehicles / plan_s,
            start + plan_s,
            current,
        )
        self.on_add(new)
        count = self.count + len(row)
        if count > len(self.entries.row):
            self.entries = with_rows(self.entries, count + count // 4)
        for column, values in zip(self.entries, new, strict=True):
            column[self.count : count] = values
        self.count = count
        self.next_departure = min(self.next_departure, float(start.min(initial=math.inf)))

    def continue_feed(self, now: float, until: float, step_s: float) -> None:
        """For a forecast: current rates go on, unless the same pair has demand to follow them."""
        entries = self.in_force()
        pair = entries.row * (entries.origin.max(initial=0) + 1) + entries.origin
        going_on = entries.current & (entries.plan_end < until)
        # Brief demand has all departed, so it goes on from now.
        start = np.where(entries.end < entries.plan_end, now, entries.end)
        waiting = entries.start > now
        if waiting.any():
            followers = np.sort(pair[waiting] + 1j * entries.start[waiting])  # By pair, then by time.
            nearest = np.searchsorted(followers, pair + 1j * (entries.end - step_s)).clip(
                max=len(followers) - 1
            )
            follows = (followers[nearest].real == pair) & (
                abs(followers[nearest].imag - entries.end) <= step_s
            )
            going_on &= ~follows | (entries.end < entries.plan_end)
        chosen = np.flatnonzero(going_on)
        row, origin, start = entries.row[chosen], entries.origin[chosen], start[chosen]
        vehicles = entries.plan_vph[chosen] * (until - start) / 3600
        entries.plan_end[chosen] = start
        self.add(row, origin, vehicles, start, until - start, np.zeros(len(chosen), np.bool_))

    def export_state(self) -> State:
        self.entries = self.in_force()  # The spare room is not worth saving.
        return super().export_state()

    def in_force(self) -> Entries:
        return first_rows(self.entries, self.count)

    def depart(self, until: float) -> Departures:
        """Take out the vehicles that leave before `until`. The result holds until the next call."""
        if len(self._departures.row) < self.count:
            self._departures = with_rows(self._departures, len(self.entries.row))
        departing, self.count, self.next_departure = _depart(self.in_force(), until, self._departures)
        return first_rows(self._departures, departing)

    def add_rates(self, start: float, end: float, demand: Floats) -> None:
        """Add the mean rates of departure over this period, by bush and vertex."""
        _add_rates(self.in_force(), start, end, demand)


@kernel
def _depart(entries: Entries, until: float, departures: Departures) -> tuple[int, int, float]:
    departing = kept = 0
    next_departure = math.inf
    for index in range(len(entries.row)):
        vehicles, start, end = entries.vehicles[index], entries.start[index], entries.end[index]
        if vehicles > 0 and start < until:
            leaving = vehicles if end <= until else vehicles * (until - start) / (end - start)
            departures.row[departing], departures.origin[departing] = (
                entries.row[index],
                entries.origin[index],
            )
            departures.vehicles[departing] = leaving
            departures.first[departing], departures.last[departing] = start, min(end, until)
            departing += 1
            vehicles, start = vehicles - leaving, until
        if vehicles > 0:
            next_departure = min(next_departure, start)
        if vehicles > 0 or entries.plan_end[index] > until:
            entries.vehicles[kept], entries.start[kept] = vehicles, start
            if kept < index:
                entries.row[kept], entries.origin[kept] = entries.row[index], entries.origin[index]
                entries.end[kept], entries.plan_end[kept] = end, entries.plan_end[index]
                entries.plan_vph[kept], entries.current[kept] = (
                    entries.plan_vph[index],
                    entries.current[index],
                )
            kept += 1
    return departing, kept, next_departure


@kernel
def _add_rates(entries: Entries, start: float, end: float, demand: Floats) -> None:
    per_second = 1 / (end - start)
    for index in range(len(entries.row)):
        overlap = min(entries.plan_end[index], end) - max(entries.start[index], start)
        if overlap > 0:
            demand[entries.row[index], entries.origin[index]] += (
                entries.plan_vph[index] * overlap * per_second
            )
