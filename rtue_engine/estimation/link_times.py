"""Correcting the time of a link by what was measured on it."""

import math

import numpy as np

from ..compute.arrays import Floats
from ..network.roads import Network
from ..params import EngineParams
from ..traffic.model import LinkModel
from .sensors import Measures

_SLOWEST_KPH, _QUEUE_KPH = 2.0, 10.0
# A loop is covered while a vehicle passes over this length: its own and the loop's.
_COVERING_LENGTH_KM = 0.0065
_CONGESTED_OCCUPANCY, _QUEUE_OCCUPANCY = 0.2, 0.3
# A shorter reading may show nothing but a red light.
_TELLING_PERIOD_S = 60.0
_QUEUE_WAVE_KPH = 18.0
# Differences from the model, as logarithms: too small to mean anything, and too large to be noise.
_AGREEMENT, _NEWS = 0.02, 0.4
_LEAST_GAIN = 0.25


def measured_time(network: Network, link: int, measures: Measures, lanes: float) -> float | None:
    """The time to cross the link, if the measures tell it."""
    if measures.travel_time_s is not None:
        return measures.travel_time_s
    length_m = float(network.length_m[link])
    speed = measures.speed_kph if measures.speed_kph is not None else _speed_in_queue(measures, lanes)
    if speed is None or length_m == 0:
        return None
    # The speed at one spot knows nothing of the wait at a junction, which is part of the free-flow time.
    return max(3.6 * length_m / max(speed, _SLOWEST_KPH), float(network.free_flow_s[link]))


def is_in_queue(measures: Measures) -> bool:
    crawling = measures.speed_kph is not None and measures.speed_kph < _QUEUE_KPH
    return crawling or (measures.occupancy or 0.0) >= _QUEUE_OCCUPANCY


def _speed_in_queue(measures: Measures, lanes: float) -> float | None:
    """From a single loop: flow / density, or with no flow, the jammed side of the flow-density curve."""
    occupancy = measures.occupancy
    if occupancy is None or occupancy < _CONGESTED_OCCUPANCY:
        return None
    if measures.flow_vph is not None and lanes > 0:
        return measures.flow_vph / lanes * _COVERING_LENGTH_KM / occupancy
    return _QUEUE_WAVE_KPH * (1 - occupancy) / occupancy


class LinkTimes:
    """A slowdown for each link, which holds for a while after its reading and then fades."""

    def __init__(self, links: int, params: EngineParams) -> None:
        self._params = params
        self.factor = np.ones(links)
        self.holds_until = np.full(links, -math.inf)
        self.measured_s = np.full(links, math.nan)

    def correct(self, model: LinkModel, now: float, measured_s: Floats, taken: Floats) -> None:
        """Take in the times that are not NaN, each measured at the time in `taken`."""
        # A link that takes no time is a connector, not a road.
        hold_s, read = self._params.detector_hold_s, np.flatnonzero(np.isfinite(measured_s))
        read = read[
            (model.nominal.free[read] > 0) & (taken[read] + hold_s + self._params.detector_fade_s > now)
        ]
        if not read.size:
            return
        time_s, holds_until = measured_s[read], taken[read] + hold_s
        too_soon = holds_until - self.holds_until[read] < _TELLING_PERIOD_S
        believed_s = np.ones_like(measured_s)
        believed_s[read] = np.where(too_soon, np.fmin(time_s, self.measured_s[read]), time_s)
        with np.errstate(divide="ignore", invalid="ignore"):
            surprise = abs(np.log(believed_s[read] / model.travel_times(now)[read]))
            wanted = model.slowdown_for(now, believed_s)[read]
        # In a run of readings, small differences are mostly noise and are averaged. Large ones count at once.
        gain = np.where(now <= self.holds_until[read], (surprise / _NEWS).clip(_LEAST_GAIN, 1.0), 1.0)
        gain[~(surprise > _AGREEMENT)] = 0.0
        slowdown = model.slowdown[read]
        self.factor[read] = (slowdown * (wanted / slowdown) ** gain).clip(0.05, 1000.0)
        self.measured_s[read], self.holds_until[read] = time_s, holds_until

    def hold(self, slowdown: Floats, now: float) -> None:
        """For a forecast: take the present slowdowns as if all had just been measured."""
        self.factor = slowdown.copy()
        self.holds_until[:] = now

    def clear(self, link: int) -> None:
        """The link is known to have no queue."""
        self.factor[link] = min(self.factor[link], 1.0)
        self.measured_s[link] = math.nan

    def slowdown(self, now: float) -> Floats:
        return 1 + (self.factor - 1) * self._weight(now)

    def fresh_measurements(self, now: float) -> Floats:
        return np.where(self._weight(now) > 0, self.measured_s, math.nan)

    def _weight(self, now: float) -> Floats:
        stale_s = np.maximum(now - self.holds_until, 0.0)
        weight: Floats = np.maximum(1 - stale_s / max(self._params.detector_fade_s, 1e-9), 0.0)
        return weight
