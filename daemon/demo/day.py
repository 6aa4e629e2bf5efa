"""A day in the demo's city: who travels when, and what goes wrong. Times are seconds from midnight."""

from dataclasses import dataclass
from itertools import permutations

import numpy as np

from rtue_engine import Demand, Incident, Network, UsualDay, learn_usual_day

from .city import DISTRICTS

HOUR_S = 3600
DEMAND_PERIOD_S = 300
PEAK_VPH = 26_000
TODAY = 1.1
"""Today's traffic, as a multiple of the usual."""
# Hour of the day, and the rates of trips to work and back home as parts of the peak's.
PROFILE = np.array(
    [
        (0, 0.05, 0.1),
        (5, 0.1, 0.05),
        (7, 0.6, 0.15),
        (7.5, 0.85, 0.2),
        (8.25, 1.0, 0.2),
        (9.5, 0.55, 0.3),
        (15, 0.4, 0.45),
        (17.5, 0.2, 1.0),
        (20, 0.2, 0.35),
        (24, 0.05, 0.1),
    ]
)

_PAIRS = list(permutations(DISTRICTS, 2))
_NEARNESS = np.exp([-abs(start.place - end.place) / 16 for start, end in _PAIRS])
_TO_WORK = _NEARNESS * [start.homes * end.jobs for start, end in _PAIRS]
_TO_HOME = _NEARNESS * [start.jobs * end.homes for start, end in _PAIRS]


def demand_from(time: float, level: float = 1.0) -> Demand:
    """The trips of one period, by a gravity model."""
    hour = (time + DEMAND_PERIOD_S / 2) / HOUR_S % 24
    to_work, to_home = (np.interp(hour, PROFILE[:, 0], rates) for rates in PROFILE[:, 1:].T)
    rate_vph = level * PEAK_VPH * (to_work * _TO_WORK + to_home * _TO_HOME) / _TO_WORK.sum()
    return Demand(
        origin=[start.name for start, _ in _PAIRS],
        destination=[end.name for _, end in _PAIRS],
        vehicles=(rate_vph * DEMAND_PERIOD_S / HOUR_S).round(3).tolist(),
        start_time=time,
        duration_s=DEMAND_PERIOD_S,
    )


def usual_day(city: Network) -> UsualDay:
    """Learned from yesterday's trips, a day on which nothing went wrong."""
    yesterday = [demand_from(time) for time in range(0, 24 * HOUR_S, DEMAND_PERIOD_S)]
    return learn_usual_day(city, [yesterday]).usual_day


@dataclass(frozen=True)
class Mishap:
    """It happens at `minute` of every hour. The daemon is told only if it is `reported`."""

    minute: int
    link: str
    capacity_factor: float
    duration_s: float
    reported: bool
    story: str

    def incident(self, time: float) -> Incident:
        return Incident(time, self.link, self.capacity_factor, self.duration_s)


MISHAPS = (
    Mishap(
        35, "Old Bridge northbound", 0.0, 600, True, "A crash closes Old Bridge northbound for 10 minutes."
    ),
    Mishap(
        48,
        "Iron Bridge northbound",
        0.15,
        900,
        False,
        "A lorry breaks down on Iron Bridge northbound. Nobody reports it: only the detectors can tell.",
    ),
)


def mishaps_at(time: float) -> list[Mishap]:
    return [mishap for mishap in MISHAPS if time % HOUR_S == 60 * mishap.minute]
