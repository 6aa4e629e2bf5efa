"""A replay's tables as columns, also after a spreadsheet has saved them again."""

import math
import sys
from array import array
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from rtue_engine.compute.arrays import Floats
from rtue_engine.readers import Findings, ReadOptions
from rtue_engine.readers.tables.sheet import BadCellError
from rtue_engine.readers.tables.spreadsheet import from_text
from rtue_engine.readers.tables.table import Row, Table

from ..telemetry.progress import progress

# The first release did not write these.
OPTIONAL = ("name", "length_m", "vehicles_held")
MAY_BE_INFINITE = ("travel_time_s", "free_flow_s", "gap")


def read_columns(
    path: Path, texts: Sequence[str], numbers: Sequence[str], options: ReadOptions
) -> tuple[list[list[str]], list[Floats]]:
    """A number that is missing or infinite is NaN."""
    words: list[list[str]] = [[] for _ in texts]
    values, findings = array("d"), Findings()
    columns = dict.fromkeys((*texts, *numbers), "")
    table = Table(path, columns, [name for name in columns if name not in OPTIONAL], options, findings)
    finite = [name in table and name not in MAY_BE_INFINITE for name in numbers]

    def take(row: Row) -> None:
        cells = [math.nan if (value := row.number(name)) is None else value for name in numbers]
        for name, cell, must_be_finite in zip(numbers, cells, finite, strict=True):
            if must_be_finite and not math.isfinite(cell):
                raise BadCellError(f"{name} has no finite value")
        for name, column in zip(texts, words, strict=True):
            column.append(sys.intern(from_text(row.text(name) if name in OPTIONAL else row.key(name))))
        values.extend(cells)

    with progress(f"Reading {path.name}", unit=" rows") as bar:
        for _ in table.parsed(take):
            bar.update()
    findings.raise_errors()
    rows = np.array(values).reshape(-1, len(numbers))
    return words, list(np.where(np.isfinite(rows), rows, np.nan).T)
