"""Tells what a file is from its content, so that a wrong one can be named."""

import re
from contextlib import closing
from enum import Enum
from pathlib import Path

from ...errors import FileError
from .findings import StrPath, Where
from .text import open_bytes, read_blocks
from .xml import root_tag


class Format(Enum):
    FOLDER = "a folder"
    OMX = "an OMX matrix file"
    TNTP_NETWORK = "a TNTP network"
    TNTP_TRIPS = "a TNTP trip table"
    TNTP_NODES = "a TNTP node file"
    TNTP_FLOWS = "a TNTP flow file"
    SUMO_NETWORK = "a SUMO network"
    SUMO_PLAIN = "an input of SUMO's netconvert, which makes the .net.xml"
    SUMO_CONFIGURATION = "a SUMO configuration"
    SUMO_ROUTES = "a SUMO route file"
    SUMO_ADDITIONAL = "a SUMO additional file"
    SUMO_LOOPS = "SUMO detector output"
    DATEX = "a DATEX II publication"
    DATEX_SITES = "a DATEX II site table"
    OSM = "OpenStreetMap data, which osm2gmns or netconvert turns into a network"
    HTML = "a web page"
    XML = "XML of another kind"
    PEMS = "a PeMS station file"
    MESSAGES = "JSON, such as a stream of messages"
    GMNS_LINKS = "a GMNS link table"
    TABLE = "a table or other text"


_BY_ROOT = {
    "net": Format.SUMO_NETWORK,
    "edges": Format.SUMO_PLAIN,
    "nodes": Format.SUMO_PLAIN,
    "configuration": Format.SUMO_CONFIGURATION,
    "sumoconfiguration": Format.SUMO_CONFIGURATION,
    "routes": Format.SUMO_ROUTES,
    "additional": Format.SUMO_ADDITIONAL,
    "detector": Format.SUMO_LOOPS,
    "osm": Format.OSM,
    "html": Format.HTML,
}
_NO_HEADINGS = r"\A((?!.*(time|date|start|begin|end)).*\n){0,5}"
_PEMS_ROW = r'[ "]*\d\d?/\d\d?/\d{4} \d\d?:\d\d:\d\d"?([,;\t][ "]*[\d.]*"?){4}'
_BY_PATTERN = (
    (Format.TNTP_TRIPS, r"^\s*<TOTAL OD FLOW>|^\s*Origin[ \t]+\d+\s+(Origin\b|\d+[ \t]*:)"),
    (Format.TNTP_FLOWS, r"\A\s*From\s+To\s+Volume\s+Cost"),
    (Format.TNTP_NETWORK, r"^\s*<(NUMBER OF (LINKS|NODES)|FIRST THRU NODE)>|^~\s*(init|tail|from)"),
    (Format.TNTP_NODES, r"\A\s*Node\s+X\s+Y\b"),
    (Format.MESSAGES, r'\A\s*\[?\s*\{\s*"'),
    (Format.PEMS, _NO_HEADINGS + _PEMS_ROW),
    (Format.GMNS_LINKS, r"from.?node.?id.*to.?node.?id"),
    (Format.TNTP_NETWORK, r"\A(\s*~.*\n)*\s*(\d\S*[ \t]+){6,}[^\s;]*[ \t]*;[ \t]*$"),
)


def identify(path: StrPath, encoding: str | None = None) -> Format:
    if Path(path).is_dir():
        return Format.FOLDER
    with open_bytes(path) as stream:
        if stream.peek(4).startswith(b"\x89HDF"):
            return Format.OMX
    with closing(read_blocks(path, encoding)) as blocks:
        head = next((block for block in blocks if block.strip()), None)
    if head is None:
        raise FileError(f"{Where(path)}: the file is empty")
    if re.search(r"^\s*<(NUMBER OF|TOTAL OD|FIRST THRU|END OF META)", head, re.M | re.I):
        if found := _by_pattern(head):
            return found
        raise FileError(
            f"{Where(path)}: the file is cut short or damaged: no links or trips follow its metadata"
        )
    if root := root_tag(head):
        return _BY_ROOT.get(root.lower()) or _datex(head)
    return Format.XML if head.lstrip().startswith(("<?xml", "<!--")) else _by_pattern(head) or Format.TABLE


def wrong_format(path: StrPath, found: Format, wanted: str) -> FileError:
    return FileError(f"{Where(path)}: this is {found.value}, not {wanted}")


def _by_pattern(head: str) -> Format | None:
    lines = "\n".join(line[:1000] for line in head.splitlines() if line.strip())[:8000]
    return next((found for found, pattern in _BY_PATTERN if re.search(pattern, lines, re.M | re.I)), None)


def _datex(head: str) -> Format:
    if "MeasuredDataPublication" in head or "siteMeasurements" in head:
        return Format.DATEX
    return Format.DATEX_SITES if "measurementSiteRecord" in head else Format.XML
