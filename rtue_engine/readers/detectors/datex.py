"""DATEX II measured data, of version 2 or 3."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple
from xml.etree.ElementTree import Element

from ..tables.findings import Where, quoted
from ..tables.formats import Format, wrong_format
from ..tables.times import Calendar, Moment
from ..tables.xml import read_elements
from .classes import mean_of, total_of
from .datex_sites import SITE_TAGS, Channel, Site, Sites, read_site_table, seconds_of, text_of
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
    time: str
    """Empty where the site's own time holds."""


def read_datex(source: Source) -> Iterator[Measurement]:
    encoding, findings = source.options.encoding, source.findings
    sites = read_site_table(source.site_table, encoding, findings) if source.site_table else Sites()
    calendar, has_data = Calendar(source.options.time_zone), False
    for where, element in read_elements(source.path, ("siteMeasurements", *SITE_TAGS), encoding, findings):
        if element.tag in SITE_TAGS:
            # One container may hold a site table and then its data.
            sites.add(element)
            continue
        has_data = True
        name = next((reference.get("id", "") for reference in element.iter("measurementSiteReference")), "")
        try:
            values, usual = list(_values(element)), _time_of(element, "measurementTimeDefault")
            times = dict.fromkeys(value.time or usual for value in values)
            moments = {time: Moment(calendar.seconds(time, where, name), dated=True) for time in times}
        except ValueError as error:
            findings.warn("bad-value", where, f"site {quoted(name)} is left out: {error}")
            continue
        if site := _describe(name, values, sites, where, source):
            # A time or period of a value's own holds for that value alone.
            by_period: dict[tuple[Moment, float | None], list[_Value]] = defaultdict(list)
            for value in values:
                period_s = value.period_s or site[value.channel, value.measure].period_s
                by_period[moments[value.time or usual], period_s].append(value)
            for (moment, period_s), together in _with_common_period(by_period).items():
                yield from _lanes(
                    Measurement(where, moment, period_s or source.duration_s, name), together, site
                )
    if not has_data and sites and not source.site_table:
        raise wrong_format(source.path, Format.DATEX_SITES, "measured data: give it with --site-table")


def _with_common_period(
    by_period: dict[tuple[Moment, float | None], list[_Value]],
) -> dict[tuple[Moment, float | None], list[_Value]]:
    """A value with no period shares that of the others at its time, if they agree."""
    for moment, period_s in list(by_period):
        stated = [key for key in by_period if key[0] == moment and key[1] is not None]
        if period_s is None and len(stated) == 1:
            by_period[stated[0]] += by_period.pop((moment, None))
    return by_period


def _values(element: Element) -> Iterator[_Value]:
    for entry in (*element.iterfind("measuredValue"), *element.iterfind("physicalQuantity")):
        for data in entry.iter("basicData"):
            period_s = seconds_of(data, "measurementOrCalculationPeriod")
            time = _time_of(data, "measurementOrCalculationTime")
            for holder in data:
                if holder.tag in _HOLDERS:
                    measure, tag, divisor = _HOLDERS[holder.tag]
                    number = _number(holder, tag)
                    yield _Value(entry.get("index", ""), measure, number and number / divisor, period_s, time)


def _time_of(element: Element, tag: str) -> str:
    """Version 3 wraps the time in a `timeValue`."""
    return next((text_of(found, "timeValue") or text_of(found, tag) for found in element.iter(tag)), "")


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
    for value in values:
        lane, vehicle_class, _ = site[value.channel, value.measure]
        by_lane[lane][value.measure][vehicle_class] = value.number
    for (_, measure), channel in site.items():
        if channel.lane in by_lane and measure == "flow_vph":
            by_lane[channel.lane][measure].setdefault(channel.vehicle_class, None)
    # A flow for the whole carriageway beside those of its lanes would count each vehicle twice.
    counted_by_lane = any(
        lane is not None and total_of(found["flow_vph"]) is not None for lane, found in by_lane.items()
    )
    for lane, found in by_lane.items():
        flows = found["flow_vph"]
        flow, speed = total_of(flows), mean_of(found["speed_kph"], flows)
        yield blank._replace(
            lane=lane,
            flow_vph=None if lane is None and counted_by_lane else flow,
            speed_kph=None if speed == 0 and flow == 0 else speed,
            occupancy=found["occupancy"].get(None),
            travel_time_s=mean_of(found["travel_time_s"], flows) or None,
        )
