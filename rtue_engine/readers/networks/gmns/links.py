"""link.csv: the roads, with the file's own delay function where it has one."""

import math
import re
import statistics
from collections import Counter
from dataclasses import dataclass, replace

from ....compute.arrays import Floats
from ...tables.findings import quoted
from ...tables.ids import plain_id
from ...tables.sheet import BadCellError
from ...tables.table import Row
from ...tables.units import KPH, METRES, SECONDS, unit_named
from ..draft import BPR_ALPHA, BPR_BETA, Draft, Link
from .folder import Folder
from .link_units import Units, settle_units
from .shapes import Shapes
from .uses import CarUses

REVERSE_SUFFIX = ":r"

_AMOUNTS = {
    "length": "length_m length_km length_ft length_mi distance",
    "lanes": "number_of_lanes num_lanes",
    "capacity": "lane_capacity capacity_per_lane",
    "free_speed": "free_speed_kph free_speed_mph free_flow_speed speed_limit speed",
    "toll": "vdf_toll vdf_toll1",
    "vdf_fftt1": "vdf_fftt free_flow_time",
    "vdf_cap1": "vdf_cap link_capacity",
    "vdf_alpha1": "vdf_alpha bpr_alpha",
    "vdf_beta1": "vdf_beta bpr_beta",
}
_COLUMNS = _AMOUNTS | {
    "link_id": "road_link_id id",
    "from_node_id": "from_node a_node",
    "to_node_id": "to_node b_node",
    "directed": "",
    "dir_flag": "",
    "allowed_uses": "allowed_use",
    "facility_type": "link_type_name",
    "geometry": "wkt",
    "geometry_id": "",
}
_DIRECTED = dict.fromkeys(("", "1", "true", "t", "yes", "y", "wahr", "vrai", "verdadero"), True)
_DIRECTED |= dict.fromkeys(("0", "false", "f", "no", "n", "falsch", "faux", "falso"), False)
# By facility type: vehicles an hour in a lane, and km/h. The last row takes the rest.
_USUAL = (
    ("connector", 100_000.0, 30.0),
    ("ramp|_link", 1500.0, 60.0),
    ("freeway|motorway|interstate", 2000.0, 110.0),
    ("highway|trunk|expressway", 1800.0, 80.0),
    ("arterial|primary|secondary", 1200.0, 50.0),
    ("", 800.0, 40.0),
)


@dataclass(slots=True)
class _Road:
    """A row in the file's own units."""

    name: str
    row: Row
    amounts: dict[str, float]
    directed: bool
    shape: Floats | None
    span: float


def read_links(folder: Folder, cars: CarUses, draft: Draft) -> dict[str, list[str]]:
    """Returns the links that each id of the file became: none, one, or one each way."""
    table = folder.table("link", _COLUMNS, ("from_node_id", "to_node_id"))
    shapes = Shapes(folder, draft)
    ways: dict[str, list[str]] = {}
    roads: list[_Road] = []
    others: list[Row] = []

    def take(row: Row) -> None:
        name = row.id("link_id") if "link_id" in table else str(len(ways) + 1)
        ways.setdefault(name, [])
        if cars.admit(row):
            roads.append(_road(name, row, shapes))
        else:
            others.append(row)

    table.visit(take)
    lengths = [road.amounts.get("length", 0.0) for road in roads]
    units = settle_units(folder, table, lengths, [road.span * shapes.in_degrees for road in roads])
    ratios = [length / road.span for length, road in zip(lengths, roads, strict=True) if length and road.span]
    span_m = 1.0 if shapes.in_degrees else statistics.median(ratios or [0.0]) * METRES[units.length]
    for road in roads:
        if link := _link(road, units, span_m, draft):
            draft.add_link(road.name, link)
            ways[road.name] = [road.name]
            if not road.directed:
                shape = None if link.shape is None else link.shape[::-1]
                draft.add_link(
                    road.name + REVERSE_SUFFIX, replace(link, tail=link.head, head=link.tail, shape=shape)
                )
                ways[road.name].append(road.name + REVERSE_SUFFIX)
    _leave_out(others, draft)
    draft.findings.facts["units"] = (
        f"time in {folder.options.time_unit}, length in {units.length}, speed in {units.speed}"
    )
    draft.unit_advice = "see --length-unit, --speed-unit and --time-unit"
    return ways


