"""A twin experiment: how well does the engine know roads that it sees only through detectors?

One engine is the truth. It carries 25% more demand than is reported, and has an incident that nobody reports.
A second sees noisy detectors on 30% of the links, a tenth of them faulty. A third sees none.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import fmean

import click
import numpy as np

from rtue_engine import (
    Demand,
    DetectorSite,
    Engine,
    EngineParams,
    Event,
    Incident,
    Message,
    Network,
    Reading,
    Snapshot,
    TripTable,
)
from rtue_engine.compute.arrays import Flags, Floats
from rtue_engine.readers import read_network, read_trips

UNREPORTED = 1.25
WATCHED, FAULTY = 0.3, 0.1
FAULTS = ("stuck", "impossible", "silent", "undercounting")
SPEED_NOISE = 0.1
READING_S, DEMAND_S, HORIZON_S, END_S = 60, 300, 900, 9000
# The peak: minutes, and the part of the trip table that departs each hour.
PROFILE = ((0, 30, 60, 90, 120), (0.3, 1.2, 1.2, 0.6, 0.0))
INCIDENT_FROM_S, INCIDENT_S, INCIDENT_FACTOR = 2400, 1800, 0.4
# Every road is given this speed, as TNTP lengths are in no reliable unit.
FREE_KPH = 60.0


@dataclass(frozen=True)
class Errors:
    """Each is Σ |estimate - truth| / Σ truth, over links and minutes."""

    blind: float
    watching: float
    blind_unwatched: float
    watching_unwatched: float
    forecast: float
    no_change: float
    """Of the watching engine's own present times, taken as its forecast."""


class Loops:
    """Counts are Poisson, speeds are off by a tenth, and each faulty loop fails at a random time."""

    def __init__(self, network: Network, dice: np.random.Generator) -> None:
        self._network, self._dice = network, dice
        count = len(network.link_ids)
        self.links = dice.choice(count, round(WATCHED * count), replace=False).tolist()
        self.table = {f"loop {link}": DetectorSite(network.link_ids[link]) for link in self.links}
        faulty = self.links[: math.ceil(FAULTY * len(self.links))]
        kinds = np.resize(dice.permutation(FAULTS), len(faulty)).tolist()
        self._faults = {link: (kind, dice.uniform(0, 3600)) for link, kind in zip(faulty, kinds, strict=True)}
        self._passed = np.zeros(count)
        self._last: dict[int, Reading] = {}

    def read(self, time: float, truth: Snapshot) -> Iterator[Reading]:
        passed = truth.entered - truth.vehicles / 2  # The loop lies midway.
        counts, self._passed = self._dice.poisson(np.maximum(passed - self._passed, 0)), passed
        speeds = 3.6 * self._network.length_m / truth.travel_time_s
        speeds *= self._dice.lognormal(sigma=SPEED_NOISE, size=len(speeds))
        for link in self.links:
            flow = float(counts[link]) * 3600 / READING_S
            speed = round(float(speeds[link]), 1) if flow else None
            reading = Reading(
                time=time, detector=f"loop {link}", duration_s=READING_S, flow_vph=flow, speed_kph=speed
            )
            fault, since = self._faults.get(link, (None, math.inf))
            if time < since or link not in self._last:
                self._last[link] = reading
                yield reading
            elif fault == "stuck":
                yield replace(self._last[link], time=time)
            elif fault == "impossible":
                yield replace(reading, speed_kph=255.0)
            elif fault == "undercounting":
                yield replace(reading, flow_vph=flow / 2)


