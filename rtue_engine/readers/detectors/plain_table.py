"""Detector readings in a plain table."""

from collections.abc import Iterator

from ...errors import FileError
from ..tables.findings import quoted
from ..tables.flows import VehicleColumn
from ..tables.ids import plain_id
from ..tables.sheet import BadCellError
from ..tables.table import Row, Table
from ..tables.time_columns import TimeColumn, duration_s
from ..tables.times import Moment
from ..tables.units import KPH
from .classes import join_classes
from .measurement import Measurement, Source, measured
from .places import PLACE_COLUMNS, PLACE_REMARKS, Places, site_of, two_way_sites
from .row_kinds import KIND_COLUMNS, RowKinds

_MEASURES = {
    "flow_vph": "flow vph flow_rate volume_vph",
    "count": "volume vehicles vehicle_count total_flow",
    "speed": "speed_kph speed_kmh speed_mph speed_mps avg_speed average_speed mean_speed",
    "occupancy": "occ occupancy_pct occupancy_percent avg_occupancy",
    "travel_time": "travel_time_s travel_time_min",
}
_COLUMNS = {
    **_MEASURES,
    **PLACE_COLUMNS,
    **KIND_COLUMNS,
    "time": "timestamp datetime time_s end_time end",
    "start_time": "start begin",
    "date": "",
    "duration": "duration_s duration_min period period_s interval interval_s",
    "lanes": "num_lanes number_of_lanes",
}


def read_plain_table(source: Source) -> Iterator[Measurement]:
    harmless = f"{PLACE_REMARKS}|measurementid|[od]zoneid"
    table = Table(source.path, _COLUMNS, (), source.options, source.findings, harmless)
    parser = _Parser(table, source)
    rows = filter(None, table.parsed(parser.measurement, "warning"))
    return join_classes(rows, source.findings) if "vehicle_class" in table else (found for _, found in rows)


class _Parser:
    def __init__(self, table: Table, source: Source) -> None:
        self._duration_s = source.duration_s
        self._places, self._kinds = Places(table, source.network), RowKinds(table)
        _require_columns(table, self._places, source)
        self._start, self._end = (
            TimeColumn(table, name) if name in table else None for name in ("start_time", "time")
        )
        self._flow = None
        if "flow_vph" in table:
            self._flow = VehicleColumn(table, "flow_vph", usual_period_s=3600.0)
        elif "count" in table:
            self._flow = VehicleColumn(table, "count")
        # `veh/5min` gives the period too, where `veh/h` is only a unit.
        if self._duration_s is None and self._flow and self._flow.rate.period_s != 3600:
            self._duration_s = self._flow.rate.period_s
        has_period = self._duration_s is not None or "duration" in table or (self._start and self._end)
        counts = self._flow is not None and self._flow.rate.period_s is None
        if not has_period and (counts or self._end is None):
            raise FileError(f"{table.where}: the table does not say how long a period is: give --duration-s")
        self._speed_unit = _speed_unit(table, source)
        self._full_occupancy = _full_occupancy(table, source)
        self._two_way = two_way_sites(table)

    def measurement(self, row: Row) -> tuple[str, Measurement] | None:
        """With its class of vehicle."""
        if not self._kinds.is_reading(row):
            return None
        site, link, lane = site_of(row, self._two_way), self._places.link(row), plain_id(row.text("lane"))
        if not (site or link):
            if self._places.has_position(row):
                return None
            raise BadCellError("the row names no detector or link")
        vehicle_class = row.text("vehicle_class")
        moment, period_s, surely_at_end = self._period(row, f"{site}/{link}/{lane}/{vehicle_class}")
        flow = measured(self._flow.flow_vph(row, period_s)) if self._flow else None
        speed, occupancy = self._speed_kph(row), measured(row.number("occupancy"))
        if occupancy is not None and not row.text("occupancy").endswith("%"):
            occupancy /= self._full_occupancy
        return vehicle_class, Measurement(
            row.where,
            moment,
            period_s,
            site or None,
            lane or None,
            link or None,
            flow_vph=flow,
            speed_kph=None if speed == flow == 0 else speed,
            occupancy=occupancy,
            travel_time_s=measured(duration_s(row, "travel_time")) or None,
            surely_at_end=surely_at_end,
        )

    def _speed_kph(self, row: Row) -> float | None:
        speed, unit = row.quantity("speed", KPH)
        if speed is None or speed < 0:
            return None
        if not (unit := unit or self._speed_unit):
            advice = "--speed-unit kph, mph or mps settles it"
            raise FileError(
                f"{row.table.where}: {quoted(row.table.heading('speed'))} names no unit: {advice}"
            )
        return speed * KPH[unit]

    def _period(self, row: Row, series: str) -> tuple[Moment, float | None, bool]:
        """Its time, its length, and whether the table itself says that the time is its end."""
        period_s = duration_s(row, "duration") or self._duration_s
        if self._end is not None:
            end = self._end.read(row, series)
            if self._start is not None:
                period_s = end - self._start.read(row, series)
            return Moment(end, bool(self._end.dated)), period_s, self._start is not None
        if period_s is None:
            raise BadCellError("the period has no end")
        if self._start is None:
            return Moment(period_s, dated=False), period_s, True
        return Moment(self._start.read(row, series) + period_s, bool(self._start.dated)), period_s, True


def _require_columns(table: Table, places: Places, source: Source) -> None:
    lacking = ""
    # Counts of one period need no times, if the user says how long it was.
    if "time" not in table and "start_time" not in table and source.duration_s is None:
        lacking = "time or start_time; for the counts of one period, give --duration-s and --start"
    elif "detector" not in table and not places.names_links:
        lacking = "detector or link; for nodes or positions, give --network"
    elif not any(name in table for name in _MEASURES):
        lacking = " or ".join(_MEASURES)
    if lacking:
        raise FileError(f"{table.where}: the headings {quoted(', '.join(table.headings))} have no {lacking}")
    if "time" not in table and "start_time" not in table:
        table.leave_unused("date")
        text = "the table has no times, so all rows are taken for the one period that begins at --start"
        table.findings.warn("no-times", table.where, text)


def _speed_unit(table: Table, source: Source) -> str | None:
    stated = table.unit("speed", KPH)
    if source.options.speed_unit:
        table.heed("speed")
    return source.options.speed_unit or stated


def _full_occupancy(table: Table, source: Source) -> float:
    if "occupancy" not in table:
        return 1.0
    in_percent = table.remark("occupancy").lower() in ("pct", "percent") or "%" in table.heading("occupancy")
    if source.occupancy_unit or in_percent:
        table.heed("occupancy")
        return 1.0 if source.occupancy_unit == "fraction" else 100.0
    if table.exceeds_one("occupancy"):
        advice = "--occupancy-unit percent or --occupancy-unit fraction settles it"
        raise FileError(f"{table.where}: some occupancies are above 1, and may be percentages: {advice}")
    return 1.0
