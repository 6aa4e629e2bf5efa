"""The demo's roads: a grid of streets cut by a river, a ring road, and suburbs beyond it."""

import cmath
import math
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise, product

import numpy as np

from rtue_engine import Network

BLOCK_M = 330
TOWN_RADIUS = 8.3
RING_RADIUS = 9.7
ARTERIALS = (-4, 0, 4)
BRIDGES = {-4: "Mill Bridge", 0: "Old Bridge", 4: "Iron Bridge"}
AVENUES = {-4: "Mill Road", 0: "King Street", 4: "Foundry Road"}
CROSSTOWN = {-4: "South Parade", 0: "Market Street", 4: "North Parade"}
TREES = "Alder Ash Beech Birch Cedar Elm Fir Hazel Holly Larch Lime Maple Oak Pine Rowan Willow Yew"
# The river runs between this row of the grid and the one below.
NORTH_BANK = -1


@dataclass(frozen=True)
class Road:
    speed_kph: float
    lanes: int
    lane_capacity_vph: float


STREET = Road(30, 1, 650)
ARTERIAL = Road(50, 2, 700)
FEEDER = Road(50, 2, 1000)
RING = Road(70, 2, 1300)


@dataclass(frozen=True)
class District:
    """A zone at `place`, in blocks east and north of the centre. Homes and jobs are relative weights."""

    name: str
    place: complex
    homes: float
    jobs: float

    @property
    def is_suburb(self) -> bool:
        return abs(self.place) > RING_RADIUS


DISTRICTS = (
    District("Old Town", 0j, 2, 10),
    District("Station", 4j, 2, 7),
    District("University", -4 + 4j, 2, 6),
    District("Hospital", 4 + 4j, 1, 5),
    District("Exchange", 4 + 0j, 1, 6),
    District("Cathedral", -4 + 0j, 2, 3),
    District("Weavers", -2 + 2j, 2, 2),
    District("Gardens", 2 + 6j, 3, 1),
    District("Castle Hill", -2 + 7j, 3, 1),
    District("Westgate", -7 + 2j, 3, 1),
    District("Eastgate", 7 + 2j, 3, 1),
    District("Docks", -6 - 3j, 2, 3),
    District("Southbank", -4j, 4, 3),
    District("Stadium", 4 - 4j, 3, 2),
    District("Brickfields", -2 - 6j, 4, 1),
    District("Meadows", 2 - 7j, 4, 1),
    District("Airport", 13.2 + 4.6j, 2, 6),
    District("Highfield", 8.6 + 9.8j, 5, 1),
    District("Northwood", -7.6 + 10.2j, 5, 1),
    District("Lakeside", -13.2 + 3.4j, 6, 1),
    District("Harbour", -11.4 - 6.6j, 5, 2),
    District("Orchards", -4.6 - 11.8j, 5, 1),
    District("Newtown", 11.2 - 7.2j, 7, 1),
)


class _Plan:
    """Two-way roads between points of the complex plane."""

    def __init__(self) -> None:
        self.nodes: dict[complex, int] = {}
        self.links: dict[str, tuple[Road, list[complex]]] = {}
        self.streets: list[str] = []
        self._sections: Counter[str] = Counter()

    def join(self, name: str, road: Road, shape: list[complex], *, numbered: bool = True) -> None:
        self._sections[name] += 1
        section = f"{name} {self._sections[name]}" if numbered else name
        for points in (shape, shape[::-1]):
            self.nodes.setdefault(points[0], len(self.nodes))
            self.links[f"{section} {_heading(points[-1] - points[0])}"] = (road, points)
            self.streets.append(name)


def build_city() -> Network:
    plan = _Plan()
    gates = _lay_streets(plan)
    junctions = _lay_ring(plan, gates)
    for district in DISTRICTS:
        if district.is_suburb:
            _lay_suburb(plan, district, junctions)

    roads, shapes = zip(*plan.links.values(), strict=True)
    geometry = [np.array([_metres(point) for point in shape]) for shape in shapes]
    length_m = np.array([np.hypot(*np.diff(points, axis=0).T).sum() for points in geometry])
    return Network(
        node_ids=tuple(str(node + 1) for node in plan.nodes.values()),
        link_ids=tuple(plan.links),
        tail=np.array([plan.nodes[shape[0]] for shape in shapes]),
        head=np.array([plan.nodes[shape[-1]] for shape in shapes]),
        free_flow_s=length_m / np.array([road.speed_kph / 3.6 for road in roads]),
        capacity_vph=np.array([road.lanes * road.lane_capacity_vph for road in roads], dtype=np.float64),
        alpha=np.full(len(roads), 0.9),
        beta=np.full(len(roads), 3.0),
        length_m=length_m,
        lanes=np.array([road.lanes for road in roads], dtype=np.float64),
        fixed_cost_s=np.zeros(len(roads)),
        through=np.ones(len(plan.nodes), dtype=np.bool_),
        zones={district.name: (plan.nodes[district.place],) for district in DISTRICTS},
        coordinates=np.array([_metres(point) for point in plan.nodes]),
        geometry=dict(enumerate(geometry)),
        link_names=tuple(plan.streets),
    )


