"""Demand as a file gives it: trips, perhaps their departure times, and the line of each."""

import math
from array import array
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ...compute.arrays import Floats, Ints
from ...events import MAX_VEHICLES
from ...network.trips import TripTable
from ..tables.findings import Findings, StrPath, Where, quoted
from ..tables.ids import KnownIds


@dataclass(frozen=True, eq=False)
class DemandTable:
    path: StrPath
    trips: TripTable
    lines: Ints
    """0 in a file that has no lines."""
    start_s: Floats | None = None
    duration_s: Floats | None = None
    dated: bool = False
    """True if `start_s` is Unix time, not time from some zero."""
    single_trips: bool = False
    """True for a list with a row for each vehicle."""
    ids_of: Literal["zone", "node"] | None = None
    """What the headings say that origins are."""

    def where(self, row: int) -> Where:
        return Where(self.path, int(self.lines[row]) or None)


class DemandRows:
    """Collects rows in a few bytes each. Those with no vehicles are left out."""

    def __init__(
        self, path: StrPath, places: KnownIds, findings: Findings, duration_s: float | None = None
    ) -> None:
        self.path = path
        self.places = places
        self.findings = findings
        self.duration_s = duration_s
        """How long a rate lasts that has no period of its own, if the user said so."""
        self._origin: list[str] = []
        self._destination: list[str] = []
        self._vehicles = array("d")
        self._lines = array("q")

    def add(self, origin: str, destination: str, vehicles: float, line: int) -> bool:
        """Returns whether the row was kept."""
        if 0 < vehicles <= MAX_VEHICLES:
            self._origin.append(self.places[origin])
            self._destination.append(self.places[destination])
            self._vehicles.append(vehicles)
            self._lines.append(line)
            return True
        if vehicles != 0:
            text = f"{vehicles:g} trips from {quoted(origin)} to {quoted(destination)} are impossible"
            self.findings.error("bad-value", Where(self.path, line or None), text)
        return False

    def total(self) -> float:
        return math.fsum(self._vehicles)

    def table(self) -> DemandTable:
        trips = TripTable(self._origin, self._destination, np.array(self._vehicles, np.float64))
        return DemandTable(self.path, trips, np.array(self._lines, np.int64))
