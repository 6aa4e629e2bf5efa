"""One network's pipeline, the same live and in a replay: lines in, events applied, guidance out.

It never decides when an event closes. The caller does, and `cut` records the decision in a journal entry, so
that `redo` of the entries gives the same bits again. That is all that recovery is.
"""

import dataclasses
import math
import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from rtue_engine import Engine, EngineParams, Event, EventResult, Snapshot

from ..config.sections import OrderParams
from ..errors import CheckpointError
from ..ordering.admission import Intake
from ..storage.checkpoint import Checkpoint
from ..storage.journal import Entry
from ..wire.inbound_lines import Batch, Verdict
from .served_network import Site

OUTCOMES = ("accepted", "rejected", "duplicate", "late")


@dataclass(frozen=True)
class Applied:
    result: EventResult
    snapshot: Snapshot
    solve_s: float


class Pipeline:
    def __init__(
        self,
        site: Site,
        order: OrderParams,
        *,
        live: bool = False,
        overrides: Mapping[str, Any] | None = None,
    ) -> None:
        """`overrides` are engine parameters that hold even where a checkpoint or journal names others."""
        self.site = site
        self.engine = site.new_engine(site.params)
        self.intake = Intake(self.engine, site.name, order, live=live)
        self.step = 0
        """How many entries have been cut."""
        self.counts = dict.fromkeys(OUTCOMES, 0)
        self.positions: dict[str, int] = {}
        """The next offset to read from each source."""
        self.wall_time: float | None = None
        """When the last entry was cut."""
        self._overrides = {"threads": site.params.threads, **(overrides or {})}
        self._accepted: list[bytes] = []
        self._through: float | None = None
        self._fold = 1
        self._recorded_params: EngineParams | None = None

    def admit(self, batch: Batch) -> Verdict:
        assert self._through is None, "an entry holds messages and then events, so cut it first"
        verdict = self.intake.admit(batch, self._accepted)
        for (_, outcome), count in verdict.outcomes.items():
            self.counts[outcome] += count
        if batch.unit == "offset":
            self.positions[batch.source] = batch.places[-1] + 1
        return verdict

    def next_time(self) -> float:
        """The time of the next event, or infinity if nothing can change any more."""
        own = self.engine.next_event_time()
        return max(
            min(math.inf if own is None else own, self.intake.pending.first_time), self.intake.open_time
        )

    def is_due(self, watermark: float, fold: int = 1) -> bool:
        next_time = self.next_time()
        if next_time == math.inf:
            return False
        return next_time < watermark and self._after(next_time, fold) <= watermark

    def apply_next(self, fold: int = 1) -> Applied:
        """Applies the next event, with the messages of `fold` steps in it."""
        return self.apply_at(self.next_time(), fold)

    def apply_at(self, event_time: float, fold: int = 1) -> Applied:
        started = time.perf_counter()
        messages = self.intake.pending.take(max(event_time, self._after(event_time, fold - 1)))
        result = self.engine.apply(Event(event_time, messages))
        self.intake.open_time = self._after(event_time, fold)
        self.intake.seen.age(event_time)
        self._through, self._fold = event_time, fold
        return Applied(result, self.engine.snapshot(), time.perf_counter() - started)

    def cut(self) -> Entry:
        """All that has happened since the last entry."""
        self.step, self.wall_time = self.step + 1, time.time()
        setup = None if self._recorded_params == self.engine.params else self._setup()
        entry = Entry(self.step, self._accepted, self._through, self._fold, self._progress(), setup)
        self._accepted, self._through, self._fold, self._recorded_params = [], None, 1, self.engine.params
        return entry

    def redo(self, entry: Entry, until: float = math.inf) -> Iterator[Applied]:
        if entry.setup is not None:
            self._adopt(entry.setup)
        self.intake.readmit(Batch("journal", entry.lines, range(len(entry.lines))), remember=True)
        while entry.through is not None and self.next_time() <= min(entry.through, until):
            yield self.apply_next(entry.fold)
        self._through, self._fold = None, 1
        self._resume(entry.step, entry.progress)

    def reconfigure(self, params: EngineParams) -> None:
        """Goes on from the present state with other parameters."""
        if params != self.engine.params:
            engine = self.site.new_engine(params)
            if self.engine.time is not None:
                self._restore_into(engine, self.engine.export_state())
            self.engine = engine
            self.intake.use(engine)
            self._refile(list(self.intake.pending.lines()))

    def export(self) -> Checkpoint:
        assert not self._accepted, "a checkpoint is taken between entries"
        assert self._through is None, "a checkpoint is taken between entries"
        pending = np.frombuffer(b"\n".join(self.intake.pending.lines()), np.uint8)
        return Checkpoint(
            self.step,
            self._setup(),
            self._progress(),
            {
                "engine": {} if self.engine.time is None else self.engine.export_state(),
                "seen": self.intake.seen.export(),
                "pending": {"lines": pending, "open_time": np.array(self.intake.open_time)},
            },
        )

    def restore(self, checkpoint: Checkpoint) -> None:
        self.engine = self.site.new_engine(self._params_of(checkpoint.setup))
        if checkpoint.parts.get("engine"):
            self._restore_into(self.engine, checkpoint.parts["engine"])
        self._recorded_params = self.engine.params
        self.intake.use(self.engine)
        self.intake.seen.restore(checkpoint.parts["seen"])
        self.intake.open_time = float(checkpoint.parts["pending"]["open_time"])
        self._refile(checkpoint.parts["pending"]["lines"].tobytes().splitlines())
        self._resume(checkpoint.step, checkpoint.progress)

    def summary(self) -> dict[str, Any]:
        messages = {f"messages_{outcome}": count for outcome, count in self.counts.items()}
        judged = {"hindsight_gap": self.engine.hindsight_gap()} if self.site.evaluate else {}
        return dataclasses.asdict(self.engine.totals) | {"end_time": self.engine.time} | messages | judged

    def _after(self, event_time: float, steps: int) -> float:
        if not (step_s := self.engine.step_s):
            return event_time
        # The margin keeps k * step_s / step_s from rounding down to k - 1.
        return (math.floor(event_time / step_s + 0.05) + steps) * step_s

    def _restore_into(self, engine: Engine, state: Mapping[str, Any]) -> None:
        if self.site.evaluate:
            raise CheckpointError(
                "--evaluate needs the whole journal, from empty roads, with one set of settings"
            )
        engine.restore_state(state)

    def _refile(self, lines: list[bytes]) -> None:
        self.intake.pending.take(math.inf)
        self.intake.readmit(Batch("checkpoint", lines, range(len(lines))), remember=False)

    def _setup(self) -> dict[str, Any]:
        return {"network": self.site.network.fingerprint, "params": dataclasses.asdict(self.engine.params)}

    def _adopt(self, setup: Mapping[str, Any]) -> None:
        self.reconfigure(self._params_of(setup))
        self._recorded_params = self.engine.params

    def _params_of(self, setup: Mapping[str, Any]) -> EngineParams:
        if setup["network"] != self.site.network.fingerprint:
            raise CheckpointError(
                f"the saved state of {self.site.name!r} is of another network: "
                "its nodes, links, zones, turns, units or cost weights differ"
            )
        known = {each.name for each in dataclasses.fields(EngineParams)}
        values: dict[str, Any] = {
            key: tuple(value) if isinstance(value, list) else value for key, value in setup["params"].items()
        }
        return EngineParams(
            **{key: value for key, value in (values | self._overrides).items() if key in known}
        )

    def _progress(self) -> dict[str, Any]:
        return {
            "wall_time": self.wall_time,
            "sequence": self.engine.sequence,
            "counts": dict(self.counts),
            "positions": dict(self.positions),
            "stamps": self.intake.stamps.export(),
        }

    def _resume(self, step: int, progress: Mapping[str, Any]) -> None:
        self.step, self.wall_time = step, progress["wall_time"]
        self.counts, self.positions = dict(progress["counts"]), dict(progress["positions"])
        self.intake.stamps.restore(progress["stamps"])
