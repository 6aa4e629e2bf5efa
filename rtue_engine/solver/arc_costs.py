"""The cost of each arc to the vehicles of each bush."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..compute.arrays import Floats
from ..compute.compiled import inlined
from ..compute.vectors import STRANDS, Vector, get, spread

NO_TREND = np.zeros((0, 0, STRANDS), dtype=np.float32)


class ArcCosts(NamedTuple):
    """cost = common + trend * free. A trend is at least -1, so no cost is negative."""

    common: Floats
    free: Floats
    trend: NDArray[np.float32]
    """By bundle, arc and strand. Bundles beyond the last have none."""

    @classmethod
    def same_for_all(cls, costs: Floats) -> "ArcCosts":
        return cls(costs, costs, NO_TREND)


@inlined
def arc_cost(costs: ArcCosts, bundle: int, arc: int) -> Vector:
    if bundle < len(costs.trend):
        return get(costs.trend[bundle, arc]) * float(costs.free[arc]) + float(costs.common[arc])
    return spread(costs.common[arc])


@inlined
def trend_of(trend: NDArray[np.float32], row: int, arc: int) -> float:
    return float(trend[row // STRANDS, arc, row % STRANDS]) if row // STRANDS < len(trend) else 0.0


@inlined
def row_cost(costs: ArcCosts, row: int, arc: int) -> float:
    return float(costs.common[arc] + trend_of(costs.trend, row, arc) * costs.free[arc])
