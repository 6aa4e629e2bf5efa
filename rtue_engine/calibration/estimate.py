"""A trip table whose equilibrium meets one period's counts."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..compute.arrays import Flags, Floats, Ints
from ..errors import ParameterError
from ..events import Demand
from ..network.graph import Graph
from ..network.roads import Network
from ..network.trips import Pair, TripTable, pairs_where
from ..params import EngineParams
from ..solver.static import Assignment, assign
from .effects import effects_on
from .equilibrium import Equilibrium
from .fitting import Fit
from .gravity import gravity_prior

_LEAST_VARIANCE = 25.0
_GRAVITY_DOUBT = 3.0
"""How many times as wrong a gravity model is taken to be as a table that the user brings."""
_FIRST_STEPS, _STEPS = 6, 2


@dataclass(frozen=True, eq=False)
class DemandEstimate:
    trips: TripTable
    """The pairs of the prior, in its order, in vehicles an hour."""
    assignment: Assignment
    """The equilibrium of `trips`."""
    geh: Floats
    """By count."""
    set_aside: Flags
    """By count: those that the others contradict, which have no say in `trips`."""
    unseen: tuple[Pair, ...]
    """The pairs that pass no count that has a say."""
    deviations: Mapping[str, float]
    """How wrong the prior was found to be in each way, as the standard deviation of a factor's logarithm."""

    @property
    def flow_vph(self) -> Floats:
        return self.assignment.flow_vph


def geh(modelled_vph: Floats, counted_vph: Floats) -> Floats:
    """The usual measure of how well an hourly count is met. Under 5 is good."""
    return np.abs(modelled_vph - counted_vph) / np.sqrt(np.maximum((modelled_vph + counted_vph) / 2, 1e-12))


def estimate_demand(
    network: Network,
    links: ArrayLike,
    flow_vph: ArrayLike,
    prior: TripTable | None = None,
    *,
    variance: ArrayLike | None = None,
    rounds: int = 10,
    gap: float = 1e-5,
    threads: int | None = None,
    on_round: Callable[[int], None] | None = None,
) -> DemandEstimate:
    """The most probable trips, given that `flow_vph` was counted on the links at positions `links`.

    With no `prior`, it starts from `gravity_prior`. `variance` is that of each count, in (veh/h)²; by
    default it is that of one hour's random arrivals. Each of the `rounds` solves an equilibrium to `gap`.
    """
    EngineParams(gap=gap, threads=threads)
    if rounds < 1:
        raise ParameterError(f"rounds must be at least 1, not {rounds}")
    counted, counts, noise = _checked_counts(network, links, flow_vph, variance)
    start = gravity_prior(network) if prior is None else prior
    vehicles = np.asarray(start.vehicles, dtype=np.float64)
    Demand(start.origin, start.destination, vehicles.tolist(), start_time=0).check(network)
    if not vehicles.any():
        raise ParameterError("the prior holds no trips, so there is nothing to scale")

    graph = Graph(network)
    equilibrium = Equilibrium(graph, start, gap, threads)
    loaded = equilibrium.load(vehicles)[counted].sum()
    scale = max(counts.sum(), 1.0) / loaded if loaded else 1.0
    effects = effects_on(graph, start)
    if prior is None:
        fit = Fit(vehicles * scale, effects, counts, noise, _GRAVITY_DOUBT)
    else:
        fit = Fit(vehicles, effects, counts, noise, 1.0)
        fit.log_factor += np.log(scale)
    for done in range(rounds):
        equilibrium.solve(fit.vehicles)
        shares = equilibrium.shares(counted)
        for step in range(_STEPS if done else _FIRST_STEPS):
            fit.step(shares, screen=done > 0 or step > 2)
        if on_round:
            on_round(done + 1)

    trips = TripTable(start.origin, start.destination, fit.vehicles)
    assignment = assign(network, trips, gap=gap, threads=threads)
    return DemandEstimate(
        trips=trips,
        assignment=assignment,
        geh=geh(assignment.flow_vph[counted], counts),
        set_aside=fit.set_aside,
        unseen=pairs_where(trips, shares.T @ ~fit.set_aside == 0),
        deviations={e.name: float(v**0.5) for e, v in zip(effects, fit.variances, strict=True)},
    )


def _checked_counts(
    network: Network, links: ArrayLike, flow_vph: ArrayLike, variance: ArrayLike | None
) -> tuple[Ints, Floats, Floats]:
    counted, counts = np.asarray(links), np.asarray(flow_vph, dtype=np.float64)
    noise = counts + _LEAST_VARIANCE if variance is None else np.asarray(variance, dtype=np.float64)
    if counted.ndim != 1 or not counted.shape == counts.shape == noise.shape:
        raise ParameterError("links, flow_vph and variance must be sequences of one length")
    if not counted.size:
        raise ParameterError("there are no counts to estimate from")
    if counted.dtype.kind not in "iu" or not 0 <= counted.min() <= counted.max() < len(network.link_ids):
        raise ParameterError(f"links must be positions from 0 to {len(network.link_ids) - 1}")
    for name, values in (("count", counts), ("variance", noise)):
        if (bad := np.flatnonzero(~(np.isfinite(values) & (values >= 0)))).size:
            link = network.link_ids[counted[bad[0]]]
            raise ParameterError(f"link {link!r} has a {name} of {values[bad[0]]:g}")
    return counted.astype(np.int64), counts, np.maximum(noise, 1.0)
