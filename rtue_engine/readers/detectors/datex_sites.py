"""A DATEX II site table: what each index of a site's measured values stands for."""

import math
import sys
from typing import NamedTuple, TypeAlias
from xml.etree.ElementTree import Element

from ...errors import FileError
from ..tables.findings import Findings, StrPath, Where
from ..tables.formats import Format, identify, wrong_format
from ..tables.text import rereadable
from ..tables.xml import read_elements

SITE_TAGS = ("measurementSiteRecord", "measurementSite")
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


class Sites(dict[str, Site]):
    def __init__(self) -> None:
        super().__init__()
        self._layouts: dict[tuple[object, ...], Site] = {}

    def add(self, record: Element) -> None:
        site = dict(map(_channel, record.iterfind("measurementSpecificCharacteristics")))
        # A national table has many thousands of sites, and few layouts.
        self[record.get("id", "")] = self._layouts.setdefault(tuple(site.items()), site)


def read_site_table(path: StrPath, encoding: str | None, findings: Findings) -> Sites:
    sites = Sites()
    with rereadable(path) as source:
        if (found := identify(source, encoding)) not in (Format.DATEX_SITES, Format.DATEX, Format.XML):
            raise wrong_format(source, found, Format.DATEX_SITES.description)
        for _, record in read_elements(source, SITE_TAGS, encoding, findings):
            sites.add(record)
    if not sites:
        if found is Format.DATEX:
            raise wrong_format(path, found, Format.DATEX_SITES.description)
        raise FileError(
            f"{Where(path)}: the file has no measurementSiteRecord or measurementSite, so it is no site table"
        )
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
    # Version 3 has a number or a use, where version 2 has a word.
    words = (text.strip() for part in entry.iter("specificLane") for text in part.itertext())
    lane = text_of(entry, "laneNumber") or next(filter(None, words), "").removeprefix("lane")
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
