"""Vehicles that are due to depart, as demand messages."""

from collections.abc import Iterator, Mapping
from typing import Any

import libsumo

from .places import Road, part_behind, route_ahead


class Departures:
    def __init__(self, roads: Mapping[str, Road]) -> None:
        self._roads = roads
        self._waiting: set[str] = set()
        self.left_out = 0
        """The vehicles that start or end on an edge that is closed to cars, such as trams."""

    def messages(self, time: float) -> Iterator[dict[str, Any]]:
        """Call this after each step. A vehicle that finds no room counts from when it begins to wait."""
        departed, waiting = libsumo.simulation.getDepartedIDList(), libsumo.simulation.getPendingVehicles()
        due = [vehicle for vehicle in (*departed, *waiting) if vehicle not in self._waiting]
        self._waiting = set(waiting)
        for vehicle in due:
            try:
                route = route_ahead(vehicle)
                first, last = self._roads[route[0]], self._roads[route[-1]]
                origin = first.origin if part_behind(vehicle, first) < 0.5 else first.late_origin
            except (KeyError, libsumo.TraCIException):
                self.left_out += 1
                continue
            pair = {"origin": origin, "destination": last.destination if len(route) > 1 else origin}
            yield {"type": "demand", "time": time, **pair, "vehicles": 1}
