"""OpenStreetMap as a road network: read the ways, join them into links, ban turns, and keep what connects."""

from collections import Counter

from ....errors import FileError
from ...maps.projection import DEGREES
from ...tables.findings import Findings, StrPath, Where
from ...tables.formats import Format, identify
from ...tables.options import ReadOptions, parse_box
from ..draft import Draft
from .classes import read_road_classes
from .extract import Extract
from .links import add_links
from .main_part import keep_main_part
from .pbf import read_pbf
from .restrictions import ban_turns
from .stretches import join_ways
from .xml import read_osm_xml

CREDIT = "© OpenStreetMap contributors, ODbL"


def read_osm(path: StrPath, options: ReadOptions, findings: Findings) -> Draft:
    tally: Counter[tuple[str, str]] = Counter()
    classes = read_road_classes(options, findings)
    extract = Extract(classes, parse_box(options.bbox) if options.bbox else None, tally)
    if identify(path, options.encoding) is Format.OSM_PBF:
        read_pbf(path, extract)
    else:
        read_osm_xml(path, options, findings, extract)
    if not extract.pieces:
        raise FileError(
            f"{Where(path)}: the map has no roads for cars{' within --bbox' * bool(options.bbox)}"
        )
    draft = Draft(path, findings, time_unit_s=60.0, crs=DEGREES, credit=CREDIT)
    stretches = add_links(join_ways(extract), extract, options, draft)
    ban_turns(extract, stretches, draft)
    keep_main_part(draft, tally)
    findings.facts["network"] = f"{path} (OpenStreetMap)"
    findings.facts["credit"] = CREDIT
    for topic in ("used", "left out", "guessed", "not used"):
        found = [
            f"{count:,} {what}" for (about, what), count in tally.most_common() if about == topic and count
        ]
        if found:
            findings.facts[topic] = "; ".join(found)
    return draft
