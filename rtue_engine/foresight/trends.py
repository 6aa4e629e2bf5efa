"""What a forecast means for the choice of a route."""

import numpy as np
from numpy.typing import NDArray

from ..compute.arrays import Floats, Ints
from ..solver.arc_costs import NO_TREND
from ..solver.bundles import Bundles
from ..solver.time_to_go import NEVER, trend_through

# Guidance ignores a forecast change of this fraction, and heeds twice as much in full.
# To chase small ones would bring about the very swings that it foresees.
_NOISE = 0.15


def trends(bundles: Bundles, rows: Ints, time: Floats, link_times: Floats) -> NDArray[np.float32]:
    """Closures are left out: the router knows their times to the second, and plans for them itself."""
    is_open = np.isfinite(link_times)
    when_open = np.minimum(link_times[is_open.argmax(axis=0), np.arange(link_times.shape[1])], NEVER)
    times = np.where(is_open, link_times, when_open)
    change = times - times[0]
    change *= np.clip(abs(change) / (_NOISE * np.minimum(times, times[0]) + 1e-9) - 1, 0.0, 1.0)
    return trend_through(bundles, rows, time, times[0] + change) if change.any() else NO_TREND
