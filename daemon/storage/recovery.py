"""Recovery: the newest sound checkpoint, and then the journal's entries since."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from rtue_engine import Event, StateError

from ..config.sections import OrderParams
from ..errors import CheckpointError, DamagedError
from ..pipeline.pipeline import Pipeline
from ..pipeline.served_network import Site
from ..telemetry.logs import get_logger
from .checkpoint import Checkpoint
from .journal import Entry
from .ledger import Ledger


@dataclass(frozen=True)
class Saved:
    """What a store holds."""

    where: str = ""
    checkpoints: Iterable[tuple[int, Callable[[], bytes]]] = ()
    """Each one's step and a way to read it, newest first."""
    entries_after: Callable[[int], Iterable[Entry]] = lambda step: ()
    """The entries that follow a step. Earlier ones may come too."""


def recover(site: Site, order: OrderParams, saved: Saved) -> Ledger:
    ledger = Ledger(Pipeline(site, order, live=True))
    try:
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
        ledger.reconfigure(site.params)
    except (CheckpointError, StateError) as error:
        raise CheckpointError(
            f"{saved.where}: {error}; to start with empty roads, remove that state"
        ) from None
    if ledger.step:
        get_logger(site.name).info(
            "recovered",
            checkpoint=restored,
            entries=ledger.step - restored,
            sequence=ledger.pipeline.engine.sequence,
        )
    return ledger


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
    pipeline = ledger.pipeline
    # Another version of the engine may need fewer events. A published sequence must still never come again.
    while pipeline.engine.time is not None and pipeline.engine.sequence < entry.progress["sequence"]:
        pipeline.engine.apply(Event(pipeline.engine.time))
