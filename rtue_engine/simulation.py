"""The traffic on one network, from event to event. The engine has one, and each forecast a copy."""

import math
from collections.abc import Sequence

import numpy as np

from .compute.arrays import Floats, State
from .estimation.demand_profile import History
from .estimation.detectors import Detectors
from .events import DetectorTable, Incident, Reading
from .network.graph import Graph
from .network.trips import Pair
from .params import EngineParams
from .solver.bundles import Bundles
from .solver.bushes import Bushes
from .state.fields import capture, restore
from .state.schema import SIMULATION, VERSION
from .traffic.clock import Clock
from .traffic.demand_rows import DemandRows, schedule_demand
from .traffic.link_models import LINK_MODELS
from .traffic.model import PathTrip
from .traffic.routing import Router

_HISTORY_SLICE_S = 60.0


class Simulation:
    def __init__(
        self, graph: Graph, params: EngineParams, detectors: DetectorTable, history: History
    ) -> None:
        self.params = params
        self.history = history
        self.clock = Clock(params.effective_step_s)
        self.bushes = Bushes(graph)
        self.bundles = Bundles(self.bushes, params.threads)
        self.model = LINK_MODELS[params.link_model](self.bundles, params.effective_step_s, params.threads)
        self.router = Router(self.bundles, self.model, params)
        self.incidents = self.model.incidents
        self.detectors = Detectors(graph, detectors, params)
        self.fed_until = self.filled_until = -math.inf
        """The end of the demand that the feed has given, and of that taken from history."""

    def export_state(self) -> State:
        return capture(self, SIMULATION, self.params.link_model)

    def restore_state(self, state: State, written_as: int = VERSION) -> None:
        restore(self, SIMULATION, self.params.link_model, state, written_as)
        self.bushes.note_change(np.arange(len(self.bushes)))
        self.model.restored()

    def advance(self, now: float) -> list[PathTrip]:
        return self.model.advance(self.clock.tick(now), now)

    def take_demand(self, demand: DemandRows) -> tuple[Pair, ...]:
        """Returns the pairs that have no path."""
        now = self.clock.now
        current = self.clock.includes(demand.start_time)
        ends = demand.start_time[current].clip(now) + demand.duration_s[current]
        self.fed_until = float(ends.max(initial=self.fed_until))
        return schedule_demand(demand, self.router, now, current)

    def take_conditions(self, incidents: Sequence[Incident], readings: Sequence[Reading]) -> None:
        model, detectors, now = self.model, self.detectors, self.clock.now
        for incident in incidents:
            self.incidents.report(incident)
        capacity_factor = self.incidents.capacity_factor(now)
        # Readings are held against the model as it now stands, and may then change it.
        model.set_conditions(now, detectors.times.slowdown(now), capacity_factor)
        detectors.take(readings, model, now)
        if readings:
            model.set_conditions(now, detectors.times.slowdown(now), capacity_factor)

    def history_due(self) -> float:
        """When the profile must next stand in, if the feed stays silent."""
        if not self.history:
            return math.inf
        return max(max(self.fed_until, self.clock.started) + self.params.silence_s, self.filled_until)

    def fill_from_history(self, until: float | None = None) -> None:
        """Schedule the usual demand from now, or from where the feed or the last slice ends."""
        now = self.clock.now
        start = max(now, self.fed_until, self.filled_until)
        self.filled_until = until or start + max(_HISTORY_SLICE_S, self.clock.step_s)
        for rows in self.history.between(start, self.filled_until):
            schedule_demand(rows, self.router, now, False)

    def link_times(self) -> Floats:
        """For a vehicle that enters now; infinite where it cannot."""
        times = self.model.travel_times(self.clock.now)
        times[(self.model.capacity_factor == 0) | ~self.bushes.graph.network.passable] = math.inf
        return times
