"""The kernel that spreads the errors of counts over the pairs that pass them."""

import numpy as np
from numpy.typing import NDArray

from ..compute.arrays import Floats, Ints
from ..compute.compiled import kernel
from ..network.graph import Arcs
from ..solver.bushes import BushArrays

MOST_SCALE = 2.0


@kernel
def scale_pairs(
    arcs: Arcs,
    bushes: BushArrays,
    weight: Floats,
    weighted_error: Floats,
    common: tuple[float, float],
    gain: float,
    remembered: float,
    surplus: NDArray[np.float32],
    rows: Ints,
    scratch: Floats,
) -> None:
    """`common` is a weight and a weighted error that every pair meets, wherever it goes."""
    weights, errors = scratch[0], scratch[1]
    for row in rows:
        weights[:] = 0.0
        errors[:] = 0.0
        for slot in range(bushes.size[row]):
            arc, share = bushes.arc[row, slot], bushes.share[row, slot]
            tail, head, link = arcs.tail[arc], arcs.head[arc], arcs.link[arc]
            weights[tail] += share * (weight[link] + weights[head])
            errors[tail] += share * (weighted_error[link] + errors[head])
        for vertex in range(len(weights)):
            met, error = weights[vertex] + common[0], errors[vertex] + common[1]
            if met > 0:
                scale = (1 + surplus[row, vertex]) * (1 + gain * error / max(met, 1.0))
                surplus[row, vertex] = min(max(scale, 1 / MOST_SCALE), MOST_SCALE) - 1
            else:
                surplus[row, vertex] *= remembered
