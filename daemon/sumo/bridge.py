"""One closed-loop run. Only messages pass between SUMO and the pipeline, as they would through Kafka."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import libsumo
import orjson

from rtue_engine import EngineParams, Network, compile_kernels, kernels_cached
from rtue_engine.readers import Findings, ReadOptions, read_checked_network

from ..config.sections import OrderParams
from ..pipeline.pipeline import Pipeline
from ..pipeline.served_network import Site
from ..telemetry.progress import progress
from ..wire.inbound_lines import Batch
from ..wire.outbound_records import Record, guidance_records
from . import results
from .departures import Departures
from .drivers import Drivers
from .loops import Loops
from .places import roads_of
from .signs import Signs
from .simulator import has_ended, network_file, running
from .trips import Trips, output_options

# SUMO's traffic queues, and every departure is reported, so counts have no demand to correct.
ENGINE_DEFAULTS: dict[str, Any] = {"link_model": "queue", "step_s": 10.0, "scale_demand": False}


@dataclass(frozen=True, kw_only=True)
class BridgeOptions:
    out: Path
    loop_period_s: float = 30.0
    seed: int = 0
    """For who follows guidance, and which of the shares each one takes."""
    sumo_options: Sequence[str] = ()


def run_closed_loop(
    scenario: Path, params: EngineParams, options: BridgeOptions, warn: Callable[[str], object]
) -> dict[str, Any]:
    """Returns the summary."""
    results.prepare_folder(options.out)
    with (
        running(scenario, [*options.sumo_options, *output_options(options.out)]),
        (options.out / results.MESSAGES).open("wb") as recording,
    ):
        network = _read_network(warn)
        roads, signs, loops = roads_of(network), Signs(), Loops(network, options.loop_period_s)
        if not loops.table:
            warn(f"{scenario} has no induction loops, so guidance knows of departures alone")
        if not kernels_cached():
            warn("compiling the solver; this first start takes a minute or so")
        compile_kernels()
        pipeline = Pipeline(Site(network, params=params, detectors=loops.table), OrderParams())
        departures, drivers = Departures(roads), Drivers(roads, signs, params.compliance, options.seed)
        with progress("Simulating", unit=" steps") as bar:
            while not has_ended():
                messages = _drive_one_step(pipeline.engine.step_s, departures, loops, drivers)
                for record in _exchange(pipeline, messages, recording):
                    signs.take(record)
                drivers.read_signs()
                bar.update()
    counts = {"loops": len(loops.table), "vehicles_left_out": departures.left_out}
    return results.write(options.out, Trips.read(options.out), drivers.predicted_s, pipeline, counts)


def _read_network(warn: Callable[[str], object]) -> Network:
    findings = Findings()
    network = read_checked_network(network_file(), ReadOptions(), findings)
    for line in findings.summary():
        warn(line)
    return network


def _drive_one_step(
    step_s: float, departures: Departures, loops: Loops, drivers: Drivers
) -> list[dict[str, Any]]:
    """Runs SUMO to the end of the engine's step. Returns the messages, of which the last is a tick."""
    now = libsumo.simulation.getTime()
    end = (math.floor(now / step_s + 1e-6) + 1) * step_s if step_s else now
    messages: list[dict[str, Any]] = []
    while True:
        libsumo.simulationStep()
        before, now = now, libsumo.simulation.getTime()
        messages += [*departures.messages(before), *loops.messages(before, now)]
        drivers.after_step()
        if now >= end - 1e-6 or has_ended():
            return [*messages, {"type": "tick", "time": now}]


def _exchange(pipeline: Pipeline, messages: list[dict[str, Any]], recording: BinaryIO) -> Iterator[Record]:
    lines = [orjson.dumps(message) for message in messages]
    recording.writelines(line + b"\n" for line in lines)
    pipeline.admit(Batch("sumo", lines, range(len(lines))))
    while pipeline.is_due(messages[-1]["time"]):
        for advice in pipeline.apply_next().result.guidance:
            yield from guidance_records(pipeline.site.name, advice)
    pipeline.cut()
