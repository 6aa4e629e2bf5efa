"""Running a copy of the traffic an hour ahead."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from ..compute.arrays import Floats, State
from ..simulation import Simulation
from ..solver.arc_costs import NO_TREND
from .trends import trends

HORIZONS_S = (900.0, 1800.0, 3600.0)
_STEP_S = 150.0
_STEPS_PER_SOLVE = 2
_SLOWDOWN_FADE_S = 7200.0


@dataclass(frozen=True, eq=False)
class Forecast:
    time: float
    """The event that it was made from."""
    travel_time_s: Floats
    """A row for each horizon and a column for each link; infinite where closed."""
    horizons_s: tuple[float, ...] = HORIZONS_S


@dataclass(eq=False)
class Outlook:
    """What a run ahead found."""

    time: float = 0.0
    link_times: Floats = field(default_factory=lambda: np.zeros((0, 0)))
    trend: NDArray[np.float32] = field(default_factory=lambda: NO_TREND)


def run_ahead(original: Simulation, state: State, in_use_after_s: float) -> Outlook:
    """The forecast from this state, and the trends (see `Problem.trend`) that it implies for guidance.

    Only what never changes is read from `original`, which goes on meanwhile.
    """
    graph = original.bushes.graph
    params = replace(
        original.params,
        step_s=_STEP_S,
        algorithm="pairwise",
        gap=max(original.params.gap, 1e-3),
        max_iterations=1,
        threads=1,
        detector_fade_s=_SLOWDOWN_FADE_S,
        scale_demand=False,
    )
    copy = Simulation(graph, params, {}, original.history)
    copy.restore_state(state)
    start, rows = copy.clock.now, copy.router.guided_rows
    copy.model.coarsen()
    copy.detectors.times.hold(copy.model.slowdown, start)
    if copy.history:
        copy.fill_from_history(start + HORIZONS_S[-1] + _STEP_S)
    else:
        copy.model.schedule.continue_feed(start, start + HORIZONS_S[-1] + _STEP_S, original.clock.step_s)

    ahead = np.arange(0, HORIZONS_S[-1] + 1, _STEP_S)
    link_times = np.empty((len(ahead), graph.link_count))
    for sample, offset in enumerate(ahead.tolist()):
        copy.advance(start + offset)
        copy.take_conditions((), ())
        link_times[sample] = copy.link_times()
        if offset < HORIZONS_S[-1] and (sample % _STEPS_PER_SOLVE == 1 or copy.router.needs_repair):
            copy.router.solve(start + offset)

    in_use = ahead >= min(in_use_after_s, HORIZONS_S[0])
    trend = trends(copy.bundles, rows, ahead[in_use], link_times[in_use])
    return Outlook(start, link_times[np.isin(ahead, HORIZONS_S)], trend)
