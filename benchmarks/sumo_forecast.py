"""Link times against SUMO's, on a motorway between two arterials whose drivers choose their own routes.

rtue learns from five days of loop readings alone. The sixth has other demand, and a crash, reported or not.
"""

import random
from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby, product
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

import click
import numpy as np

from rtue_engine import (
    DetectorTable,
    Engine,
    EngineParams,
    Event,
    Incident,
    Message,
    Network,
    Reading,
    UsualDay,
    learn_usual_day,
)
from rtue_engine.compute.arrays import Flags, Floats
from rtue_engine.params import LinkModelName
from rtue_engine.readers import read_detector_table, read_network, read_readings

from .sumo_day import run_tool, xml
from .sumo_scenarios import motorway

DAYS, END_S, SLOT_S, LOOP_PERIOD_S, SCORED_FROM_S = 5, 6000, 300, 60, 900
# Minutes, and the demand as a part of the scenario's peak, which would lock the junctions if it lasted.
PROFILE = ((0, 30, 65, 100), (0.4, 0.7, 0.7, 0.4))
# Standard deviations of a day's level and of each pair's, and what the last day has more of each.
LEVEL, BY_PAIR, LAST_LEVEL, LAST_BY_PAIR = 0.04, 0.1, 1.1, 0.3
CRASH_FROM_S, CRASH_S, REPORTED_AFTER_S = 2400, 2400, 180
REROUTING = ("--device.rerouting.probability", 0.5, "--device.rerouting.period", 120)


class Simulated(NamedTuple):
    readings: list[Reading]
    link_times: Floats
    """By slot and link; NaN where no vehicle drove."""
    vehicles: Floats
    report: Incident | None
    """What an operator would say of the crash: its link, the part of its lanes left, and its length."""


