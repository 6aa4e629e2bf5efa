"""Zones whose trips begin and end on given links.

A zone of nodes would let a trip start on any link at those nodes. So the zone gets a node of its own, joined
to its links by connectors that take no time, and turn rules lead each connector to its links alone.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from statistics import fmean
from typing import NamedTuple

from ...tables.findings import Where, quoted
from ..draft import Draft, Link, Node

CONNECTOR_VPH = 100_000.0


class ZoneLinks(NamedTuple):
    where: Where
    sources: Sequence[str]
    """A trip from the zone drives the whole of one of these first."""
    sinks: Sequence[str]
    """A trip to the zone drives the whole of one of these last."""


def centroid_of(zone: str) -> str:
    return f"zone:{zone}"


def add_centroids(draft: Draft, zones: Mapping[str, ZoneLinks]) -> None:
    ends = {draft.links[link].tail for zone in zones.values() for link in zone.sources}
    ends |= {draft.links[link].head for zone in zones.values() for link in zone.sinks}
    draft.list_turns(ends)
    for name, zone in zones.items():
        centroid = centroid_of(name)
        sources, sinks = defaultdict(list), defaultdict(list)
        for link in zone.sources:
            sources[draft.links[link].tail].append(link)
        for link in zone.sinks:
            sinks[draft.links[link].head].append(link)
        draft.add_node(centroid, Node(zone.where, _middle(draft, [*sources, *sinks]), through=False))
        draft.zones[name] = [centroid]
        for node, links in sources.items():
            connector = _connect(draft, centroid, node, zone.where)
            _allow(draft, [(connector, link) for link in links])
        for node, links in sinks.items():
            connector = _connect(draft, node, centroid, zone.where)
            _allow(draft, [(link, connector) for link in links])


def add_empty_zone(draft: Draft, zone: str, where: Where) -> None:
    """A zone that no link reaches, so that its trips are counted as unroutable."""
    draft.findings.warn("empty-zone", where, f"zone {quoted(zone)} has no nodes, so its trips have no path")
    anywhere = next((node.position for node in draft.nodes.values() if node.position), None)
    draft.add_node(centroid_of(zone), Node(where, anywhere, through=False))
    draft.zones[zone] = [centroid_of(zone)]


def _connect(draft: Draft, tail: str, head: str, where: Where) -> str:
    name = f"{tail}>{head}"
    draft.add_link(
        name, Link(where=where, tail=tail, head=head, free_flow_s=0.0, capacity_vph=CONNECTOR_VPH, alpha=0.0)
    )
    return name


def _allow(draft: Draft, turns: list[tuple[str, str]]) -> None:
    draft.turn_penalty_s.update(dict.fromkeys(turns, 0.0))


def _middle(draft: Draft, nodes: list[str]) -> tuple[float, float] | None:
    positions = [position for node in nodes if (position := draft.nodes[node].position)]
    return (fmean(x for x, _ in positions), fmean(y for _, y in positions)) if positions else None
