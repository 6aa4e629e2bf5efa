"""Networks and trip tables in the TNTP text format."""

import math
import re
import statistics
from collections.abc import Iterator
from pathlib import Path

from ...errors import FileError
from ..demand.trip_rows import DemandRows, DemandTable
from ..tables.findings import Findings, StrPath, Where, quoted
from ..tables.ids import plain_id
from ..tables.options import ReadOptions
from ..tables.text import read_lines
from ..tables.units import METRES, SECONDS, unit_named, usual_length_units
from .draft import Draft, Link, Node

_METADATA = re.compile(r"<([^>]*)>(.*)")
_LENGTH_HEADING = re.compile(r"length\s*[(\[](\w+)[)\]]", re.IGNORECASE)
_BLANK_TIME = re.compile(r"^(\S+\t\S+\t0\t\S+\t)\t(?=\S+(\t\S+){4})")
_COLUMNS = ("capacity", "length", "free-flow time", "b", "power", "speed", "toll")
_LEAST_FIELDS = 7
# Published totals are rounded. A table that falls shorter than this has lost its end.
_LOST_SHARE = 0.005


class _Source:
    """The lines that hold data. Metadata and comments are put aside as they pass."""

    def __init__(self, path: StrPath, options: ReadOptions, findings: Findings) -> None:
        self.path = path
        self.metadata: dict[str, str] = {}
        self.stated_length_unit: str | None = None
        self._lines = read_lines(path, options.encoding, findings)

    def __iter__(self) -> Iterator[tuple[int, str]]:
        for number, line in enumerate(self._lines, 1):
            data, _, comment = line.partition("~")
            if heading := _LENGTH_HEADING.search(comment):
                self.stated_length_unit = unit_named(heading[1], METRES)
            data = data.replace("\x1a", "").strip()
            if entry := _METADATA.match(data):
                self.metadata[" ".join(entry[1].upper().split())] = entry[2].strip(" \t;")
            elif data.strip(";"):
                yield number, data

    def declared(self, key: str) -> float | None:
        if not self.metadata.get(key):
            return None
        value = _number(self.metadata[key])
        if not math.isfinite(value):
            raise FileError(f"{Where(self.path)}: <{key}> is {quoted(self.metadata[key])}, not a number")
        return value


def read_tntp_network(path: StrPath, options: ReadOptions, findings: Findings) -> Draft:
    source = _Source(path, options, findings)
    draft = Draft(path, findings, time_unit_s=SECONDS[options.time_unit])
    links = _read_links(source, draft, options)
    _add_nodes(source, draft, links)
    length_unit = _length_unit(source, links, options, findings)
    for name, link in links.items():
        link.length_m *= METRES[length_unit] if length_unit else 0.0
        draft.add_link(name, link)
    if node_file := _node_file(Path(path)):
        _place_nodes(_Source(node_file, options, findings), draft)
    draft.unit_advice = "see --length-unit and --time-unit"
    findings.facts["network"] = f"{path} (TNTP)"
    findings.facts["units"] = f"time in {options.time_unit}, length in {length_unit or 'no known unit'}"
    return draft


def _read_links(source: _Source, draft: Draft, options: ReadOptions) -> dict[str, Link]:
    """Links by row number, with lengths still in the file's unit."""
    rows = [(line, _cells(data)) for line, data in source]
    if rows and rows[0][1][0][0].isalpha() and all(math.isnan(_number(cell)) for cell in rows[0][1]):
        del rows[0]  # Headings without their ~.
    _require_all_rows(source, len(rows), draft.findings)
    distance_weight = _first(options.distance_weight, source.declared("DISTANCE FACTOR"))
    toll_weight = _first(options.toll_weight, source.declared("TOLL FACTOR"))
    width = max(_LEAST_FIELDS, statistics.mode(len(cells) for _, cells in rows))
    links = {}
    for row, (line, cells) in enumerate(rows, 1):
        where = Where(source.path, line)
        values = [_number(cell) for cell in cells[2:9]]
        if len(cells) < width:
            cause = "the file is cut short" if row == len(rows) > 1 else "a value is missing"
            draft.findings.error("short-row", where, f"{len(cells)} values where a link has {width}: {cause}")
        elif bad := [column for column, value in enumerate(values) if math.isnan(value)]:
            text = f"the {_COLUMNS[bad[0]]} is {quoted(cells[2 + bad[0]])}, not a number"
            draft.findings.error("bad-value", where, text)
        else:
            capacity, length, time, alpha, beta, _, toll = (*values, 0.0, 0.0)[:7]
            links[str(row)] = Link(
                where=where,
                tail=plain_id(cells[0]),
                head=plain_id(cells[1]),
                free_flow_s=time * draft.time_unit_s,
                capacity_vph=capacity,
                alpha=alpha,
                beta=beta,
                length_m=length,
                fixed_cost_s=(distance_weight * length + toll_weight * toll) * draft.time_unit_s,
            )
    return links


def _cells(data: str) -> list[str]:
    # Munich leaves the time blank on links of no capacity, which nobody can use anyway.
    return _BLANK_TIME.sub(r"\1inf\t", data).replace(";", " ").split()


