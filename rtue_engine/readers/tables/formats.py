"""Every format that is known, and how to tell it from the start of a file.

A new format is one file that reads it and one line of `Format`. The first line that fits a file decides.
"""

import re
from collections.abc import Callable
from contextlib import closing
from enum import Enum
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

from ...errors import FileError
from .findings import StrPath, Where
from .text import open_bytes, read_blocks
from .xml import root_tag


class Head(NamedTuple):
    """The start of a file, as one of: binary data, XML, or lines of other text."""

    data: bytes = b""
    root: str = ""
    xml: str = ""
    lines: str = ""


Sign = Callable[[Head], object]


def _data(pattern: bytes) -> Sign:
    return lambda head: re.match(pattern, head.data, re.S)


def _xml(root: str = ".*", holds: str = "") -> Sign:
    return lambda head: head.xml and re.fullmatch(root, head.root, re.I) and re.search(holds, head.xml)


def _text(pattern: str) -> Sign:
    return lambda head: head.lines and re.search(pattern, head.lines, re.M | re.I)


_NO_HEADINGS = r"\A((?!.*(time|date|start|begin|end)).*\n){0,5}"
_PEMS_STAMP = _NO_HEADINGS + r'[ "]*\d\d?/\d\d?/\d{4} \d\d?:\d\d'
_PEMS_30_S = _text(_PEMS_STAMP + r':\d\d"?([,;\t][ "]*[\d.]*"?){4}')
_PEMS_5_MIN = _text(_PEMS_STAMP + r'(:\d\d)?"?([,;\t][ "]*[\d.]+"?){3}[,;\t][ "]*[NESW]"?[,;\t]')
_TNTP_TRIPS = _text(r"^\s*<TOTAL OD FLOW>|^\s*Origin[ \t]+\d+\s+(Origin\b|\d+[ \t]*:)")
_TNTP_FLOWS = _text(r"\A\s*From\s+To\s+Volume\s+Cost")
_TNTP_NETWORK = _text(
    r"^\s*<(NUMBER OF (LINKS|NODES)|FIRST THRU NODE)>|^~\s*(init|tail|from)"
    r"|\A(\s*~.*\n)*\s*(\d[^\s;]*[ \t]+){6,}[^\s;]*[ \t]*;[ \t]*$"
)
_GEOJSON = _text(r'"type"\s*:\s*"Feature(Collection)?"')
_DATEX = _xml(holds="MeasuredDataPublication|siteMeasurements")
_DATEX_SITES = _xml(holds=r"measurementSite(Record|\s)|MeasurementSiteTablePublication")


