"""The time that a link takes with n vehicles on it: t(x), where x t(x) = n."""

import numpy as np

from ..compute.arrays import Floats
from ..compute.compiled import inlined, kernel
from ..compute.vectors import STRANDS, Vector, get, larger, put, raised, root, smaller, where
from ..network.curves import Curves


def times_with(curves: Curves, vehicles: Floats) -> Floats:
    """`vehicles` is by link, or has several rows that are."""
    links = len(curves.free)
    padded = -(-links // STRANDS) * STRANDS
    terms, times = np.zeros((4, padded)), np.zeros((*vehicles.shape[:-1], padded))
    terms[:, :links] = curves.free, curves.rise, curves.capacity, curves.power
    times[..., :links] = vehicles
    _solve_all(terms, times.reshape(-1, padded))
    return np.ascontiguousarray(times[..., :links])


@kernel
def _solve_all(terms: Floats, values: Floats) -> None:
    """Replaces vehicles with times. Here the strands are eight links."""
    for link in range(0, terms.shape[1], STRANDS):
        free, rise = get(terms[0, link:]), get(terms[1, link:])
        capacity, power = get(terms[2, link:]), get(terms[3, link:])
        for row in range(len(values)):
            put(values[row, link:], _solve(free, rise, power, 3600 * get(values[row, link:]) / capacity))


@inlined
def _solve(free: Vector, rise: Vector, power: Vector, target: Vector) -> Vector:
    """Newton's method comes down on the root from above."""
    rising = (rise > 0.0) & (power > 0.0)
    moving = rising & (target > 0.0)
    # The usual power needs no pow().
    quartic = not moving & ((power < 4.0) | (power > 4.0))
    load = where(moving, target / free, 0.0)
    if load > 1.0:
        ratio = target / rise
        bound = larger(root(root(ratio)), 1.0) if quartic else raised(ratio, 1 / (power + 1))
        load = where(load > 1.0, smaller(load, bound), load)
    delay = rise
    for _ in range(100):
        delay = rise * ((load * load) * (load * load) if quartic else raised(load, power))
        step = (load * (free + delay) - target) / (free + (power + 1) * delay)
        moving &= step > 1e-10 * load
        if not moving:
            break
        load = where(moving, load - step, load)
    return free + where(rising, delay, rise)
