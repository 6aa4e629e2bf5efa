"""The last ten minutes at each detector, in bins, whatever the period of its readings."""

import math

import numpy as np

from ..compute.arrays import Floats, Ints
from ..traffic.model import LinkModel
from .observations import Observations

BIN_S, BINS = 30.0, 20
COUNTED_S, COUNTED, MODELLED, COVERED_S, TIMED_S, CROSSED = range(6)
"""Seconds with a count; the vehicles counted, and the model's; seconds covered by one; seconds with a
measured time, and the links that a vehicle would cross in them."""
# A count is held against the model's flow since the count before, if that was no longer ago than this.
FRESH_S = 901.0
LEVEL_S = 900.0


class Recent:
    def __init__(self, links: int) -> None:
        self.bins = np.zeros((6, BINS, links), np.float32)
        """A ring: bin n, which ends at n * BIN_S, is at n % BINS."""
        self.newest = 0
        self.level = np.zeros((3, links))
        """COUNTED_S, COUNTED and MODELLED again, as sums that fade over a quarter of an hour."""
        self.passed = np.zeros(links)
        """The model's vehicles that had passed each link's middle at its last count."""
        self.counted_at = np.full(links, -math.inf)
        self.flow_vph = np.full(links, math.nan)

    def take(self, seen: Observations, model: LinkModel, now: float) -> Floats:
        """Returns COUNTED_S, COUNTED and MODELLED for these readings alone, where they follow others."""
        self._turn_to(now)
        counted = np.isfinite(seen.flow_vph)
        passed, elapsed_s = model.passed, now - self.counted_at
        follows = counted & (elapsed_s > 0) & (elapsed_s <= FRESH_S)
        since_s = np.where(follows, elapsed_s, 1.0)
        seconds = (
            np.where(seen.period_s > 0, np.minimum(seen.period_s, elapsed_s), since_s * follows) * counted
        )
        modelled = np.where(follows, np.maximum(passed - self.passed, 0.0) / since_s, seen.flow_vph / 3600)
        rates = np.nan_to_num([np.ones_like(seconds), seen.flow_vph / 3600, modelled, seen.occupancy])
        self._add(slice(COUNTED_S, TIMED_S), np.flatnonzero(seconds), np.fmin(seen.time, now), seconds, rates)
        self.level = self.level * np.exp(-np.where(counted, elapsed_s, 0.0) / LEVEL_S) + rates[:3] * seconds
        self.passed[counted], self.counted_at[counted] = passed[counted], now
        self.flow_vph[counted] = seen.flow_vph[counted]

        timed = np.flatnonzero(seen.travel_time_s > 0)
        speeds = np.stack([np.ones_like(seconds), 1 / np.maximum(seen.travel_time_s, 1e-3)])
        self._add(slice(TIMED_S, None), timed, np.fmin(seen.time, now), np.fmax(seen.period_s, 1.0), speeds)
        return np.asarray(rates[:3] * seconds * follows)

    def newest_first(self, now: float, links: Ints) -> Floats:
        """By channel, bin and link, from the bin that holds `now`."""
        number = math.ceil(now / BIN_S) - np.arange(BINS)
        return np.asarray(
            self.bins[:, :, links][:, number % BINS] * (number <= self.newest)[:, None], np.float64
        )

    def means(self, end: float, seconds: float) -> tuple[Floats, Floats]:
        """Each link's measured time and flow in the period before `end`; NaN where there is none."""
        number = math.ceil(end / BIN_S) - np.arange(round(seconds / BIN_S))
        sums = self.bins[:, number[(number <= self.newest) & (number > self.newest - BINS)] % BINS]
        sums = sums.sum(axis=1, dtype=np.float64)
        with np.errstate(invalid="ignore", divide="ignore"):
            return sums[TIMED_S] / sums[CROSSED], 3600 * sums[COUNTED] / sums[COUNTED_S]

    def fresh_flows(self, now: float) -> Floats:
        return np.where(now - self.counted_at <= FRESH_S, self.flow_vph, math.nan)

    def _turn_to(self, now: float) -> None:
        newest = math.ceil(now / BIN_S)
        self.bins[:, (newest - np.arange(min(abs(newest - self.newest), BINS))) % BINS] = 0.0
        self.newest = newest

    def _add(self, channels: slice, links: Ints, end: Floats, seconds: Floats, rates: Floats) -> None:
        bin_end = BIN_S * (self.newest - (self.newest - np.arange(BINS)) % BINS)[:, None]
        overlap = np.minimum(bin_end, end[links]) - np.maximum(bin_end - BIN_S, (end - seconds)[links])
        self.bins[channels][:, :, links] += rates[:, None, links] * np.maximum(overlap, 0.0)
