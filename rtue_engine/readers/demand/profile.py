"""How the rate of departures varies over time."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple, Self

from ...errors import FileError, ParameterError
from ...events import MAX_DURATION_S
from ..tables.findings import Findings, StrPath, quoted
from ..tables.options import DEFAULTS, ReadOptions
from ..tables.sheet import BadCellError
from ..tables.table import Row, Table
from ..tables.text import rereadable
from ..tables.time_columns import TimeColumn, duration_s

_COLUMNS = {
    "time": "time_s time_min start_time start minute minutes hour departure_time",
    "factor": "scale multiplier rate",
    "share": "fraction proportion weight percent",
    "duration": "duration_s duration_min",
}


class Slice(NamedTuple):
    start_s: float
    duration_s: float
    share: float
    """Of the trip table."""


@dataclass(frozen=True)
class Profile:
    """Points of (seconds, factor), joined by straight lines. At a factor of 1 the table departs in an hour.

    Two points at one time make a step.
    """

    points: Sequence[tuple[float, float]]

    def __post_init__(self) -> None:
        times = [time for time, _ in self.points]
        if len(times) < 2 or times[0] == times[-1]:
            raise ParameterError("a profile needs points at two times or more")
        if not all(0 <= later - time <= MAX_DURATION_S for time, later in pairwise(times)):
            raise ParameterError("a profile's times must rise, by a month at most")
        factors = [factor for _, factor in self.points]
        if not (all(0 <= factor < math.inf for factor in factors) and any(factors)):
            raise ParameterError("a profile's factors must be zero or more, and not all zero")

    @classmethod
    def parse(cls, text: str) -> Self:
        """From `minute:factor` pairs, such as `0:0.3,30:1.2,60:1.2,90:0.6,120:0`."""
        try:
            pairs = [point.split(":") for point in text.split(",")]
            return cls([(60 * float(minute), float(factor)) for minute, factor in pairs])
        except ValueError:
            raise ParameterError(
                f"the profile {quoted(text)} is neither a file nor like 0:0.5,30:1,60:0"
            ) from None

    @classmethod
    def even(cls, duration_s: float = 3600.0) -> Self:
        """The whole table departs once, evenly."""
        return cls([(0.0, 3600 / duration_s), (duration_s, 3600 / duration_s)])

    def slices(self, slice_s: float) -> Iterator[Slice]:
        """Periods of at most `slice_s`, each with the exact area under the profile."""
        for (start, first), (end, last) in pairwise(self.points):
            count = math.ceil((end - start) / slice_s - 1e-9)
            for index in range(count):
                begin = start + index * slice_s
                length = end - begin if index == count - 1 else slice_s
                factor = first + (last - first) * (begin + length / 2 - start) / (end - start)
                if factor > 0:
                    yield Slice(begin, length, factor * length / 3600)


def read_profile(path: StrPath, options: ReadOptions = DEFAULTS, findings: Findings | None = None) -> Profile:
    """From a table of time and factor, or of the periods' start and their share of the trips."""
    findings = findings or Findings()
    with rereadable(path) as source:
        table = Table(source, _COLUMNS, ("time",), options, findings)
        if ("factor" in table) == ("share" in table):
            raise FileError(f"{table.where}: a profile needs a `factor` column or a `share` column")
        times, column = TimeColumn(table, "time"), "factor" if "factor" in table else "share"
        if table.remark(column).lower() in ("%", "pct", "percent") and column == "share":
            table.heed(column)

        def parse(row: Row) -> tuple[float, float, float | None]:
            if (value := row.number(column)) is None or not value >= 0:
                raise BadCellError(f"the {column} must be zero or more")
            return times.read(row), value, duration_s(row, "duration")

        rows = list(table.parsed(parse))
    findings.raise_errors()
    try:
        return Profile([row[:2] for row in rows] if column == "factor" else _steps(rows, table))
    except ParameterError as error:
        raise FileError(f"{path}: {error}") from None


def _steps(rows: list[tuple[float, float, float | None]], table: Table) -> list[tuple[float, float]]:
    """A period lasts until the next begins, and the last as long as the one before it."""
    total = math.fsum(share for _, share, _ in rows)
    if total and not (math.isclose(total, 1, rel_tol=0.01) or math.isclose(total, 100, rel_tol=0.01)):
        table.findings.warn("shares", table.where, f"the shares add up to {total:g}, and are scaled to 1")
    gaps = [later[0] - row[0] for row, later in pairwise(rows)]
    points: list[tuple[float, float]] = []
    for (start, share, given_s), gap_s in zip(rows, [*gaps, *gaps[-1:]] or [0.0], strict=False):
        length = gap_s if given_s is None else given_s
        if length <= 0:
            raise ParameterError("a profile's periods must follow each other, and each must last some time")
        factor = share / (total or 1) * 3600 / length
        points += [(start, 0.0), (start, factor), (start + length, factor), (start + length, 0.0)]
    return points
