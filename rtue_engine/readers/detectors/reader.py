"""Detector files of any known format, as readings."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Literal

from ...errors import FileError
from ...events import MAX_DURATION_S, MAX_MEASURES, MAX_TIME_S, DetectorSite, Reading
from ...network.roads import Network
from ..tables.findings import Findings, StrPath, Where, quoted
from ..tables.formats import Format, identify, reader_of
from ..tables.ids import KnownIds
from ..tables.options import DEFAULTS, ReadOptions
from ..tables.spreadsheet import open_table
from ..tables.text import rereadable
from .measurement import Measurement, Source

_WANTED = "detector readings (DATEX II, PeMS, IRIS, SUMO E1 or a table)"
# Repeats are sought among this many of the latest readings or more, which keeps memory bounded.
_REMEMBERED = 100_000


def read_readings(
    path: StrPath,
    options: ReadOptions = DEFAULTS,
    findings: Findings | None = None,
    *,
    network: Network | None = None,
    site_table: StrPath | None = None,
    duration_s: float | None = None,
    stamp: Literal["end", "start"] = "end",
    occupancy_unit: Literal["fraction", "percent"] | None = None,
) -> Iterator[Reading]:
    """The readings of a detector file, in the file's order. Dates become Unix seconds.

    The keywords say what the file does not, as the flags of `rtue convert detectors` do.
    """
    findings = findings or Findings()
    readings = Readings({}, network, findings, from_start=stamp == "start")
    source = Source(
        path=path,
        options=options,
        findings=findings,
        network=network,
        site_table=site_table,
        duration_s=duration_s,
        occupancy_unit=occupancy_unit,
    )
    yield from filter(None, map(readings.of, read_measurements(source)))
    findings.raise_errors()


def read_measurements(source: Source) -> Iterator[Measurement]:
    with rereadable(source.path) as path:
        found = identify(path, source.options.encoding)
        read = reader_of(found, __package__, path, _WANTED)
        if source.site_table and found is not Format.DATEX:
            raise FileError(f"{Where(path)}: this is {found.description}, and --site-table is for DATEX II")
        yield from read(replace(source, path=path))


class Readings:
    """Makes readings that the daemon accepts, and learns where the detectors are."""

    def __init__(
        self,
        site_links: Mapping[str, DetectorSite],
        network: Network | None,
        findings: Findings,
        *,
        from_start: bool,
    ) -> None:
        self._site_links = site_links
        self._links = KnownIds(network.link_index if network else ())
        self._findings = findings
        self._from_start = from_start
        self.detectors: dict[str, tuple[str, str, str]] = {}
        """The link, lane and site of each, blank where unknown."""
        self.empty = 0
        self._latest: set[int] = set()
        self._earlier: set[int] = set()

    def of(self, measurement: Measurement) -> Reading | None:
        """None if nothing was measured."""
        where, duration_s = measurement.where, measurement.duration_s or 0.0
        if (link := measurement.link) is not None:
            link = self._links[link]
            measurement = measurement._replace(link=link)
        if (detector := measurement.detector) is not None and detector not in self.detectors:
            site = self._site_links.get(detector) or self._site_links.get(measurement.site or "")
            lane = measurement.lane or (site.lane if site else None)
            self.detectors[detector] = (
                link or (site.link if site else ""),
                lane or "",
                measurement.site or "",
            )
        from_start = self._from_start and not measurement.surely_at_end
        if from_start and not duration_s:
            raise FileError(f"{where}: --stamp start needs the length of the period: give --duration-s")
        time = measurement.moment.seconds + duration_s * from_start
        if not (0 <= duration_s <= MAX_DURATION_S and abs(time) <= MAX_TIME_S):
            self._findings.warn("bad-value", where, f"a period of {duration_s:g} s to {time:g} is impossible")
            return None
        values = {name: self._possible(name, getattr(measurement, name), where) for name in MAX_MEASURES}
        if all(value is None for value in values.values()):
            self.empty += 1
            return None
        kinds = tuple(value is None for value in values.values())
        if self._is_repeat((detector, link, time, duration_s, kinds)):
            text = f"{quoted(detector or link or '')} has several readings for the same time; all are kept"
            self._findings.warn("repeated-reading", where, text)
        # A message that names a link speaks for all its lanes.
        whole_link = link if measurement.lane is None else None
        return Reading(
            time=time, detector=detector, link=whole_link, duration_s=duration_s, links=None, **values
        )

    def write_table(self, path: Path) -> None:
        with open_table(path, ("detector", "link", "lane", "site")) as table:
            table.write((detector, *place) for detector, place in self.detectors.items())

    def _is_repeat(self, reading: object) -> bool:
        key = hash(reading)
        if key in self._latest or key in self._earlier:
            return True
        if len(self._latest) >= _REMEMBERED:
            self._earlier, self._latest = self._latest, set()
        self._latest.add(key)
        return False

    def _possible(self, name: str, value: float | None, where: Where) -> float | None:
        if value is None or math.isnan(value):
            return None
        if value > MAX_MEASURES[name]:
            self._findings.warn(
                "impossible", where, f"{name} cannot be {value:g}, and is left as not measured"
            )
            return None
        return value
