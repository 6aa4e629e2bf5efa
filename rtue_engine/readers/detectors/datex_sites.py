"""A DATEX II v2 site table: what each index of a site's measured values stands for."""

import math
import sys
from typing import NamedTuple, TypeAlias
from xml.etree.ElementTree import Element

from ...errors import FileError
from .. import Findings
from ..tables.findings import StrPath, Where
from ..tables.formats import Format, identify, wrong_format
from ..tables.text import rereadable
from ..tables.xml import read_elements

MEASURES = {
    "trafficFlow": "flow_vph",
    "trafficSpeed": "speed_kph",
    "trafficConcentration": "occupancy",
    "travelTimeInformation": "travel_time_s",
}


class Channel(NamedTuple):
    lane: str | None = None
    vehicle_class: str | None = None
    """None for any vehicle."""
    period_s: float | None = None


Site: TypeAlias = dict[tuple[str, str], Channel]
"""By index and measure, as some publishers give a flow and a speed the same index."""


def read_site_table(path: StrPath, encoding: str | None, findings: Findings) -> dict[str, Site]:
    sites: dict[str, Site] = {}
    shared: dict[tuple[object, ...], Site] = {}
    with rereadable(path) as source:
        if (found := identify(source, encoding)) not in (Format.DATEX_SITES, Format.XML):
            raise wrong_format(source, found, Format.DATEX_SITES.value)
        for _, record in read_elements(source, ("measurementSiteRecord",), encoding, findings):
            site = dict(map(_channel, record.iterfind("measurementSpecificCharacteristics")))
            # A national table has many thousands of sites, and few layouts.
            sites[record.get("id", "")] = shared.setdefault(tuple(site.items()), site)
    if not sites:
        raise FileError(f"{Where(path)}: the file has no measurementSiteRecord, so it is no site table")
    return sites


def text_of(element: Element, tag: str) -> str:
    return next((found.text or "" for found in element.iter(tag)), "").strip()


def seconds_of(element: Element, tag: str) -> float | None:
    try:
        seconds = float(text_of(element, tag))
    except ValueError:
        return None
    return seconds if 0 < seconds < math.inf else None


def _channel(entry: Element) -> tuple[tuple[str, str], Channel]:
    lane = text_of(entry, "specificLane").removeprefix("lane")
    limits = [
        text.strip() for part in entry.iter("specificVehicleCharacteristics") for text in part.itertext()
    ]
    vehicle_class = " ".join(limit for limit in limits if limit not in ("", "anyVehicle"))
    channel = Channel(
        lane=None if lane in ("", "allLanesCompleteCarriageway") else lane,
        vehicle_class=sys.intern(vehicle_class) or None,
        period_s=seconds_of(entry, "period"),
    )
    return (entry.get("index", ""), MEASURES.get(text_of(entry, "specificMeasurementValueType"), "")), channel
