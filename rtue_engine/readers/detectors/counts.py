"""Traffic counts of one period."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import NamedTuple

import numpy as np

from ...compute.arrays import Floats, Ints
from ...errors import FileError
from ...events import MAX_VEHICLES
from ...network.roads import Network
from ..tables.findings import Findings, StrPath, Where, quoted
from ..tables.flows import VehicleColumn
from ..tables.formats import Format, identify, wrong_format
from ..tables.ids import plain_id
from ..tables.modes import TOTAL
from ..tables.options import DEFAULTS, ReadOptions
from ..tables.sheet import BadCellError
from ..tables.table import Row, Table
from ..tables.text import rereadable
from ..tables.time_columns import TimeColumn, duration_s
from ..tables.times import time_range
from .places import PLACE_COLUMNS, PLACE_REMARKS, Match, Places
from .row_kinds import KIND_COLUMNS, RowKinds

_COLUMNS = {
    **PLACE_COLUMNS,
    **KIND_COLUMNS,
    "flow_vph": "flow vph flow_rate volume_vph count_vph veh_per_hour veh_h hourly_flow hourly_volume",
    "count": "volume vehicles vehicle_count total total_flow counts aadt adt",
    "lanes": "num_lanes number_of_lanes",
    "start_time": "start begin",
    "end_time": "end",
    "time": "timestamp datetime hour",
    "date": "count_date",
    "duration": "duration_s duration_min period period_s interval interval_s time_period",
}


@dataclass(frozen=True, eq=False)
class Counts:
    """One flow for each counted link."""

    links: Ints
    """Positions in the network's `link_ids`."""
    flow_vph: Floats
    matches: Sequence[Match] = ()
    """Where the counts that have a longitude and latitude were put, for `write_matches`."""


class _Count(NamedTuple):
    where: Where
    occasion: tuple[str, ...]
    """The site and the time."""
    lane: str
    vehicle_class: str
    direction: str
    flow_vph: float


def read_counts(
    path: StrPath, network: Network, options: ReadOptions = DEFAULTS, findings: Findings | None = None
) -> Counts:
    """From a table of places and flows. Lanes and classes add up; other rows for one link give their mean."""
    findings = findings or Findings()
    counts = collect_counts(path, network, options, findings)
    findings.raise_errors()
    return counts


def collect_counts(path: StrPath, network: Network, options: ReadOptions, findings: Findings) -> Counts:
    """Leaves its errors in `findings`."""
    with rereadable(path) as source:
        if (found := identify(source, options.encoding)) not in (Format.TABLE, Format.GMNS_LINKS):
            raise wrong_format(source, found, "a table of counts")
        table = Table(source, _COLUMNS, (), options, findings, f"{PLACE_REMARKS}|measurementid|[od]zoneid")
        parser = _Parser(table, network)
        table.visit(parser.take)
    if not parser.by_link and not findings.count("error"):
        cause = next((f": {line}" for line in findings.summary() if "left out" in line), "")
        findings.error("no-counts", Where(path), f"the file holds no counts that can be used{cause}")
    flows = {link: _one_flow(link, rows, findings) for link, rows in parser.by_link.items()}
    links = np.array([network.link_index[link] for link in flows], np.int64)
    return Counts(links, np.array(list(flows.values()), np.float64), parser.places.matches)


