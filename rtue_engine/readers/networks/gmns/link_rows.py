"""The rows of link.csv in the file's own units, by the specification or with AequilibraE's two sides."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from ....compute.arrays import Floats
from ...tables.cells import truth
from ...tables.findings import quoted
from ...tables.ids import plain_id
from ...tables.sheet import BadCellError
from ...tables.table import Row, Table
from ...tables.units import KPH, METRES, SECONDS, rate_named
from .folder import Folder
from .shapes import Shapes

REVERSE_SUFFIX = ":r"

_AMOUNTS = {
    "length": "length_m length_km length_ft length_mi distance",
    "lanes": "number_of_lanes num_lanes",
    "capacity": "lane_capacity capacity_per_lane",
    "free_speed": "free_speed_kph free_speed_mph free_flow_speed speed_limit speed maxspeed",
    "toll": "vdf_toll vdf_toll1",
    "vdf_fftt1": "vdf_fftt free_flow_time",
    "vdf_cap1": "vdf_cap link_capacity",
    "vdf_alpha1": "vdf_alpha bpr_alpha alpha",
    "vdf_beta1": "vdf_beta bpr_beta beta power",
    "control_delay": "",
}
_UNITS: Mapping[str, Mapping[str, float]] = {
    "length": METRES,
    "free_speed": KPH,
    "vdf_fftt1": SECONDS,
    "control_delay": SECONDS,
}
# What may differ by side, as `capacity_ab` or `AB_capacity`. Such a capacity is that of all the side's lanes.
_BY_SIDE = {
    "lanes": "lanes",
    "vdf_cap1": "capacity cap",
    "free_speed": "speed free_speed",
    "vdf_fftt1": "free_flow_time fftt travel_time time",
    "toll": "toll",
}
_SIDES = {
    f"{amount}:{side}": " ".join(f"{name}_{side} {side}_{name}" for name in names.split())
    for amount, names in _BY_SIDE.items()
    for side in ("ab", "ba")
}
_COLUMNS = {
    **_AMOUNTS,
    **_SIDES,
    "link_id": "road_link_id id",
    "from_node_id": "from_node a_node",
    "to_node_id": "to_node b_node",
    "directed": "",
    "direction": "dir",
    "dir_flag": "",
    "allowed_uses": "allowed_use",
    "modes": "",
    "facility_type": "link_type_name",
    "street": "name street_name",
    "geometry": "wkt",
    "geometry_id": "",
}
_HARMLESS = (
    "osm.*|ogcfid|parentlinkid|grade|bikefacility|pedfacility|parking|jurisdiction|rowwidth|linktype|frombiway"
    "|islink|freespeedraw"
)


@dataclass(slots=True)
class Road:
    name: str
    row: Row
    tail: str
    head: str
    two_way: bool
    shape: Floats | None
    span: float
    amounts: dict[str, float] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    """For the amounts whose cell or heading has a unit that holds for them alone."""


class LinkRows:
    def __init__(self, folder: Folder, shapes: Shapes) -> None:
        self.table = table = folder.table("link", _COLUMNS, ("from_node_id", "to_node_id"), _HARMLESS)
        self._shapes = shapes
        self.sided = any(name in table for name in _SIDES)
        self._by_direction = "direction" in table and "directed" not in table
        self._by_direction &= self.sided or table.heading("from_node_id").lower() == "a_node"
        if not self._by_direction:
            table.leave_unused("direction")
        self._columns = [name for name in (*_AMOUNTS, *_SIDES) if name in table]
        self._hourly = {name: _hourly_factor(table, name) for name in self._columns if "cap" in name}
        self._stated = {
            name: table.unit(name, _UNITS.get(name.partition(":")[0], {})) for name in self._columns
        }
        table.heed("toll", "toll:ab", "toll:ba")

    def roads(self, name: str, row: Row) -> list[Road]:
        tail, head = row.id("from_node_id"), row.id("to_node_id")
        shape = self._shapes.of(row, tail)
        span, direction = self._shapes.span(tail, head, shape), self._direction(row)
        roads = []
        if direction >= 0:
            two_way = direction == 0 and not self.sided
            roads.append(self._filled(Road(name, row, tail, head, two_way, shape, span), "ab"))
        if direction < 0 or (direction == 0 and self.sided):
            back = None if shape is None else shape[::-1]
            roads.append(
                self._filled(
                    Road(name + REVERSE_SUFFIX * len(roads), row, head, tail, False, back, span), "ba"
                )
            )
        return roads

    def _direction(self, row: Row) -> int:
        """1 from the first node to the second, -1 the other way, and 0 both."""
        if self._by_direction:
            if (direction := row.number("direction")) is None or direction not in (-1, 0, 1):
                raise BadCellError(f"direction is {quoted(row.text('direction'))}, not 1, 0 or -1")
            return int(direction)
        text = row.text("directed")
        if not text:
            return 0 if self.sided and any(row.text(name) for name in _SIDES if name.endswith("ba")) else 1
        if (directed := truth(plain_id(text))) is None:
            raise BadCellError(f"directed is {quoted(text)}, neither true nor false")
        return int(directed)

    def _filled(self, road: Road, side: str) -> Road:
        for column in self._columns:
            amount, _, own_side = column.partition(":")
            if own_side not in ("", side):
                continue
            value, unit = road.row.quantity(column, _UNITS.get(amount, {}))
            if value is None:
                continue
            if value < 0 or (value == math.inf and amount in ("length", "lanes")):
                raise BadCellError(f"link {quoted(road.name)} has an impossible {amount} of {value:g}")
            factor, per_lane = self._hourly.get(column, (1.0, False))
            road.amounts["capacity" if per_lane else amount] = value * factor
            # The units of the two main columns are settled for the whole table, where flags come first.
            if unit := unit or (None if column in ("length", "free_speed") else self._stated[column]):
                road.units[amount] = unit
        return road


def _hourly_factor(table: Table, column: str) -> tuple[float, bool]:
    """With whether the heading says that it is per lane. A day's capacity says nothing of an hour's."""
    rate = rate_named(table.remark(column))
    if rate is None or (rate.period_s or 0) > 3600:
        return 1.0, False
    table.heed(column)
    return 3600 / (rate.period_s or 3600), rate.per_lane
