"""node.csv: nodes, and the zones that they make up."""

import math

from ...tables.cells import truth
from ...tables.findings import quoted
from ...tables.ids import plain_id
from ...tables.sheet import BadCellError
from ...tables.table import Row
from ..draft import Draft, Node
from ..zones.centroids import add_empty_zone
from .folder import Folder

_COLUMNS = {
    "node_id": "id node",
    "x_coord": "x lon longitude",
    "y_coord": "y lat latitude",
    "zone_id": "zone taz",
    "node_type": "",
    "is_centroid": "centroid",
}
_HARMLESS = (
    "osm.*|ogcfid|z(coord)?|parentnodeid|wkt.*|geometry|isboundary|activitytype|poiid|intersectionid"
    "|modes|linktypes"
)
# With fewer zones than this, a node that shares its zone's id may do so by chance.
_LEAST_NAMESAKES = 10


def read_nodes(folder: Folder, draft: Draft) -> None:
    members: dict[str, list[str]] = {}

    def take(row: Row) -> None:
        name, x, y = row.id("node_id"), row.number("x_coord"), row.number("y_coord")
        position = (x, y) if x is not None and y is not None and math.isfinite(x + y) else None
        flagged = truth(row.text("is_centroid") or "0")
        if flagged is None:
            raise BadCellError(f"is_centroid is {quoted(row.text('is_centroid'))}, neither true nor false")
        # AequilibraE's zones are its centroids.
        if name not in draft.nodes and (zone := plain_id(row.text("zone_id")) or name * flagged):
            members.setdefault(zone, []).append(name)
        centroid = flagged or "centroid" in row.text("node_type").lower()
        draft.add_node(name, Node(row.where, position, through=not centroid))

    table = folder.table("node", _COLUMNS, ("node_id",), _HARMLESS)
    table.heed("x_coord", "y_coord")
    table.visit(take)
    for no_zone in ("0", "-1"):
        if len(members.get(no_zone, ())) > 1:
            del members[no_zone]
    draft.zones = _loading_nodes(members, draft)
    if folder.has("zone") and any(zone not in nodes for zone, nodes in draft.zones.items()):
        folder.table("zone", {"zone_id": "id zone taz"}, (), ".*").visit(lambda row: _keep_apart(row, draft))


def _keep_apart(row: Row, draft: Draft) -> None:
    """Where zones are not named for their nodes, one with no nodes must not lend its trips to a namesake."""
    zone = plain_id(row.text("zone_id"))
    if zone not in draft.zones and zone in draft.nodes:
        add_empty_zone(draft, zone, row.where)


def _loading_nodes(members: dict[str, list[str]], draft: Draft) -> dict[str, list[str]]:
    """Trips begin and end at a zone's centroids. A zone that has none uses all its nodes.

    Some mark no centroids but give them their zones' ids, and tag other nodes with the zone around them.
    """
    at_home = sum(zone in nodes for zone, nodes in members.items())
    by_namesake = members.keys() <= draft.nodes.keys() and at_home >= max(
        _LEAST_NAMESAKES, 0.9 * len(members)
    )
    if by_namesake and any(len(nodes) > 1 for nodes in members.values()):
        draft.findings.facts["centroids"] = (
            "every zone has a node with its own id, where its trips begin and end"
        )
    return {
        zone: [node for node in nodes if not draft.nodes[node].through] or ([zone] if by_namesake else nodes)
        for zone, nodes in members.items()
    }
