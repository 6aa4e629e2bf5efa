"""Detector files of any known format, as readings."""

import math
from collections.abc import Iterator, Mapping
from pathlib import Path

from ...errors import FileError
from ...events import MAX_DURATION_S, MAX_MEASURES, MAX_TIME_S, DetectorSite, Reading
from ...network.roads import Network
from .. import Findings
from ..tables.findings import Where
from ..tables.formats import Format, identify, wrong_format
from ..tables.ids import KnownIds
from ..tables.spreadsheet import open_table
from .datex import read_datex
from .measurement import Measurement, Source
from .pems import read_pems
from .plain_table import read_detector_csv
from .sumo_loops import read_sumo_loops

_READERS = {
    Format.DATEX: read_datex,
    Format.PEMS: read_pems,
    Format.SUMO_LOOPS: read_sumo_loops,
    Format.TABLE: read_detector_csv,
}


def read_measurements(source: Source) -> Iterator[Measurement]:
    found = identify(source.path, source.options.encoding)
    if found not in _READERS:
        raise wrong_format(source.path, found, "detector readings (DATEX II, PeMS, SUMO E1 or a table)")
    if source.site_table and found is not Format.DATEX:
        raise FileError(f"{Where(source.path)}: this is {found.value}, and --site-table is for DATEX II")
    return _READERS[found](source)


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
        # A message that names a link speaks for all its lanes.
        whole_link = link if measurement.lane is None else None
        return Reading(time=time, detector=detector, link=whole_link, duration_s=duration_s, **values)

    def write_table(self, path: Path) -> None:
        with open_table(path, ("detector", "link", "lane", "site")) as table:
            table.write((detector, *place) for detector, place in self.detectors.items())

    def _possible(self, name: str, value: float | None, where: Where) -> float | None:
        if value is None or math.isnan(value):
            return None
        if value > MAX_MEASURES[name]:
            self._findings.warn(
                "impossible", where, f"{name} cannot be {value:g}, and is left as not measured"
            )
            return None
        return value
