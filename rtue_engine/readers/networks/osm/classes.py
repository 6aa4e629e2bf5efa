"""The classes of road that cars use, and what holds for each where the map does not say."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from ...tables.cells import truth
from ...tables.findings import Findings, quoted
from ...tables.options import ReadOptions
from ...tables.sheet import BadCellError
from ...tables.spreadsheet import open_table
from ...tables.table import Row, Table
from ...tables.text import rereadable


class RoadClass(NamedTuple):
    speed_kph: float
    lanes: float
    """In each direction."""
    lane_capacity_vph: float
    green_share: float
    """Of the cycle, at a signal."""
    main: bool
    """Whether it makes a gate where it leaves the map."""


USUAL: Mapping[str, RoadClass] = {
    "motorway": RoadClass(110, 2, 2000, 0.55, True),
    "motorway_link": RoadClass(60, 1, 1500, 0.45, True),
    "trunk": RoadClass(80, 1, 1800, 0.55, True),
    "trunk_link": RoadClass(50, 1, 1400, 0.45, True),
    "primary": RoadClass(50, 1, 1500, 0.5, True),
    "primary_link": RoadClass(40, 1, 1200, 0.4, True),
    "secondary": RoadClass(50, 1, 1200, 0.45, True),
    "secondary_link": RoadClass(40, 1, 1000, 0.4, True),
    "tertiary": RoadClass(40, 1, 1000, 0.4, True),
    "tertiary_link": RoadClass(30, 1, 900, 0.35, False),
    "unclassified": RoadClass(40, 1, 800, 0.3, False),
    "residential": RoadClass(30, 1, 600, 0.3, False),
    "living_street": RoadClass(10, 1, 300, 0.3, False),
}
_HEADINGS = ("highway", *RoadClass._fields)


def read_road_classes(options: ReadOptions, findings: Findings) -> Mapping[str, RoadClass]:
    if options.road_classes is None:
        return USUAL
    classes: dict[str, RoadClass] = {}

    def take(row: Row) -> None:
        name = row.key("highway").lower()
        if name in classes:
            raise BadCellError(f"the class {quoted(name)} is given twice")
        speed, lanes, capacity, green = (_amount(row, column) for column in RoadClass._fields[:4])
        if green > 1 or (main := truth(row.key("main"))) is None:
            raise BadCellError("green_share must be 1 or less, and main true or false")
        classes[name] = RoadClass(speed, lanes, capacity, green, main)

    with rereadable(options.road_classes) as source:
        Table(source, dict.fromkeys(_HEADINGS, ""), _HEADINGS, options, findings).visit(take)
    findings.raise_errors()
    return classes


def write_road_classes(path: Path, classes: Mapping[str, RoadClass]) -> None:
    with open_table(path, _HEADINGS) as table:
        table.write((name, *values[:4], str(values.main).lower()) for name, values in classes.items())


def _amount(row: Row, column: str) -> float:
    value = row.number(column)
    if value is None or not 0 < value < math.inf:
        raise BadCellError(f"{column} must be a number above zero")
    return value
