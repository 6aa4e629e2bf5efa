"""When forecasts start, when they are taken up, and how good they turn out."""

import math
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np

from ..compute.arrays import Floats, State
from ..params import DEFAULT_FORECAST_S
from ..simulation import Simulation
from ..solver.arc_costs import NO_TREND
from ..state.fields import capture, restore
from ..state.schema import OUTLOOK
from .forecast import HORIZONS_S, Forecast, Outlook, run_ahead

# The part of the period that a forecast has to run in. It must be a step at least.
_RUNNING_PART = 0.2
# Links times bushes. Beyond this a copy takes gigabytes, so forecasts have to be asked for.
_LARGEST = 10_000_000


class Forecaster:
    """A forecast runs on a thread of its own, and is taken up at a fixed event time, so results repeat.

    Live, it is ready long before. Only a run that is faster than real time ever waits for it.
    """

    def __init__(self, simulation: Simulation) -> None:
        self._simulation = simulation
        params = simulation.params
        period_s = DEFAULT_FORECAST_S if params.forecast_s is None else params.forecast_s
        possible = (
            params.link_model != "paper"
            and period_s > 0
            and _RUNNING_PART * period_s >= params.effective_step_s
        )
        self._period_s = period_s if possible else math.inf
        self._most_bushes = (
            _LARGEST / simulation.bushes.graph.link_count if params.forecast_s is None else math.inf
        )
        self._pool = ThreadPoolExecutor(1, thread_name_prefix="rtue-forecast")
        self._running: Future[Outlook] | None = None
        self.due = self.scored_until = -math.inf
        self.ready_at = math.inf
        self.made_at = np.zeros(0)
        """The latest forecast, last, and before it those with a horizon still to come."""
        self.link_times = np.zeros((0, len(HORIZONS_S), simulation.bushes.graph.link_count))
        self.trend = NO_TREND

    @property
    def latest(self) -> Forecast | None:
        return Forecast(float(self.made_at[-1]), self.link_times[-1]) if len(self.made_at) else None

    @property
    def _is_on(self) -> bool:
        return self._period_s < math.inf and 0 < len(self._simulation.bushes) <= self._most_bushes

    def next_time(self, next_traffic: float) -> float:
        """When an event is needed for forecasts' sake: even on empty roads, if traffic is on its way."""
        if not self._is_on or math.isinf(next_traffic):
            return math.inf
        return self.ready_at if self._running else max(self.due, next_traffic - HORIZONS_S[-1])

    def take_up(self, now: float) -> Forecast | None:
        """The forecast whose time has come, if any."""
        if len(self.made_at) and now > self.made_at[-1] + min(2 * self._period_s, HORIZONS_S[-1]):
            self.trend = NO_TREND  # The roads have been empty since, or forecasts have stopped.
        if self._running is None or now < self.ready_at:
            return None
        outlook, self._running = self._running.result(), None
        forecast = Forecast(outlook.time, outlook.link_times)
        if now > forecast.time + self._period_s:
            return None
        self.trend = outlook.trend
        wanted = self.made_at + HORIZONS_S[-1] > self.scored_until
        self.made_at = np.append(self.made_at[wanted], forecast.time)
        self.link_times = np.concatenate([self.link_times[wanted], forecast.travel_time_s[None]])
        return forecast

    def start_if_due(self, now: float) -> None:
        simulation = self._simulation
        if now < self.due or not self._is_on:
            return
        running_s = _RUNNING_PART * self._period_s
        self.due, self.ready_at = now + self._period_s, now + running_s
        in_use_after_s = running_s + self._period_s / 4
        self._running = self._pool.submit(run_ahead, simulation, simulation.export_state(), in_use_after_s)

    def score(self, now: float, link_times: Callable[[], Floats]) -> dict[float, float]:
        """Σ |forecast - actual| / Σ actual over the open links, for each horizon that has just come."""
        since, self.scored_until = self.scored_until, now
        if not len(self.made_at):
            return {}
        comes_at = self.made_at[:, None] + HORIZONS_S
        just_come = (since < comes_at) & (comes_at <= now) & (now - comes_at < self._period_s)
        errors = {}
        for forecast, horizon in np.argwhere(just_come).tolist():
            expected, actual = self.link_times[forecast, horizon], link_times()
            both = np.isfinite(expected) & np.isfinite(actual)
            if actual[both].any():
                errors[HORIZONS_S[horizon]] = float(
                    abs(expected[both] - actual[both]).sum() / actual[both].sum()
                )
        return errors

    def export_running(self) -> Callable[[], State]:
        """The forecast under way, as a call that waits for it."""
        running = self._running
        return lambda: capture(running.result(), OUTLOOK, "") if running else {}

    def restore_running(self, state: State, written_as: int) -> None:
        if "outlook.time" in state:
            restore(outlook := Outlook(), OUTLOOK, "", state, written_as)
            self._running = Future()
            self._running.set_result(outlook)
