"""Which link a row of a table speaks of: by its id, by its two nodes, or by a position on the map."""

from collections import defaultdict
from collections.abc import Iterable, Set
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from ...errors import FileError
from ...network.roads import Network
from ..maps.compass import course_named
from ..tables.findings import Findings, quoted
from ..tables.ids import KnownIds, plain_id
from ..tables.sheet import BadCellError
from ..tables.spreadsheet import from_text, open_table
from ..tables.table import Row, Table

if TYPE_CHECKING:
    from ..maps.matching import Matcher

PLACE_COLUMNS = {
    "detector": "detector_id site site_id station station_id sensor sensor_id loop count_point_id counter id",
    "link": "link_id edge edge_id",
    "lane": "lane_id lane_num lane_number lane_index",
    "from_node_id": "from_node a_node",
    "to_node_id": "to_node b_node",
    "longitude": "lon lng long x x_coord",
    "latitude": "lat y y_coord",
    "bearing": "heading azimuth bearing_deg",
    "direction": "dir direction_of_travel travel_direction",
    "street": "street_name road road_name",
}
# What `write_matches` adds, so that its file reads back.
PLACE_REMARKS = "site|street|road|location|distancem|linkbearing|nearestlink|otherlink|doubt"


class Match(NamedTuple):
    """A position, and the link that it was put on."""

    detector: str
    lane: str
    link: str
    """Empty if there is a doubt."""
    longitude: float
    latitude: float
    direction: str
    distance_m: float | None
    link_bearing: float | None
    street: str
    nearest_link: str
    other_link: str
    doubt: str


def write_matches(path: Path, matches: Iterable[Match]) -> None:
    with open_table(path, Match._fields) as table:
        table.write(matches)


def two_way_sites(table: Table) -> set[str]:
    """The sites that report several directions, each of which is a detector of its own."""
    if "direction" not in table or "detector" not in table:
        return set()
    directions = defaultdict(set)
    site, direction = table.column["detector"], table.column["direction"]
    for _, cells in table.rows(Findings()):
        directions[plain_id(cells[site])].add(cells[direction])
    return {name for name, found in directions.items() if name and len(found) > 1}


def site_of(row: Row, two_way: Set[str]) -> str:
    site = plain_id(row.text("detector"))
    return f"{site}:{row.text('direction')}" if site in two_way else site


class Places:
    def __init__(self, table: Table, network: Network | None) -> None:
        self._table = table
        self._network = network
        self._links = KnownIds(network.link_index) if network else None
        self._by_nodes = "from_node_id" in table and "to_node_id" in table
        self.by_position = "longitude" in table and "latitude" in table
        self.names_links = "link" in table or (network is not None and (self._by_nodes or self.by_position))
        self._matches: dict[tuple[object, ...], Match] = {}
        table.heed("longitude", "latitude")
        if "link" in table and "direction" in table and not self.by_position:
            text = (
                f"{quoted(table.heading('direction'))} does not pick the link: each link id is one direction"
            )
            table.findings.warn("direction", table.where, text)

    @property
    def matches(self) -> list[Match]:
        return list(self._matches.values())

    def link(self, row: Row) -> str:
        """Empty if the row gives none, or a position that is in doubt. A written id comes unchecked."""
        written = row.cells[self._table.column["link"]] if "link" in self._table else ""
        if self._links is not None and written and self._links[written] in self._links.known:
            return self._links[written]
        if row.text("link"):
            return from_text(written)
        if self._network is None:
            return ""
        if self._by_nodes and row.text("from_node_id"):
            return self._between(row)
        return self._at(row, self._network).link if self.has_position(row) else ""

    def has_position(self, row: Row) -> bool:
        return bool(self.by_position and row.text("longitude") and row.text("latitude"))

    def _between(self, row: Row) -> str:
        nodes, links = self._by_ends
        tail, head = nodes[row.key("from_node_id")], nodes[row.key("to_node_id")]
        if len(found := links.get((tail, head), [])) != 1:
            count = f"{len(found)} links lead" if found else "no link leads"
            raise BadCellError(f"{count} from node {quoted(tail)} to node {quoted(head)}")
        return found[0]

    @cached_property
    def _by_ends(self) -> tuple[KnownIds, dict[tuple[str, str], list[str]]]:
        network, links = self._network, defaultdict(list)
        assert network is not None
        for link, tail, head in zip(network.link_ids, network.tail, network.head, strict=True):
            links[network.node_ids[tail], network.node_ids[head]].append(link)
        return KnownIds(network.node_index), links

    @cached_property
    def _matcher(self) -> "Matcher":
        from ..maps.matching import Matcher

        assert self._network is not None
        try:
            return Matcher(self._network, self._table.options.match_within_m)
        except FileError as error:
            raise FileError(f"{self._table.where}: {error}") from None

    def _at(self, row: Row, network: Network) -> Match:
        longitude, latitude = row.number("longitude") or 0.0, row.number("latitude") or 0.0
        if not (abs(longitude) <= 180 and abs(latitude) <= 90):
            raise BadCellError(f"{longitude:g}, {latitude:g} is no longitude and latitude in degrees")
        site, lane = plain_id(row.text("detector")), plain_id(row.text("lane"))
        direction, street = row.text("bearing") or row.text("direction"), row.text("street")
        key = (site, lane, longitude, latitude, direction, street)
        if key in self._matches:
            return self._matches[key]
        course = course_named(direction)
        # Under `direction`, 1 and 2 number the two ways, and are no degrees.
        if not row.text("bearing") and plain_id(direction) in ("-1", "1", "2"):
            course = None
        nearest, rival, doubt = self._matcher.match(longitude, latitude, course, street)
        if doubt and direction and not course:
            doubt += f" ({quoted(direction)} is no bearing or point of the compass)"
        if doubt:
            what = f"site {quoted(site)}" if site else f"the point at {longitude:g}, {latitude:g}"
            kind = "either-link" if rival else "off-road"
            self._table.findings.warn(kind, row.where, f"{what} is left out, as it {doubt}")
        link = network.link_ids[nearest.link] if nearest else ""
        self._matches[key] = Match(
            detector=site,
            lane=lane,
            link="" if doubt else link,
            longitude=longitude,
            latitude=latitude,
            direction=direction,
            distance_m=round(nearest.distance_m, 1) if nearest else None,
            link_bearing=round(nearest.bearing) if nearest else None,
            street=network.link_names[nearest.link] if nearest and network.link_names else "",
            nearest_link=link,
            other_link=network.link_ids[rival.link] if rival else "",
            doubt=doubt,
        )
        return self._matches[key]
