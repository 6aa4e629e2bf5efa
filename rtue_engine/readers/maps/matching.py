"""Finds the link that a point lies on. Where two could be meant, it says so, and picks neither."""

import math
from typing import NamedTuple

import numpy as np
import shapely

from ...errors import FileError
from ...network.roads import Network
from ..tables.findings import quoted
from .compass import Course, angle_between
from .projection import to_degrees, to_mercator

# A position is rarely better than this, so a road that is no further off could be meant as well.
_SAME_DISTANCE_M = 3.0
# A point beside one carriageway often stands for a site that covers the other too.
_OTHER_CARRIAGEWAY_M = 25.0
_OPPOSITE, _IN_LINE = 135.0, 60.0
_BEARING_OVER_M = 5.0


class Nearby(NamedTuple):
    link: int
    distance_m: float
    bearing: float


class Outcome(NamedTuple):
    nearest: Nearby | None
    rival: Nearby | None = None
    doubt: str = ""
    """Why `nearest` is not taken. Empty if it is."""


class Matcher:
    def __init__(self, network: Network, within_m: float) -> None:
        if network.coordinates is None:
            raise FileError(
                "the network has no coordinates, so nothing can be placed by longitude and latitude"
            )
        self._network = network
        self._within_m = within_m
        # Connectors are no roads.
        self._links = np.flatnonzero(network.through[network.tail] & network.through[network.head])
        ends = np.stack([network.coordinates[network.tail], network.coordinates[network.head]], axis=1)
        shapes = [network.geometry.get(link, ends[link]) for link in self._links.tolist()]
        points = to_mercator(to_degrees(np.concatenate(shapes or ends), network.crs))
        owners = np.repeat(np.arange(len(shapes)), [len(shape) for shape in shapes])
        self._lines = np.asarray(shapely.linestrings(points, indices=owners) if shapes else [], dtype=object)
        self._tree = shapely.STRtree(self._lines)

    def match(self, longitude: float, latitude: float, course: Course | None, street: str = "") -> Outcome:
        near = self._near(longitude, latitude)
        if not near:
            swapped = abs(longitude) <= 90 and self._near(latitude, longitude)
            hint = ", and would be with longitude and latitude swapped" if swapped else ""
            return Outcome(None, doubt=f"is not within {self._within_m:g} m of a link{hint}")
        if street and (names := self._network.link_names):
            near = [each for each in near if names[each.link].casefold() == street.casefold()] or near
        fitting = [
            each for each in near if not course or angle_between(each.bearing, course.bearing) <= course.slack
        ]
        if not fitting:
            return Outcome(
                near[0], doubt=f"has no link within {self._within_m:g} m that runs in its direction"
            )
        best = fitting[0]
        for other in fitting[1:]:
            further_m, angle = other.distance_m - best.distance_m, angle_between(other.bearing, best.bearing)
            links = " or ".join(quoted(self._network.link_ids[each.link]) for each in (best, other))
            if angle >= _OPPOSITE and further_m <= _OTHER_CARRIAGEWAY_M:
                return Outcome(
                    best, other, f"could be on either carriageway, {links}: give its bearing or its link"
                )
            if further_m <= _SAME_DISTANCE_M and not (
                angle <= _IN_LINE and self._follow(best.link, other.link)
            ):
                return Outcome(best, other, f"could be on link {links}: give its street or its link")
        return Outcome(best)

    def _follow(self, first: int, second: int) -> bool:
        tail, head = self._network.tail, self._network.head
        return bool(head[first] == tail[second] or head[second] == tail[first])

    def _near(self, longitude: float, latitude: float) -> list[Nearby]:
        point = shapely.Point(to_mercator(np.array([[longitude, latitude]]))[0])
        scale = max(math.cos(math.radians(latitude)), 0.01)
        near = []
        for index in self._tree.query(point, "dwithin", self._within_m / scale).tolist():
            line = self._lines[index]
            along, step = line.project(point), _BEARING_OVER_M / scale
            before, after = line.interpolate(max(0, along - step)), line.interpolate(along + step)
            bearing = math.degrees(math.atan2(after.x - before.x, after.y - before.y)) % 360
            near.append(Nearby(int(self._links[index]), line.distance(point) * scale, bearing))
        return sorted(near, key=lambda each: (round(each.distance_m, 3), each.link))
