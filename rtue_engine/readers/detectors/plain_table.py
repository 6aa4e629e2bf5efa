"""Detector readings in a plain table."""

from collections.abc import Iterator

from ...errors import FileError
from ..tables.cells import is_number, parse_number
from ..tables.findings import quoted
from ..tables.ids import plain_id
from ..tables.sheet import BadCellError
from ..tables.table import Row, Table
from ..tables.times import Moment, TimeColumn, duration_s
from ..tables.units import KPH, unit_named
from .measurement import Measurement, Source, measured

_MEASURES = {
    "flow_vph": "flow vph flow_rate volume_vph",
    "count": "volume vehicles vehicle_count",
    "speed": "speed_kph speed_kmh speed_mph speed_mps avg_speed average_speed mean_speed",
    "occupancy": "occ occupancy_pct occupancy_percent avg_occupancy",
    "travel_time": "travel_time_s travel_time_min",
}
_COLUMNS = _MEASURES | {
    "time": "timestamp datetime time_s end_time end",
    "start_time": "start begin",
    "date": "",
    "duration": "duration_s duration_min period period_s interval interval_s",
    "detector": "detector_id site site_id station station_id sensor sensor_id loop id",
    "link": "link_id edge edge_id",
    "lane": "lane_id lane_num lane_number",
}


def read_detector_csv(source: Source) -> Iterator[Measurement]:
    table = Table(source.path, _COLUMNS, (), source.options, source.findings)
    for needed in (("time", "start_time"), ("detector", "link"), tuple(_MEASURES)):
        if not any(name in table for name in needed):
            found = quoted(", ".join(table.headings))
            raise FileError(f"{table.where}: the headings {found} have no {' or '.join(needed)}")
    return table.parsed(_Parser(table, source).measurement, "warning")


class _Parser:
    def __init__(self, table: Table, source: Source) -> None:
        self._duration_s = source.duration_s
        self._start, self._end = (
            TimeColumn(table, name) if name in table else None for name in ("start_time", "time")
        )
        has_period = source.duration_s is not None or "duration" in table or (self._start and self._end)
        hourly = "count" in table and table.stated_unit("count").lower() in ("veh/h", "vph", "veh/hr")
        self._flow = "count" if hourly and "flow_vph" not in table else "flow_vph"
        self._counts = "count" in table and "flow_vph" not in table and not hourly
        if not has_period and (self._counts or self._end is None):
            raise FileError(f"{table.where}: the table does not say how long a period is: give --duration-s")
        self._kph = _kph_per_unit(table, source)
        self._full_occupancy = _full_occupancy(table, source)

    def measurement(self, row: Row) -> Measurement:
        site, link, lane = plain_id(row.text("detector")), row.text("link"), plain_id(row.text("lane"))
        if not (site or link):
            raise BadCellError("the row names no detector or link")
        moment, period_s = self._period(row, f"{site}/{link}/{lane}")
        flow = measured(row.number("count" if self._counts else self._flow))
        if self._counts and flow is not None:
            if not period_s:
                raise BadCellError("the count has no period")
            flow *= 3600 / period_s
        speed, occupancy = measured(row.number("speed")), measured(row.number("occupancy"))
        if occupancy is not None and not row.text("occupancy").endswith("%"):
            occupancy /= self._full_occupancy
        return Measurement(
            row.where,
            moment,
            period_s,
            site or None,
            lane or None,
            link or None,
            flow_vph=flow,
            speed_kph=None if speed is None or speed == flow == 0 else speed * self._kph,
            occupancy=occupancy,
            travel_time_s=measured(duration_s(row, "travel_time")) or None,
            surely_at_end=self._start is not None,
        )

    def _period(self, row: Row, series: str) -> tuple[Moment, float | None]:
        period_s = duration_s(row, "duration") or self._duration_s
        if self._end is not None:
            end = self._end.read(row, series)
            return Moment(end, bool(self._end.dated)), end - self._start.read(
                row, series
            ) if self._start else period_s
        if self._start is None or period_s is None:
            raise BadCellError("the period has no end")
        return Moment(self._start.read(row, series) + period_s, bool(self._start.dated)), period_s


def _kph_per_unit(table: Table, source: Source) -> float:
    if "speed" not in table:
        return 1.0
    unit = source.options.speed_unit or unit_named(table.stated_unit("speed"), KPH)
    if unit is None:
        advice = "--speed-unit kph, mph or mps settles it"
        raise FileError(f"{table.where}: {quoted(table.heading('speed'))} names no unit: {advice}")
    return KPH[unit]


def _full_occupancy(table: Table, source: Source) -> float:
    if source.occupancy_unit or "occupancy" not in table:
        return 100.0 if source.occupancy_unit == "percent" else 1.0
    if table.stated_unit("occupancy").lower() in ("%", "pct", "percent") or "%" in table.heading("occupancy"):
        return 100.0
    if table.proven(_above_one, [table.column["occupancy"]]):
        advice = "--occupancy-unit percent or --occupancy-unit fraction settles it"
        raise FileError(f"{table.where}: some occupancies are above 1, and may be percentages: {advice}")
    return 1.0


def _above_one(text: str) -> str | None:
    return "percent" if is_number(text) and parse_number(text) > 1 else None
