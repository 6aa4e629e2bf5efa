"""Journeys as OSRM's route objects."""

import math
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import polyline
import shapely

from rtue_engine.compute.arrays import Flags, Floats
from rtue_engine.guidance.journeys.positions import Journey, Stretch
from rtue_engine.readers.maps.projection import length_m

from ..features import joined
from .query import Style
from .streets import Streets, turn_angle

Json = dict[str, Any]

# Each holds up to this angle.
_TURNS = ((20, "straight"), (60, "slight {}"), (140, "{}"), (170, "sharp {}"), (180, "uturn"))
_BEND_DEGREES = 60
# An overview may be off by this part of its own extent, which is about a pixel.
_OVERVIEW_ERROR = 1e-3


class Directions:
    def __init__(self, streets: Streets, style: Style, is_open: Flags, is_read: Flags) -> None:
        self._streets, self._network, self._style = streets, streets.network, style
        self._is_open, self._is_read = is_open, is_read

    def route(self, journeys: Sequence[Journey], starts: Sequence[Floats]) -> Json:
        """A journey and its first point for each leg. `share`, and a leg's `links`, are additions."""
        legs = [self._leg(*each) for each in zip(journeys, starts, strict=True)]
        route = self._measures([stretch for journey in journeys for stretch in journey.stretches])
        if self._style.overview != "false":
            line = joined(
                [self._line(each.stretches, start) for each, start in zip(journeys, starts, strict=True)]
            )
            if self._style.overview == "simplified":
                tolerance = _OVERVIEW_ERROR * np.ptp(line, axis=0).max()
                line = shapely.get_coordinates(shapely.simplify(shapely.LineString(line), tolerance))
            route["geometry"] = self._encoded(line)
        return route | {
            "weight_name": "duration",
            "legs": legs,
            "share": math.prod(each.share for each in journeys),
        }

    def _leg(self, journey: Journey, start: Floats) -> Json:
        stretches = journey.stretches
        leg = self._measures(stretches) | {
            "summary": self._summary(stretches) if self._style.steps else "",
            "steps": self._steps(stretches, start) if self._style.steps else [],
            "links": [self._network.link_ids[stretch.link] for stretch in stretches],
        }
        return leg | ({"annotation": self._annotation(stretches, start)} if self._style.annotations else {})

    def _measures(self, stretches: Sequence[Stretch]) -> Json:
        duration = round(sum((stretch.travel_time_s for stretch in stretches), 0.0), 1)
        distance = round(sum(map(self._streets.distance_m, stretches), 0.0), 1)
        return {"distance": distance, "duration": duration, "weight": duration}

    def _line(self, stretches: Sequence[Stretch], start: Floats) -> Floats:
        return joined([self._streets.shape(stretch) for stretch in stretches] or [start[None]])

    def _encoded(self, line: Floats) -> str | Json:
        if self._style.geometries == "geojson":
            return {"type": "LineString", "coordinates": line.round(6).tolist()}
        return polyline.encode(line.tolist(), 6 if self._style.geometries == "polyline6" else 5, geojson=True)

    def _summary(self, stretches: Sequence[Stretch]) -> str:
        """The two streets that it is on for longest, in the order driven."""
        distances: Counter[str] = Counter()
        for stretch in stretches:
            if name := self._network.name_of(stretch.link):
                distances[name] += round(self._streets.distance_m(stretch))
        return ", ".join(name for name in distances if name in dict(distances.most_common(2)))

    def _steps(self, stretches: Sequence[Stretch], start: Floats) -> list[Json]:
        line, bearing = self._line(stretches, start), self._streets.bearing
        first, last = (
            (bearing(stretches[0].link, stretches[0].start), bearing(stretches[-1].link, stretches[-1].end))
            if stretches
            else (0, 0)
        )
        depart = {"type": "depart", "bearing_before": 0, "bearing_after": first}
        groups = [(depart, [_end_of_leg(line[0], first, "out")], list(stretches[:1]))]
        for before, after in pairwise(stretches):
            crossing = self._intersection(before.link, after.link)
            if maneuver := self._maneuver(before.link, after.link, crossing):
                groups.append((maneuver, [], []))
            groups[-1][1].append(crossing)
            groups[-1][2].append(after)
        arrive = {"type": "arrive", "bearing_before": last, "bearing_after": 0}
        groups.append((arrive, [_end_of_leg(line[-1], (last + 180) % 360, "in")], []))
        return [
            self._measures(driven)
            | {
                "geometry": self._encoded(self._line(driven, np.array(crossings[0]["location"]))),
                "name": self._network.name_of((driven or stretches[-1:])[0].link) if stretches else "",
                "mode": "driving",
                "maneuver": maneuver | {"location": crossings[0]["location"]},
                "intersections": crossings,
            }
            for maneuver, crossings, driven in groups
        ]

    def _maneuver(self, way_in: int, way_out: int, crossing: Json) -> Json | None:
        """None where a driver needs no word: on the same street, with no sharp choice to make."""
        before, after = self._streets.bearing(way_in, 1), self._streets.bearing(way_out, 0)
        angle = int(turn_angle(before, np.array(after)))
        modifier = next(name for most, name in _TURNS if abs(angle) <= most)
        ways_on = sum(entry for index, entry in enumerate(crossing["entry"]) if index != crossing["in"])
        name, has_choice = self._network.name_of(way_out), ways_on > 1 or modifier == "uturn"
        if name != self._network.name_of(way_in):
            kind = "turn" if has_choice and modifier != "straight" else "new name"
        elif has_choice and abs(angle) > _BEND_DEGREES:
            kind = "continue" if name else "turn"
        else:
            return None
        side = "right" if angle > 0 else "left"
        return {
            "type": kind,
            "modifier": modifier.format(side),
            "bearing_before": before,
            "bearing_after": after,
        }

    def _intersection(self, way_in: int, way_out: int) -> Json:
        streets, node, turns = self._streets, int(self._network.head[way_in]), self._network.turns
        allowed = streets.leaving[node]
        if turns is not None and node in turns.nodes:
            allowed = turns.to_link[turns.from_link == way_in].tolist()
        entry = {
            (streets.bearing(link, 1) + 180) % 360: False
            for link in streets.entering[node]
            if streets.is_street[link] or link == way_in
        }
        for link in streets.leaving[node]:
            if streets.is_street[link] or link == way_out:
                may_enter = link == way_out or (link in allowed and bool(self._is_open[link]))
                entry[streets.bearing(link, 0)] = may_enter or entry.get(streets.bearing(link, 0), False)
        bearings = sorted(entry)
        return {
            "location": streets.nodes[node].round(6).tolist(),
            "bearings": bearings,
            "entry": [entry[each] for each in bearings],
            "in": bearings.index((streets.bearing(way_in, 1) + 180) % 360),
            "out": bearings.index(streets.bearing(way_out, 0)),
        }

    def _annotation(self, stretches: Sequence[Stretch], start: Floats) -> Json:
        """A value for each pair of consecutive points of the full geometry."""
        rows: list[tuple[float, float, int]] = []
        last, left_s = self._line(stretches, start)[:1], 0.0
        for stretch in stretches:
            line = joined([last, self._streets.shape(stretch)])
            lengths = [length_m(line[index : index + 2]) for index in range(len(line) - 1)]
            last, left_s = line[-1:], left_s + stretch.travel_time_s
            if whole := sum(lengths):
                distance_m, is_read = self._streets.distance_m(stretch), int(self._is_read[stretch.link])
                rows += [(distance_m * each / whole, left_s * each / whole, is_read) for each in lengths]
                left_s = 0.0
        distance, duration, sources = np.array(rows or [(0.0, left_s, 0)]).T
        speed = np.divide(distance, duration, out=np.zeros_like(distance), where=duration > 0)
        columns = {"distance": distance, "duration": duration, "weight": duration, "speed": speed.round(1)}
        values = {name: column.round(2).tolist() for name, column in columns.items()}
        values["datasources"] = sources.astype(int).tolist()
        names = {"metadata": {"datasource_names": ["model", "detector"]}}
        wanted = self._style.annotations
        return {name: values[name] for name in wanted} | (names if "datasources" in wanted else {})


def _end_of_leg(location: Floats, bearing: int, side: str) -> Json:
    return {"location": location.round(6).tolist(), "bearings": [bearing], "entry": [True], side: 0}
