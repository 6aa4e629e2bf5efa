"""Where tools that write GMNS mean something else than the specification does."""

from collections.abc import Sequence

from ...tables.findings import quoted
from ...tables.headings import key_of
from ...tables.ids import plain_id
from ...tables.table import Table
from .link_rows import Road

# No lane carries more.
_MOST_IN_A_LANE_VPH = 2600.0


def settle_capacities(table: Table, roads: Sequence[Road]) -> None:
    """GMNS gives the capacity of one lane. osm2gmns, since its version 1.0, gives that of all."""
    rated = [road for road in roads if road.amounts.get("lanes") and "capacity" in road.amounts]
    wide = [road for road in rated if road.amounts["lanes"] > 1 and "vdf_cap1" not in road.amounts]
    if not wide or "capacity" not in table or "lane" in table.heading("capacity").lower():
        return
    too_much = [
        road for road in wide if 1 < road.amounts["capacity"] / _MOST_IN_A_LANE_VPH <= road.amounts["lanes"]
    ]
    headings = set(map(key_of, table.headings))
    if {"osmwayid", "dirflag", "linktype"} <= headings and _grows_with_lanes(rated, bool(too_much), headings):
        text = "capacity is taken for all lanes, as osm2gmns 1.0 writes it; if not, head it `lane_capacity`"
        table.findings.warn("capacity", table.where, text)
        for road in rated:
            road.amounts.setdefault("vdf_cap1", road.amounts["capacity"])
    elif too_much:
        road = too_much[0]
        text = (
            f"link {quoted(road.name)} has a capacity of {road.amounts['capacity']:,.0f} a lane, as GMNS "
            "counts it; if that is for all its lanes, head the column `link_capacity`"
        )
        table.findings.warn("capacity", road.row.where, text)


def _grows_with_lanes(roads: Sequence[Road], too_much: bool, headings: set[str]) -> bool:
    """osm2gmns has one figure for a lane of each type of road. Failing such rows, its layout tells."""
    rows = [
        (road.row.text("facility_type"), road.amounts["capacity"], road.amounts["lanes"]) for road in roads
    ]
    as_written = len({(kind, capacity) for kind, capacity, _ in rows})
    by_lane = len({(kind, round(capacity / lanes)) for kind, capacity, lanes in rows})
    if as_written != by_lane:
        return by_lane < as_written
    return too_much or ("notes" in headings and "frombiway" not in headings)


def report_dir_flags(table: Table, roads: Sequence[Road]) -> None:
    """In GMNS, dir_flag says how a shape is drawn. In DTALite, 0 is a two-way link and -1 a reversed one."""
    if "dir_flag" not in table:
        return
    pairs = {(road.tail, road.head) for road in roads}
    for road in roads:
        flag = plain_id(road.row.text("dir_flag"))
        in_doubt = flag == "0" or (flag == "-1" and road.shape is None)
        if in_doubt and not road.row.text("directed") and (road.head, road.tail) not in pairs:
            meant = "both ways, set `directed` to false" if flag == "0" else "backwards, swap its nodes"
            text = (
                f"link {quoted(road.name)} has dir_flag {flag}, and is taken as it stands; if it runs {meant}"
            )
            table.findings.warn("dir-flag", road.row.where, text)
