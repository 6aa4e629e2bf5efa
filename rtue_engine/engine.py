"""The engine: events in, guidance out."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .arrays import Floats, State
from .clock import Clock
from .errors import MessageError, ParameterError, StateError
from .estimation.detectors import Detectors
from .estimation.incidents import Incidents
from .events import MAX_TIME_S, Demand, DetectorTable, Event, Incident, Message, Reading
from .graph import Graph
from .guidance.advice import Advice
from .guidance.publisher import Publisher
from .intake import DemandRows, schedule_demand
from .network import Network
from .params import EngineParams
from .routing import Router
from .snapshot import Snapshot, Totals
from .solver.bushes import Bushes
from .stateful import Stateful
from .traffic.choice import LINK_MODELS
from .traffic.model import PathTrip
from .trips import Pair


@dataclass(frozen=True, kw_only=True)
class EventResult:
    time: float
    sequence: int
    iterations: int
    gap: float
    groups: int
    guidance: tuple[Advice, ...]
    """For the destinations whose advice has changed."""
    unroutable: tuple[Pair, ...]
    """The pairs in this event's demand that no path joins."""
    paths: tuple[PathTrip, ...]
    """The trips that have ended, with the `paper` link model."""


class Engine(Stateful):
    """Keeps the vehicles on one network. The same events always give the same results."""

    saved = (
        "_clock",
        "_bushes",
        "_model",
        "_router",
        "_incidents",
        "_detectors",
        "_publisher",
        "_gap",
        "_iterations",
        "_all_iterations",
        "_inflow_vph",
    )

    def __init__(
        self,
        network: Network,
        params: EngineParams | None = None,
        *,
        detectors: DetectorTable | None = None,
        history: Sequence[Demand] = (),
        history_period_s: float = 86_400.0,
    ) -> None:
        self.network = network
        self.params = params = params or EngineParams()
        self.step_s = params.effective_step_s
        self._detector_table = detectors or {}
        _check_names(network, params, self._detector_table)
        self._clock = Clock(self.step_s)
        self._bushes = Bushes(Graph(network))
        self._model = LINK_MODELS[params.link_model](self._bushes, self.step_s, params.threads)
        self._router = Router(self._bushes, self._model, params)
        self._incidents = Incidents(network)
        self._detectors = Detectors(network, self._detector_table, params)
        self._publisher = Publisher(self._bushes, params)
        self._gap = 0.0
        self._iterations = self._all_iterations = 0
        self._inflow_vph = np.zeros(len(network.link_ids))
        self._input_ended = False

    @property
    def time(self) -> float | None:
        """The time of the last event."""
        return self._clock.now if self.sequence else None

    @property
    def sequence(self) -> int:
        return self._clock.events

    def check(self, message: Message) -> None:
        """Raises MessageError if `apply` would. Any thread may call this."""
        if isinstance(message, Reading):
            message.check(self.network, self._detector_table)
        else:
            message.check(self.network)

    def event_time(self, time: float) -> float:
        """The event that a message belongs to: the one at the start of its step."""
        return self._clock.event_time(time)

    def apply(self, event: Event) -> EventResult:
        """Move the vehicles up to the event, take in its messages, and solve from the last solution."""
        now = float(event.time)
        demand, readings, incidents = self._sorted_out(event)
        model = self._model
        paths = self._advance(now)
        unroutable = schedule_demand(demand, self._router, now) if demand else ()
        for incident in incidents:
            self._incidents.report(incident)
        capacity_factor = self._incidents.capacity_factor(now)
        model.set_conditions(now, self._detectors.times.slowdown(now), capacity_factor)
        self._detectors.take(readings, model, now)
        model.set_conditions(now, self._detectors.times.slowdown(now), capacity_factor)

        solution = self._router.solve(now)
        self._gap, self._iterations = solution.gap, solution.iterations
        self._all_iterations += solution.iterations
        return EventResult(
            time=now,
            sequence=self.sequence,
            iterations=solution.iterations,
            gap=solution.gap,
            groups=model.group_count,
            guidance=self._publisher.publish(
                self._router.guided_rows, self._advised_times(), now, self.sequence
            ),
            unroutable=unroutable,
            paths=tuple(paths),
        )

    def next_event_time(self) -> float | None:
        """When the engine needs an event even if no message comes; None if nothing can change."""
        if not self.sequence:
            return None
        clock, model = self._clock, self._model
        move = model.next_move(clock.now)
        if self._input_ended and math.isinf(move) and model.en_route == 0:
            return None
        fading = clock.now if (model.slowdown != 1).any() else math.inf
        due = min(clock.event_for(min(move, fading)), clock.event_after(self._incidents.next_end(clock.now)))
        return None if math.isinf(due) else due

    def run_until(self, time: float = math.inf) -> Iterator[EventResult]:
        """Apply the events without messages that fall before `time`."""
        while (due := self.next_event_time()) is not None and due < time:
            yield self.apply(Event(due))

    def end_input(self) -> None:
        """No more messages will come, so events end with the last vehicle."""
        self._input_ended = True

    @property
    def totals(self) -> Totals:
        books, clock, sensors = self._model.books, self._clock, self._detectors.sensors
        faults = sensors.faults(clock.now, clock.now - clock.started)
        return Totals(
            vehicles_departed=books.departed,
            vehicles_arrived=books.arrived,
            vehicles_en_route=self._model.en_route,
            vehicles_unroutable=books.unroutable,
            vehicles_added=books.added,
            vehicles_removed=books.removed,
            total_travel_time_s=books.travel_time_s,
            events=self.sequence,
            fw_iterations=self._all_iterations,
            gridlocks=books.gridlocks,
            readings_left_out=sensors.left_out,
            detectors_stuck=faults["stuck"],
            detectors_impossible=faults["impossible"],
            detectors_silent=faults["silent"],
        )

    def snapshot(self) -> Snapshot:
        model, now = self._model, self._clock.now
        return Snapshot(
            network=self.network,
            time=self.time,
            sequence=self.sequence,
            totals=self.totals,
            gap=self._gap,
            iterations=self._iterations,
            groups=model.group_count,
            travel_time_s=np.where(self.network.passable, model.travel_times(now), math.inf),
            vehicles=model.vehicles.copy(),
            inflow_vph=self._inflow_vph,
            entered=model.entered.copy(),
            capacity_factor=model.capacity_factor,
            measured_time_s=self._detectors.times.fresh_measurements(now),
            measured_flow_vph=self._detectors.counts.fresh_flows(now),
            guidance=self._publisher.current,
            _graph=self._bushes.graph,
            _advised_times=self._advised_times(),
        )

    def export_state(self) -> State:
        """A copy of all that the engine holds, as arrays that need no pickle."""
        return super().export_state() | {name: np.array(value) for name, value in self._identity().items()}

    def restore_state(self, state: Mapping[str, NDArray[Any]]) -> None:
        """Make a new engine go on exactly as the one that exported this state would."""
        for name, value in self._identity().items():
            if name not in state or state[name].item() != value:
                raise StateError(f"the saved state is for another {name}")
        super().restore_state({name: np.array(array) for name, array in state.items()})

    def _identity(self) -> dict[str, str]:
        return {
            "network": self.network.fingerprint,
            "link model": self.params.link_model,
            "kind of compliance": "full" if self.params.compliance == 1 else "partial",
        }

    def _sorted_out(self, event: Event) -> tuple[DemandRows | None, list[Reading], list[Incident]]:
        """All is checked before anything changes."""
        if not abs(event.time) <= 2 * MAX_TIME_S:
            raise MessageError(f"an event cannot be at time {event.time:g}")
        if self.sequence and event.time < self._clock.now:
            raise MessageError(f"the event at {event.time:g} comes after the one at {self._clock.now:g}")
        demand = [message for message in event.messages if isinstance(message, Demand)]
        others = [message for message in event.messages if not isinstance(message, Demand)]
        for message in others:
            self.check(message)
        return (
            DemandRows.of(demand, self.network) if demand else None,
            [message for message in others if isinstance(message, Reading)],
            [message for message in others if isinstance(message, Incident)],
        )

    def _advance(self, now: float) -> list[PathTrip]:
        before = self._clock.tick(now)
        entered = self._model.entered.copy()
        paths = self._model.advance(before, now)
        if now > before:
            self._inflow_vph = 3600 * (self._model.entered - entered) / (now - before)
        return paths

    def _advised_times(self) -> Floats:
        times = self._model.advised_times(self._clock.now, self._router.planned_times)
        return np.where(self._model.capacity_factor > 0, times, math.inf)


def _check_names(network: Network, params: EngineParams, detectors: DetectorTable) -> None:
    for setting, names, known in (
        ("guidance_nodes", params.guidance_nodes, network.node_index),
        ("guidance_destinations", params.guidance_destinations, network.places),
        ("the detector table", [site.link for site in detectors.values()], network.link_index),
    ):
        for name in names:
            if name not in known:
                raise ParameterError(f"{setting} names {name!r}, which is not in the network")
