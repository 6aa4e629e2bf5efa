"""Whole routes, read off the advice at each node."""

from dataclasses import dataclass

from ..arrays import Floats
from ..graph import Graph
from ..solver.arc_costs import ArcCosts, fill_costs
from ..solver.bushes import Bushes
from ..solver.growth import repair
from ..solver.scratch import Scratch
from .advice import SHARE_UNITS, Advice

_MOST_ROUTES = 32


@dataclass(frozen=True)
class Route:
    links: tuple[str, ...]
    share: float
    travel_time_s: float


def find_routes(
    graph: Graph, advice: Advice | None, origin: str, destination: str, times: ArcCosts
) -> list[Route]:
    """The most used routes first. With no advice for the destination, its one cheapest route."""
    arcs = graph.arcs
    if advice is None:
        bush = _shortest_paths(graph, destination, times.common + graph.network.fixed_cost_s[arcs.link])
        shares = [1.0] * len(bush)
    else:
        bush, shares = advice._arc.tolist(), (advice._units / SHARE_UNITS).tolist()

    reaching: dict[int, list[tuple[float, tuple[int, ...]]]] = {graph.origin[origin]: [(1.0, ())]}
    steps = zip(bush, shares, arcs.tail[bush].tolist(), arcs.head[bush].tolist(), strict=True)
    for arc, share, tail, head in reversed(list(steps)):
        if tail in reaching:
            extended = [(part * share, (*path, arc)) for part, path in reaching[tail]]
            reaching[head] = sorted(reaching.get(head, []) + extended, reverse=True)[:_MOST_ROUTES]
    found = sorted(
        (way for end in set(graph.ends(destination)) for way in reaching.get(end, [])), reverse=True
    )
    found = found[:_MOST_ROUTES]
    total = sum(share for share, _ in found)
    arc_times = times.common.copy()
    if advice is not None:
        fill_costs(times, advice._row, arc_times)
    return [
        Route(
            links=tuple(graph.network.link_ids[arcs.link[arc]] for arc in path),
            share=share / total,
            travel_time_s=float(arc_times[list(path)].sum()),
        )
        for share, path in found
    ]


def _shortest_paths(graph: Graph, destination: str, arc_costs: Floats) -> list[int]:
    tree = Bushes(graph)
    rows = tree.add([destination])
    repair(graph.arcs, tree.arrays, arc_costs, rows, Scratch.sized_for(graph))
    return list(map(int, tree.arrays.arc[0, : tree.arrays.size[0]]))
