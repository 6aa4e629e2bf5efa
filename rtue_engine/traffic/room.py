"""How many vehicles each link can take in, by kinematic-wave theory: the link transmission model.

With a triangular flow-density curve, the room that a vehicle leaves reaches the link's entrance with the
backward wave. So no more can have entered by t than had left by t - wave time, plus a jam's vehicles.
"""

import math

import numpy as np

from ..compute.arrays import Floats
from ..compute.compiled import kernel
from ..network.curves import Curves
from ..network.roads import Network
from .service import MOST_VPH

JAM_SPACING_M = 7.5
LANE_CAPACITY_VPH = 1800.0
_SLOTS = 12


class Room:
    def __init__(self, network: Network, nominal: Curves, move_s: float) -> None:
        capacity_vph = np.minimum(nominal.capacity, MOST_VPH)
        lanes = np.where(network.lanes > 0, network.lanes, np.maximum(capacity_vph / LANE_CAPACITY_VPH, 1))
        road_vph = np.maximum(capacity_vph, lanes * LANE_CAPACITY_VPH)
        # Where turns have capacities, a link's own is that of the junction at its end.
        ends_in_junction = network.turns is not None and network.turns.capacity_vph is not None
        self.entry = (road_vph if ends_in_junction else capacity_vph) / 3600
        """The most that can enter in a second."""
        self._free_s = nominal.free
        self._jam_vehicles = lanes * network.length_m / JAM_SPACING_M
        self.wave_s = np.maximum(self.storage(move_s) * 3600 / road_vph - nominal.free, 0.0)
        self._slot_s = np.maximum(self.wave_s / (_SLOTS - 1), move_s / _SLOTS)
        self.left = np.zeros((len(lanes), _SLOTS))
        """By link, a ring of slots of time: the vehicles that left in each."""
        self.noted_at = -math.inf

    def storage(self, move_s: float) -> Floats:
        """However short a link is said to be, it holds twice a flow at capacity."""
        return np.maximum(self._jam_vehicles, 2 * self.entry * (self._free_s + move_s))

    def space(
        self, start: float, end: float, move_s: float, vehicles: Floats, pace: Floats, lift: Floats
    ) -> Floats:
        """The most that can enter in this move. `lift` multiplies capacity."""
        self.note(start, start, vehicles)
        entry, storage = self.entry * lift, self.storage(move_s) * lift
        # The wave must leave room for a flow at capacity, also on a link that has been found slow.
        lag_s = np.clip(storage / entry - pace - move_s, 0.0, self.wave_s)
        on_its_way = np.empty_like(lag_s)
        _sum_since(self.left, self._slot_s, end - lag_s, start, on_its_way)
        return np.clip(storage - vehicles - on_its_way, 0.0, entry * (end - start))

    def note(self, start: float, end: float, leaving: Floats) -> None:
        """These vehicles left evenly over the move."""
        if end > self.noted_at:
            _add_leaving(self.left, self._slot_s, max(self.noted_at, -1e12), start, end, leaving)
            self.noted_at = end


@kernel
def _add_leaving(
    left: Floats, slot_s: Floats, noted_at: float, start: float, end: float, leaving: Floats
) -> None:
    for link in range(len(left)):
        width = slot_s[link]
        begun, last = math.floor(noted_at / width), math.floor(end / width)
        for slot in range(max(begun, last - _SLOTS + 1), last + 1):
            overlap = min(end, (slot + 1) * width) - max(start, slot * width)
            earlier = left[link, slot % _SLOTS] if slot == begun else 0.0
            left[link, slot % _SLOTS] = earlier + (
                leaving[link] * overlap / (end - start) if overlap > 0 else 0
            )


@kernel
def _sum_since(left: Floats, slot_s: Floats, since: Floats, now: float, sums: Floats) -> None:
    for link in range(len(left)):
        width, sums[link] = slot_s[link], 0.0
        last = math.floor(now / width)
        for slot in range(max(math.floor(since[link] / width), last - _SLOTS + 1), last + 1):
            begin, end = slot * width, min((slot + 1) * width, now)
            if end > max(begin, since[link]):
                sums[link] += left[link, slot % _SLOTS] * min((end - since[link]) / (end - begin), 1.0)
