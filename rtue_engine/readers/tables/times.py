"""Times as tables give them: seconds, times of day, and dates with or without an offset."""

import math
import re
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from functools import cache, lru_cache, partial
from typing import NamedTuple
from zoneinfo import ZoneInfo

from ...errors import FileError
from ...events import MAX_TIME_S
from .findings import Where, quoted
from .sheet import BadCellError
from .table import Row, Table
from .units import SECONDS, unit_named

_TIME_OF_DAY = re.compile(
    r"(\d{1,3}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?\s*(?:([ap])\.?m\.?)?", re.IGNORECASE
)
_DATE = re.compile(
    r"(\d{1,4})([-/.])(\d\d?)\2(\d{2,4}|\d)(?:[T\s,]+(.+?)\s*(Z|UTC|[+-]\d\d(?::?\d\d)?)?)?", re.I
)
_NAMED_MONTH = (
    re.compile(r"(?P<day>\d\d?)[ -](?P<month>[A-Za-z]{3,})[ -](?P<year>\d{4}|\d\d)"),
    re.compile(r"(?P<month>[A-Za-z]{3,}) (?P<day>\d\d?),? (?P<year>\d{4})"),
)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
# Rows this close together belong to the same pass through an hour that the clocks repeat.
_SAME_PASS = timedelta(minutes=10)


class Moment(NamedTuple):
    seconds: float
    dated: bool
    """True for Unix time, false for time since midnight or some other zero."""


def time_of_day(text: str) -> float | None:
    """Seconds since midnight for `7:30`, `07:30:15` or `7:30 PM`."""
    clock = _TIME_OF_DAY.fullmatch(text)
    if not clock:
        return None
    hours = int(clock[1]) if not clock[4] else int(clock[1]) % 12 + 12 * (clock[4] in "pP")
    return 3600 * hours + 60 * int(clock[2]) + float((clock[3] or "0").replace(",", "."))


def date_order_shown(text: str) -> str | None:
    date = _DATE.fullmatch(text)
    if not date or len(date[1]) > 2:
        return None
    return "dmy" if int(date[1]) > 12 else "mdy" if int(date[3]) > 12 else None


def _kind_of_number(text: str) -> str | None:
    """A spreadsheet holds 07:00 as 0.291667, and adds some 46,000 days for a date."""
    number = re.fullmatch(r"(0|[3-5]\d{4})(?:[.,](\d+))?", text)
    if not number:
        return "seconds" if text else None
    return "days" if len(number[2] or "") >= 5 else None


def _with_month_number(text: str) -> str:
    """`2 Mar 2026` and `March 2, 2026` as `2026-3-2`."""
    for pattern in _NAMED_MONTH:
        if (date := pattern.match(text)) and (name := date["month"][:3].lower()) in _MONTHS:
            year = date["year"].rjust(3, "0").rjust(4, "2")
            return f"{year}-{_MONTHS.index(name) + 1}-{date['day']}{text[date.end() :]}"
    return text


