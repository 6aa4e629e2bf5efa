"""The samples that IRIS, Minnesota's traffic management system, publishes: veh/h, mph and percent."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path

from ...errors import FileError
from ..tables.findings import Where
from ..tables.times import MONTHS, Calendar, Moment
from ..tables.units import KPH
from ..tables.xml import read_elements
from .measurement import Measurement, Source, measured

# As Java prints a date. IRIS runs in the United States, which settles what CST means.
_STAMP = re.compile(r"\w{3} (\w{3}) +(\d\d?) (\d\d:\d\d:\d\d) (\S+) (\d{4})")
_HOURS_BEHIND = {
    "UTC": 0,
    "GMT": 0,
    "EDT": 4,
    "EST": 5,
    "CDT": 5,
    "CST": 6,
    "MDT": 6,
    "MST": 7,
    "PDT": 7,
    "PST": 8,
}


def read_iris(source: Source) -> Iterator[Measurement]:
    by_station = Path(str(source.path)).name.startswith("stat_sample")
    if by_station:
        text = "a station's flow is the mean of its lanes, and is left out: det_sample.xml has each lane's"
        source.findings.warn("station-flow", Where(source.path), text)
    blank = None
    encoding = source.options.encoding
    for where, element in read_elements(
        source.path, ("sample",), encoding, source.findings, openings=("traffic_sample",)
    ):
        if element.tag == "traffic_sample":
            blank = _period(where, element.attrib, source)
        elif blank is not None:
            try:
                flow, mph, percent = (_value(element.get(name)) for name in ("flow", "speed", "occ"))
                yield blank._replace(
                    where=where,
                    site=element.attrib["sensor"],
                    flow_vph=None if by_station else flow,
                    speed_kph=mph * KPH["mph"] if mph else None,
                    occupancy=None if percent is None else percent / 100,
                )
            except (KeyError, ValueError) as error:
                source.findings.warn("bad-value", where, f"<sample> lacks a value or has a bad one: {error}")


def _value(text: str | None) -> float | None:
    return None if text in (None, "", "UNKNOWN") else measured(float(text or 0))


def _period(where: Where, values: Mapping[str, str], source: Source) -> Measurement:
    text = values.get("time_stamp", "")
    if (stamp := _STAMP.fullmatch(text)) and stamp[1].lower() in MONTHS:
        month, day, clock, zone, year = stamp.groups()
        offset = f"-{_HOURS_BEHIND[zone]:02}:00" if zone in _HOURS_BEHIND else ""
        text = f"{year}-{MONTHS.index(month.lower()) + 1}-{day} {clock}{offset}"
    try:
        seconds = Calendar(source.options.time_zone).seconds(text, where)
        return Measurement(where, Moment(seconds, dated=True), float(values.get("period", 30)), None)
    except ValueError as error:
        raise FileError(f"{where}: <traffic_sample> has a bad time_stamp or period: {error}") from None
