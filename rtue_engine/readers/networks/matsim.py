"""MATSim networks: metres, metres a second, and the capacity of the whole link in each `capperiod`."""

import json
import math
from xml.etree.ElementTree import Element

from ..tables.findings import Findings, StrPath, Where, quoted
from ..tables.options import ReadOptions
from ..tables.times import elapsed_s
from ..tables.xml import read_elements
from .draft import Draft, Link, Node


def read_matsim(path: StrPath, options: ReadOptions, findings: Findings) -> Draft:
    draft, period_s = Draft(path, findings), 3600.0
    closed: list[Element] = []
    bans: list[tuple[str, str]] = []
    tags = ("node", "link", "attribute")
    for where, element in read_elements(path, tags, options.encoding, findings, openings=("links",)):
        value = element.attrib
        try:
            match element.tag:
                case "attribute" if value["name"] == "coordinateReferenceSystem":
                    draft.crs = (element.text or "").strip() or None
                case "node":
                    position = float(value["x"]), float(value["y"])
                    draft.add_node(
                        value["id"], Node(where, position if math.isfinite(sum(position)) else None)
                    )
                case "links" if "capperiod" in value:
                    period_s = _period_s(value["capperiod"])
                case "link" if "car" in value.get("modes", "car").replace(",", " ").split():
                    draft.add_link(value["id"], _link(element, where, period_s, options))
                    bans += _bans(element, where, findings)
                case "link":
                    closed.append(Element("link", value))
        except KeyError as error:
            findings.error("bad-value", where, f"<{element.tag}> lacks the attribute {error}")
        except ValueError as error:
            findings.error("bad-value", where, f"<{element.tag}> holds a bad value: {error}")
    bans = [ban for ban in bans if ban[0] in draft.links]
    draft.list_turns({draft.links[way_in].head for way_in, _ in bans})
    for ban in bans:
        draft.turn_penalty_s.pop(ban, None)
    draft.drop_unused_nodes({link.get(end, "") for link in closed for end in ("from", "to")})
    findings.facts["network"] = f"{path} (MATSim)"
    findings.facts["units"] = "time in s, length in m"
    if closed:
        findings.facts["left out"] = f"{len(closed):,} links that are closed to cars"
    return draft


def _period_s(text: str) -> float:
    # With one colon, MATSim means hours and minutes.
    seconds = elapsed_s(f"{text}:00" if text.count(":") == 1 else text)
    if not 0 < seconds < math.inf:
        raise ValueError(f"a capperiod of {quoted(text)}")
    return seconds


def _link(element: Element, where: Where, period_s: float, options: ReadOptions) -> Link:
    value = element.attrib
    length_m, speed = float(value["length"]), float(value["freespeed"])
    return Link(
        where=where,
        tail=value["from"],
        head=value["to"],
        free_flow_s=length_m / speed if speed else math.inf,
        capacity_vph=float(value["capacity"]) * 3600 / period_s,
        length_m=length_m,
        lanes=float(value.get("permlanes", 0)),
        fixed_cost_s=(options.distance_weight or 0.0) * length_m,
        street=_attribute(element, "osm:way:name") or _attribute(element, "name"),
    )


def _attribute(link: Element, name: str) -> str:
    return next((each.text or "" for each in link.iter("attribute") if each.get("name") == name), "").strip()


def _bans(link: Element, where: Where, findings: Findings) -> list[tuple[str, str]]:
    by_mode = json.loads(_attribute(link, "disallowedNextLinks") or "{}")
    sequences = by_mode.get("car", []) if isinstance(by_mode, dict) else None
    if not isinstance(sequences, list) or not all(isinstance(links, list) for links in sequences):
        raise ValueError("disallowedNextLinks is no list of links for each mode")
    name = link.attrib["id"]
    if any(len(links) > 1 for links in sequences):
        text = f"the disallowedNextLinks of link {quoted(name)} that span several links are not used"
        findings.warn("bad-turn", where, text)
    return [(name, str(links[0])) for links in sequences if len(links) == 1]
