"""movement.csv: at a node that it lists, only the listed turns exist."""

import math

from ...tables.findings import quoted
from ...tables.ids import plain_id
from ...tables.sheet import BadCellError
from ...tables.table import Row
from ...tables.time_columns import duration_s
from ..draft import Draft
from .folder import Folder
from .uses import CarUses

_COLUMNS = {"node_id": "", "ib_link_id": "", "ob_link_id": "", "penalty": "", "allowed_uses": ""}
_HARMLESS = "mvmt.*|(start|end)?[io]blane.*|lanes|type|geometry|osm.*|[io]bosm.*"


def read_movements(folder: Folder, cars: CarUses, ways: dict[str, list[str]], draft: Draft) -> None:
    if folder.has("movement"):
        table = folder.table("movement", _COLUMNS, ("ib_link_id", "ob_link_id"), _HARMLESS)
        table.visit(lambda row: _take(row, cars, ways, draft))


def _take(row: Row, cars: CarUses, ways: dict[str, list[str]], draft: Draft) -> None:
    node, names = plain_id(row.text("node_id")), (row.id("ib_link_id"), row.id("ob_link_id"))
    penalty_s = duration_s(row, "penalty") or 0.0
    if penalty_s < 0:
        raise BadCellError(f"a penalty of {penalty_s:g} s is impossible")
    if node in draft.nodes:
        draft.ruled_nodes.add(node)
    if unknown := [name for name in names if name not in ways]:
        draft.findings.warn(
            "bad-turn", row.where, f"link {quoted(unknown[0])} is unknown: the turn is left out"
        )
        return
    ways_in, ways_out = ([way for way in ways[name] if way in draft.links] for name in names)
    turns = [
        (way_in, way_out)
        for way_in in ways_in
        for way_out in ways_out
        if draft.links[way_in].head == draft.links[way_out].tail and node in ("", draft.links[way_in].head)
    ]
    if ways_in and ways_out and not turns:
        text = (
            f"links {quoted(names[0])} and {quoted(names[1])} do not meet at this node: the turn is left out"
        )
        draft.findings.warn("bad-turn", row.where, text)
    for turn in turns:
        draft.ruled_nodes.add(draft.links[turn[0]].head)
        # A turn has a row for each group of lanes.
        if cars.admit(row) and penalty_s < draft.turn_penalty_s.get(turn, math.inf):
            draft.turn_penalty_s[turn] = penalty_s
