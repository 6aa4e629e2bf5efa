"""DATEX II v2 measured data."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple
from xml.etree.ElementTree import Element

from ..tables.findings import Where, quoted
from ..tables.times import Calendar, Moment
from ..tables.xml import read_elements
from .datex_sites import Channel, Site, read_site_table, seconds_of, text_of
from .measurement import Measurement, Source, measured

# For the element that holds a value: our measure, the tag of the number, and its divisor.
_HOLDERS = {
    "vehicleFlow": ("flow_vph", "vehicleFlowRate", 1),
    "averageVehicleSpeed": ("speed_kph", "speed", 1),
    "occupancy": ("occupancy", "percentage", 100),
    "travelTime": ("travel_time_s", "duration", 1),
}


class _Value(NamedTuple):
    channel: str
    measure: str
    number: float | None
    period_s: float | None


def read_datex(source: Source) -> Iterator[Measurement]:
    encoding, findings = source.options.encoding, source.findings
    sites = read_site_table(source.site_table, encoding, findings) if source.site_table else {}
    calendar = Calendar(source.options.time_zone)
    for where, element in read_elements(source.path, ("siteMeasurements",), encoding, findings):
        name = next((reference.get("id", "") for reference in element.iter("measurementSiteReference")), "")
        try:
            moment = Moment(
                calendar.seconds(text_of(element, "measurementTimeDefault"), where, name), dated=True
            )
            values = list(_values(element))
        except ValueError as error:
            findings.warn("bad-value", where, f"site {quoted(name)} is left out: {error}")
            continue
        if site := _describe(name, values, sites, where, source):
            yield from _lanes(Measurement(where, moment, source.duration_s, name), values, site)


def _values(element: Element) -> Iterator[_Value]:
    for entry in element.iterfind("measuredValue"):
        for data in entry.iter("basicData"):
            period_s = seconds_of(data, "measurementOrCalculationPeriod")
            for holder in data:
                if holder.tag in _HOLDERS:
                    measure, tag, divisor = _HOLDERS[holder.tag]
                    number = _number(holder, tag)
                    yield _Value(entry.get("index", ""), measure, number and number / divisor, period_s)


def _number(holder: Element, tag: str) -> float | None:
    """A value that was not measured often holds a plausible 0."""
    text = text_of(holder, tag)
    if (
        not text
        or text_of(holder, "dataError") in ("true", "1")
        or holder.get("numberOfInputValuesUsed") == "0"
    ):
        return None
    return measured(float(text))


def _describe(
    name: str, values: list[_Value], sites: dict[str, Site], where: Where, source: Source
) -> Site | None:
    keys = [(value.channel, value.measure) for value in values]
    if name in sites:
        if all(key in sites[name] for key in keys):
            return sites[name]
        text = (
            f"site {quoted(name)} is left out: its values do not fit the site table, which may be out of date"
        )
        source.findings.warn("site-changed", where, text)
    elif len({value.measure for value in values}) == len(values):
        return dict.fromkeys(keys, Channel())
    else:
        cause = "and the site table lacks it" if sites else "so give --site-table"
        text = f"site {quoted(name)} is left out: its values could be lanes or classes of vehicle, {cause}"
        source.findings.warn("site-unknown", where, text)
    return None


def _lanes(blank: Measurement, values: list[_Value], site: Site) -> Iterator[Measurement]:
    by_lane: dict[str | None, dict[str, dict[str | None, float | None]]] = defaultdict(
        lambda: defaultdict(dict)
    )
    periods: dict[str | None, float | None] = {}
    for value in values:
        lane, vehicle_class, period_s = site[value.channel, value.measure]
        by_lane[lane][value.measure][vehicle_class] = value.number
        periods[lane] = value.period_s or period_s or blank.duration_s
    for (_, measure), channel in site.items():
        if channel.lane in by_lane and measure == "flow_vph":
            by_lane[channel.lane][measure].setdefault(channel.vehicle_class, None)
    # A flow for the whole carriageway beside those of its lanes would count each vehicle twice.
    counted_by_lane = any(
        lane is not None and _flow(found["flow_vph"]) is not None for lane, found in by_lane.items()
    )
    for lane, found in by_lane.items():
        flows = found["flow_vph"]
        flow, speed = _flow(flows), _mean(found["speed_kph"], flows)
        yield blank._replace(
            lane=lane,
            duration_s=periods[lane],
            flow_vph=None if lane is None and counted_by_lane else flow,
            speed_kph=None if speed == 0 and flow == 0 else speed,
            occupancy=found["occupancy"].get(None),
            travel_time_s=_mean(found["travel_time_s"], flows) or None,
        )


def _flow(by_class: dict[str | None, float | None]) -> float | None:
    """That of any vehicle, which includes the classes. Failing it, their sum, if none is missing."""
    if None in by_class:
        return by_class[None]
    flows = [flow for flow in by_class.values() if flow is not None]
    return math.fsum(flows) if flows and len(flows) == len(by_class) else None


def _mean(by_class: dict[str | None, float | None], flows: dict[str | None, float | None]) -> float | None:
    if None in by_class:
        return by_class[None]
    weighted = [
        (value, flow) for name, value in by_class.items() if value is not None and (flow := flows.get(name))
    ]
    total = sum(flow for _, flow in weighted)
    return sum(value * flow for value, flow in weighted) / total if total else None
