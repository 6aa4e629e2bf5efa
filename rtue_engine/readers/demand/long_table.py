"""Demand in a table with a row for each pair, perhaps with departure times."""

import re
from array import array
from dataclasses import replace

import numpy as np

from ...errors import FileError
from ...events import MAX_DURATION_S
from ..tables.findings import quoted
from ..tables.options import ReadOptions
from ..tables.sheet import BadCellError
from ..tables.table import Row, Table
from ..tables.times import TimeColumn, duration_s
from .trip_rows import DemandRows, DemandTable

TOTAL = re.compile(r"(grand |row |col(umn)? )?(totals?|sum)|summe|gesamt|(?-i:All)", re.IGNORECASE)

_ENDINGS = ("", "id", "zone", "zoneid", "taz", "tazid", "node", "nodeid", "zonenumber")
_COLUMNS = {
    "origin": " ".join(
        f"{role}{end}" for role in ("origin", "orig", "o", "from", "source") for end in _ENDINGS
    ),
    "destination": " ".join(
        f"{role}{end}" for role in ("destination", "dest", "d", "to", "target") for end in _ENDINGS
    ),
    "vehicles": "volume trips demand flow total count veh vph flow_vph num_trips trip_count value",
    "departure_time": "departure_time_s departure_time_min departure_time_in_min departure depart start_time "
    "start_time_s start begin time time_s time_min timestamp minute hour",
    "end_time": "end_time_s end",
    "duration": "duration_s duration_min",
    "time_period": "",
    "date": "",
    "trip_id": "id agent_id vehicle_id person_id",
}
_PERIOD = re.compile(r"(\d\d):?([0-5]\d)[_-](\d\d):?([0-5]\d)")


def demand_columns(rows: DemandRows, options: ReadOptions) -> Table:
    columns = _COLUMNS
    if options.matrix:
        columns = _COLUMNS | {"chosen": re.sub(r"\s", "", options.matrix)}
    return Table(rows.path, columns, ("origin", "destination"), options, rows.findings)


def read_pairs(table: Table, rows: DemandRows) -> DemandTable:
    trips = _trips_column(table)
    schedule = _Schedule(table)

    def take(row: Row) -> None:
        if _is_total(row):
            rows.findings.warn("note", row.where, "the row is taken for a total, and passed over")
            return
        origin, destination = row.key("origin"), row.key("destination")
        vehicles = row.number(trips) if trips else 1.0
        if vehicles is None:
            text = f"the trips from {quoted(origin)} to {quoted(destination)} are blank, taken as none"
            rows.findings.warn("blank-trips", row.where, text)
        else:
            period = schedule.period(row)
            if rows.add(origin, destination, vehicles, row.line) and period:
                schedule.periods.extend(period)

    table.visit(take)
    if not schedule.periods:
        return rows.table()
    start_s, length_s = np.array(schedule.periods).reshape(-1, 2).T
    return replace(rows.table(), start_s=start_s, duration_s=length_s, dated=schedule.dated)


def _is_total(row: Row) -> bool:
    ends = row.text("origin"), row.text("destination")
    return any(map(TOTAL.fullmatch, ends if all(ends) else row.cells))


def _trips_column(table: Table) -> str | None:
    """None for a list of single trips."""
    others = quoted(", ".join(table.headings))
    if table.options.matrix:
        if "chosen" not in table:
            raise FileError(
                f"{table.where}: there is no column {quoted(table.options.matrix)} among {others}"
            )
        return "chosen"
    if len(table.matches.get("vehicles", ())) > 1:
        names = " or ".join(quoted(table.headings[index]) for index in table.matches["vehicles"])
        raise FileError(f"{table.where}: the trips could be under {names}: --matrix settles it")
    if "vehicles" in table:
        return "vehicles"
    if "departure_time" in table and len(table.column) == table.width:
        return None
    raise FileError(f"{table.where}: no heading of {others} is a usual one for trips: name it with --matrix")


class _Schedule:
    def __init__(self, table: Table) -> None:
        self._start = TimeColumn(table, "departure_time") if "departure_time" in table else None
        self._end = TimeColumn(table, "end_time") if "end_time" in table else None
        self._coded = "time_period" in table
        self._labels: set[str] = set()
        self.periods = array("d")

    @property
    def dated(self) -> bool:
        return bool(self._start and self._start.dated)

    def period(self, row: Row) -> tuple[float, float] | None:
        """The start and the duration, which is NaN if the table has none."""
        if self._start is None:
            return self._coded_period(row) if self._coded else None
        start_s, length_s = self._start.read(row), duration_s(row, "duration")
        if length_s is None and self._end is not None and row.text("end_time"):
            length_s = self._end.read(row) - start_s
            if length_s < 0 and ":" in row.text("end_time") and not self.dated:
                length_s += 86_400
        if length_s is not None and not 0 <= length_s <= MAX_DURATION_S:
            raise BadCellError(f"departures cannot last {length_s:g} s")
        return start_s, np.nan if length_s is None else length_s

    def _coded_period(self, row: Row) -> tuple[float, float] | None:
        """DTALite's `0700_0800`. One label for the whole table, such as `AM`, says nothing."""
        text = row.text("time_period")
        code = _PERIOD.fullmatch(text)
        self._labels.add("" if code else f"label {text}")
        if len(self._labels) > 1:
            raise BadCellError(
                f"the time_period {quoted(text)} differs from others, so all need the form 0700_0800"
            )
        if not code:
            return None
        start_s, end_s = (3600.0 * int(code[at]) + 60.0 * int(code[at + 1]) for at in (1, 3))
        return start_s, end_s - start_s if end_s >= start_s else end_s - start_s + 86_400
