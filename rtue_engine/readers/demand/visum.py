"""VISUM's text matrices: the O format has a line for each pair, and the V format a row for each origin."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...errors import FileError
from ..tables.findings import Where, quoted
from ..tables.options import ReadOptions
from ..tables.text import read_lines
from .trip_rows import DemandRows, DemandTable


class _Lines:
    """The lines that hold values, up to the next section, such as $NAMES."""

    def __init__(self, rows: DemandRows, options: ReadOptions) -> None:
        self.where = Where(rows.path)
        self._lines = enumerate(read_lines(rows.path, options.encoding, rows.findings), 1)
        self.kind = next(text for _, text in self._lines if text.strip()).strip().upper().partition(";")[0]

    def __iter__(self) -> Iterator[list[str]]:
        for number, text in self._lines:
            self.where = Where(self.where.path, number)
            if text.lstrip().startswith("$"):
                self._lines = enumerate(())
                return
            if (words := text.replace("\x1a", "").split()) and not words[0].startswith("*"):
                yield words

    def next(self, what: str, count: int) -> list[str]:
        words = next(iter(self), [])
        if len(words) != count:
            raise self.fault(f"{what} should stand here: the file is cut short or damaged")
        return words

    def number(self, text: str) -> float:
        try:
            return float(text.replace(",", "."))
        except ValueError:
            raise self.fault(f"{quoted(text)} is not a number") from None

    def fault(self, text: str) -> FileError:
        return FileError(f"{self.where}: {text}")


def read_visum(rows: DemandRows, options: ReadOptions) -> DemandTable:
    lines = _Lines(rows, options)
    if "M" in lines.kind:
        (mode,) = lines.next("the type of vehicle", 1)
        rows.findings.warn(
            "mode", lines.where, f"the trips are of vehicle type {quoted(mode)}, and count as cars"
        )
    start_s, end_s, factor = 0.0, 0.0, 1.0
    if "N" not in lines.kind:
        start_s, end_s = (_clock_s(text, lines) for text in lines.next("the start and end of the period", 2))
        factor = lines.number(*lines.next("the factor", 1))
    (_read_list if lines.kind.startswith("$O") else _read_square)(lines, factor, rows)
    table = rows.table()
    if start_s == end_s:
        return table
    length_s = end_s - start_s + 86_400 * (end_s < start_s)
    return replace(
        table, start_s=np.full(len(table.lines), start_s), duration_s=np.full(len(table.lines), length_s)
    )


def _clock_s(text: str, lines: _Lines) -> float:
    """7.30 is half past seven. A dash stands for no period."""
    if clock := re.fullmatch(r"-|(\d{1,3})(?:[.,:]([0-5]\d|0))?", text):
        return 3600.0 * int(clock[1] or 0) + 60 * int(clock[2] or 0)
    raise lines.fault(f"{quoted(text)} is no time of the form hours.minutes")


def _read_list(lines: _Lines, factor: float, rows: DemandRows) -> None:
    for words in lines:
        if len(words) != 3:
            raise lines.fault(
                "a line needs an origin, a destination and trips: the file is cut short or damaged"
            )
        rows.add(words[0], words[1], factor * lines.number(words[2]), lines.where.line or 0)


def _read_square(lines: _Lines, factor: float, rows: DemandRows) -> None:
    size = lines.number(*lines.next("the number of zones", 1))
    if not (0 < size < math.inf and size.is_integer()):
        raise lines.fault(f"there cannot be {size:g} zones")
    count, cells = int(size), 0
    zones: list[str] = []
    for word in (word for words in lines for word in words):
        if len(zones) < count:
            zones.append(word)
        elif cells == count**2:
            raise lines.fault(f"there are more values than {count} zones need")
        else:
            origin, destination = divmod(cells, count)
            rows.add(zones[origin], zones[destination], factor * lines.number(word), lines.where.line or 0)
            cells += 1
    if cells < count**2:
        raise lines.fault(
            f"the matrix is cut short: {count} zones need {count**2:,} values, and it has {cells:,}"
        )
