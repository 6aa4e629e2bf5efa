"""The usual course of one measure through the day, at each detector.

A weekday's profile is its kind's, drawn towards that weekday's own days as far as they bear it out. How far,
and how much the slots are smoothed, is chosen by how well each day is foretold from the others.
"""

from collections.abc import Sequence
from itertools import product

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ..compute.arrays import Flags, Floats
from ..estimation.calendar import kind_of
from ..estimation.usual_day import Table

# In slots, and in days: a weekday's own days count as much as its kind when there are this many.
_SMOOTHING, _DOUBT = (1.0, 0.3, 2.0, 3.0), (4.0, 2.0, 1000.0)
_DAYS_TO_CHOOSE_BY = 20
# A day that lies this many times as far from the others as the median day does is no usual one.
_ODD = 2.5
_FEWEST_TO_TELL_ODD = 4
_TRACE = 0.01
# So many vehicles do not stay away by chance.
_SURELY_SOME_VPH = 200.0


def drop_dead(flow_vph: Table) -> Flags:
    """Blanks the zeros of dead loops, by day, slot and column. Returns the columns that never counted."""
    never = ~(flow_vph > 0).any(axis=(0, 1)) & np.isfinite(flow_vph).any(axis=(0, 1))
    usually_vph = np.nansum(flow_vph, axis=0) / np.maximum(np.isfinite(flow_vph).sum(axis=0), 1)
    for day in flow_vph:
        day[(day == 0) & ((usually_vph > _SURELY_SOME_VPH) | ~(day > 0).any(axis=0))] = np.nan
    return np.asarray(never)


class Profiles:
    def __init__(self, values: Table, weekdays: Sequence[int], usual: Flags) -> None:
        """`values` is by day, slot and column, and only the `usual` days make up the profiles."""
        self._values, self._weekdays, self._usual = values, weekdays, usual
        self._sums = np.zeros((7, 2, *values.shape[1:]))
        for day in np.flatnonzero(usual).tolist():
            self._sums[weekdays[day]] += self._of_day(day)
        self.scale = np.maximum(
            self._sums[:, 1].sum(axis=(0, 1)) / self._sums[:, 0].sum(axis=(0, 1)).clip(1), 1e-9
        )
        """Each column's mean."""
        self._smoothing, self._doubt = _SMOOTHING[0], _DOUBT[0]
        self._smoothed = self._smooth(self._sums)

    def tune(self) -> None:
        days = np.flatnonzero(self._usual)[-_DAYS_TO_CHOOSE_BY:].tolist()
        errors = {}
        for smoothing, doubt in product(_SMOOTHING, _DOUBT):
            self._choose(smoothing, doubt)
            errors[smoothing, doubt] = np.nansum([self.distance(day) for day in days])
        self._choose(*min(errors, key=errors.__getitem__))

    def odd_days(self) -> Flags:
        distance = np.array([self.distance(day) for day in range(len(self._values))])
        if np.isfinite(distance).sum() < _FEWEST_TO_TELL_ODD:
            return np.zeros(len(distance), np.bool_)
        return np.asarray(distance > _ODD * np.nanmedian(distance) + _TRACE)

    def distance(self, day: int) -> float:
        """From the profile of the other days, as a part of the mean; NaN if there are none."""
        gap = abs(self._values[day] - self.without(day)) / self.scale
        return float(np.nanmean(gap)) if np.isfinite(gap).any() else np.nan

    def without(self, day: int) -> Floats:
        """The profile for that day by the others, by slot and column; NaN where they have no reading near."""
        own = self._smooth(self._of_day(day)) if self._usual[day] else 0.0
        return self._profile(self._weekdays[day], own)

    def of(self, weekday: int) -> Floats:
        """A kind of day that was not recorded is like the other, and a time like those around it."""
        profile = self._profile(weekday, 0.0)
        unknown = np.isnan(profile).all(axis=0)
        profile[:, unknown] = self._profile(0 if kind_of(weekday) else 6, 0.0)[:, unknown]
        return filled_around(profile)

    def _choose(self, smoothing: float, doubt: float) -> None:
        changed, self._smoothing, self._doubt = smoothing != self._smoothing, smoothing, doubt
        if changed:
            self._smoothed = self._smooth(self._sums)

    def _profile(self, weekday: int, left_out: Floats | float) -> Floats:
        alike = [other for other in range(7) if kind_of(other) == kind_of(weekday)]
        days, total = sum(self._smoothed[other] for other in alike) - np.asarray(left_out)
        of_kind = np.divide(total, days, out=np.full_like(total, np.nan), where=days > _TRACE)
        days, total = self._smoothed[weekday] - left_out
        return np.asarray(np.maximum((total + self._doubt * of_kind) / (days + self._doubt), 0.0))

    def _of_day(self, day: int) -> Floats:
        return np.stack([np.isfinite(self._values[day]), np.nan_to_num(self._values[day])], dtype=np.float64)

    def _smooth(self, sums: Floats) -> Floats:
        return np.asarray(gaussian_filter1d(sums, self._smoothing, axis=-2, mode="wrap"))


def filled_around(by_slot: Floats) -> Floats:
    """Draws a line across each column's gaps, round midnight too. A column with nothing becomes 0."""
    slots = np.arange(len(by_slot))
    for column in by_slot.T:
        known = np.isfinite(column)
        if not known.all():
            column[:] = (
                np.interp(slots, slots[known], column[known], period=len(slots)) if known.any() else 0.0
            )
    return by_slot
