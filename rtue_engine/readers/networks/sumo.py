"""SUMO networks. Edges and junctions keep their ids, and connections become turn rules."""

import math
import statistics
from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from ...compute.arrays import Floats
from ..tables.findings import Findings, StrPath, Where, quoted
from ..tables.options import ReadOptions
from ..tables.xml import read_elements
from .draft import Draft, Link, Node
from .signals import ALWAYS_GREEN, Green, Phase, green_of

SATURATION_VPH = 1800.0
_TAGS = ("edge", "junction", "connection", "tlLogic")
_CAR = {"passenger", "all"}


class _Connection(NamedTuple):
    where: Where
    way_in: str
    lane_in: str
    way_out: str
    lane_out: str
    via: str | None
    signal: tuple[str, int] | None
    u_turn: bool


@dataclass
class _Net:
    links: list[tuple[str, Link]] = field(default_factory=list)
    car_lanes: set[tuple[str, str]] = field(default_factory=set)
    connections: list[_Connection] = field(default_factory=list)
    programs: dict[str, list[Phase]] = field(default_factory=dict)
    inner_lane_s: dict[str, float] = field(default_factory=dict)
    next_inner_lane: dict[str, str] = field(default_factory=dict)
    left_out: int = 0

    def crossing_s(self, via: str | None) -> float:
        """The time on a junction's own lanes, which an edge's length leaves out."""
        lanes = set()
        while via is not None and via not in lanes:
            lanes.add(via)
            via = self.next_inner_lane.get(via)
        return math.fsum(self.inner_lane_s.get(lane, 0.0) for lane in lanes)


def read_sumo(path: StrPath, options: ReadOptions, findings: Findings) -> Draft:
    draft, net = Draft(path, findings), _Net()
    for where, element in read_elements(path, _TAGS, options.encoding, findings):
        try:
            _take(element, where, net, draft)
        except KeyError as error:
            findings.error("bad-value", where, f"<{element.tag}> lacks the attribute {error}")
        except ValueError as error:
            findings.error("bad-value", where, f"<{element.tag}> holds a bad number: {error}")
    for name, link in net.links:
        link.fixed_cost_s = (options.distance_weight or 0.0) * link.length_m
        draft.add_link(name, link)
    signalised = _add_turns(net, draft)
    findings.facts["network"] = f"{path} (SUMO)"
    findings.facts["units"] = "time in s, length in m"
    if signalised:
        findings.facts["signals"] = f"on {signalised:,} links"
    if net.left_out:
        findings.facts["left out"] = f"{net.left_out:,} edges that are closed to cars"
    return draft


def _take(element: Element, where: Where, net: _Net, draft: Draft) -> None:
    value = element.attrib
    match element.tag:
        case "edge":
            _take_edge(element, where, net)
        case "junction" if value.get("type") != "internal":
            position = (float(value["x"]), float(value["y"])) if "x" in value else None
            draft.add_node(
                value["id"], Node(where, position if position and math.isfinite(sum(position)) else None)
            )
        case "tlLogic":
            # Of several programs SUMO runs the last.
            phases = element.iter("phase")
            net.programs[value["id"]] = [
                Phase(float(p.attrib["duration"]), p.attrib["state"]) for p in phases
            ]
        case "connection" if value["from"].startswith(":"):
            if "via" in value:
                net.next_inner_lane[f"{value['from']}_{value['fromLane']}"] = value["via"]
        case "connection" if _admits_cars(element):
            signal = (
                (value["tl"], int(value["linkIndex"])) if "tl" in value and "linkIndex" in value else None
            )
            ends = value["from"], value.get("fromLane", "0"), value["to"], value.get("toLane", "0")
            u_turn = value.get("dir") in ("t", "T")
            net.connections.append(_Connection(where, *ends, value.get("via"), signal, u_turn))


