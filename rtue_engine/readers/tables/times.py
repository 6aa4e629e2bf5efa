"""Times as tables give them: seconds, times of day, and dates with or without an offset."""

import re
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from functools import cache, lru_cache
from typing import NamedTuple
from zoneinfo import ZoneInfo

from ...errors import FileError
from .findings import Where, quoted
from .sheet import BadCellError

_TIME_OF_DAY = re.compile(
    r"(\d{1,3}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?\s*(?:([ap])\.?m\.?)?", re.IGNORECASE
)
HHMM = re.compile(r"([01]?\d|2[0-4])([0-5]\d)(?::([0-5]\d))?")
DATE = re.compile(
    r"(\d{1,4})([-/.])(\d\d?)\2(\d{2,4}|\d)(?:[T\s,]+(.+?)\s*(Z|UTC|[+-]\d\d(?::?\d\d)?)?)?", re.I
)
_NAMED_MONTH = (
    re.compile(r"(?P<day>\d\d?)[ -](?P<month>[A-Za-z]{3,})[ -](?P<year>\d{4}|\d\d)"),
    re.compile(r"(?P<month>[A-Za-z]{3,}) (?P<day>\d\d?),? (?P<year>\d{4})"),
)
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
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


def time_range(text: str) -> tuple[float, float] | None:
    """The start and the length of `07:00-08:00`, `7:00 AM to 8:00 AM` or DTALite's `0700_0800`."""
    ends = [
        hhmm(end) if time_of_day(end) is None else time_of_day(end)
        for end in re.split(r"\s*(?:[_\u2013\u2014-]|\bto\b)\s*", text)
    ]
    if len(ends) != 2 or ends[0] is None or ends[1] is None:
        return None
    return ends[0], ends[1] - ends[0] + 86_400 * (ends[1] < ends[0])


def elapsed_s(text: str) -> float:
    """From seconds or from [days:]hours:minutes:seconds, as SUMO and MATSim write them."""
    parts = reversed(text.split(":"))
    return sum(float(part) * unit_s for part, unit_s in zip(parts, (1, 60, 3600, 86_400), strict=False))


def hhmm(text: str) -> float | None:
    clock = HHMM.fullmatch(text)
    return 3600.0 * int(clock[1]) + 60 * int(clock[2]) + int(clock[3] or 0) if clock else None


def date_order_shown(text: str) -> str | None:
    date = DATE.fullmatch(text)
    if not date or len(date[1]) > 2:
        return None
    return "dmy" if int(date[1]) > 12 else "mdy" if int(date[3]) > 12 else None


def _with_month_number(text: str) -> str:
    """`2 Mar 2026` and `March 2, 2026` as `2026-3-2`."""
    for pattern in _NAMED_MONTH:
        if (date := pattern.match(text)) and (name := date["month"][:3].lower()) in MONTHS:
            year = date["year"].rjust(3, "0").rjust(4, "2")
            return f"{year}-{MONTHS.index(name) + 1}-{date['day']}{text[date.end() :]}"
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
        date = DATE.fullmatch(_with_month_number(text))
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
