"""Every vehicle of a run, from SUMO's own output."""

from dataclasses import dataclass
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple, Self

from rtue_engine.readers import Findings
from rtue_engine.readers.tables.xml import read_elements

TRIPINFO, STATISTICS = "tripinfo.xml", "statistics.xml"


def output_options(folder: Path) -> list[str]:
    """What SUMO must be told, so that `Trips.read` finds all vehicles in this folder."""
    return [
        *("--tripinfo-output", str(folder / TRIPINFO), "--statistic-output", str(folder / STATISTICS)),
        *("--tripinfo-output.write-unfinished", "true", "--tripinfo-output.write-undeparted", "true"),
        *("--human-readable-time", "false", "--output-prefix", ""),
    ]


class Trip(NamedTuple):
    waiting_s: float
    """To depart."""
    driving_s: float
    finished: bool

    @property
    def time_s(self) -> float:
        return self.waiting_s + self.driving_s


@dataclass(frozen=True)
class Trips:
    by_vehicle: dict[str, Trip]
    teleports: int

    @classmethod
    def read(cls, folder: Path) -> Self:
        by_vehicle = {}
        for _, element in read_elements(folder / TRIPINFO, ("tripinfo",), None, Findings()):
            values = element.attrib
            finished = float(values["arrival"]) >= 0 and not values.get("vaporized")
            by_vehicle[values["id"]] = Trip(float(values["departDelay"]), float(values["duration"]), finished)
        teleports = read_elements(folder / STATISTICS, ("teleports",), None, Findings())
        return cls(by_vehicle, sum(int(element.attrib["total"]) for _, element in teleports))

    def summary(self) -> dict[str, Any]:
        """An unfinished trip counts with the time that it had taken when the run ended."""
        trips = self.by_vehicle.values()
        return {
            "vehicles": len(trips),
            "vehicles_unfinished": sum(not trip.finished for trip in trips),
            "teleports": self.teleports,
            "mean_trip_s": fmean(trip.time_s for trip in trips) if trips else None,
            "mean_wait_to_depart_s": fmean(trip.waiting_s for trip in trips) if trips else None,
        }
