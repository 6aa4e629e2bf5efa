"""Demand as a matrix in a delimited file: origins down the side, destinations along the top."""

from collections import Counter

from ..tables.cells import MISSING, is_number
from ..tables.findings import Where, quoted
from ..tables.ids import plain_id
from ..tables.modes import TOTAL
from ..tables.options import ReadOptions
from ..tables.sheet import BadCellError, Sheet, possible_headings
from .trip_rows import DemandRows, DemandTable


def find_matrix(rows: DemandRows, options: ReadOptions) -> Sheet | None:
    candidates = possible_headings(rows.path, options)
    for position, (line, delimiter, headings) in enumerate(candidates):
        below = [cells for _, other, cells in candidates[position + 1 :] if other == delimiter]
        # R leaves out the corner.
        if below and len(below[0]) == len(headings) + 1 and plain_id(below[0][0]) == plain_id(headings[0]):
            headings = ["", *headings]
        if below and _heads_matrix(headings, below):
            return Sheet(rows.path, options, rows.findings, line, delimiter, headings)
    return None


def _heads_matrix(headings: list[str], below: list[list[str]]) -> bool:
    corner, *zones = map(plain_id, headings)
    origins = [plain_id(cells[0]) for cells in below]
    if len(zones) < 2 or not all(is_number(cell) or cell.lower() in MISSING for cell in below[0][1:]):
        return False
    if is_number(corner):
        return origins[: len(zones)] == zones[: len(origins)] and len(origins) > 1
    numbered = all(any(map(str.isdigit, zone)) or TOTAL.fullmatch(zone) for zone in zones)
    return origins[0] in zones or (len(below[0]) <= len(headings) and (numbered or not corner))


def read_matrix(sheet: Sheet, rows: DemandRows) -> DemandTable:
    columns = [
        (index, zone) for index, zone in enumerate(sheet.headings) if index and not TOTAL.fullmatch(zone)
    ]
    destinations = [plain_id(zone) for _, zone in columns]
    origins: dict[str, int] = {}
    for zone, count in Counter(destinations).items():
        if count > 1 or not zone:
            text = f"zone {quoted(zone)} heads {count} columns" if zone else "a column has no zone above it"
            rows.findings.error("duplicate-id", Where(sheet.path, sheet.line), text)
    for line, cells in sheet.rows():
        origin = cells[0]
        if TOTAL.fullmatch(origin):
            continue
        try:
            if not origin:
                raise BadCellError("the row has no zone at its start")
            if (first := origins.setdefault(plain_id(origin), line)) != line:
                raise BadCellError(f"zone {quoted(origin)} has a row on line {first} already")
            for index, destination in columns:
                rows.add(origin, destination, sheet.number(cells[index], line) or 0.0, line)
        except BadCellError as error:
            rows.findings.error("bad-value", Where(sheet.path, line), str(error))
    if len(origins) < len(destinations) and list(origins) == destinations[: len(origins)]:
        text = f"the matrix is cut short: it has {len(destinations)} columns and {len(origins)} rows"
        rows.findings.error("short-matrix", Where(sheet.path), text)
    return rows.table()
