"""OpenStreetMap's XML, as its site, Overpass and JOSM write it: in any order, and with edits marked."""

from array import array
from collections.abc import Iterator
from xml.etree.ElementTree import Element

import numpy as np

from ...tables.findings import Findings, StrPath
from ...tables.options import ReadOptions
from ...tables.xml import read_elements
from .extract import Extract, Member, Position
from .tags import Tags


class _Positions:
    """Those of all nodes, in 24 bytes each."""

    def __init__(self) -> None:
        self._ids, self._degrees = array("q"), array("d")

    def add(self, node: int, element: Element) -> None:
        self._degrees.extend(round(float(element.attrib[name]), 7) for name in ("lon", "lat"))
        self._ids.append(node)

    def along(self, ways: list[list[int]]) -> Iterator[list[tuple[int, Position | None]]]:
        ids, degrees = np.array(self._ids, np.int64), np.array(self._degrees).reshape(-1, 2)
        order = np.argsort(ids, kind="stable")
        for nodes in ways if ids.size else ():
            rows = order[np.searchsorted(ids, nodes, sorter=order).clip(max=len(ids) - 1)]
            found = zip(nodes, ids[rows].tolist(), degrees[rows].tolist(), strict=True)
            yield [(node, (x, y) if node == there else None) for node, there, (x, y) in found]


def read_osm_xml(path: StrPath, options: ReadOptions, findings: Findings, extract: Extract) -> None:
    positions = _Positions()
    ways: list[tuple[int, Tags, list[int]]] = []
    relations: list[tuple[Tags, list[Member]]] = []
    for where, element in read_elements(path, ("node", "way", "relation"), options.encoding, findings):
        if element.get("action") == "delete" or element.get("visible") == "false":
            continue
        try:
            name, tags = _id(element, "id"), {tag.attrib["k"]: tag.attrib["v"] for tag in element.iter("tag")}
            if element.tag == "node":
                positions.add(name, element)
                extract.add_node(name, tags)
            elif element.tag == "way" and "highway" in tags and extract.wants(tags["highway"]):
                ways.append((name, tags, [_id(node, "ref") for node in element.iter("nd")]))
                # Overpass can put positions in the way itself.
                for node in element.iterfind("nd[@lon]"):
                    positions.add(_id(node, "ref"), node)
            elif element.tag == "relation" and tags.get("type", "").startswith("restriction"):
                members = element.iter("member")
                relations.append(
                    (tags, [Member(m.attrib["type"][:1], _id(m, "ref"), m.get("role", "")) for m in members])
                )
        except (KeyError, ValueError) as error:
            findings.error("bad-value", where, f"<{element.tag}> lacks a value or has a bad one: {error}")
    findings.raise_errors()
    for (name, way_tags, _), points in zip(
        ways, positions.along([nodes for *_, nodes in ways]), strict=False
    ):
        extract.add_way(name, way_tags, points)
    for relation in relations:
        extract.add_relation(*relation)


def _id(element: Element, name: str) -> int:
    if abs(value := int(element.attrib[name])) >= 2**63:
        raise ValueError(f"the id {value} is too large")
    return value
