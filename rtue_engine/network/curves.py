"""How the cost of a link rises with the flow assigned to it."""

from typing import NamedTuple, Self

import numpy as np

from ..compute.arrays import Floats
from ..compute.compiled import inlined, kernel
from ..compute.vectors import raised
from .roads import Network


class Curves(NamedTuple):
    """cost(x) = fixed + w + T² / (T + w), where T = free + rise (x / capacity)^power and w = wait.

    With no wait this is fixed + T, the BPR curve. A closed link has an infinite fixed cost.
    """

    free: Floats
    rise: Floats
    capacity: Floats
    power: Floats
    wait: Floats
    fixed: Floats

    @classmethod
    def bpr(cls, network: Network) -> Self:
        free = np.where(network.passable, network.free_flow_s, 0.0)
        return cls(
            free=free,
            rise=free * network.alpha,
            capacity=np.where(network.passable, network.capacity_vph, 1.0).astype(np.float64),
            power=np.array(network.beta, dtype=np.float64),
            wait=np.zeros_like(free),
            fixed=np.array(network.fixed_cost_s, dtype=np.float64),
        )

    def flat(self, times: Floats) -> Self:
        """The same links with times that no flow changes."""
        return self._replace(free=times, rise=np.zeros_like(times), wait=np.zeros_like(times))

    def times(self, flow: Floats) -> Floats:
        """The costs less their fixed part."""
        times = np.empty_like(self.free)
        _fill_times(self, flow, times)
        return times

    def costs(self, flow: Floats) -> Floats:
        return self.times(flow) + self.fixed


@inlined
def time_and_slope(curves: Curves, link: int, flow: float) -> tuple[float, float]:
    load = max(flow / curves.capacity[link], 1e-30)
    power = curves.power[link]
    # The usual power, without the cost of pow().
    rise = curves.rise[link] * ((load * load) * (load * load) if power == 4.0 else raised(load, power))
    time = curves.free[link] + rise
    slope = power * rise / (load * curves.capacity[link])
    wait = curves.wait[link]
    if wait > 0:
        total = time + wait
        return wait + time * time / total, slope * time * (total + wait) / (total * total)
    return time, slope


@kernel
def _fill_times(curves: Curves, flow: Floats, times: Floats) -> None:
    for link in range(len(flow)):
        times[link] = time_and_slope(curves, link, flow[link])[0]
