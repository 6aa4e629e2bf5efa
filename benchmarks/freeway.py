"""Forecasts on a real freeway, beside plain statistics. It learns from the first days and replays the rest.

FOLDER holds `network/` and `days/`, with a gzipped stream of 5-minute readings for each day.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator
from pathlib import Path
from zoneinfo import ZoneInfo

import click
import numpy as np

from rtue_daemon.pipeline.served_network import Site
from rtue_daemon.replay.recorded_messages import recorded_streams
from rtue_engine import Engine, EngineParams, Event, Network, Reading, learn_usual_day
from rtue_engine.compute.arrays import Floats, Ints
from rtue_engine.estimation.calendar import local_time
from rtue_engine.readers import Findings, read_network

SLOT_S, SLOTS, AHEAD = 300, 288, (3, 6, 12)
UNSCORED_SLOTS = 12
NEIGHBOURS, RIDGE, UNITS = 3, 30.0, np.array([10.0, 600.0])


class Road:
    """Arrays are by day, slot, station and measure (km/h, vehicles an hour). Stations are in order."""

    def __init__(self, folder: Path, zone: str) -> None:
        self.network: Network = read_network(folder / "network")
        paths, self.zone = [str(path) for path in sorted((folder / "days").iterdir())], zone
        streams = recorded_streams(paths, Site(self.network), None, Findings(), lambda _: None)
        self.days = [[each for each in stream if isinstance(each, Reading)] for stream in streams]
        read = {reading.link for day in self.days for reading in day}
        self.links: Ints = np.flatnonzero([link in read for link in self.network.link_ids])
        self.ids = [self.network.link_ids[link] for link in self.links]
        self.read = np.full((len(self.days), SLOTS, len(self.links), 2), np.nan)
        for at, day in enumerate(self.days):
            for each in day:
                self.read[at, self.slot(each.time), self.ids.index(str(each.link))] = (
                    each.speed_kph,
                    each.flow_vph,
                )

    def slot(self, time: float) -> int:
        """That of the reading that ends then."""
        return int(local_time(time, ZoneInfo(self.zone)).second // SLOT_S)

    def replay(self, learning: int, params: EngineParams, without: Collection[str] = ()) -> Floats:
        """For the later days, by slot of issue: the speed that the engine held, and its three forecasts."""
        days = [[each for each in day if each.link not in without] for day in self.days]
        usual = learn_usual_day(self.network, days[:learning], time_zone=self.zone).usual_day
        said = np.full((4, *self.read[learning:].shape), np.nan)
        metres = 3.6 * self.network.length_m[self.links]
        for at, day in enumerate(days[learning:]):
            engine = Engine(self.network, params, history=usual)
            for event in _events(day):
                for result in [*engine.run_until(event.time), engine.apply(event)]:
                    if (forecast := result.forecast) and forecast.flow_vph is not None:
                        values = (
                            metres / forecast.travel_time_s[:, self.links],
                            forecast.flow_vph[:, self.links],
                        )
                        said[1:, at, self.slot(forecast.time)] = np.stack(values, axis=-1)
                said[0, at, self.slot(event.time), :, 0] = (
                    metres / engine.snapshot().travel_time_s[self.links]
                )
        return said


def _events(day: list[Reading]) -> Iterator[Event]:
    by_time = defaultdict(list)
    for reading in day:
        by_time[reading.time].append(reading)
    return (Event(time, by_time[time]) for time in sorted(by_time))


def error(said: Floats, read: Floats, ahead: int) -> Floats:
    """Mean absolute, by measure, where there was a reading both at the slot of issue and later."""
    first = int(np.isfinite(read).sum(axis=(0, 2, 3)).nonzero()[0][0]) + UNSCORED_SLOTS
    missed = abs(np.nan_to_num(said[:, first:-ahead]) - read[:, first + ahead :]) + 0 * read[:, first:-ahead]
    return np.asarray(np.nanmean(missed, axis=(0, 1, 2)))


def baselines(past: Floats, read: Floats, ahead: int) -> dict[str, Floats]:
    usual = np.nansum(past, axis=0) / np.maximum(np.isfinite(past).sum(axis=0), 1)
    later, regressed = np.roll(usual, -ahead, axis=0), np.empty_like(read)

    def inputs(days: Floats, station: int) -> Floats:
        """The offsets of the stations around it, now and a slot ago, and the mean of all."""
        offsets = np.nan_to_num(days - usual) / UNITS
        near = offsets[:, :, max(station - NEIGHBOURS, 0) : station + NEIGHBOURS + 1].reshape(
            len(days), SLOTS, -1
        )
        return np.concatenate([near, np.roll(near, 1, axis=1), offsets.mean(axis=2)], axis=2)

    for station in range(read.shape[2]):
        outcome = (np.roll(past, -ahead, axis=1) - later)[:, :, station]
        known = np.isfinite(outcome).all(axis=-1)
        given = inputs(past, station)[known]
        weights = np.linalg.solve(given.T @ given + RIDGE * np.eye(given.shape[1]), given.T @ outcome[known])
        regressed[:, :, station] = later[:, station] + inputs(read, station) @ weights
    return {
        "no change": read,
        "the usual day": np.broadcast_to(later, read.shape),
        "ridge regression": regressed,
    }


@click.command(help=__doc__)
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--time-zone", default="America/Los_Angeles")
@click.option("--learning", default=10, help="The days to learn from.")
@click.option("--step-s", default=5.0)
def main(folder: Path, time_zone: str, learning: int, step_s: float) -> None:
    road, params = Road(folder, time_zone), EngineParams(step_s=step_s, threads=1)
    past, read = road.read[:learning], road.read[learning:]
    table = defaultdict(list)
    for said, ahead in zip(road.replay(learning, params)[1:], AHEAD, strict=True):
        for name, forecast in (baselines(past, read, ahead) | {"rtue": said}).items():
            table[name].append(error(forecast, read, ahead))
    click.echo("| | speed at 15, 30 and 60 minutes, km/h | flow, veh/h |\n| --- | --- | --- |")
    for name, errors in table.items():
        speed, flow = np.array(errors).T
        cells = ", ".join(f"{each:.1f}" for each in speed), ", ".join(f"{each:.0f}" for each in flow)
        click.echo(f"| {name} | {' | '.join(cells)} |")

    withheld = np.arange(len(road.ids)) % 4 == 2
    blind = road.replay(
        learning, EngineParams(step_s=step_s, threads=1, forecast_s=0), np.array(road.ids)[withheld].tolist()
    )[0]
    along_m, between = (
        road.network.length_m.cumsum()[road.links] - road.network.length_m[road.links] / 2,
        read.copy(),
    )
    for speeds in between[..., 0].reshape(-1, len(road.ids)):
        if (known := np.isfinite(speeds) & ~withheld).any():
            speeds[:] = np.interp(along_m, along_m[known], speeds[known])
    ours, theirs = (error(each[:, :, withheld], read[:, :, withheld], 1)[0] for each in (blind, between))
    click.echo(f"\nAt every fourth station, withheld: {ours:.1f} km/h, and {theirs:.1f} by interpolation.")


if __name__ == "__main__":
    main()
