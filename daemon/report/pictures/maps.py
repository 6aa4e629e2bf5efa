"""Maps of a run's delays, and of the difference between two runs."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from rtue_engine import Network
from rtue_engine.compute.arrays import Floats

from ...http.geometry.plane import SIDE, flattened
from ...http.geometry.shapes import shapes_of
from ..run import Run
from ..tables import LEAST_CHANGE, number
from .scales import DELAY_FLOORS_PERCENT

MARGIN = 24
WIDTHS = 6
MOST_NOTES = 500
# A smaller part of the largest change is drawn as no change.
LEAST_PART = 0.02


@dataclass(frozen=True)
class LinkMap:
    title: str
    legend: list[tuple[str, str]]
    """A colour of the theme, and what it means."""
    view_box: str
    strokes: list[tuple[str, float, str]]
    """A colour, a width and a path. Links that look alike share one, which keeps large maps small."""
    notes: list[tuple[str, str]]
    """A path, and what the pointer shows over it."""
    marks: list[tuple[int, float, float]]
    credit: str


def delay_map(run: Run, marked: Sequence[str]) -> LinkMap | None:
    if (roads := run.roads) is None:
        return None
    vehicles, delay_h = run.vehicles[: len(roads.link_ids)], run.delay_h[: len(roads.link_ids)]
    percent = 100 * 3600 * delay_h / np.maximum(vehicles, 1e-9) / np.maximum(roads.free_flow_s, 1)
    classes = np.searchsorted(DELAY_FLOORS_PERCENT[1:], percent, side="right")
    legend = [(f"delay-{at}", f"{floor}%") for at, floor in enumerate(DELAY_FLOORS_PERCENT)]

    def note(link: int) -> str:
        lost = f"{number(delay_h[link])} vehicle-hours lost"
        return f"{run.label(roads.link_ids[link])}: {number(vehicles[link])} vehicles, {lost}"

    title = "Mean delay over free flow"
    return _draw(roads, title, legend, classes.tolist(), vehicles, delay_h, note, marked)


def difference_map(first: Run, second: Run) -> LinkMap | None:
    """On the second run's roads. A link that the first lacks carried nothing in it."""
    if (roads := second.roads) is None:
        return None
    before = np.array(
        [first.vehicles[first.links[id_]] if id_ in first.links else 0 for id_ in roads.link_ids]
    )
    change = second.vehicles[: len(before)] - before
    size = np.abs(change)
    classes = np.where(size < max(LEAST_CHANGE, LEAST_PART * size.max()), 0, np.where(change < 0, 1, 2))
    legend = [("delay-0", "same"), ("less", "fewer"), ("more", "more")]

    def note(link: int) -> str:
        return f"{second.label(roads.link_ids[link])}: {change[link]:+,.0f} vehicles"

    title = f"Vehicles in B against A; the widest differs by {number(size.max())}"
    return _draw(roads, title, legend, classes.tolist(), size, size, note, ())


def _draw(
    roads: Network,
    title: str,
    legend: list[tuple[str, str]],
    classes: list[int],
    size: Floats,
    interest: Floats,
    note: Callable[[int], str],
    marked: Sequence[str],
) -> LinkMap:
    plane = flattened(shapes_of(roads), roads.crs)
    right, top = plane.nodes.max(axis=0).tolist()
    shapes = np.split(plane.points[:, 0] + 1j * (top - plane.points[:, 1]), plane.first_point[1:-1])
    widest = float(np.clip(0.25 * SIDE / len(shapes) ** 0.5, 2.5, 12))
    widths = widest * np.ceil(WIDTHS * size / (size.max() or 1)).clip(1) / WIDTHS

    def path(link: int) -> str:
        """To the right of the centre line, so that both directions of a road show."""
        points = shapes[link]
        points = points + 1j * np.exp(1j * np.angle(np.gradient(points))) * (widths[link] / 2 + widest / 20)
        return "M" + " ".join(f"{point.real:.1f},{point.imag:.1f}" for point in points.tolist())

    paths, alike = [path(link) for link in range(len(shapes))], defaultdict(list)
    for look, each in zip(zip(classes, widths.round(2).tolist(), strict=True), paths, strict=True):
        alike[look].append(each)
    middles = {
        rank: np.mean(shape[(len(shape) - 1) // 2 : len(shape) // 2 + 1])
        for rank, link in enumerate(marked, 1)
        if link in roads.link_index and len(shape := shapes[roads.link_index[link]])
    }
    return LinkMap(
        title=title,
        legend=legend,
        view_box=f"{-MARGIN} {-MARGIN} {right + 2 * MARGIN:.0f} {top + 2 * MARGIN:.0f}",
        strokes=[(legend[at][0], width, "".join(alike[at, width])) for at, width in sorted(alike)],
        notes=[(paths[link], note(link)) for link in np.argsort(interest)[-MOST_NOTES:].tolist()],
        marks=[(rank, round(at.real, 1), round(at.imag, 1)) for rank, at in reversed(middles.items())],
        credit=roads.credit,
    )
