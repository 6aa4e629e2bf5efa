"""The table that says where each detector lies."""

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

_COLUMNS = {
    "detector": "detector_id site site_id station station_id sensor sensor_id loop id",
    "link": "link_id edge edge_id",
    "lane": "lane_id lane_num lane_number lane_index",
}
_SUMO_LOOPS = ("inductionLoop", "e1Detector")


def read_detector_table(
    path: StrPath, network: Network | None, options: ReadOptions = DEFAULTS, findings: Findings | None = None
) -> dict[str, DetectorSite]:
    """From a table of detector, link and lane, or from the induction loops of a SUMO additional file."""
    findings = findings or Findings()
    sites = read_sites(path, network, options, findings)
    findings.raise_errors()
    return sites


def read_sites(
    path: StrPath, network: Network | None, options: ReadOptions, findings: Findings
) -> dict[str, DetectorSite]:
    """Leaves its errors in `findings`."""
    with rereadable(path) as source:
        match found := identify(source, options.encoding):
            case Format.TABLE | Format.GMNS_LINKS:
                entries = list(
                    Table(source, _COLUMNS, ("detector", "link"), options, findings).parsed(_entry)
                )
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
    return sites


def _entry(row: Row) -> tuple[Where, str, str, str]:
    if not row.text("detector"):
        raise BadCellError("the detector is blank")
    return row.where, row.id("detector"), row.text("link"), plain_id(row.text("lane"))


def _sumo_loops(path: StrPath, options: ReadOptions, findings: Findings) -> list[tuple[Where, str, str, str]]:
    entries = []
    for where, loop in read_elements(path, _SUMO_LOOPS, options.encoding, findings):
        edge, _, lane = loop.get("lane", "").rpartition("_")
        entries.append((where, loop.get("id", ""), edge, lane))
    return entries
