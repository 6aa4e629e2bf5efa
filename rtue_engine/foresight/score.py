"""Each forecast against the readings that came later, beside "no change" and the usual day."""

import math
from typing import TypeAlias

import numpy as np

from ..compute.arrays import Floats
from ..estimation.dynamics import HORIZONS_S

MEASURES, METHODS = ("speed", "flow"), ("rtue", "no_change", "usual_day")
_RECENT_S = 3 * 3600.0
_MEASURED, _READINGS = len(METHODS), len(METHODS) + 1

ForecastScore: TypeAlias = dict[str, dict[str, dict[str, float | None]]]
"""By horizon in seconds and by measure: each method's Σ |forecast - reading| / Σ reading, and `readings`."""


class Score:
    def __init__(self, has_usual_day: bool) -> None:
        self._methods = METHODS if has_usual_day else METHODS[:-1]
        self.sums = np.zeros((2, len(HORIZONS_S), len(MEASURES), len(METHODS) + 2))
        """Since the start, and fading: each method's errors, what was measured, and the readings."""
        self.added_at = -math.inf

    def add(self, now: float, horizon: int, said: Floats, measured: Floats) -> None:
        """`said` is by method, measure and link. All are judged on the links that each has a value for."""
        asked = np.isfinite(said).all(axis=0) & np.isfinite(measured)
        terms = np.concatenate([abs(said - measured), [measured, np.ones_like(measured)]])
        self.sums[1] *= math.exp((self.added_at - now) / _RECENT_S)
        self.sums[:, horizon] += terms.sum(axis=2, where=asked).T
        self.added_at = now

    def report(self, *, recent: bool) -> ForecastScore:
        report: ForecastScore = {}
        for horizon_s, by_measure in zip(HORIZONS_S, self.sums[int(recent)].tolist(), strict=True):
            for measure, sums in zip(MEASURES, by_measure, strict=True):
                if sums[_MEASURED] > 0:
                    errors = {name: sums[at] / sums[_MEASURED] for at, name in enumerate(self._methods)}
                    figures = dict.fromkeys(METHODS) | errors | {"readings": round(sums[_READINGS])}
                    report.setdefault(f"{horizon_s:g}", {})[measure] = figures
        return report
