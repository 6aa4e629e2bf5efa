"""Zones from nothing but the network: its gates, and clusters of its junctions."""

import math

import numpy as np
from scipy.spatial import KDTree

from ....compute.arrays import Floats, Ints
from ....errors import FileError
from ..draft import Draft
from .gates import find_gates
from .layout import Layout

# Pairs grow with the square of this.
MOST_USUAL_CLUSTERS = 300
_ROUNDS = 20


def add_clusters(draft: Draft, count: int | None) -> None:
    """`count` zones in all, of which gates are half at most. A zone is named for one of its nodes."""
    layout = Layout(draft)
    gates = find_gates(draft, layout)
    kept = gates if count is None else gates[: count // 2]
    free = layout.can_leave & layout.can_arrive
    free[[node for gate in kept for node in gate]] = False
    nodes = np.flatnonzero(free)
    wanted = (
        min(MOST_USUAL_CLUSTERS, math.ceil(math.sqrt(len(nodes)))) if count is None else count - len(kept)
    )
    if wanted > len(nodes):
        most = f"this network has nodes for {len(nodes) + len(kept):,} at most"
        raise FileError(f"{draft.path}: --zone-count asks for {count:,} zones, and {most}")
    for members in _clusters(layout.plane[nodes], wanted) if wanted else ():
        loading = layout.loading_nodes(nodes[members])
        draft.zones[f"z{loading[0]}"] = loading
    for gate in map(layout.names, kept):
        draft.zones[f"gate{gate[0]}"] = gate
    # In the order of their nodes, as they come back from a GMNS folder.
    position = layout.network.node_index.__getitem__
    ordered = ((zone, sorted(nodes, key=position)) for zone, nodes in draft.zones.items())
    draft.zones = dict(sorted(ordered, key=lambda zone: position(zone[1][0])))
    lesser = f"; --zone-count leaves no room for {len(gates) - len(kept):,} lesser gates" * (kept != gates)
    draft.findings.facts["zoning"] = f"{wanted:,} clusters of junctions, and {len(kept):,} gates{lesser}"


def _clusters(points: Floats, count: int) -> list[Ints]:
    """k-means, with no chance in its start. Junctions are dense where trips are, so zones are small there."""
    groups = _halved(points, np.arange(len(points)), count)
    for _ in range(_ROUNDS):
        nearest = np.asarray(KDTree([points[group].mean(axis=0) for group in groups]).query(points)[1])
        sizes = np.bincount(nearest, minlength=count)
        if not sizes.all():
            break
        groups = np.split(np.argsort(nearest, kind="stable"), np.cumsum(sizes)[:-1])
    return groups


def _halved(points: Floats, members: Ints, count: int) -> list[Ints]:
    if count == 1:
        return [members]
    longer_side = np.ptp(points[members], axis=0).argmax()
    ordered = members[np.argsort(points[members, longer_side], kind="stable")]
    cut = len(members) * (count // 2) // count
    return _halved(points, ordered[:cut], count // 2) + _halved(points, ordered[cut:], count - count // 2)
