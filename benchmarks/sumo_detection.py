"""How soon the loops of real cities reveal a crash that nobody reports, and how often they cry wolf."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from statistics import quantiles

import click
import numpy as np

from rtue_daemon.config.sections import OrderParams
from rtue_daemon.config.settings import Settings
from rtue_daemon.pipeline.pipeline import Pipeline
from rtue_daemon.pipeline.served_network import Site
from rtue_daemon.sumo.bridge import ENGINE_DEFAULTS
from rtue_daemon.wire.inbound_lines import Batch
from rtue_engine import Network

from .speed.measure import header, row
from .sumo_cities import LEARNING_SEED, cities, say
from .sumo_recordings import CRASH_AFTER_S, DAY_S, WATCHED_S, Recorder, Recording, learn

# An alarm is an estimate of under this part of a link's capacity. It finds a crash within so many links.
BLOCKED, NEAR_LINKS = 0.5, 2


def alarms(site: Site, recording: Recording, until_s: float) -> Iterator[tuple[float, str]]:
    """When each began, in seconds of the day, and its link."""
    pipeline, lines = Pipeline(site, OrderParams()), recording.messages.read_bytes().splitlines()
    pipeline.admit(Batch("recording", lines, range(len(lines))))
    before = np.zeros(len(site.network.link_ids), np.bool_)
    while pipeline.is_due(recording.begin + until_s):
        time = pipeline.apply_next().result.time + pipeline.engine.step_s - recording.begin
        blocked = pipeline.engine.snapshot().capacity_scale < BLOCKED
        yield from ((time, site.network.link_ids[link]) for link in np.flatnonzero(blocked & ~before))
        before = blocked


def near(network: Network, link: str) -> set[str]:
    """The link, and those just before and after it."""
    before = after = np.array([network.link_index[link]])
    for _ in range(NEAR_LINKS):
        before = np.union1d(before, np.flatnonzero(np.isin(network.head, network.tail[before])))
        after = np.union1d(after, np.flatnonzero(np.isin(network.tail, network.head[after])))
    return {network.link_ids[each] for each in np.union1d(before, after)}


def measure(recorder: Recorder, days: int) -> tuple[object, ...]:
    history = learn(recorder.config, recorder.detector_table, recorder.day(LEARNING_SEED).messages)
    files = {"network": recorder.config, "detector_table": recorder.detector_table, "history": history}
    site = Site.load(Settings(ENGINE_DEFAULTS | files), say)
    site = replace(site, params=replace(site.params, compliance=0.0, forecast_s=0, threads=1))
    delays_s, exact = [], 0
    for seed in range(1, days + 1):
        day = recorder.day(seed, crash=True)
        assert day.crash is not None
        close = near(site.network, day.crash)
        later = (each for each in alarms(site, day, CRASH_AFTER_S + WATCHED_S) if each[0] > CRASH_AFTER_S)
        found = next((each for each in later if each[1] in close), None)
        say(f"A crash on {day.crash}: {found or 'not found'}")
        if found:
            delays_s.append(found[0] - CRASH_AFTER_S)
            exact += found[1] == day.crash
    false = [
        each for seed in range(days + 1, 2 * days + 1) for each in alarms(site, recorder.day(seed), DAY_S)
    ]
    say(f"False alarms: {false}")
    middle = f"{quantiles(delays_s, method='inclusive')[1]:.0f} s" if len(delays_s) > 1 else ""
    spread = f"{min(delays_s):.0f} to {max(delays_s):.0f} s" if delays_s else ""
    hours = days * DAY_S / 3600
    return days, len(delays_s), exact, middle, spread, f"{hours:g}", f"{len(false) / hours:.1f}"


@click.command(help=__doc__)
@click.option("--city", "names", multiple=True, help="A folder of $RTUE_DATA/sumo; all by default.")
@click.option(
    "--days", type=click.IntRange(1), default=10, help="With a crash, and as many without, in each city."
)
@click.option("--cache", type=click.Path(file_okay=False, path_type=Path), default="build/sumo-detection")
def main(names: tuple[str, ...], days: int, cache: Path) -> None:
    header(
        "city",
        "crashes",
        "found",
        "on its link",
        "median time",
        "range",
        "usual hours",
        "false alarms an hour",
    )
    for city in cities(names):
        row(city.name, *measure(Recorder(city / "usual.sumocfg", cache), days))


if __name__ == "__main__":
    main()