class Calendar:
    """Turns dates into Unix time, through both changes of the clocks."""

    def __init__(self, time_zone: str | None, date_order: Callable[[], str | None] = lambda: None) -> None:
        self._zone = ZoneInfo(time_zone) if time_zone else None
        self._date_order = cache(date_order)
        self._parse = lru_cache(maxsize=1024)(self._parse_date)
        self._first_pass: dict[str, datetime] = {}
        self._second_pass: datetime | None = None

    def seconds(self, text: str, where: Where, series: str | None = None) -> float:
        """In the hour that occurs twice, the order of a `series` of readings shows which one is meant."""
        try:
            stamp = self._parse(text)
            if stamp is None:
                advice = "--date-order dmy or --date-order mdy settles it"
                raise FileError(f"{where}: {quoted(text)} could have the day or the month first: {advice}")
            if stamp.tzinfo is not None:
                return stamp.timestamp()
            if self._zone is None:
                raise FileError(f"{where}: {quoted(text)} is a local time: name its zone with --time-zone")
            early, late = (stamp.replace(tzinfo=self._zone, fold=fold).timestamp() for fold in (0, 1))
        except (ValueError, OverflowError):
            raise BadCellError(f"{quoted(text)} is not a time") from None
        if early > late:
            raise BadCellError(f"{quoted(text)} does not exist in {self._zone.key}: the clocks skip it")
        if early == late:
            self._second_pass = None
            return early
        if series is None:
            raise BadCellError(f"{quoted(text)} occurs twice in {self._zone.key}: write it with its offset")
        return late if self._is_second_pass(stamp, series) else early

    def _is_second_pass(self, stamp: datetime, series: str) -> bool:
        reached = self._first_pass.get(series)
        went_back = reached is not None and timedelta(0) < reached - stamp < timedelta(hours=2)
        if went_back or (self._second_pass is not None and abs(stamp - self._second_pass) <= _SAME_PASS):
            self._second_pass = stamp
            return True
        self._second_pass = None
        self._first_pass[series] = stamp
        # A file sorted by local time has the two passes side by side.
        return stamp == reached

    def _parse_date(self, text: str) -> datetime | None:
        """None if the order of day and month is open."""
        date = _DATE.fullmatch(_with_month_number(text))
        if not date:
            return datetime.fromisoformat(text)
        first, separator, second, third, clock, offset = date.groups()
        if len(first) == 4:
            year, month, day = first, second, third
        else:
            order = "dmy" if separator == "." or int(first) == int(second) else date_order_shown(text)
            order = order or self._date_order()
            if order is None:
                return None
            year, month, day = (third, second, first) if order == "dmy" else (third, first, second)
        seconds = time_of_day(clock or "0:00")
        if seconds is None:
            return datetime.fromisoformat(text)
        zone = None
        if offset:
            zone = UTC if offset.isalpha() else datetime.fromisoformat(f"2000-01-01T00:00{offset}").tzinfo
        full_year = int(year) + (2000 if len(year) <= 2 else 0)
        return datetime(full_year, int(month), int(day), tzinfo=zone) + timedelta(seconds=seconds)


class TimeColumn:
    """A column of times, with the table's `date` column if it has one. Bare numbers are seconds."""

    def __init__(self, table: Table, name: str) -> None:
        self._name = name
        stated_unit = unit_named(table.stated_unit(name), SECONDS)
        self._unit_s = SECONDS[stated_unit or "s"]
        columns = [table.column[column] for column in (name, "date") if column in table]
        proven = partial(table.proven, date_order_shown, columns)
        self._calendar = Calendar(table.options.time_zone, lambda: table.options.date_order or proven())
        self._could_be_days = cache(
            lambda: not stated_unit and table.proven(_kind_of_number, [table.column[name]]) == "days"
        )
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
        if seconds is not None and row.text("date"):
            text = f"{row.text('date')} {text}"
        elif seconds is not None:
            return Moment(seconds, dated=False)
        elif ":" not in text and not _DATE.fullmatch(text):
            number = row.number(self._name)
            if number is None:
                raise BadCellError(f"{quoted(text)} is not a time")
            if _kind_of_number(text) == "days" and self._could_be_days():
                advice = "save the column as dates or times, or end its heading with (s)"
                raise FileError(
                    f"{row.where}: {text} could be seconds, or a spreadsheet's count of days: {advice}"
                )
            return Moment(number * self._unit_s, dated=False)
        return Moment(self._calendar.seconds(text, row.where, series), dated=True)


def duration_s(row: Row, name: str) -> float | None:
    """A length of time, as `0:15` or as a number in the heading's unit, or else in seconds."""
    seconds = time_of_day(row.text(name))
    if seconds is None and (number := row.number(name)) is not None:
        return number * SECONDS[unit_named(row.table.stated_unit(name), SECONDS) or "s"]
    return seconds
