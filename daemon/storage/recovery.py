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


@dataclass(frozen=True)
class Saved:
    """What a store holds."""

    where: str = ""
    checkpoints: Iterable[tuple[int, Callable[[], bytes]]] = ()
    """Each one's step and a way to read it, newest first."""
    entries_after: Callable[[int], Iterable[Entry]] = lambda step: ()
    """The entries that follow a step. Earlier ones may come too."""


def recover(site: Site, order: OrderParams, saved: Saved) -> Pipeline:
    pipeline = Pipeline(site, order, live=True)
    try:
        newest = _restore_newest(pipeline, saved)
        restored = pipeline.step
        for entry in saved.entries_after(restored):
            if entry.step > pipeline.step + 1:
                newest = entry.step
                break
            if entry.step > pipeline.step:
                _redo(pipeline, entry)
        if pipeline.step < newest:
            raise CheckpointError(f"no sound checkpoint or journal entry holds step {pipeline.step + 1}")
        pipeline.reconfigure(site.params)
    except (CheckpointError, StateError) as error:
        raise CheckpointError(
            f"{saved.where}: {error}; to start with empty roads, remove that state"
        ) from None
    if pipeline.step:
        get_logger(site.name).info(
            "recovered",
            checkpoint=restored,
            entries=pipeline.step - restored,
            sequence=pipeline.engine.sequence,
        )
    return pipeline


def _restore_newest(pipeline: Pipeline, saved: Saved) -> int:
    """Returns the step of the newest checkpoint, sound or not."""
    newest = 0
    for step, read in saved.checkpoints:
        newest = max(newest, step)
        try:
            pipeline.restore(Checkpoint.decode(read()))
        except DamagedError as error:
            get_logger(pipeline.site.name).warning(
                "damaged checkpoint passed over", step=step, reason=str(error)
            )
        else:
            break
    return newest


def _redo(pipeline: Pipeline, entry: Entry) -> None:
    for _ in pipeline.redo(entry):
        pass
    # Another version of the engine may need fewer events. A published sequence must still never come again.
    while pipeline.engine.time is not None and pipeline.engine.sequence < entry.progress["sequence"]:
        pipeline.engine.apply(Event(pipeline.engine.time))
