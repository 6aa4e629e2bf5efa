"""Speed against time and place along one route."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from rtue_engine import FileError, Network
from rtue_engine.compute.arrays import Floats
from rtue_engine.readers.tables.findings import quoted

from ..run import Run
from .scales import ticks_to

# Of the route's highest free speed: the floors of --delay-0 to --delay-4.
SPEED_FLOORS = np.array([0.8, 0.6, 0.45, 0.3, 0.15])
# A route that follows the traffic ends where less than this part of it goes on.
LEAST_ONWARD = 0.25
MOST_EACH_WAY = 25
LABELS_APART_PERCENT = 6
TIME_STEPS_S = (1, 5, 15, 60, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200, 86400)


@dataclass(frozen=True)
class Corridor:
    """Places are in percent of the axes."""

    title: str
    legend: list[tuple[str, str]]
    patches: dict[str, str]
    """A path for each colour."""
    times: list[tuple[float, float]]
    time_step_s: float
    distances: list[tuple[float, str]]
    streets: list[tuple[float, str]]


def route_through(runs: Sequence[Run], via: Sequence[str], is_asked_for: bool) -> list[str]:
    """Several links are joined by the quickest way. One is continued both ways, along the most traffic."""
    for run in runs:
        if via and (roads := run.roads) and all(link in roads.link_index for link in via):
            links = [roads.link_index[link] for link in via]
            route = _joined(roads, links) if len(links) > 1 else _continued(roads, run.vehicles, links[0])
            return [roads.link_ids[link] for link in route]
    if is_asked_for:
        raise FileError("--via needs a run whose network.csv has all of these links")
    return []


def speeds_along(run: Run, route: Sequence[str]) -> Corridor | None:
    if (roads := run.roads) is None or not run.period_starts.size or set(route) - roads.link_index.keys():
        return None
    rows = [row for link in route if 0 < roads.free_flow_s[row := roads.link_index[link]] < math.inf]
    if not rows:
        return None
    # With no lengths, the free-flow time stands for distance, and speeds are percentages.
    if roads.length_m[rows].all():
        lengths, per_s, title = roads.length_m[rows] / 1000, 3600, "Speed in km/h, by km along the route"
    else:
        lengths, per_s = roads.free_flow_s[rows] / 60, 6000
        title = "Speed in % of free flow, by free-flow minutes along the route"
    speeds = per_s * lengths[:, None] / np.maximum(run.travel_time_s[rows], 1e-9)
    floors = (SPEED_FLOORS * (per_s * lengths / roads.free_flow_s[rows]).max()).round()
    classes = np.where(np.isnan(speeds), -1, (speeds[..., None] < floors).sum(axis=2))
    legend = [(f"delay-{at}", f"{floor:g}+") for at, floor in enumerate([*floors, 0])] + [
        ("accent", "closed")
    ]

    start, span_s = run.period_starts[0], np.ptp(run.period_starts) + run.period_s
    left = 100 * (run.period_starts - start) / span_s
    edges = 100 * np.cumsum([0, *lengths]) / lengths.sum()
    patches: dict[str, str] = defaultdict(str)
    for (low, high), by_period in zip(pairwise(edges), classes.tolist(), strict=True):
        for at, alike in groupby(range(len(left)), by_period.__getitem__):
            periods = list(alike)
            begins, ends = left[periods[0]], left[periods[-1]] + 100 * run.period_s / span_s
            patches[legend[at][0]] += (
                f"M{begins:.2f},{100 - low:.2f}H{ends:.2f}V{100 - high:.2f}H{begins:.2f}Z"
            )

    step_s = next(
        (step for step in TIME_STEPS_S if 6 * step >= span_s), 86400 * math.ceil(span_s / 6 / 86400)
    )
    times = np.arange(math.ceil(start / step_s) * step_s, start + span_s, step_s).tolist()
    return Corridor(
        title=title,
        legend=legend,
        patches=patches,
        times=[(round(100 * (time - start) / span_s, 2), time) for time in times],
        time_step_s=step_s,
        distances=ticks_to(float(lengths.sum())),
        streets=_street_labels(roads, rows, edges),
    )


def _street_labels(roads: Network, rows: list[int], edges: Floats) -> list[tuple[float, str]]:
    """One for each stretch of a street, the longest first, as far as there is room."""
    names = [(roads.link_names or roads.link_ids)[row] or roads.link_ids[row] for row in rows]
    stretches = [list(alike) for _, alike in groupby(range(len(rows)), names.__getitem__)]
    labels: list[tuple[float, str]] = []
    for stretch in sorted(stretches, key=lambda each: edges[each[0]] - edges[each[-1] + 1]):
        middle = round(float(edges[stretch[0]] + edges[stretch[-1] + 1]) / 2, 2)
        if all(abs(middle - other) >= LABELS_APART_PERCENT for other, _ in labels):
            labels.append((middle, names[stretch[0]]))
    return sorted(labels)


def _joined(roads: Network, via: list[int]) -> list[int]:
    # Of parallel links, the quickest comes last and so stays.
    slowest_first = [link for link in np.argsort(-roads.free_flow_s).tolist() if roads.passable[link]]
    between = {(int(roads.tail[link]), int(roads.head[link])): link for link in slowest_first}
    links, size = list(between.values()), len(roads.node_ids)
    graph = csr_array((roads.free_flow_s[links] + 1e-6, (roads.tail[links], roads.head[links])), (size, size))
    route = via[:1]
    for link, following in pairwise(via):
        start, node, way = int(roads.head[link]), int(roads.tail[following]), [following]
        _, (before,) = dijkstra(graph, indices=[start], return_predecessors=True)
        while node != start:
            if before[node] < 0:
                ends = (quoted(roads.link_ids[each]) for each in (link, following))
                raise FileError("--via: no road leads from link {} to link {}".format(*ends))
            way.append(between[int(before[node]), node])
            node = int(before[node])
        route += reversed(way)
    return route


def _continued(roads: Network, vehicles: Floats, link: int) -> list[int]:
    """It keeps to its street for as long as that has enough of the traffic."""
    names = roads.link_names or [""] * len(roads.link_ids)
    route, passed = [link], {roads.tail[link], roads.head[link]}
    for near, far in ((roads.head, roads.tail), (roads.tail, roads.head)):
        route.reverse()
        for _ in range(MOST_EACH_WAY):
            ways = [way for way in np.flatnonzero(near == far[route[-1]]).tolist() if far[way] not in passed]
            ways = [way for way in ways if vehicles[way] > LEAST_ONWARD * vehicles[link]]
            if not ways:
                break
            way = max(ways, key=lambda way: (names[way] == names[route[-1]] != "", vehicles[way]))
            route.append(way)
            passed.add(far[way])
    return route