class Corridor:
    """Simulated days are kept in `folder`."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.scenario = folder.resolve(), motorway()
        self.folder.mkdir(parents=True, exist_ok=True)
        (folder / "nodes.xml").write_text(xml("nodes", self.scenario.nodes))
        (folder / "edges.xml").write_text(xml("edges", self.scenario.edges))
        options = ("--no-turnarounds", "--ramps.guess", "--ramps.min-highway-speed", 25)
        run_tool(
            "netconvert", "-n", "nodes.xml", "-e", "edges.xml", "-o", "net.xml", *options, folder=self.folder
        )
        edges = ElementTree.parse(folder / "net.xml").iterfind("edge[@from]")
        self._lanes = {edge.attrib["id"]: [lane.attrib for lane in edge.iter("lane")] for edge in edges}
        self.network = read_network(folder / "net.xml")
        (folder / "loops.xml").write_text(xml("additional", self._loops("NUL")))
        self.detectors = read_detector_table(folder / "loops.xml", self.network)

    def day(self, seed: int, *, last: bool = False) -> Simulated:
        name = f"{'last' if last else 'usual'}-{seed}"
        truth, done = self.folder / f"{name}.times.xml", self.folder / f"{name}.done"
        rates, wrecks, report = self._rates(dice := random.Random(name), last), [], None
        if last:
            crash = dice.choice(self.scenario.incident_edges)
            wrecks = list(self._wrecks(crash, dice.uniform(0.15, 0.85)))
            left = 1 - len(wrecks) / len(self._lanes[crash])
            report = Incident(CRASH_FROM_S + REPORTED_AFTER_S, crash, left, CRASH_S - REPORTED_AFTER_S)
        if not done.exists():
            outputs = [
                *self._loops(f"{name}.loops.xml"),
                f'<edgeData id="all" period="{SLOT_S}" file="{truth}"/>',
            ]
            (self.folder / "day.add.xml").write_text(xml("additional", outputs))
            (self.folder / "day.rou.xml").write_text(xml("routes", self._trips(dice, rates, wrecks)))
            files = ("-n", "net.xml", "-r", "day.rou.xml", "-a", "day.add.xml")
            run_tool(
                "sumo",
                *files,
                "--end",
                END_S,
                "--seed",
                seed,
                "--no-warnings",
                *REROUTING,
                folder=self.folder,
            )
            done.touch()
        times, vehicles = np.full((2, END_S // SLOT_S, len(self.network.link_ids)), np.nan)
        for slot, interval in enumerate(ElementTree.parse(truth).iter("interval")):
            for edge in interval.iterfind("edge[@traveltime]"):
                at = slot, self.network.link_index[edge.attrib["id"]]
                times[at] = float(edge.attrib["traveltime"])
                vehicles[at] = float(edge.attrib["left"]) + float(edge.attrib["arrived"])
        return Simulated(list(read_readings(self.folder / f"{name}.loops.xml")), times, vehicles, report)

    def _loops(self, output: str) -> Iterator[str]:
        """Midway along every lane of a random half of the links."""
        for edge in random.Random("loops").sample(sorted(self._lanes), len(self._lanes) // 2):
            for lane in self._lanes[edge]:
                place = f'lane="{lane["id"]}" pos="{float(lane["length"]) / 2:.1f}"'
                yield f'<inductionLoop id="{lane["id"]}" {place} period="{LOOP_PERIOD_S}" file="{output}"/>'

    def _rates(self, dice: random.Random, last: bool) -> list[float]:
        level, by_pair = (LAST_LEVEL, LAST_BY_PAIR) if last else (dice.lognormvariate(0, LEVEL), BY_PAIR)
        peak_vph = self.scenario.peak_vph.values()
        return [level * vph * dice.lognormvariate(-(by_pair**2) / 2, by_pair) for vph in peak_vph]

    def _trips(self, dice: random.Random, rates: list[float], wrecks: list[str]) -> Iterator[str]:
        time, pairs = 0.0, list(self.scenario.peak_vph)
        while (time := time + dice.expovariate(sum(rates) / 3600)) < END_S:
            if time >= CRASH_FROM_S:
                yield from wrecks
                wrecks = []
            if dice.random() < np.interp(time / 60, *PROFILE):
                [(first, end)] = dice.choices(pairs, rates)
                start = f'depart="{int(time)}" departLane="best" departSpeed="max"'
                yield f'<trip id="{time}" from="{first}" to="{end}" {start}/>'

    def _wrecks(self, edge: str, along: float) -> Iterator[str]:
        for lane in self._lanes[edge][: self.scenario.lanes_blocked]:
            start = f'depart="{CRASH_FROM_S}" departLane="{lane["index"]}" departPos="stop" departSpeed="0"'
            place = f'lane="{lane["id"]}" endPos="{along * float(lane["length"]):.1f}"'
            stop = f'<stop {place} until="{CRASH_FROM_S + CRASH_S}"/>'
            yield f'<vehicle id="wreck{lane["index"]}" {start}><route edges="{edge}"/>{stop}</vehicle>'


def said_of(
    network: Network, detectors: DetectorTable, usual: UsualDay, day: Simulated, model: LinkModelName
) -> dict[str, Floats]:
    """By slot and link: the mean time that the engine held, the usual one, and those that it had forecast."""
    engine = Engine(network, EngineParams(link_model=model, threads=1), detectors=detectors, history=usual)
    said: dict[str, Floats] = defaultdict(lambda: np.zeros((len(day.link_times) + 12, len(network.link_ids))))
    for time, readings in groupby(day.readings, lambda reading: reading.time):
        messages: list[Message] = [
            *readings,
            *([day.report] if day.report and day.report.time == time else []),
        ]
        for result in [*engine.run_until(time), engine.apply(Event(time, messages))]:
            if forecast := result.forecast:
                for horizon_s, times in zip(forecast.horizons_s, forecast.travel_time_s, strict=True):
                    said[f"{horizon_s / 60:g}"][round((forecast.time + horizon_s) / SLOT_S) - 1] = times
        snapshot, slot = engine.snapshot(), int((time - 1) // SLOT_S)
        assert snapshot.usual_time_s is not None
        said["0"][slot] += snapshot.travel_time_s * LOOP_PERIOD_S / SLOT_S
        said["usual"][slot] += snapshot.usual_time_s * LOOP_PERIOD_S / SLOT_S
    return {name: times[: len(day.link_times)] for name, times in said.items()}


def errors(said: dict[str, Floats], day: Simulated, links: Flags, minutes: int) -> Floats:
    """Over vehicles: Σ |said - truth| for rtue, its estimate unchanged and the usual day; and Σ truth."""
    back = max(minutes * 60 // SLOT_S, 1)
    slots = np.arange(SCORED_FROM_S // SLOT_S + back, len(day.link_times))
    true, vehicles = day.link_times[slots][:, links], day.vehicles[slots][:, links]
    methods = said[str(minutes)][slots], said["0"][slots - back], said["usual"][slots]
    missed = [abs(each[:, links] - true) for each in methods]
    return np.asarray(np.nansum(vehicles * np.array([*missed, true]), axis=(1, 2)))


@click.command(help=__doc__)
@click.option("--cache", type=click.Path(file_okay=False, path_type=Path), default=".cache/sumo-forecast")
@click.option(
    "--seed", "seeds", type=int, multiple=True, default=(1, 2, 3), help="Of a sixth day; may be repeated."
)
@click.option(
    "--link-model", "models", type=click.Choice(["bpr", "queue"]), multiple=True, default=("bpr", "queue")
)
def main(cache: Path, seeds: tuple[int, ...], models: tuple[LinkModelName, ...]) -> None:
    corridor = Corridor(cache)
    network, detectors = corridor.network, corridor.detectors
    past = (corridor.day(seed).readings for seed in range(DAYS))
    usual = learn_usual_day(network, past, detectors=detectors).usual_day
    watched = np.isin(network.link_ids, [site.link for site in detectors.values()])
    days = [corridor.day(seed, last=True) for seed in seeds]
    click.echo("| model | the crash is | links | now | 15 minutes | 30 minutes |\n" + "| --- " * 6 + "|")
    unreported = [day._replace(report=None) for day in days]
    for model, (told, sixth) in product(models, (("reported", days), ("not reported", unreported))):
        runs = [(said_of(network, detectors, usual, day, model), day) for day in sixth]
        for name, links in (("with a loop", watched), ("without", ~watched)):
            sums = (np.sum([errors(*run, links, minutes) for run in runs], axis=0) for minutes in (0, 15, 30))
            cells = (", ".join(f"{100 * each / total:.0f}" for each in missed) for *missed, total in sums)
            click.echo(f"| `{model}` | {told} | {name} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