def _lay_streets(plan: _Plan) -> list[tuple[str, complex, complex]]:
    """Lays the grid. Returns the name, last corner and direction of each arterial that leaves it."""
    reach = range(-int(TOWN_RADIUS), int(TOWN_RADIUS) + 1)
    gates = []
    for x, y, step in product(reach, reach, (1 + 0j, 1j)):
        corner = complex(x, y)
        if abs(corner) > TOWN_RADIUS:
            continue
        line, arterials, street = (y, CROSSTOWN, "Street") if step == 1 else (x, AVENUES, "Lane")
        name = arterials.get(line, f"{TREES.split()[line - reach.start]} {street}")
        if line in ARTERIALS:
            gates += [(name, corner, way) for way in (step, -step) if abs(corner + way) > TOWN_RADIUS]
        if abs(corner + step) > TOWN_RADIUS:
            continue
        if step == 1j and y + 1 == NORTH_BANK:
            if x in BRIDGES:
                plan.join(BRIDGES[x], ARTERIAL, [corner, corner + step], numbered=False)
        elif line in ARTERIALS:
            plan.join(name, ARTERIAL, [corner, corner + step])
        elif not _is_left_out(x, y, step):
            plan.join(name, STREET, [corner, corner + step])
    return gates


def _is_left_out(x: int, y: int, step: complex) -> bool:
    """A scatter of missing streets makes blocks of several sizes."""
    return abs(complex(x, y)) < TOWN_RADIUS - 1.5 and (3 * x + 5 * y + 4 * int(step.imag)) % 11 == 0


def _lay_ring(plan: _Plan, gates: list[tuple[str, complex, complex]]) -> list[complex]:
    junctions = []
    for name, corner, way in gates:
        aside = (corner / way).imag
        junctions.append(complex(math.sqrt(RING_RADIUS**2 - aside**2), aside) * way)
        plan.join(name, ARTERIAL, [corner, junctions[-1]])
    junctions.sort(key=cmath.phase)
    for start, end in pairwise([*junctions, junctions[0]]):
        turn = cmath.phase(end / start)
        arc = [start, *(start * cmath.exp(1j * turn * step / 12) for step in range(1, 12)), end]
        for first in range(0, 12, 4):
            plan.join("Ring Road", RING, arc[first : first + 5])
    return junctions


def _lay_suburb(plan: _Plan, suburb: District, junctions: list[complex]) -> None:
    """Three by three corners, with a main road from the middle to the two nearest junctions of the ring."""
    outward = 0.85 * suburb.place / abs(suburb.place)
    corners = {(a, b): suburb.place + complex(a, b) * outward for a, b in product((-1, 0, 1), repeat=2)}
    for (a, b), (da, db) in product(corners, ((1, 0), (0, 1))):
        if (a + da, b + db) in corners:
            is_main = (b == 0 and a == -1 and da == 1) or (a == -1 and db == 1)
            name, road = (f"{suburb.name} Road", FEEDER) if is_main else (f"{suburb.name} Close", STREET)
            plan.join(name, road, [corners[a, b], corners[a + da, b + db]])
    for junction in sorted(junctions, key=lambda junction: abs(junction - suburb.place))[:2]:
        edge = min((corners[-1, b] for b in (-1, 0, 1)), key=lambda corner: abs(corner - junction))
        plan.join(f"{suburb.name} Road", ARTERIAL, [edge, junction])


def _metres(point: complex) -> tuple[float, float]:
    """Bends the plan, and widens the river, so that it looks like a town and not like squared paper."""
    x, y = point.real, point.imag
    if abs(point) <= TOWN_RADIUS:
        y += 0.35 if y >= NORTH_BANK else -0.35
    return (
        BLOCK_M * (1.12 * x + 0.42 * math.sin(0.42 * y + 0.6) + 0.05 * y),
        BLOCK_M * (0.94 * y + 0.5 * math.sin(0.38 * x - 0.4)),
    )


def _heading(direction: complex) -> str:
    quarter = round(cmath.phase(direction) / (math.pi / 2)) % 4
    return ("eastbound", "northbound", "westbound", "southbound")[quarter]