def _require_all_rows(source: _Source, count: int, findings: Findings) -> None:
    where, declared = Where(source.path), source.declared("NUMBER OF LINKS")
    if declared is not None and count < declared:
        raise FileError(
            f"{where}: the file is cut short: <NUMBER OF LINKS> is {declared:g}, and it has {count}"
        )
    if not count:
        raise FileError(f"{where}: the file has no links")
    if declared is not None and count > declared:
        findings.warn("link-count", where, f"<NUMBER OF LINKS> is {declared:g}, and the file has {count}")


def _add_nodes(source: _Source, draft: Draft, links: dict[str, Link]) -> None:
    first_use: dict[str, Where] = {}
    for link in links.values():
        first_use.setdefault(link.tail, link.where)
        first_use.setdefault(link.head, link.where)
    numbers = {name: int(name) for name in first_use if name.isdecimal() and len(name) < 20}
    zones = [
        str(zone) for zone in range(1, int(min(source.declared("NUMBER OF ZONES") or 0, len(numbers))) + 1)
    ]
    # Zones are the nodes numbered from 1, linked or not. With other numbers they are unknown.
    if 2 * sum(zone in numbers for zone in zones) >= len(zones):
        draft.zones = {zone: [zone] for zone in zones}
        numbers |= {zone: int(zone) for zone in zones}
    first_through = source.declared("FIRST THRU NODE") or 0
    for name in sorted(
        first_use.keys() | numbers.keys(), key=lambda name: (numbers.get(name, math.inf), name)
    ):
        through = first_through <= 1 or numbers.get(name, math.inf) >= first_through
        draft.add_node(name, Node(first_use.get(name, Where(source.path)), through=through))


def _length_unit(
    source: _Source, links: dict[str, Link], options: ReadOptions, findings: Findings
) -> str | None:
    if unit := options.length_unit or source.stated_length_unit:
        return unit
    measured = [link for link in links.values() if link.length_m > 0 and 0 < link.free_flow_s < math.inf]
    if not measured:
        return None
    units = usual_length_units(statistics.median(link.length_m / link.free_flow_s for link in measured))
    if not units and len({link.length_m for link in measured}) == 1:
        return None  # One length for all is a placeholder.
    if units:
        outcome = f"{units[0]} gives usual speeds, and is assumed; --length-unit settles it"
    else:
        outcome = (
            "none gives usual speeds, so lengths are unused until --length-unit and --time-unit are right"
        )
    findings.warn("length-unit", Where(source.path), f"the file names no unit of length: {outcome}")
    return units[0] if units else None


def _node_file(path: Path) -> Path | None:
    name = re.sub(r"net(?=\.(tntp|txt))", "node", path.name.lower()).removesuffix(".gz")
    if path.is_file() and name != path.name.lower().removesuffix(".gz"):
        for sibling in sorted(path.parent.iterdir()):
            if sibling.name.lower().removesuffix(".gz") == name:
                return sibling
    return None


def _place_nodes(source: _Source, draft: Draft) -> None:
    for _, data in source:
        name, x, y, *_ = (*data.replace(";", " ").split(), "", "")
        position = _number(x), _number(y)
        if (node := draft.nodes.get(plain_id(name))) and all(map(math.isfinite, position)):
            node.position = position


def read_tntp_trips(rows: DemandRows, options: ReadOptions) -> DemandTable:
    source = _Source(rows.path, options, rows.findings)
    origin = None
    for line, data in source:
        if data[:6].lower() == "origin":
            origin, data, *_ = (*data[6:].lstrip(" \t:").split(None, 1), "", "")
        for entry in data.split(";"):
            destination, colon, trips = entry.partition(":")
            vehicles = _number(trips)
            if origin and colon and not math.isnan(vehicles):
                rows.add(origin, destination.strip(), vehicles, line)
            elif entry.strip():
                wanted = "`destination : trips`" if origin else "an `Origin` line"
                text = (
                    f"{quoted(entry.strip())} stands where {wanted} should: the file is cut short or damaged"
                )
                rows.findings.error("bad-value", Where(rows.path, line), text)
    if origin is None:
        raise FileError(f"{Where(rows.path)}: the trip table is cut short: it has no `Origin` line")
    _compare_total(source, rows)
    return rows.table()


def _compare_total(source: _Source, rows: DemandRows) -> None:
    declared, total = source.declared("TOTAL OD FLOW"), rows.total()
    if declared and not math.isclose(total, declared, rel_tol=1e-6, abs_tol=0.05):
        text = f"<TOTAL OD FLOW> is {declared:,.10g}, and the trips add up to {total:,.10g}"
        if total < declared * (1 - _LOST_SHARE):
            rows.findings.error("trip-total", Where(rows.path), f"the file is cut short: {text}")
        else:
            rows.findings.warn("trip-total", Where(rows.path), text)


def _first(*weights: float | None) -> float:
    return next((weight for weight in weights if weight is not None), 0.0)


def _number(text: str) -> float:
    """NaN for what is no number."""
    try:
        return float(text)
    except ValueError:
        return math.nan
