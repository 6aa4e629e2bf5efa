"""What learning and estimation cost on Chicago-Sketch, with 500 detectors that report every 5 minutes.

The days are made up: equilibrium flows and times at a level that varies by hour and by day, with noise.
"""

import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import click
import numpy as np
import orjson

from rtue_engine import Demand, Engine, EngineParams, Event, Message, Reading, UsualDay, assign
from rtue_engine.estimation.usual_demand import LearnedDemand
from rtue_engine.readers import read_usual_day

from .speed.work import load, tntp_file

DETECTORS, MONDAY, DAY_S = 500, 1_772_409_600, 86_400
# Hours, and the part of the trip table that departs then.
PROFILE = ((0, 5, 8, 11, 14, 17, 20, 24), (0.05, 0.15, 1.0, 0.55, 0.6, 1.0, 0.4, 0.05))


class Days:
    def __init__(self) -> None:
        self.network, trips = load("Chicago-Sketch")
        self._flow_vph = assign(self.network, trips).flow_vph
        roads = np.flatnonzero((self.network.free_flow_s > 0) & (self._flow_vph > 100))
        self._links = np.random.default_rng(0).choice(roads, DETECTORS, replace=False)

    def readings(self, end: int, period_s: int) -> list[Reading]:
        network, links, dice = self.network, self._links, np.random.default_rng(end)
        level = np.interp(end % DAY_S / 3600, *PROFILE) * np.random.default_rng(end // DAY_S).lognormal(
            0, 0.08
        )
        vph = level * self._flow_vph[links]
        seconds = network.free_flow_s[links] * (1 + 0.15 * (vph / network.capacity_vph[links]) ** 4)
        counted, timed = dice.poisson(vph * period_s / 3600), seconds * dice.lognormal(0, 0.05, DETECTORS)
        return [
            Reading(
                time=end,
                link=network.link_ids[link],
                duration_s=period_s,
                flow_vph=count * 3600 / period_s,
                travel_time_s=time_s,
            )
            for link, count, time_s in zip(
                links.tolist(), counted.tolist(), timed.round(1).tolist(), strict=True
            )
        ]

    def lines(self, days: int) -> Iterator[bytes]:
        for end in range(MONDAY + 300, MONDAY + days * DAY_S + 1, 300):
            yield b"".join(
                orjson.dumps(each)[:-1] + b',"type":"detector"}\n' for each in self.readings(end, 300)
            )


def learn(days: Days, count: int, out: Path) -> None:
    """The command reads from a pipe, so its time is taken as the processor's."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    files = (
        "--network",
        tntp_file("Chicago-Sketch", "net"),
        "--demand",
        tntp_file("Chicago-Sketch", "trips"),
        "--out",
        out,
    )
    command = [sys.executable, "-m", "rtue_daemon", "learn", "-", "--time-zone", "UTC", *map(str, files)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=sys.stderr) as process:
        assert process.stdin is not None
        process.stdin.writelines(days.lines(count))
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    seconds = used.ru_utime + used.ru_stime - before.ru_utime - before.ru_stime
    click.echo(
        f"{count} days: {seconds:.0f} s of processor time, "
        f"{used.ru_maxrss / 1e6:.1f} GB, a file of {out.stat().st_size / 1e6:.0f} MB"
    )


def mean_events(days: Days, usual: UsualDay, period_s: int) -> None:
    """Two engines take turns from 07:00. One is fed the usual demand, and one has the day and readings."""
    params, begin = EngineParams(forecast_s=0), MONDAY + 14 * DAY_S + 7 * 3600
    demand = [
        Demand(
            rows.trips.origin,
            rows.trips.destination,
            rows.trips.vehicles.tolist(),
            rows.start_time[0],
            rows.duration_s[0],
        )
        for rows in LearnedDemand(days.network, usual).between(begin, begin + 2700)
    ]
    plain, estimating = Engine(days.network, params), Engine(days.network, params, history=usual)
    spent = np.zeros(2)
    for now in [*range(begin, begin + 1200, 60), *range(begin + 1200, begin + 2400, 5)]:
        read: list[Message] = [*days.readings(now, period_s)] if now % period_s == 0 else []
        fed: list[Message] = [each for each in demand if each.start_time == now]
        for at, (engine, messages) in enumerate(((plain, fed), (estimating, read))):
            started = time.process_time()
            engine.apply(Event(now, messages))
            spent[at] += (time.process_time() - started) * (now >= begin + 1200) / 240
    click.echo(
        f"Readings every {period_s} s: {1e3 * spent[1]:.0f} ms an event, "
        f"against {1e3 * spent[0]:.0f} ms: {spent[1] / spent[0] - 1:+.0%}"
    )


@click.command(help=__doc__)
@click.option("--days", "counts", type=int, multiple=True, default=(10, 100))
@click.option(
    "--usual-day", type=click.Path(path_type=Path), help="Keep it here; if it exists, learn nothing."
)
def main(counts: tuple[int, ...], usual_day: Path | None) -> None:
    days = Days()
    with tempfile.TemporaryDirectory() as folder:
        path = usual_day or Path(folder, "usual")
        for count in () if path.exists() else counts:
            learn(days, count, path)
        for period_s in (300, 60):
            mean_events(days, read_usual_day(path, days.network), period_s)


if __name__ == "__main__":
    main()
