"""Vehicles that are due to depart, as demand messages."""

from collections.abc import Iterator, Mapping
from typing import Any

import libsumo

from .places import Road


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
                route = libsumo.vehicle.getRoute(vehicle)
                first, last = self._roads[route[0]], self._roads[route[-1]]
            except (KeyError, libsumo.TraCIException):
                self.left_out += 1
                continue
            pair = {
                "origin": first.origin,
                "destination": last.destination if len(route) > 1 else first.origin,
            }
            yield {"type": "demand", "time": time, **pair, "vehicles": 1}