class Format(Enum):
    """What it is called, its sign, and its readers as `room.file.function`."""

    FOLDER = "a folder", None, "networks.gmns.read_gmns"
    OMX = "an OMX matrix file", _data(b"\x89HDF"), "demand.omx.read_omx"
    OSM_PBF = "OpenStreetMap data", _data(b".{6}OSMHeader"), "networks.osm.read_osm"
    OSM = "OpenStreetMap data as XML", _xml("osm"), "networks.osm.read_osm"
    SUMO_NETWORK = "a SUMO network", _xml("net"), "networks.sumo.read_sumo"
    SUMO_PLAIN = "an input of SUMO's netconvert, which makes the .net.xml", _xml("edges|nodes")
    SUMO_CONFIGURATION = (
        "a SUMO configuration",
        _xml("(sumo)?configuration"),
        "networks.sumo.read_sumo_config",
    )
    SUMO_RELATIONS = (
        "SUMO's demand by zone",
        _xml(holds="<tazRelation"),
        "demand.sumo_relations.read_relations",
    )
    SUMO_ROUTES = "a SUMO route file", _xml("routes")
    SUMO_ADDITIONAL = "a SUMO additional file", _xml("additional|tazs"), "networks.zones.taz.read_taz"
    SUMO_LOOPS = "SUMO detector output", _xml("detector"), "detectors.sumo_loops.read_sumo_loops"
    MATSIM = "a MATSim network", _xml("network"), "networks.matsim.read_matsim"
    IRIS = "IRIS detector samples", _xml("traffic_sample"), "detectors.iris.read_iris"
    HTML = "a web page", _xml("html")
    DATEX = "a DATEX II publication", _DATEX, "detectors.datex.read_datex"
    DATEX_SITES = "a DATEX II site table", _DATEX_SITES, "detectors.datex.read_datex"
    XML = "XML of another kind", _xml(), "networks.zones.taz.read_taz"
    VISUM = "a VISUM matrix", _text(r"\A\s*\$[OV][MNRY]*\b"), "demand.visum.read_visum"
    TNTP_TRIPS = "a TNTP trip table", _TNTP_TRIPS, "demand.tntp.read_tntp_trips"
    TNTP_FLOWS = "a TNTP flow file", _TNTP_FLOWS
    TNTP_NETWORK = "a TNTP network", _TNTP_NETWORK, "networks.tntp.read_tntp_network"
    TNTP_NODES = "a TNTP node file", _text(r"\A\s*Node\s+X\s+Y\b")
    GEOJSON = "GeoJSON", _GEOJSON, "networks.zones.polygons.read_polygons"
    MESSAGES = "JSON, such as a stream of messages", _text(r'\A\s*\[?\s*\{\s*"')
    PEMS_5_MIN = "a PeMS 5-minute file", _PEMS_5_MIN, "detectors.pems.read_pems_5_min"
    PEMS = "a PeMS station file", _PEMS_30_S, "detectors.pems.read_pems"
    GMNS_LINKS = (
        "a GMNS link table",
        _text(r"from.?node.?id.*to.?node.?id|\ba_node\b.*\bb_node\b"),
        "networks.gmns.read_gmns",
        "demand.table.read_node_pairs",
        "detectors.plain_table.read_plain_table",
    )
    TABLE = "a table or other text", None, "demand.table.read_table", "detectors.plain_table.read_plain_table"

    def __init__(self, description: str, sign: Sign | None, *readers: str) -> None:
        self.description = description
        self.sign = sign
        self.readers = readers


def reader_of(found: Format, room: str, path: StrPath, wanted: str) -> Callable[..., Any]:
    """The format's reader in the package `room`, which is loaded only now."""
    for reader in found.readers:
        module, _, function = f"{__name__.rsplit('.', 2)[0]}.{reader}".rpartition(".")
        if module.rpartition(".")[0] == room:
            return getattr(import_module(module), function)  # type: ignore[no-any-return]
    raise wrong_format(path, found, wanted)


def identify(path: StrPath, encoding: str | None = None) -> Format:
    if Path(path).is_dir():
        return Format.FOLDER
    with open_bytes(path) as stream:
        if found := _first_fit(Head(data=stream.peek(16))):
            return found
    with closing(read_blocks(path, encoding)) as blocks:
        text = next((block for block in blocks if block.strip()), None)
    if text is None:
        raise FileError(f"{Where(path)}: the file is empty")
    has_metadata = re.search(r"^\s*<(NUMBER OF|TOTAL OD|FIRST THRU|END OF META)", text, re.M | re.I)
    if not has_metadata and (root_tag(text) or text.lstrip().startswith(("<?xml", "<!--"))):
        return _first_fit(Head(root=root_tag(text) or "", xml=text)) or Format.XML
    found = _first_fit(
        Head(lines="\n".join(line[:1000] for line in text.splitlines() if line.strip())[:8000])
    )
    if has_metadata and not found:
        raise FileError(
            f"{Where(path)}: the file is cut short or damaged: no links or trips follow its metadata"
        )
    return found or Format.TABLE


def wrong_format(path: StrPath, found: Format, wanted: str) -> FileError:
    return FileError(f"{Where(path)}: this is {found.description}, not {wanted}")


def _first_fit(head: Head) -> Format | None:
    return next((each for each in Format if each.sign and each.sign(head)), None)
