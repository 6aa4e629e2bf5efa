"""What a replay wrote, read back."""

import math
import sys
from array import array
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import orjson

from rtue_engine.compute.arrays import Floats
from rtue_engine.errors import FileError
from rtue_engine.readers import Findings, ReadOptions
from rtue_engine.readers.tables.findings import quoted
from rtue_engine.readers.tables.ids import KnownIds
from rtue_engine.readers.tables.sheet import BadCellError
from rtue_engine.readers.tables.spreadsheet import from_text
from rtue_engine.readers.tables.table import Row, Table
from rtue_engine.readers.tables.text import read_text

from ..telemetry.progress import progress

EVENT_COLUMNS = (
    "time",
    "vehicles_departed",
    "vehicles_arrived",
    "vehicles_en_route",
    "iterations",
    "gap",
    "solve_s",
)
LINK_COLUMNS = ("time", "inflow_vph", "travel_time_s")
MAY_BE_INFINITE = ("travel_time_s", "free_flow_s", "gap")
DEFAULT_PERIOD_S = 300.0


@dataclass(frozen=True, eq=False)
class Run:
    name: str
    summary: dict[str, float]
    links: dict[str, int]
    """The row of each link in the arrays below."""
    free_flow_s: Floats
    period_starts: Floats
    inflow_vph: Floats
    """By link and period, as is `travel_time_s`."""
    travel_time_s: Floats
    events: dict[str, Floats]
    """EVENT_COLUMNS; empty when the folder has no events.csv."""

    @cached_property
    def entered(self) -> Floats:
        """Vehicles, by link and period."""
        period_s = np.diff(self.period_starts).min() if self.period_starts.size > 1 else DEFAULT_PERIOD_S
        lengths_s = np.full(self.period_starts.size, self.summary.get("report_s", period_s), dtype=np.float64)
        if self.summary.get("vehicles_en_route") and "end_time" in self.summary:
            # The replay was stopped within its last period.
            lengths_s = np.clip(self.summary["end_time"] - self.period_starts, 0, lengths_s)
        entered: Floats = np.nan_to_num(self.inflow_vph) * lengths_s / 3600
        return entered

    @cached_property
    def delay_h(self) -> Floats:
        """Vehicle-hours over free flow, by link."""
        over_s = np.nan_to_num(self.travel_time_s - self.free_flow_s[:, None]).clip(min=0)
        delay_h: Floats = (self.entered * over_s).sum(axis=1) / 3600
        return delay_h


def read_run(folder: Path, name: str, options: ReadOptions) -> Run:
    summary = _read_summary(folder)
    network_file, events_file = folder / "network.csv", folder / "events.csv"
    known: dict[str, float] = {}
    if network_file.exists():
        names, (times_s,) = _read_table(network_file, ("free_flow_s",), options, with_link=True)
        known = dict(zip(names, times_s.tolist(), strict=True))

    names, (time, *values) = _read_table(folder / "links.csv", LINK_COLUMNS, options, with_link=True)
    if known:
        names = list(map(KnownIds(known).__getitem__, names))
    links = {link: row for row, link in enumerate(dict.fromkeys([*known, *names]))}
    period_starts, period = np.unique(time, return_inverse=True)
    inflow_vph, travel_time_s = by_period = np.full((2, len(links), period_starts.size), np.nan)
    by_period[:, [links[link] for link in names], period] = values

    quickest_s = np.fmin.reduce(travel_time_s, axis=1, initial=np.inf)
    free_flow_s = np.array([known.get(link, quickest_s[row]) for link, row in links.items()])
    events = {}
    if events_file.exists():
        _, columns = _read_table(events_file, EVENT_COLUMNS, options)
        order = np.argsort(columns[0], kind="stable")
        events = {name: column[order] for name, column in zip(EVENT_COLUMNS, columns, strict=True)}
    return Run(name, summary, links, free_flow_s, period_starts, inflow_vph, travel_time_s, events)


def _read_summary(folder: Path) -> dict[str, float]:
    path = folder / "summary.json"
    if not folder.is_dir():
        raise FileError(f"{folder} is not a folder: give the --out folder of `rtue replay`")
    if not path.exists():
        raise FileError(f"{folder} has no summary.json: give the --out folder of a finished `rtue replay`")
    try:
        summary = orjson.loads(read_text(path))
    except orjson.JSONDecodeError as error:
        raise FileError(f"{path} is not valid JSON: {error}") from None
    if not (isinstance(summary, dict) and "vehicles_departed" in summary):
        raise FileError(f"{path} has no vehicles_departed, so it was not written by `rtue replay`")
    numbers = {key: value for key, value in summary.items() if isinstance(value, int | float)}
    for key in summary:
        if key not in numbers and key.startswith(("vehicles_", "messages_", "total_", "events", "fw_")):
            raise FileError(f"{path}: {quoted(key)} is not a number")
    return numbers


def _read_table(
    path: Path, numbers: Sequence[str], options: ReadOptions, *, with_link: bool = False
) -> tuple[list[str], list[Floats]]:
    """The `link` column, if asked for, and the columns of numbers. Missing and infinite are NaN."""
    names: list[str] = []
    values = array("d")

    def take(row: Row) -> None:
        cells = [math.nan if (value := row.number(name)) is None else value for name in numbers]
        for name, cell in zip(numbers, cells, strict=True):
            if not math.isfinite(cell) and name not in MAY_BE_INFINITE:
                raise BadCellError(f"{name} has no finite value")
        if with_link:
            names.append(sys.intern(from_text(row.key("link"))))
        values.extend(cells)

    columns = dict.fromkeys(("link", *numbers) if with_link else numbers, "")
    findings = Findings()
    with progress(f"Reading {path.name}", unit=" rows") as bar:
        for _ in Table(path, columns, columns, options, findings).parsed(take):
            bar.update()
    findings.raise_errors()
    table = np.array(values).reshape(-1, len(numbers))
    return names, list(np.where(np.isfinite(table), table, np.nan).T)
