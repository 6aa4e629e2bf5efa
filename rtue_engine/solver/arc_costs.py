"""The cost of each arc to the vehicles of one bush."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats
from ..compiled import kernel

NO_TREND = np.zeros((0, 0), dtype=np.float32)


class ArcCosts(NamedTuple):
    """cost = common + trend * free. A trend is at least -1, so no cost is negative."""

    common: Floats
    free: Floats
    trend: NDArray[np.float32]


@kernel
def fill_costs(costs: ArcCosts, row: int, cost: Floats) -> None:
    common, free = costs.common, costs.free
    if row < len(costs.trend):
        trend = costs.trend[row]
        for arc in range(len(cost)):
            cost[arc] = common[arc] + trend[arc] * free[arc]
    else:
        for arc in range(len(cost)):
            cost[arc] = common[arc]
