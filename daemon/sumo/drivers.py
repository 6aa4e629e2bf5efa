"""The drivers who follow guidance. Each knows where it is, and what has been published."""

import hashlib
import random
from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

import libsumo

from .places import Road
from .signs import Signs, pick

# So near a junction a driver is in lane, and keeps the turn that it has chosen.
_COMMITTED_M, _COMMITTED_S = 40.0, 10.0


def follows(vehicle: str, share: float, seed: int) -> bool:
    """Those who follow at one share also do at any greater one."""
    digest = hashlib.blake2b(f"{seed} {vehicle}".encode(), digest_size=6).digest()
    return int.from_bytes(digest) < share * 2**48


@dataclass(frozen=True)
class _Driver:
    last_edge: str
    draws: Mapping[str, float]
    """By node."""


class Drivers:
    def __init__(self, roads: Mapping[str, Road], signs: Signs, share: float, seed: int) -> None:
        self._roads, self._signs, self._share, self._seed = roads, signs, share, seed
        self._dice = random.Random(seed)
        self._driving: dict[str, _Driver] = {}
        self.predicted_s: dict[str, float | None] = {}
        """For each guided vehicle, the trip time that guidance quoted as it set out."""

    def after_step(self) -> None:
        for vehicle in libsumo.simulation.getDepartedIDList():
            if follows(vehicle, self._share, self._seed):
                self._set_out(vehicle)
        for vehicle in libsumo.simulation.getArrivedIDList():
            self._driving.pop(vehicle, None)

    def read_signs(self) -> None:
        for vehicle, driver in self._driving.items():
            self._steer(vehicle, driver)

    def _set_out(self, vehicle: str) -> None:
        with suppress(libsumo.TraCIException):  # It may have arrived in the step in which it departed.
            route = libsumo.vehicle.getRoute(vehicle)
            has_duties = libsumo.vehicle.getStops(vehicle) or libsumo.vehicle.getVia(vehicle)
            if not has_duties and route[0] in self._roads and route[-1] in self._roads:
                driver = self._driving[vehicle] = _Driver(route[-1], defaultdict(self._dice.random))
                self._steer(vehicle, driver)
                self.predicted_s[vehicle] = self._quoted_s(route[0], route[-1])

    def _steer(self, vehicle: str, driver: _Driver) -> None:
        """SUMO changes lanes for the turns ahead, so a vehicle gets the whole way that the shares give."""
        edge = libsumo.vehicle.getRoadID(vehicle)
        if edge not in self._roads or edge == driver.last_edge:
            return  # On a junction, teleporting, or nearly there.
        ahead = libsumo.vehicle.getRoute(vehicle)[libsumo.vehicle.getRouteIndex(vehicle) :]
        left_m = self._roads[edge].length_m - libsumo.vehicle.getLanePosition(vehicle)
        committed = left_m < max(_COMMITTED_M, _COMMITTED_S * libsumo.vehicle.getSpeed(vehicle))
        route = self._follow(ahead[: 1 + committed], driver, libsumo.vehicle.getTypeID(vehicle))
        if route is not None and route != ahead:
            # Guidance is for cars. A vehicle that may not use the advised roads keeps its route.
            with suppress(libsumo.TraCIException):
                libsumo.vehicle.setRoute(vehicle, route)
                if not libsumo.vehicle.isRouteValid(vehicle):
                    libsumo.vehicle.setRoute(vehicle, ahead)

    def _follow(self, start: tuple[str, ...], driver: _Driver, vehicle_type: str) -> tuple[str, ...] | None:
        """None where the advice gives out."""
        route, last = list(start), self._roads[driver.last_edge]
        if route[-1] not in self._roads:
            return None
        while route[-1] != driver.last_edge and (node := self._roads[route[-1]].head) != last.destination:
            ways = self._signs.ways(last.destination, node, route[-1])
            if not ways:
                return None
            route.append(pick(ways, driver.draws[node]) if len(ways) > 1 else ways[0].next_link)
        if route[-1] == driver.last_edge:
            return tuple(route)
        # Guidance ends where the last edge begins. If that turn is banned, the driver keeps its route.
        rest = libsumo.simulation.findRoute(route[-1], driver.last_edge, vehicle_type).edges
        return (*route, *rest[1:]) if len(rest) == 2 else None

    def _quoted_s(self, first_edge: str, last_edge: str) -> float | None:
        """An edge that lies outside the daemon's trip counts with its free-flow time."""
        first, last = self._roads[first_edge], self._roads[last_edge]
        from_tail = first.origin == first.tail
        ways = self._signs.ways(last.destination, first.origin, None if from_tail else first_edge)
        outside_s = first.free_flow_s * (not from_tail) + last.free_flow_s * (last.destination == last.tail)
        return outside_s + sum(way.share * way.travel_time_s for way in ways) if ways else None
