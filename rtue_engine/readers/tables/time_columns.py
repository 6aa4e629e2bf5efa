"""Columns of times and durations, in whichever way the table writes them."""

import math
import re
from functools import cache, partial

from ...errors import FileError
from ...events import MAX_TIME_S
from .findings import Findings, quoted
from .sheet import BadCellError
from .table import Row, Table
from .times import DATE, HHMM, Calendar, Moment, date_order_shown, hhmm, time_of_day
from .units import SECONDS


class TimeColumn:
    """A column of times, with the table's `date` column if it has one. Bare numbers are seconds."""

    def __init__(self, table: Table, name: str) -> None:
        self._name = name
        self._table = table
        stated_unit = table.unit(name, SECONDS)
        self._unit_s = SECONDS[stated_unit or "s"]
        columns = [table.column[column] for column in (name, "date") if column in table]
        proven = partial(table.proven, date_order_shown, columns)
        in_utc = table.remark(name).upper() in ("UTC", "GMT")
        self._calendar = Calendar(
            "UTC" if in_utc else table.options.time_zone, lambda: table.options.date_order or proven()
        )
        self._could_be_days = cache(
            lambda: not stated_unit and table.proven(_kind_of_number, [table.column[name]]) == "days"
        )
        self._in_hhmm = cache(lambda: not stated_unit and self._shows_hhmm())
        self.dated: bool | None = None

    def read(self, row: Row, series: str | None = None) -> float:
        seconds, dated = self._moment(row, series)
        if not math.isfinite(seconds) or abs(seconds) > MAX_TIME_S:
            raise BadCellError(f"{quoted(row.key(self._name))} is too large for seconds: is it milliseconds?")
        if self.dated is None:
            self.dated = dated
        if dated != self.dated:
            raise BadCellError(f"{quoted(row.key(self._name))} is among times with{'out' * dated} a date")
        return seconds

    def _moment(self, row: Row, series: str | None) -> Moment:
        text = row.key(self._name)
        seconds = time_of_day(text)
        if seconds is None and len(text) < 8 and HHMM.fullmatch(text) and self._in_hhmm():
            seconds = hhmm(text) or 0.0
            text = _clock(seconds)
        if seconds is not None and row.text("date"):
            text = f"{row.text('date')} {text}"
        elif seconds is not None:
            return Moment(seconds, dated=False)
        elif ":" not in text and not DATE.fullmatch(text):
            number, unit = row.quantity(self._name, SECONDS)
            if number is None:
                raise BadCellError(f"{quoted(text)} is not a time")
            if _kind_of_number(text) == "days" and self._could_be_days():
                advice = "save the column as dates or times, or end its heading with (s)"
                raise FileError(
                    f"{row.where}: {text} could be seconds, or a spreadsheet's count of days: {advice}"
                )
            seconds = number * (SECONDS[unit] if unit else self._unit_s)
            if not row.text("date") or not 0 <= seconds <= 86_400:
                return Moment(seconds, dated=False)
            text = f"{row.text('date')} {_clock(seconds)}"
        return Moment(self._calendar.seconds(text, row.where, series), dated=True)

    def _shows_hhmm(self) -> bool:
        """A leading zero, as in 0730, shows it. Without one, 1730 stays seconds, with a warning."""
        table, column = self._table, self._table.column[self._name]
        if table.remark(self._name).lower() == "hhmm":
            return True
        shown = False
        for _, cells in table.rows(Findings()):
            if cells[column] and not HHMM.fullmatch(cells[column]):
                return False
            shown |= cells[column].startswith("0") or ":" in cells[column]
        if not shown:
            text = (
                f"the times under {quoted(table.heading(self._name))} are taken as seconds, and could be HHMM"
            )
            table.findings.warn("hhmm", table.where, f"{text}: end the heading with (s) or (HHMM)")
        return shown


def duration_s(row: Row, name: str) -> float | None:
    """A length of time, as `0:15` or as a number in the heading's unit, or else in seconds."""
    if name not in row.table:
        return None
    if (seconds := time_of_day(row.text(name))) is not None:
        return seconds
    usual = row.table.unit(name, SECONDS) or "s"
    number, unit = row.quantity(name, SECONDS)
    return None if number is None else number * SECONDS[unit or usual]


def _kind_of_number(text: str) -> str | None:
    """A spreadsheet holds 07:00 as 0.291667, and adds some 46,000 days for a date."""
    number = re.fullmatch(r"(0|[3-5]\d{4})(?:[.,](\d+))?", text)
    if not number:
        return "seconds" if text else None
    return "days" if len(number[2] or "") >= 5 else None


def _clock(seconds: float) -> str:
    return f"{seconds // 3600:.0f}:{seconds // 60 % 60:02.0f}:{seconds % 60:09.6f}"