def run_twin(network: Network, trips: TripTable, seed: int, params: EngineParams) -> Errors:
    """`trips` is the true demand of an hour, at a profile of 1."""
    network = replace(network, length_m=network.free_flow_s * FREE_KPH / 3.6)
    dice = np.random.default_rng(seed)
    loops = Loops(network, dice)
    truth, blind = Engine(network, params), Engine(network, params)
    watching = Engine(network, params, detectors=loops.table)
    times: dict[Engine, dict[float, Floats]] = {truth: {}, blind: {}, watching: {}}
    forecasts: dict[float, Floats] = {}
    for time in range(0, END_S, READING_S):
        for engine in times:
            forecasts |= _forecasts(engine, time, wanted=engine is watching)
        real: list[Message] = [*_demand(trips, time, 1.0)]
        if time == INCIDENT_FROM_S:
            real.append(_incident(truth.snapshot(), dice))
        reported = _demand(trips, time, 1 / UNREPORTED)
        truth.apply(Event(time, real))
        blind.apply(Event(time, reported))
        readings = loops.read(time, truth.snapshot()) if time else ()
        if forecast := watching.apply(Event(time, [*reported, *readings])).forecast:
            forecasts[forecast.time] = forecast.travel_time_s[0]
        for engine, history in times.items():
            history[time] = engine.snapshot().travel_time_s

    every = np.ones(len(network.link_ids), np.bool_)
    unwatched = ~np.isin(np.arange(len(every)), loops.links)
    ahead = {time + HORIZON_S: values for time, values in forecasts.items() if time + HORIZON_S < END_S}
    return Errors(
        blind=_error(times[blind], times[truth], every),
        watching=_error(times[watching], times[truth], every),
        blind_unwatched=_error(times[blind], times[truth], unwatched),
        watching_unwatched=_error(times[watching], times[truth], unwatched),
        forecast=_error(ahead, times[truth], every),
        no_change=_error({time: times[watching][time - HORIZON_S] for time in ahead}, times[truth], every),
    )


def _forecasts(engine: Engine, until: float, *, wanted: bool) -> dict[float, Floats]:
    made = [result.forecast for result in engine.run_until(until) if result.forecast]
    return {forecast.time: forecast.travel_time_s[0] for forecast in made if wanted}


def _demand(trips: TripTable, time: float, scale: float) -> list[Demand]:
    """Each period is reported as it starts, so a forecast knows nothing of the next."""
    part = scale * float(np.interp((time + DEMAND_S / 2) / 60, *PROFILE)) * DEMAND_S / 3600
    if time % DEMAND_S or not part:
        return []
    return [Demand(trips.origin, trips.destination, (part * trips.vehicles).tolist(), time, DEMAND_S)]


def _incident(truth: Snapshot, dice: np.random.Generator) -> Incident:
    """It befalls a random vehicle, whether or not its link has a loop."""
    link = dice.choice(len(truth.vehicles), p=truth.vehicles / truth.vehicles.sum())
    return Incident(INCIDENT_FROM_S, truth.network.link_ids[link], INCIDENT_FACTOR, INCIDENT_S)


def _error(estimates: dict[float, Floats], truth: dict[float, Floats], links: Flags) -> float:
    estimated, true = (np.array([each[time][links] for time in estimates]) for each in (estimates, truth))
    return float(abs(estimated - true).sum() / true.sum())


@click.command(help=__doc__)
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--seed", "seeds", type=int, multiple=True, default=range(1, 6), help="May be repeated.")
@click.option("--link-model", type=click.Choice(["bpr", "queue"]), default="bpr")
@click.option("--scale", type=float, default=1.0, help="Of the trip table in FOLDER, a TNTP network.")
def main(folder: Path, seeds: tuple[int, ...], link_model: str, scale: float) -> None:
    network, trips = (
        read_network(next(folder.glob("*_net.tntp"))),
        read_trips(next(folder.glob("*_trips.tntp"))),
    )
    trips = replace(trips, vehicles=scale * trips.vehicles)
    params = EngineParams(
        link_model="bpr" if link_model == "bpr" else "queue", step_s=30, gap=1e-3, threads=1
    )
    click.echo(
        "| seed | no detectors | detectors | ratio | unwatched links: no detectors | detectors | ", nl=False
    )
    click.echo("15-minute forecast | no change |\n" + "| --- " * 8 + "|")
    runs = []
    for seed in seeds:
        runs.append(run_twin(network, trips, seed, params))
        click.echo(_row(str(seed), runs[-1]))
    click.echo(_row("mean", Errors(*map(fmean, zip(*(vars(run).values() for run in runs), strict=True)))))


def _row(name: str, errors: Errors) -> str:
    cells = [f"{value:.1%}" for value in vars(errors).values()]
    return "| " + " | ".join([name, *cells[:2], f"{errors.watching / errors.blind:.2f}", *cells[2:]]) + " |"


if __name__ == "__main__":
    main()
