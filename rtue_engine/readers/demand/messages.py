"""Turns trips into demand messages that are small enough for Kafka."""

import json
from collections.abc import Iterator, Sequence

import numpy as np

from ...compute.arrays import Floats
from ...events import Demand
from ...network.trips import TripTable
from .profile import Profile
from .trip_rows import DemandTable

MESSAGE_BYTES = 256 * 1024
_NUMBER_BYTES = 28
_ONE_HOUR = Profile.even()


def demand_messages(
    trips: TripTable, profile: Profile = _ONE_HOUR, *, start_time: float = 0.0, slice_s: float = 300.0
) -> Iterator[Demand]:
    """The table's trips in order of time, spread by the profile. By default they depart over one hour."""
    size = pairs_per_message(trips)
    for start_s, duration_s, share in profile.slices(slice_s):
        vehicles = trips.vehicles * share
        yield from _split(trips.origin, trips.destination, vehicles, start_time + start_s, duration_s, size)


def timed_messages(table: DemandTable, *, duration_s: float = 0.0) -> Iterator[Demand]:
    """The rows in order of departure. `duration_s` is for rows with none; untimed rows leave at 0."""
    trips, count, size = table.trips, len(table.lines), pairs_per_message(table.trips)
    starts = np.zeros(count) if table.start_s is None else table.start_s
    lengths = np.nan_to_num(
        np.full(count, np.nan) if table.duration_s is None else table.duration_s, nan=duration_s
    )
    order = np.lexsort((lengths, starts))
    changes = np.flatnonzero((np.diff(starts[order]) != 0) | (np.diff(lengths[order]) != 0)) + 1
    for rows in np.split(order, changes) if count else ():
        origin, destination = (
            [ids[row] for row in rows.tolist()] for ids in (trips.origin, trips.destination)
        )
        period = float(starts[rows[0]]), float(lengths[rows[0]])
        yield from _split(origin, destination, trips.vehicles[rows], *period, size)


def pairs_per_message(trips: TripTable) -> int:
    longest = max((len(json.dumps(place)) for place in {*trips.origin, *trips.destination}), default=0)
    return max(1, MESSAGE_BYTES // (2 * longest + _NUMBER_BYTES))


def _split(
    origin: Sequence[str],
    destination: Sequence[str],
    vehicles: Floats,
    start: float,
    duration_s: float,
    size: int,
) -> Iterator[Demand]:
    for first in range(0, len(vehicles), size):
        part = slice(first, first + size)
        yield Demand(origin[part], destination[part], vehicles[part].tolist(), start, duration_s)