def _road(name: str, row: Row, shapes: Shapes) -> _Road:
    tail, head = row.id("from_node_id"), row.id("to_node_id")
    directed = _DIRECTED.get(plain_id(row.text("directed")).lower())
    if directed is None:
        raise BadCellError(f"directed is {quoted(row.text('directed'))}, neither true nor false")
    amounts = {column: value for column in _AMOUNTS if (value := row.number(column)) is not None}
    for column, value in amounts.items():
        if value < 0 or (value == math.inf and column in ("length", "lanes")):
            raise BadCellError(f"link {quoted(name)} has an impossible {column} of {value:g}")
    shape = shapes.of(row, tail)
    return _Road(name, row, amounts, directed, shape, shapes.span(tail, head, shape))


def _link(road: _Road, units: Units, span_m: float, draft: Draft) -> Link | None:
    row, given, options = road.row, road.amounts, road.row.table.options
    facility = row.text("facility_type").lower()
    usual_vph, usual_kph = next((vph, kph) for kinds, vph, kph in _USUAL if re.search(kinds, facility))

    def assume(what: str, value: float, unit: str) -> float:
        text = f"link {quoted(road.name)} has a blank {what}, taken as {value:,.0f}{unit}"
        draft.findings.warn(f"blank-{what.split()[-1]}", row.where, text)
        return value

    if "length" in given:
        length_m = given["length"] * METRES[units.length]
    elif road.span * span_m:
        length_m = assume("length", road.span * span_m, " m from the map")
    elif "vdf_fftt1" in given:
        length_m = 0.0
    else:
        draft.findings.error("blank-length", row.where, f"link {quoted(road.name)} has no length and no time")
        return None

    if "vdf_fftt1" in given:
        time_unit = unit_named(row.table.stated_unit("vdf_fftt1"), SECONDS) or options.time_unit
        free_flow_s = given["vdf_fftt1"] * SECONDS[time_unit]
    else:
        kph = given.get("free_speed", 0.0) * KPH[units.speed] or assume("or zero speed", usual_kph, " km/h")
        free_flow_s = 3.6 * length_m / kph

    capacity_vph = given.get("vdf_cap1")
    if capacity_vph is None:
        per_lane = (
            given["capacity"] if "capacity" in given else assume("capacity", usual_vph, " veh/h a lane")
        )
        capacity_vph = per_lane * (given["lanes"] if "lanes" in given else assume("number of lanes", 1.0, ""))

    distance_cost = (options.distance_weight or 0.0) * length_m / METRES[units.length]
    toll_cost = (options.toll_weight or 0.0) * given.get("toll", 0.0)
    return Link(
        where=row.where,
        tail=row.id("from_node_id"),
        head=row.id("to_node_id"),
        free_flow_s=free_flow_s,
        capacity_vph=capacity_vph,
        alpha=given.get("vdf_alpha1", BPR_ALPHA),
        beta=given.get("vdf_beta1", BPR_BETA),
        length_m=length_m,
        lanes=given.get("lanes", 0.0),
        fixed_cost_s=(distance_cost + toll_cost) * draft.time_unit_s,
        shape=road.shape,
    )


def _leave_out(others: list[Row], draft: Draft) -> None:
    """Reports the links that are closed to cars, and drops the nodes that only they use."""
    if not others:
        return
    needed = {node for link in draft.links.values() for node in (link.tail, link.head)}
    needed.update(*draft.zones.values())
    for node in {
        plain_id(row.text(end)) for row in others for end in ("from_node_id", "to_node_id")
    } - needed:
        draft.nodes.pop(node, None)
    uses = Counter(row.text("allowed_uses") or row.text("facility_type") for row in others)
    listed = ", ".join(f"{count:,} for {quoted(use)}" for use, count in uses.most_common(5))
    draft.findings.facts["left out"] = f"{len(others):,} links that are closed to cars: {listed}"
