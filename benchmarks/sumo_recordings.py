"""Unguided days in a SUMO scenario, some with a crash at a random place, as the messages for rtue."""

import hashlib
import random
import subprocess
import sys
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import libsumo
import orjson

from rtue_daemon.sumo.bridge import ENGINE_DEFAULTS
from rtue_daemon.sumo.departures import Departures
from rtue_daemon.sumo.loops import Loops
from rtue_daemon.sumo.places import roads_of
from rtue_daemon.sumo.simulator import has_ended, running
from rtue_daemon.sumo.sources import Sources
from rtue_engine import Network
from rtue_engine.readers import read_network

DAY_S, CRASH_AFTER_S, WATCHED_S = 1800, 600, 600
LOOP_PERIOD_S = 30
# A crash is drawn among the links that are this long and this busy, whether or not a loop is near.
LEAST_LENGTH_M, LEAST_FLOW_VPH = 60.0, 400.0


class Recording(NamedTuple):
    messages: Path
    begin: float
    crash: str | None
    """The link on which every lane is blocked from `CRASH_AFTER_S`."""


class Recorder:
    """Recordings are kept in `cache`, since nothing in them depends on the engine."""

    def __init__(self, config: Path, cache: Path) -> None:
        self.config, self.network = config, read_network(config)
        digest = hashlib.sha256(self.network.fingerprint.encode() + config.read_bytes()).hexdigest()[:8]
        self.folder = cache / f"{config.parent.name}-{digest}"
        self.folder.mkdir(parents=True, exist_ok=True)
        self.detector_table = self.folder / "detectors.csv"

    def day(self, seed: int, *, crash: bool = False) -> Recording:
        path = self.folder / f"{'crash' if crash else 'usual'}-{seed}.jsonl"
        facts = path.with_suffix(".facts")
        if not facts.exists():
            with running(self.config, ["--seed", str(seed), "--no-warnings"]):
                facts.write_bytes(orjson.dumps(self._record(path, random.Random(seed) if crash else None)))
        return Recording(path, *orjson.loads(facts.read_bytes()))

    def _record(self, path: Path, dice: random.Random | None) -> tuple[float, str | None]:
        loops, begin, link = Loops(self.network, LOOP_PERIOD_S), libsumo.simulation.getTime(), None
        rows = (f"{name},{site.link},{site.lane}\n" for name, site in loops.table.items())
        self.detector_table.write_text("".join(["detector,link,lane\n", *rows]))
        sources, use = Sources(Departures(roads_of(self.network)), loops), Counter[str]()

        def count_routes() -> None:
            for vehicle in libsumo.simulation.getDepartedIDList():
                use.update(libsumo.vehicle.getRoute(vehicle))

        with path.open("wb") as file:
            while not has_ended():
                elapsed_s = libsumo.simulation.getTime() - begin
                if dice and elapsed_s >= CRASH_AFTER_S + WATCHED_S:
                    break
                if dice and link is None and elapsed_s >= CRASH_AFTER_S:
                    link = _crash(self.network, use, dice)
                messages = sources.drive(ENGINE_DEFAULTS["step_s"], count_routes)
                kept = (each for each in messages if link is None or not _is_wreck(each))
                file.writelines(orjson.dumps(message) + b"\n" for message in kept)
        return begin, link


def learn(config: Path, detector_table: Path, messages: Path) -> Path:
    """Returns the file of the usual day."""
    out = messages.with_suffix(".usual")
    arguments = ("learn", messages, "--network", config, "--detector-table", detector_table, "--out", out)
    subprocess.run([sys.executable, "-m", "rtue_daemon", *map(str, arguments)], check=True, stdout=sys.stderr)
    return out


def _crash(network: Network, use: Counter[str], dice: random.Random) -> str:
    """Vehicles stand side by side from now on."""
    busy = [
        link
        for link, length_m in zip(network.link_ids, network.length_m, strict=True)
        if length_m >= LEAST_LENGTH_M and use[link] * 3600 / CRASH_AFTER_S >= LEAST_FLOW_VPH
    ]
    link, along = dice.choice(busy), dice.uniform(0.15, 0.85)
    libsumo.route.add("wreck", [link])
    libsumo.vehicletype.copy("DEFAULT_VEHTYPE", "wreck")
    libsumo.vehicletype.setVehicleClass("wreck", "ignoring")
    libsumo.vehicletype.setLength("wreck", 1.0)
    libsumo.vehicletype.setMinGap("wreck", 0.0)
    for lane in range(libsumo.edge.getLaneNumber(link)):
        name, position = f"wreck{lane}", along * libsumo.lane.getLength(f"{link}_{lane}")
        libsumo.vehicle.add(name, "wreck", "wreck", departLane=str(lane), departPos="stop", departSpeed="0")
        libsumo.vehicle.setStop(name, link, position, lane, duration=DAY_S)
    return link


def _is_wreck(message: dict[str, object]) -> bool:
    """A trip of one edge begins and ends at one node. To report it would give the crash away."""
    return message["type"] == "demand" and message["origin"] == message["destination"]
