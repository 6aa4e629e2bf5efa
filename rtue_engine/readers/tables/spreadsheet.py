"""CSV files that are safe to open in a spreadsheet, whatever text users put in their ids."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

_FORMULA = re.compile(r"'*(?:[\t\r\n]|\s*[=+\-@\uff1d\uff0b\uff0d\uff20])")
# Negative numbers, SUMO's reversed edges ("-123#0") and paths of them can call no function.
_HARMLESS = re.compile(r"-[\d.#+-]+")


def as_text(text: str) -> str:
    """The text, behind an apostrophe if a spreadsheet would run it as a formula."""
    return f"'{text}" if _FORMULA.match(text) and not _HARMLESS.fullmatch(text) else text


def from_text(cell: str) -> str:
    """Undoes `as_text`."""
    return cell[1:] if cell.startswith("'") and as_text(cell[1:]) == cell else cell


class TableWriter:
    def __init__(self, file: TextIO, header: Sequence[str]) -> None:
        self._writer = csv.writer(file)
        self._writer.writerow(header)

    def write(self, rows: Iterable[Iterable[object]]) -> None:
        """Strings are guarded by `as_text`. Numbers are written as they are, so round them first."""
        self._writer.writerows(
            [as_text(cell) if isinstance(cell, str) else cell for cell in row] for row in rows
        )


@contextmanager
def open_table(path: Path, header: Sequence[str]) -> Iterator[TableWriter]:
    with path.open("w", encoding="utf-8", newline="") as file:
        yield TableWriter(file, header)
