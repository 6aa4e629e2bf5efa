"""The roads and trips of the closed-loop benchmark. Nothing here knows of rtue."""

import math
import random
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise, permutations, product

SLICE_S = 300
# The demand of each slice, as a part of the peak's.
PROFILE = (0.6, 1.0, 1.0, 1.0, 1.0, 0.6)


@dataclass
class Scenario:
    name: str
    lanes_blocked: int
    """By the incident, counted from the kerb."""
    nodes: list[str] = field(default_factory=list)
    edges: list[str] = field(default_factory=list)
    """Elements of netconvert's plain XML."""
    peak_vph: dict[tuple[str, str], float] = field(default_factory=dict)
    """By first and last edge."""
    incident_edges: list[str] = field(default_factory=list)

    def node(self, name: str, x: float, y: float, kind: str = "priority") -> None:
        self.nodes.append(f'<node id="{name}" x="{x}" y="{y}" type="{kind}"/>')

    def road(self, tail: str, head: str, lanes: int, kph: float, *, both_ways: bool = False) -> None:
        for start, end in [(tail, head), (head, tail)][: 1 + both_ways]:
            ends = f'id="{start}-{end}" from="{start}" to="{end}"'
            self.edges.append(f'<edge {ends} numLanes="{lanes}" speed="{kph / 3.6:.2f}"/>')

    def spread(self, total_vph: float, weights: dict[tuple[str, str], float]) -> None:
        for pair, weight in weights.items():
            self.peak_vph[pair] = self.peak_vph.get(pair, 0.0) + total_vph * weight / sum(weights.values())

    def trips(self, seed: int) -> Iterator[str]:
        """Poisson departures."""
        dice, time, number = random.Random(f"trips {seed}"), 0.0, 0
        pairs, rates = list(self.peak_vph), list(self.peak_vph.values())
        while (time := time + dice.expovariate(sum(rates) / 3600)) < SLICE_S * len(PROFILE):
            if dice.random() < PROFILE[int(time // SLICE_S)]:
                [(first, last)], number = dice.choices(pairs, rates), number + 1
                yield (
                    f'<trip id="{number}" depart="{int(time)}" from="{first}" to="{last}" '
                    'departLane="best" departSpeed="max"/>'
                )


def grid() -> Scenario:
    """Five by five signals, 250 m apart, on two-lane streets. A tide runs from west to east."""
    size, block_m, town = 5, 250, Scenario("grid", lanes_blocked=2)
    for x, y in product(range(size), repeat=2):
        town.node(f"{x}{y}", x * block_m, y * block_m, "traffic_light")
    for line, (near, far) in product(range(size), pairwise(range(size))):
        town.road(f"{near}{line}", f"{far}{line}", 2, 50, both_ways=True)
        town.road(f"{line}{near}", f"{line}{far}", 2, 50, both_ways=True)
    gates = {}
    for line in range(size):
        for side, x, y in (("W", -1, line), ("E", size, line), ("S", line, -1), ("N", line, size)):
            gate, corner = f"{side}{line}", "".join(str(min(max(each, 0), size - 1)) for each in (x, y))
            town.node(gate, x * block_m, y * block_m)
            town.road(gate, corner, 2, 50, both_ways=True)
            gates[gate] = (f"{gate}-{corner}", f"{corner}-{gate}")
    crossing = [(start, end) for start, end in permutations(gates, 2) if start[0] != end[0]]
    town.spread(5500, {(gates[start][0], gates[end][1]): 1 for start, end in crossing})
    tide = [(start, end) for start, end in crossing if start[0] + end[0] == "WE"]
    town.spread(2000, {(gates[start][0], gates[end][1]): 1 for start, end in tide})
    town.incident_edges = [f"{x}{y}-{x + 1}{y}" for x, y in product((1, 2), (1, 2, 3))]
    return town


def motorway() -> Scenario:
    """One way of a three-lane motorway with four interchanges, between two signalised arterials."""
    count, spacing_m, corridor = 4, 1200, Scenario("motorway", lanes_blocked=2)
    lines: dict[str, list[str]] = {"M": [], "N": [], "S": []}
    for at in range(count):
        x = at * spacing_m
        corridor.node(f"off{at}", x - 250, 0)
        corridor.node(f"on{at}", x + 250, 0)
        corridor.node(f"X{at}", x, -80, "traffic_light")
        corridor.road(f"off{at}", f"X{at}", 2, 60)
        corridor.road(f"X{at}", f"on{at}", 1, 60)
        lines["M"] += [f"off{at}", f"on{at}"]
        for side, y in (("N", 250), ("S", -410)):
            corridor.node(f"{side}{at}", x, y, "traffic_light")
            corridor.node(f"{side}town{at}", x, y + math.copysign(150, y))
            corridor.road(f"X{at}", f"{side}{at}", 2, 50, both_ways=True)
            corridor.road(f"{side}town{at}", f"{side}{at}", 2, 50, both_ways=True)
            lines[side].append(f"{side}{at}")
    starts, ends = {}, {}
    for side, y, lanes, kph in (("M", 0, 3, 100), ("N", 250, 2, 60), ("S", -410, 2, 60)):
        corridor.node(f"{side}west", -600, y)
        corridor.node(f"{side}east", (count - 1) * spacing_m + 600, y)
        for tail, head in pairwise([f"{side}west", *lines[side], f"{side}east"]):
            corridor.road(tail, head, lanes, kph)
        starts[f"{side}west-{lines[side][0]}"], ends[f"{lines[side][-1]}-{side}east"] = -1, count
    for side, at in product("NS", range(count)):
        starts[f"{side}town{at}-{side}{at}"] = ends[f"{side}{at}-{side}town{at}"] = at
    eastward = [(start, end) for start, end in product(starts, ends) if starts[start] < ends[end]]
    on_motorway = {pair: (pair[0].startswith("Mwest"), pair[1].endswith("Meast")) for pair in eastward}
    for kind, vph in {
        (True, True): 3000,
        (True, False): 900,
        (False, True): 900,
        (False, False): 2200,
    }.items():
        corridor.spread(vph, {pair: 1 for pair in eastward if on_motorway[pair] == kind})
    corridor.incident_edges = [f"on{at}-off{at + 1}" for at in range(count - 1)]
    return corridor


SCENARIOS = {"grid": grid, "motorway": motorway}
