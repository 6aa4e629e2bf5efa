"""One network's pipeline, the same live and in a replay: lines in, events applied, guidance out.

It never decides when an event closes. The caller does, and `cut` returns those decisions as a `Turn`, so that
`redo` of the turns gives the same bits again.
"""

import dataclasses
import math
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from rtue_engine import Engine, Event, EventResult, Snapshot

from ..config.sections import OrderParams
from ..ordering.admission import Intake
from ..wire.inbound_lines import Batch, Verdict
from .served_network import Site

OUTCOMES = ("accepted", "rejected", "duplicate", "late")


@dataclass(frozen=True)
class Applied:
    result: EventResult
    snapshot: Snapshot
    solve_s: float


@dataclass(frozen=True)
class Turn:
    """The lines were accepted, and then the events up to `through` were applied, `fold` steps at a time."""

    lines: list[bytes]
    through: float | None
    fold: int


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
        self.counts = dict.fromkeys(OUTCOMES, 0)
        self.positions: dict[str, int] = {}
        """The next offset to read from each source."""
        self.overrides = {"threads": site.params.threads, **(overrides or {})}
        self._accepted: list[bytes] = []
        self._through: float | None = None
        self._fold = 1

    @property
    def is_between_turns(self) -> bool:
        return not self._accepted and self._through is None

    def admit(self, batch: Batch) -> Verdict:
        assert self._through is None, "a turn holds messages and then events, so cut it first"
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

    def cut(self) -> Turn:
        """All that has happened since the last cut."""
        turn = Turn(self._accepted, self._through, self._fold)
        self._accepted, self._through, self._fold = [], None, 1
        return turn

    def redo(self, turn: Turn, until: float = math.inf) -> Iterator[Applied]:
        self.intake.readmit(Batch("journal", turn.lines, range(len(turn.lines))), remember=True)
        while turn.through is not None and self.next_time() <= min(turn.through, until):
            yield self.apply_next(turn.fold)
        self._through, self._fold = None, 1

    def use(self, engine: Engine, waiting: Sequence[bytes]) -> None:
        """Goes on with another engine, and with these lines waiting for their events."""
        self.engine = engine
        self.intake.use(engine)
        self.intake.pending.take(math.inf)
        self.intake.readmit(Batch("checkpoint", waiting, range(len(waiting))), remember=False)

    def summary(self) -> dict[str, Any]:
        messages = {f"messages_{outcome}": count for outcome, count in self.counts.items()}
        judged = {"hindsight_gap": self.engine.hindsight_gap()} if self.site.evaluate else {}
        return dataclasses.asdict(self.engine.totals) | {"end_time": self.engine.time} | messages | judged

    def _after(self, event_time: float, steps: int) -> float:
        if not (step_s := self.engine.step_s):
            return event_time
        # The margin keeps k * step_s / step_s from rounding down to k - 1.
        return (math.floor(event_time / step_s + 0.05) + steps) * step_s