def _take_edge(edge: Element, where: Where, net: _Net) -> None:
    function = edge.get("function", "normal")
    if function == "internal":
        for lane in edge.iter("lane"):
            speed = float(lane.attrib["speed"])
            net.inner_lane_s[lane.attrib["id"]] = float(lane.attrib["length"]) / speed if speed > 0 else 0.0
    if function not in ("normal", "connector"):
        return
    lanes = {
        lane.get("index", str(n)): lane for n, lane in enumerate(edge.iter("lane")) if _admits_cars(lane)
    }
    if not lanes:
        net.left_out += 1
        return
    length_m = max(float(lane.attrib["length"]) for lane in lanes.values())
    speed = max(float(lane.attrib["speed"]) for lane in lanes.values())
    link = Link(
        where=where,
        tail=edge.attrib["from"],
        head=edge.attrib["to"],
        free_flow_s=length_m / speed if speed else math.inf,
        capacity_vph=SATURATION_VPH * len(lanes),
        length_m=length_m,
        lanes=len(lanes),
        shape=_shape(edge.get("shape", "")),
    )
    net.links.append((edge.attrib["id"], link))
    net.car_lanes.update((edge.attrib["id"], index) for index in lanes)


def _admits_cars(element: Element) -> bool:
    if allowed := element.get("allow"):
        return not _CAR.isdisjoint(allowed.split())
    return _CAR.isdisjoint(element.get("disallow", "").split())


def _shape(text: str) -> Floats | None:
    points = np.array([point.split(",")[:2] for point in text.split()], np.float64)
    return points if len(points) > 1 and points.shape[1] == 2 and np.isfinite(points).all() else None


def _add_turns(net: _Net, draft: Draft) -> int:
    """Adds what each junction costs to the links that lead to it. Returns how many have a signal."""
    by_link: dict[str, list[tuple[_Connection, Green]]] = defaultdict(list)
    for connection in net.connections:
        if green := _usable_green(connection, net, draft):
            by_link[connection.way_in].append((connection, green))
    draft.ruled_nodes.update(draft.nodes)
    for name, ways_on in by_link.items():
        turn_s: dict[str, float] = {}
        turn_lanes: dict[str, dict[str, float]] = defaultdict(dict)
        for connection, green in ways_on:
            turn_lanes[connection.way_out][connection.lane_in] = green.usable_share
            seconds = green.wait_s + net.crossing_s(connection.via)
            turn_s[connection.way_out] = min(seconds, turn_s.get(connection.way_out, math.inf))
        # What every vehicle spends belongs to the link, and the rest to its turn.
        common_s = min(turn_s.values())
        draft.turn_penalty_s.update({(name, way_out): s - common_s for way_out, s in turn_s.items()})
        for way_out, lanes in turn_lanes.items():
            draft.turn_capacity_vph[name, way_out] = SATURATION_VPH * math.fsum(lanes.values())
        draft.links[name].free_flow_s += common_s
        draft.links[name].capacity_vph = SATURATION_VPH * _green_lanes(ways_on)
    return sum(any(green != ALWAYS_GREEN for _, green in ways_on) for ways_on in by_link.values())


def _usable_green(connection: _Connection, net: _Net, draft: Draft) -> Green | None:
    way_in, way_out = draft.links.get(connection.way_in), draft.links.get(connection.way_out)
    lanes = {(connection.way_in, connection.lane_in), (connection.way_out, connection.lane_out)}
    if way_in is None or way_out is None or not lanes <= net.car_lanes:
        return None
    turn = f"the turn from {quoted(connection.way_in)} to {quoted(connection.way_out)}"
    if way_in.head != way_out.tail:
        draft.findings.error("bad-turn", connection.where, f"{turn} joins edges that do not meet")
        return None
    if connection.signal is None or connection.signal[0] not in net.programs:
        return ALWAYS_GREEN
    green = green_of(net.programs[connection.signal[0]], connection.signal[1])
    if green is None:
        draft.findings.warn("never-green", connection.where, f"{turn} is never green, and is left out")
    return green


def _green_lanes(ways_on: list[tuple[_Connection, Green]]) -> float:
    """The lanes that lead on, each weighted by the mean green share of its turns, U-turns aside."""
    shares: dict[str, list[float]] = defaultdict(list)
    u_turn_shares: dict[str, list[float]] = defaultdict(list)
    for connection, green in ways_on:
        (u_turn_shares if connection.u_turn else shares)[connection.lane_in].append(green.share)
    return math.fsum(map(statistics.fmean, (shares or u_turn_shares).values()))
