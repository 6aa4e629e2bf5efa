"""SUMO's traffic assignment zones: each names the edges on which its trips begin and end."""

from xml.etree.ElementTree import Element

from ...tables.findings import StrPath, Where, quoted
from ...tables.options import ReadOptions
from ...tables.xml import read_elements
from ..draft import Draft
from .centroids import ZoneLinks, add_centroids
from .polygons import Area, add_areas, area_of


def read_taz(path: StrPath, options: ReadOptions, draft: Draft) -> None:
    """Adds the file's zones to the draft. A file with none adds nothing."""
    zones: dict[str, ZoneLinks] = {}
    areas: dict[str, Area] = {}
    for where, taz in read_elements(path, ("taz",), options.encoding, draft.findings):
        name = taz.get("id", "")
        if not name:
            draft.findings.error("bad-value", where, "<taz> lacks the attribute 'id'")
        elif first := zones.get(name) or areas.get(name):
            draft.report_duplicate("zone", name, where, first.where)
        elif (
            taz.get("shape") and not taz.get("edges") and taz.find("tazSource") is taz.find("tazSink") is None
        ):
            areas[name] = _area(taz, where)
        else:
            sources, sinks = (_edges(taz, role, where, draft) for role in ("tazSource", "tazSink"))
            zones[name] = ZoneLinks(where, sources, sinks)
    if zones and not any(zone.sources or zone.sinks for zone in zones.values()):
        draft.findings.error("no-zones", Where(path), "no zone has an edge of this network")
    if areas:
        add_areas(draft, areas, crs=None)
    add_centroids(draft, zones)


def _area(taz: Element, where: Where) -> Area:
    try:
        ring = [[float(value) for value in point.split(",")[:2]] for point in taz.attrib["shape"].split()]
    except ValueError:
        ring = []
    return area_of({"type": "Polygon", "coordinates": [ring]}, taz.attrib["id"], where)


def _edges(taz: Element, role: str, where: Where, draft: Draft) -> list[str]:
    zone = f"zone {quoted(taz.attrib['id'])}"
    weights = dict.fromkeys(taz.get("edges", "").split(), 1.0)
    for entry in taz.iter(role):
        try:
            weights[entry.attrib["id"]] = float(entry.get("weight", 1))
        except (KeyError, ValueError):
            draft.findings.error("bad-value", where, f"a <{role}> of {zone} has no id, or a bad weight")
    for edge in sorted(weights.keys() - draft.links.keys()):
        text = f"{zone} has the {role} {quoted(edge)}, which is unknown or closed to cars, and is left out"
        draft.findings.warn("zone-edge", where, text)
    usable = {edge: weight for edge, weight in weights.items() if weight > 0 and edge in draft.links}
    if len(set(usable.values())) > 1:
        text = f"the weights of the {role} edges of {zone} are not used: each trip takes the best edge"
        draft.findings.warn("zone-weights", where, text)
    return list(usable)
