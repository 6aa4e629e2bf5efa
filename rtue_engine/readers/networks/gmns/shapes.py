"""The shapes of links, and the distances that coordinates imply."""

import math
import re
from itertools import pairwise

import numpy as np

from ....compute.arrays import Floats
from ...maps.projection import could_be_degrees
from ...tables.ids import plain_id
from ...tables.table import Row
from ..draft import Draft
from .folder import Folder

_METRES_PER_DEGREE = 111_195.0
_LINE = re.compile(r"\s*(?:SRID=\d+;)?(?:MULTI)?LINESTRING\s*[ZM]*\s*\((.*)\)\s*", re.IGNORECASE | re.DOTALL)


class Shapes:
    def __init__(self, folder: Folder, draft: Draft) -> None:
        self._draft = draft
        self._by_id: dict[str, str] = {}
        if folder.has("geometry"):
            table = folder.table("geometry", {"geometry_id": "", "geometry": "wkt"}, ("geometry_id",), ".*")
            self._by_id = dict(table.parsed(lambda row: (row.id("geometry_id"), row.text("geometry"))))
        positions = [node.position for node in draft.nodes.values() if node.position]
        self.in_degrees = could_be_degrees(np.array(positions, np.float64).reshape(-1, 2))

    def of(self, row: Row, tail: str) -> Floats | None:
        """The link's points, starting at `tail`."""
        text = row.text("geometry") or self._by_id.get(plain_id(row.text("geometry_id")))
        if not text:
            return None
        points = _points(text)
        if points is None:
            self._draft.findings.warn("geometry", row.where, "the geometry is no WKT line, and is not drawn")
            return None
        if start := self._position(tail):
            backward = math.dist(points[-1], start) < math.dist(points[0], start)
        else:
            backward = plain_id(row.text("dir_flag")) == "-1"
        return points[::-1] if backward else points

    def span(self, tail: str, head: str, shape: Floats | None) -> float:
        """The length of a link on the map, 0 if unknown: in metres where `in_degrees`, else in map units."""
        ends = [position for position in map(self._position, (tail, head)) if position]
        points: list[tuple[float, float]] = ends if shape is None else shape.tolist()
        if len(points) < 2:
            return 0.0
        if not self.in_degrees:
            return sum(math.dist(a, b) for a, b in pairwise(points))
        narrowing = math.cos(math.radians(points[0][1]))
        degrees = sum(math.hypot((a[0] - b[0]) * narrowing, a[1] - b[1]) for a, b in pairwise(points))
        return degrees * _METRES_PER_DEGREE

    def _position(self, name: str) -> tuple[float, float] | None:
        node = self._draft.nodes.get(name)
        return node.position if node else None


def _points(text: str) -> Floats | None:
    line = _LINE.fullmatch(text)
    if not line:
        return None
    try:
        points = np.array([point.strip("() \n").split()[:2] for point in line[1].split(",")], np.float64)
    except ValueError:
        return None
    return points if len(points) > 1 and points.shape[1] == 2 and np.isfinite(points).all() else None
