"""The table that says where each detector lies."""

from ...errors import FileError
from ...events import DetectorSite
from ...network.roads import Network
from ..tables.findings import Findings, StrPath, Where, quoted
from ..tables.formats import Format, identify, wrong_format
from ..tables.ids import KnownIds, plain_id
from ..tables.options import DEFAULTS, ReadOptions
from ..tables.sheet import BadCellError
from ..tables.table import Row, Table
from ..tables.text import rereadable
from ..tables.xml import read_elements
from .places import PLACE_COLUMNS, PLACE_REMARKS, Match, Places, site_of, two_way_sites

_SUMO_LOOPS = ("inductionLoop", "e1Detector")


def read_detector_table(
    path: StrPath, network: Network | None, options: ReadOptions = DEFAULTS, findings: Findings | None = None
) -> dict[str, DetectorSite]:
    """From a table of detectors with links or positions, or from the loops of a SUMO additional file."""
    findings = findings or Findings()
    sites, _ = read_sites(path, network, options, findings)
    findings.raise_errors()
    return sites


def read_sites(
    path: StrPath, network: Network | None, options: ReadOptions, findings: Findings
) -> tuple[dict[str, DetectorSite], list[Match]]:
    """With where the detectors that have a position were put. Leaves its errors in `findings`."""
    matches: list[Match] = []
    with rereadable(path) as source:
        match found := identify(source, options.encoding):
            case Format.TABLE | Format.GMNS_LINKS:
                entries, matches = _table_entries(source, network, options, findings)
            case Format.SUMO_ADDITIONAL | Format.XML:
                entries = _sumo_loops(source, options, findings)
            case _:
                raise wrong_format(source, found, "a table of detector, link and lane")
    links = KnownIds(network.link_index) if network else None
    sites: dict[str, DetectorSite] = {}
    lines: dict[str, int | None] = {}
    for where, detector, written, lane in entries:
        site = DetectorSite(written if links is None else links[written], lane or None)
        name = f"detector {quoted(detector)}"
        if not written:
            findings.warn("no-link", where, f"{name} has no link, and is left out")
        elif network and site.link not in network.link_index:
            findings.error(
                "unknown-link", where, f"{name} is on link {quoted(written)}, which the network lacks"
            )
        elif sites.setdefault(detector, site) != site:
            findings.error("duplicate-id", where, f"{name} is somewhere else on line {lines[detector]}")
        else:
            lines.setdefault(detector, where.line)
    if not sites:
        findings.error("no-detectors", Where(path), "the file puts no detector on a link")
    return sites, matches


def _table_entries(
    path: StrPath, network: Network | None, options: ReadOptions, findings: Findings
) -> tuple[list[tuple[Where, str, str, str]], list[Match]]:
    table = Table(path, PLACE_COLUMNS, ("detector",), options, findings, PLACE_REMARKS)
    places = Places(table, network)
    if not places.names_links:
        others = "longitude and latitude" if network else "--network to place longitudes and latitudes on"
        raise FileError(
            f"{table.where}: the headings {quoted(', '.join(table.headings))} have no link, and no {others}"
        )
    two_way = two_way_sites(table)

    def entry(row: Row) -> tuple[Where, str, str, str] | None:
        if not row.text("detector"):
            raise BadCellError("the detector is blank")
        link = places.link(row)
        if not link and network and places.has_position(row):
            return None  # Its doubt has been reported.
        return row.where, site_of(row, two_way), link, plain_id(row.text("lane"))

    return list(filter(None, table.parsed(entry))), places.matches


def _sumo_loops(path: StrPath, options: ReadOptions, findings: Findings) -> list[tuple[Where, str, str, str]]:
    entries = []
    for where, loop in read_elements(path, _SUMO_LOOPS, options.encoding, findings):
        edge, _, lane = loop.get("lane", "").rpartition("_")
        entries.append((where, loop.get("id", ""), edge, lane))
    return entries
