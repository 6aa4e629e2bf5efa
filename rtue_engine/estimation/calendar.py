"""Where a moment falls in the local week."""

from datetime import datetime
from typing import NamedTuple
from zoneinfo import ZoneInfo

DAY_S = 86_400
# March 1973 in Unix seconds. An earlier time counts from some zero, taken as a Monday's midnight.
_FIRST_DATED_S = 1e8


class LocalTime(NamedTuple):
    day: int
    """Days since the zero, or the date's ordinal."""
    weekday: int
    """0 is Monday, and every day with no date is one."""
    second: float
    """What the wall clock shows, so the peak stays in place when the clocks change."""


def kind_of(weekday: int) -> int:
    """0 for a working day, and 1 for the weekend."""
    return int(weekday >= 5)


def is_dated(time: float) -> bool:
    return time >= _FIRST_DATED_S


def local_time(time: float, zone: ZoneInfo) -> LocalTime:
    if not is_dated(time):
        day, second = divmod(time, DAY_S)
        return LocalTime(int(day), 0, second % DAY_S)
    moment = datetime.fromtimestamp(time, zone)
    second = 3600 * moment.hour + 60 * moment.minute + moment.second + moment.microsecond / 1e6
    return LocalTime(moment.toordinal(), moment.weekday(), second)
