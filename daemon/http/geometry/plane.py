"""A network's shapes, flattened into a square to be drawn in."""

import math
from dataclasses import dataclass

import numpy as np

from rtue_engine import FileError
from rtue_engine.compute.arrays import Floats, Ints
from rtue_engine.readers.maps.projection import EARTH_RADIUS_M, to_degrees, to_mercator

from .shapes import Shapes

SIDE = 1000
# A plane's coordinates can lie in the range of longitude and latitude, but then seldom this close together.
WIDEST_REGION_DEGREES = 10
_EQUATOR_M = 2 * math.pi * EARTH_RADIUS_M


@dataclass(frozen=True, eq=False)
class Plane:
    """The nodes lie between 0 and SIDE, with y upwards."""

    nodes: Floats
    points: Floats
    first_point: Ints
    """Link i has the points from `first_point[i]` to before `first_point[i + 1]`."""
    on_earth: tuple[float, float, float] | None
    """In widths of the world's map of tiles: the origin from the left and from the top, and one unit."""


def flattened(shapes: Shapes, crs: str | None) -> Plane:
    """In Web Mercator, if the network's place on earth is known."""
    rows = np.concatenate([shapes.nodes, *shapes.links])
    degrees = _in_degrees(rows, crs) if shapes.source == "network" else None
    if degrees is not None:
        rows = to_mercator(degrees)
    count = len(shapes.nodes)
    low = rows[:count].min(axis=0)
    unit = float(np.ptp(rows[:count], axis=0).max() or 1.0) / SIDE
    rows = ((rows - low) / unit).round(3)
    on_earth = 0.5 + float(low[0]) / _EQUATOR_M, 0.5 - float(low[1]) / _EQUATOR_M, unit / _EQUATOR_M
    first_point = np.cumsum([0, *map(len, shapes.links)])
    return Plane(rows[:count], rows[count:], first_point, None if degrees is None else on_earth)


def _in_degrees(rows: Floats, crs: str | None) -> Floats | None:
    if crs is None and np.ptp(rows, axis=0).max() >= WIDEST_REGION_DEGREES:
        return None
    try:
        return to_degrees(rows, crs)
    except (FileError, ImportError):
        return None
