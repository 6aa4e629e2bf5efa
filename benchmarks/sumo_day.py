"""One seed's day in a scenario, as SUMO files: the roads, the usual routes, the loops and the incident."""

import hashlib
import os
import random
import shutil
import subprocess
import sys
from collections.abc import Iterable
from pathlib import Path
from xml.etree import ElementTree

import sumo

from rtue_daemon.sumo.trips import output_options

from .sumo_scenarios import Scenario

ITERATIONS = 20
LOOP_PERIOD_S = 30
INCIDENT_FROM_S, INCIDENT_S = 480, 900
END_S = 3600
WRECK = "wreck"
BEFORE_STOP_LINE_M = 10.0


def run_tool(name: str, *arguments: object, folder: Path) -> None:
    home = Path(sumo.SUMO_HOME)
    program = [sys.executable, home / "tools" / name] if name.endswith(".py") else [home / "bin" / name]
    done = subprocess.run(
        [str(each) for each in (*program, *arguments)],
        cwd=folder,
        env=os.environ | {"SUMO_HOME": str(home)},
        capture_output=True,
        text=True,
        check=False,
    )
    if done.returncode:
        raise RuntimeError(f"{name} failed in {folder}: {done.stderr[-2000:]}")


class Day:
    """The equilibrium takes most of the time, so it is kept in `cache`, under a digest of its inputs."""

    def __init__(self, scenario: Scenario, seed: int, cache: Path, iterations: int = ITERATIONS) -> None:
        self.scenario, self.seed = scenario, seed
        inputs = {
            "nodes.xml": xml("nodes", scenario.nodes),
            "edges.xml": xml("edges", scenario.edges),
            "trips.xml": xml("routes", scenario.trips(seed)),
        }
        self.vehicles = [trip.attrib["id"] for trip in ElementTree.fromstring(inputs["trips.xml"])]
        digest = hashlib.sha256(repr((inputs, iterations, sumo.__version__)).encode()).hexdigest()[:8]
        self.folder = cache.resolve() / f"{scenario.name}-{seed}-{digest}"
        if not (self.folder / "usual.rou.xml").exists():
            self.folder.mkdir(parents=True, exist_ok=True)
            for name, text in inputs.items():
                (self.folder / name).write_text(text)
            options = ("--no-turnarounds", "--ramps.guess", "--ramps.min-highway-speed", 25)
            self._run("netconvert", "-n", "nodes.xml", "-e", "edges.xml", "-o", "net.xml", *options)
            self._find_equilibrium(iterations)
        edges = ElementTree.parse(self.folder / "net.xml").iterfind("edge[@from]")
        self._lanes = {edge.attrib["id"]: [lane.attrib for lane in edge.iter("lane")] for edge in edges}

    def config(self, *, incident: bool) -> Path:
        name = "incident" if incident else "usual"
        (self.folder / f"{name}.add.xml").write_text(xml("additional", self._loops()))
        (self.folder / "wrecks.rou.xml").write_text(xml("routes", self._wrecks()))
        options = {
            "net-file": "net.xml",
            "route-files": "usual.rou.xml" + (",wrecks.rou.xml" if incident else ""),
            "additional-files": f"{name}.add.xml",
            "seed": self.seed,
            "no-warnings": "true",
        }
        path = self.folder / f"{name}.sumocfg"
        path.write_text(xml("configuration", (f'<{key} value="{each}"/>' for key, each in options.items())))
        return path

    def simulate(self, config: Path, out: Path, *options: object) -> None:
        """SUMO on its own."""
        out.mkdir(exist_ok=True)
        self._run("sumo", "-c", config, "--no-step-log", *output_options(out), *options)

    def _find_equilibrium(self, iterations: int) -> None:
        """Of duaIterate's iterations, the one with the shortest trips gives the usual routes."""
        self._run(
            "assign/duaIterate.py",
            *("-n", "net.xml", "-t", "trips.xml", "-l", iterations, "--aggregation", 300, "--end", END_S),
            *("--weight-memory", "--convergence-steps", iterations + 2, "--no-gzip", "--disable-summary"),
            *(
                "--mesosim",
                "--meso-junctioncontrol",
                "--meso-multiqueue",
                "--disable-warnings",
                "sumo--seed",
                self.seed,
            ),
        )
        steps = [self.folder / f"{step:03}" for step in range(iterations)]
        totals = {step: _total_time_s(step / f"tripinfo_{step.name}.xml") for step in steps}
        (self.folder / "iterations.txt").write_text("".join(f"{total:.0f}\n" for total in totals.values()))
        best = min(totals, key=totals.__getitem__)
        (best / f"trips_{best.name}.rou.xml").rename(self.folder / "usual.rou.xml")
        for step in steps:
            shutil.rmtree(step)

    def _loops(self) -> Iterable[str]:
        """At the stop line of every lane of a random half of the links, as cities lay them."""
        edges = sorted(self._lanes)
        for edge in random.Random(f"loops {self.seed}").sample(edges, len(edges) // 2):
            for lane in self._lanes[edge]:
                length_m = float(lane["length"])
                place = f'lane="{lane["id"]}" pos="{max(length_m - BEFORE_STOP_LINE_M, length_m / 2):.1f}"'
                yield f'<inductionLoop id="{lane["id"]}" {place} period="{LOOP_PERIOD_S}" file="NUL"/>'

    def _wrecks(self) -> Iterable[str]:
        """Vehicles that stop side by side, at a random place along the link."""
        dice = random.Random(f"incident {self.seed}")
        edge, along = dice.choice(self.scenario.incident_edges), dice.uniform(0.15, 0.85)
        for lane in self._lanes[edge][: self.scenario.lanes_blocked]:
            index, position = lane["index"], f"{along * float(lane['length']):.1f}"
            start = f'depart="{INCIDENT_FROM_S}" departLane="{index}" departSpeed="max"'
            stop = f'<stop lane="{lane["id"]}" endPos="{position}" until="{INCIDENT_FROM_S + INCIDENT_S}"/>'
            yield f'<vehicle id="{WRECK}{index}" {start}><route edges="{edge}"/>{stop}</vehicle>'

    def _run(self, name: str, *arguments: object) -> None:
        run_tool(name, *arguments, folder=self.folder)


def _total_time_s(tripinfo: Path) -> float:
    trips = ElementTree.parse(tripinfo).iter("tripinfo")
    return sum(float(trip.attrib["duration"]) + float(trip.attrib["departDelay"]) for trip in trips)


def xml(root: str, elements: Iterable[str]) -> str:
    return "\n".join([f"<{root}>", *elements, f"</{root}>\n"])