class _Parser:
    def __init__(self, table: Table, network: Network) -> None:
        self._network = network
        self.places, self._kinds = Places(table, network), RowKinds(table)
        self.by_link: dict[str, list[_Count]] = defaultdict(list)
        headings = f"{table.where}: the headings {quoted(', '.join(table.headings))} have no"
        if not self.places.names_links:
            raise FileError(f"{headings} link, no longitude and latitude, and no from_node and to_node")
        if "flow_vph" in table:
            table.leave_unused("count")
            self._flow = VehicleColumn(table, "flow_vph", usual_period_s=3600.0)
        elif "count" in table:
            self._flow = VehicleColumn(table, "count")
        else:
            raise FileError(f"{headings} flow_vph or count")
        if (self._flow.rate.period_s or 0) > 3600:
            text = (
                f"{quoted(table.heading(self._flow.name))} is taken as its mean hour, which is below its peak"
            )
            table.findings.warn("rate", table.where, text)
        timed = "start_time" in table and "end_time" in table
        self._ends = [TimeColumn(table, name) for name in ("start_time", "end_time")] if timed else []
        self._hour_assumed = False

    def take(self, row: Row) -> None:
        findings = row.table.findings
        if not self._kinds.is_reading(row):
            return
        first = row.cells[0]
        if (
            TOTAL.fullmatch(first)
            and first != row.text("vehicle_class")
            and first not in self._network.link_index
        ):
            findings.warn("note", row.where, "the row is taken for a total, and passed over")
            return
        link = self.places.link(row)
        if link not in self._network.link_index:
            if link or not self.places.has_position(row):
                raise BadCellError(
                    f"link {quoted(link)} is not in the network" if link else "the row has no place"
                )
            return
        flow = self._flow.flow_vph(row, None if self._flow.rate.period_s else self._period_s(row))
        if flow is None or flow == -1:
            findings.warn("no-count", row.where, f"link {quoted(link)} has no count, and is left out")
            return
        if not 0 <= flow <= MAX_VEHICLES:
            raise BadCellError(f"a flow of {flow:g} is impossible")
        occasion = tuple(row.text(name) for name in ("date", "time", "start_time", "end_time", "duration"))
        lane = plain_id(row.text("lane"))
        # Each lane may have a detector of its own.
        site = "" if lane else row.text("detector")
        # A position has been matched by its direction already.
        direction = "" if self.places.has_position(row) and not row.text("link") else row.text("direction")
        self.by_link[link].append(
            _Count(row.where, (site, *occasion), lane, row.text("vehicle_class"), direction, flow)
        )

    def _period_s(self, row: Row) -> float:
        if period := time_range(row.text("duration")) or time_range(row.text("time")):
            return period[1]
        if self._ends:
            length_s = -self._ends[0].read(row) + self._ends[1].read(row)
            return length_s + 86_400 * (length_s < 0)
        if (length_s := duration_s(row, "duration") or 0.0) or self._hour_assumed:
            return length_s or 3600.0
        self._hour_assumed = True
        heading = quoted(row.table.heading(self._flow.name))
        text = f"{heading} has no period, and is taken as an hour's: a column `duration_min` settles it"
        row.table.findings.warn("count-period", row.table.where, text)
        return 3600.0


def _one_flow(link: str, counts: list[_Count], findings: Findings) -> float:
    if len({count.direction for count in counts}) > 1:
        text = f"link {quoted(link)} is one-way, and has counts in several directions: give each its own link"
        findings.error("direction", counts[-1].where, text)
    by_part: dict[tuple[tuple[str, ...], str, str], list[float]] = defaultdict(list)
    for count in counts:
        vehicle_class = "" if TOTAL.fullmatch(count.vehicle_class.title()) else count.vehicle_class
        by_part[count.occasion, count.lane, vehicle_class].append(count.flow_vph)
    by_occasion: dict[tuple[str, ...], list[float]] = defaultdict(list)
    has_total = {occasion for occasion, lane, vehicle_class in by_part if not lane and not vehicle_class}
    for (occasion, lane, vehicle_class), flows in by_part.items():
        # A total beside its parts would count each vehicle twice.
        in_total = (lane or vehicle_class) and occasion in has_total
        if not in_total and not (vehicle_class and (occasion, lane, "") in by_part):
            by_occasion[occasion].append(fmean(flows))
    if len(by_occasion) > 1 or len(by_part) < len(counts):
        text = f"link {quoted(link)} is counted more than once, and gets the mean"
        findings.warn("repeated-link", counts[-1].where, text)
    return fmean(map(math.fsum, by_occasion.values()))
