"""Recovery: the newest sound checkpoint, the journal's entries since, and then the site as it now is."""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from rtue_engine import Event, StateError

from ..config.sections import OrderParams
from ..errors import CheckpointError, DamagedError
from ..pipeline.pipeline import Applied, Pipeline
from ..pipeline.served_network import Site
from ..telemetry.logs import get_logger
from .checkpoint import Checkpoint
from .journal import Entry
from .ledger import Ledger


@dataclass(frozen=True)
class Saved:
    """What a store holds."""

    where: str = ""
    checkpoints: Sequence[tuple[int, Callable[[], bytes]]] = ()
    """Each one's step and a way to read it, newest first."""
    entries_after: Callable[[int], Iterable[Entry]] = lambda step: ()
    """The entries that follow a step. Earlier ones may come too."""
    empty_at: int = 0
    """The step at which the roads were empty: the one before the last reset."""


class Recovered(NamedTuple):
    ledger: Ledger
    renewal: Applied | None
    """The event that brought the advice up to date with an edited network. It has yet to be committed."""


def recover(site: Site, order: OrderParams, saved: Saved, suspects: Collection[float] = ()) -> Recovered:
    """`suspects` are the times of events on which the engine has failed."""
    try:
        ledger = _redo_past_faults(site, order, saved, set(suspects))
        return Recovered(ledger, ledger.adopt(site, site.params))
    except (CheckpointError, StateError) as error:
        raise CheckpointError(f"{saved.where}: {error}; `rtue reset` starts with empty roads") from None


def _redo_past_faults(site: Site, order: OrderParams, saved: Saved, suspects: set[float]) -> Ledger:
    """Another version of the engine may fail on an event that is in the journal."""
    while True:
        ledger = Ledger(Pipeline(site, order, live=True))
        ledger.pipeline.suspects = dict.fromkeys(suspects)
        try:
            _redo_all(ledger, saved)
        except Exception:
            if (failed_at := ledger.pipeline.failed_at) is None or failed_at in suspects:
                raise
            get_logger(site.name).exception("the engine failed", time=failed_at)
            suspects.add(failed_at)
        else:
            return ledger


def _redo_all(ledger: Ledger, saved: Saved) -> None:
    ledger.step = saved.empty_at
    newest = _restore_newest(ledger, saved)
    restored = ledger.step
    for entry in saved.entries_after(restored):
        if entry.step > ledger.step + 1:
            newest = entry.step
            break
        if entry.step > ledger.step:
            _redo(ledger, entry)
    if ledger.step < newest:
        raise CheckpointError(f"no sound checkpoint or journal entry holds step {ledger.step + 1}")
    if ledger.step:
        get_logger(ledger.pipeline.site.name).info(
            "recovered",
            checkpoint=restored,
            entries=ledger.step - restored,
            sequence=ledger.pipeline.engine.sequence,
        )


def _restore_newest(ledger: Ledger, saved: Saved) -> int:
    """Returns the step of the newest checkpoint, sound or not."""
    newest = 0
    for step, read in saved.checkpoints:
        newest = max(newest, step)
        try:
            ledger.restore(Checkpoint.decode(read()))
        except DamagedError as error:
            get_logger(ledger.pipeline.site.name).warning(
                "damaged checkpoint passed over", step=step, reason=str(error)
            )
        else:
            break
    return newest


def _redo(ledger: Ledger, entry: Entry) -> None:
    for _ in ledger.redo(entry):
        pass
    # Another version of the engine may need fewer events. A published sequence must still never come again.
    engine = ledger.pipeline.engine
    while engine.time is not None and engine.sequence < entry.progress["sequence"]:
        engine.apply(Event(engine.time))
