"""A twin experiment: how well does the engine know roads that it sees only through detectors?

One engine is the truth. Its demand differs from what is reported by a factor for each pair, which drifts
with time, and it has an incident that nobody reports. A second sees noisy detectors on 30% of the links,
a tenth of them faulty. A third sees none.
"""

import math
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import chain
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

# The truth over what is reported: overall, and the standard deviations of the logarithm by pair and by time.
UNREPORTED, BY_PAIR, BY_TIME = 1.25, 0.4, 0.15
DAY_S, DAYS = 86_400, 7
WATCHED, FAULTY = 0.3, 0.1
FAULTS = ("stuck", "impossible", "silent", "undercounting")
SPEED_NOISE = 0.1
READING_S, DEMAND_S, END_S = 60, 300, 9000
# The last whole minute before the middle of the 5 that a 15-minute forecast is for.
AHEAD_S = 720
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
    loops, reported_by_time = Loops(network, dice), _misreported(trips, dice)
    truth, blind = Engine(network, params), Engine(network, params)
    watching = Engine(network, params, detectors=loops.table)
    times: dict[Engine, dict[float, Floats]] = {truth: {}, blind: {}, watching: {}}
    forecasts: dict[float, Floats] = {}
    for time in range(0, END_S, READING_S):
        for engine in times:
            forecasts |= _forecasts(engine, time, wanted=engine is watching)
        real: list[Message] = [*_demand(trips, time)]
        if time == INCIDENT_FROM_S:
            real.append(_incident(truth.snapshot(), dice))
        reported = _demand(reported_by_time(time), time)
        truth.apply(Event(time, real))
        blind.apply(Event(time, reported))
        readings = loops.read(time, truth.snapshot()) if time else ()
        if forecast := watching.apply(Event(time, [*reported, *readings])).forecast:
            forecasts[forecast.time] = forecast.travel_time_s[0]
        for engine, history in times.items():
            history[time] = engine.snapshot().travel_time_s

    every = np.ones(len(network.link_ids), np.bool_)
    unwatched = ~np.isin(np.arange(len(every)), loops.links)
    ahead = {time + AHEAD_S: values for time, values in forecasts.items() if time + AHEAD_S < END_S}
    return Errors(
        blind=_error(times[blind], times[truth], every),
        watching=_error(times[watching], times[truth], every),
        blind_unwatched=_error(times[blind], times[truth], unwatched),
        watching_unwatched=_error(times[watching], times[truth], unwatched),
        forecast=_error(ahead, times[truth], every),
        no_change=_error({time: times[watching][time - AHEAD_S] for time in ahead}, times[truth], every),
    )


def run_week(network: Network, trips: TripTable, seed: int, params: EngineParams) -> list[float]:
    """The error in link times on each day, with an exact feed and sound loops whose counts are Poisson."""
    dice, truth, watching = np.random.default_rng(seed), Engine(network, params), Engine(network, params)
    links = dice.choice(len(network.link_ids), round(WATCHED * len(network.link_ids)), replace=False)
    errors, passed = [], np.zeros(len(network.link_ids))
    for day in range(DAYS):
        true, estimated = {}, {}
        for time in range(day * DAY_S, day * DAY_S + END_S, READING_S):
            deque(chain(truth.run_until(time), watching.run_until(time)), maxlen=0)
            truth.apply(Event(time, _demand(trips, time)))
            before, passed = passed, (seen := truth.snapshot()).entered - seen.vehicles / 2
            counts = dice.poisson(np.maximum(passed - before, 0)) * 3600 / READING_S
            readings = [
                Reading(time=time, link=network.link_ids[link], duration_s=READING_S, flow_vph=counts[link])
                for link in links
            ]
            watching.apply(Event(time, [*_demand(trips, time), *readings]))
            true[float(time)], estimated[float(time)] = seen.travel_time_s, watching.snapshot().travel_time_s
        errors.append(_error(estimated, true, np.ones(len(passed), np.bool_)))
    return errors


def _misreported(trips: TripTable, dice: np.random.Generator) -> Callable[[float], TripTable]:
    """Each origin's error swells and shrinks over two hours, at a phase of its own."""
    by_pair = dice.lognormal(-(BY_PAIR**2) / 2, BY_PAIR, len(trips.vehicles)) / UNREPORTED
    origins, of_pair = np.unique(trips.origin, return_inverse=True)
    phase = dice.uniform(0, 2 * math.pi, len(origins))[of_pair]

    def at(time: float) -> TripTable:
        by_time = np.exp(BY_TIME * math.sqrt(2) * np.sin(2 * math.pi * time / 7200 + phase))
        return replace(trips, vehicles=trips.vehicles * by_pair * by_time)

    return at


def _forecasts(engine: Engine, until: float, *, wanted: bool) -> dict[float, Floats]:
    made = [result.forecast for result in engine.run_until(until) if result.forecast]
    return {forecast.time: forecast.travel_time_s[0] for forecast in made if wanted}


def _demand(trips: TripTable, time: float) -> list[Demand]:
    """Each period is reported as it starts, so a forecast knows nothing of the next."""
    part = float(np.interp((time % DAY_S + DEMAND_S / 2) / 60, *PROFILE)) * DEMAND_S / 3600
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
    week = run_week(network, trips, seeds[0], replace(params, step_s=60, forecast_s=0))
    click.echo("\nAn exact feed and noisy counts, day by day: " + ", ".join(f"{error:.2%}" for error in week))


def _row(name: str, errors: Errors) -> str:
    cells = [f"{value:.1%}" for value in vars(errors).values()]
    return "| " + " | ".join([name, *cells[:2], f"{errors.watching / errors.blind:.2f}", *cells[2:]]) + " |"


if __name__ == "__main__":
    main()
