"""A pipeline's turns as journal entries and its state as checkpoints, and the way back from both."""

import dataclasses
import math
import time
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from rtue_engine import Engine, EngineParams

from ..errors import CheckpointError
from ..pipeline.pipeline import Applied, Pipeline, Turn
from .checkpoint import Checkpoint
from .journal import Entry


class Ledger:
    def __init__(self, pipeline: Pipeline) -> None:
        self.pipeline = pipeline
        self.step = 0
        """How many entries have been cut."""
        self.wall_time: float | None = None
        """When the last entry was cut."""
        self._recorded_params: EngineParams | None = None

    def cut(self) -> Entry:
        """All that has happened since the last entry."""
        turn, params = self.pipeline.cut(), self.pipeline.engine.params
        self.step, self.wall_time = self.step + 1, time.time()
        setup = None if self._recorded_params == params else self._setup()
        self._recorded_params = params
        return Entry(self.step, turn.lines, turn.through, turn.fold, self._progress(), setup)

    def redo(self, entry: Entry, until: float = math.inf) -> Iterator[Applied]:
        if entry.setup is not None:
            self.reconfigure(self._params_of(entry.setup))
            self._recorded_params = self.pipeline.engine.params
        yield from self.pipeline.redo(Turn(entry.lines, entry.through, entry.fold), until)
        self._resume(entry.step, entry.progress)

    def reconfigure(self, params: EngineParams) -> None:
        """Goes on from the present state with other parameters."""
        pipeline = self.pipeline
        if params != pipeline.engine.params:
            pipeline.use(self._engine(params, self._engine_state()), list(pipeline.intake.pending.lines()))

    def export(self) -> Checkpoint:
        assert self.pipeline.is_between_turns, "a checkpoint is taken between entries"
        intake = self.pipeline.intake
        pending = np.frombuffer(b"\n".join(intake.pending.lines()), np.uint8)
        parts = {
            "engine": self._engine_state(),
            "seen": intake.seen.export(),
            "pending": {"lines": pending, "open_time": np.array(intake.open_time)},
        }
        return Checkpoint(self.step, self._setup(), self._progress(), parts)

    def restore(self, checkpoint: Checkpoint) -> None:
        intake, parts = self.pipeline.intake, checkpoint.parts
        engine = self._engine(self._params_of(checkpoint.setup), parts.get("engine", {}))
        self._recorded_params = engine.params
        intake.seen.restore(parts["seen"])
        intake.open_time = float(parts["pending"]["open_time"])
        self.pipeline.use(engine, parts["pending"]["lines"].tobytes().splitlines())
        self._resume(checkpoint.step, checkpoint.progress)

    def _engine_state(self) -> Mapping[str, Any]:
        engine = self.pipeline.engine
        return {} if engine.time is None else engine.export_state()

    def _engine(self, params: EngineParams, state: Mapping[str, Any]) -> Engine:
        engine = self.pipeline.site.new_engine(params)
        if state:
            if self.pipeline.site.evaluate:
                raise CheckpointError(
                    "--evaluate needs the whole journal, from empty roads, with one set of settings"
                )
            engine.restore_state(state)
        return engine

    def _setup(self) -> dict[str, Any]:
        engine = self.pipeline.engine
        return {"network": engine.network.fingerprint, "params": dataclasses.asdict(engine.params)}

    def _params_of(self, setup: Mapping[str, Any]) -> EngineParams:
        site = self.pipeline.site
        if setup["network"] != site.network.fingerprint:
            raise CheckpointError(
                f"the saved state of {site.name!r} is of another network: "
                "its nodes, links, zones, turns, units or cost weights differ"
            )
        known = {each.name for each in dataclasses.fields(EngineParams)}
        values: dict[str, Any] = {
            key: tuple(value) if isinstance(value, list) else value for key, value in setup["params"].items()
        }
        return EngineParams(
            **{key: value for key, value in (values | self.pipeline.overrides).items() if key in known}
        )

    def _progress(self) -> dict[str, Any]:
        pipeline = self.pipeline
        return {
            "wall_time": self.wall_time,
            "sequence": pipeline.engine.sequence,
            "counts": dict(pipeline.counts),
            "positions": dict(pipeline.positions),
            "stamps": pipeline.intake.stamps.export(),
        }

    def _resume(self, step: int, progress: Mapping[str, Any]) -> None:
        self.step, self.wall_time = step, progress["wall_time"]
        self.pipeline.counts, self.pipeline.positions = dict(progress["counts"]), dict(progress["positions"])
        self.pipeline.intake.stamps.restore(progress["stamps"])
