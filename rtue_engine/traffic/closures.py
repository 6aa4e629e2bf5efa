"""Planning round closures by when a driver would get to them."""

import math

import numpy as np
from numpy.typing import NDArray

from ..compute.arrays import Floats, Ints
from ..solver.arc_costs import NO_TREND
from ..solver.time_to_go import LARGEST_TREND, trend_through
from .model import LinkModel

# What a solve takes as the wait at a closure with no known end. Only those with no other way go there.
UNKNOWN_WAIT_S = 86_400.0
_HORIZON_S, _RENEWAL_S = 7200.0, 30.0
# Times ahead, as parts of the last. They are closer at first, where more drivers depend on them.
_SAMPLES = np.linspace(0, 1, 48) ** 1.5


def waits_at(opens_at: Floats, time: float) -> Floats:
    """How long a vehicle that reaches each link at this time must wait for it to open."""
    return np.clip(opens_at - time, 0.0, UNKNOWN_WAIT_S)


class Closures:
    """The trend (see `Problem.trend`) that follows from the closures whose start or end is known."""

    def __init__(self, model: LinkModel) -> None:
        self._model = model
        self.trend = NO_TREND
        self.made_at = -math.inf
        self.made_for = 0
        """The revision of the incidents that it was made for."""
        self._sum = NO_TREND, NO_TREND, NO_TREND

    def renew(self, now: float, rows: Ints, link_times: Floats, *, at_once: bool) -> None:
        model, incidents = self._model, self._model.incidents
        if not at_once and incidents.revision == self.made_for and now < self.made_at + _RENEWAL_S:
            return
        self.trend, self.made_at, self.made_for = NO_TREND, now, incidents.revision
        bounds = [
            time for spell in incidents.spells(now) if not spell.factor for time in (spell.start, spell.end)
        ]
        coming = [time - now for time in bounds if now < time < now + _HORIZON_S]
        if coming and 0 < len(model.bushes) * model.graph.link_count <= LARGEST_TREND:
            ahead = _SAMPLES * (max(coming) + _RENEWAL_S)
            times = [link_times + waits_at(self._opens_at(time), time) for time in (now + ahead).tolist()]
            self.trend = trend_through(model.bundles, rows, ahead, np.array(times))

    def added_to(self, forecast: NDArray[np.float32]) -> NDArray[np.float32]:
        if not (len(forecast) and len(self.trend)):
            return self.trend if len(self.trend) else forecast
        if self._sum[0] is not forecast or self._sum[1] is not self.trend:
            shorter, longer = sorted((forecast, self.trend), key=len)
            both = longer.copy()
            both[: len(shorter)] += shorter
            self._sum = forecast, self.trend, np.maximum(both, -1, out=both)
        return self._sum[2]

    def _opens_at(self, time: float) -> Floats:
        incidents = self._model.incidents
        return np.where(incidents.capacity_factor(time) == 0, incidents.eases_at(time), -math.inf)
