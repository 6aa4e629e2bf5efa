"""What each turn can carry, and what it costs at the flows of the last minutes.

The formulas are those of the Highway Capacity Manual for signals and for gap acceptance. They give the
delay below capacity. Above it, vehicles queue in the model itself.
"""

import math

import numpy as np

from ..compute.arrays import Floats
from ..network.control import Control
from ..network.graph import NONE, Graph
from .room import JAM_SPACING_M, LANE_CAPACITY_VPH

_MEMORY_S = 300.0
_LANE_RATE = LANE_CAPACITY_VPH / 3600
# The shortest gap that a driver takes, and the headway of those who follow into the same gap.
_CRITICAL_GAP_S, _FOLLOW_UP_S = 5.0, 2.5
# So many of those who wait to give way get through as each green ends.
_SNEAKERS = 1.5
# Nearer to capacity than this, the model's own queue takes over from the formula for chance queues.
_MOST_LOAD, _PERIOD_S = 0.9, 900.0
_LEAST_RATE = 0.01


class Turning:
    """Arrays are by arc, unless they say otherwise."""

    def __init__(self, graph: Graph) -> None:
        turns, network, arcs = graph.network.turns, graph.network, graph.arcs
        self._network = network
        self.way_in = graph.way_in[arcs.tail]
        self.control = None if turns is None else turns.control
        self.capacity = np.full(graph.arc_count, math.inf)
        """In vehicles a second."""
        self.bay = np.zeros(graph.arc_count)
        """The vehicles that can wait for the turn without holding up the others."""
        self.delay_s = np.zeros(graph.arc_count)
        """What flow adds to the turn's time. It is negative where the fixed times expect more flow."""
        self.flow = np.zeros(graph.arc_count)
        self.arcs = self._turn = np.zeros(0, np.int64)
        """Those that are turns with a capacity."""
        if turns is None or turns.capacity_vph is None:
            return
        pairs = zip(turns.from_link.tolist(), turns.to_link.tolist(), strict=True)
        listed = {pair: turn for turn, pair in enumerate(pairs)}
        self.arcs = np.flatnonzero(self.way_in != NONE)
        pairs = zip(self.way_in[self.arcs].tolist(), arcs.link[self.arcs].tolist(), strict=True)
        self._turn, self._from_link = np.array([listed[pair] for pair in pairs], np.int64), turns.from_link
        self.capacity[self.arcs] = turns.capacity_vph[self._turn] / 3600
        if (control := self.control) is not None:
            lane_m = control.leaves_a_lane * control.lanes * network.length_m[turns.from_link]
            self.bay[self.arcs] = lane_m[self._turn] / JAM_SPACING_M
            self.follow_flows()

    def count(self, turned: Floats, duration: float) -> None:
        self.flow = self.flow - (turned / duration - self.flow) * math.expm1(-duration / _MEMORY_S)

    def follow_flows(self) -> None:
        if (control := self.control) is None:
            return
        network, link = self._network, self._from_link
        flow = np.bincount(self._turn, self.flow[self.arcs], len(link)).astype(np.float64)
        link_flow = np.bincount(link, flow, len(network.link_ids))[link]
        opposing, lost = _opposition(control, flow)
        capacity = _capacity(control, opposing, lost)

        # Turns that share lanes share their queue.
        lane_flow = np.maximum(flow / control.lanes, link_flow / np.maximum(network.lanes[link], 1))
        load = np.maximum(flow / capacity, 3600 * link_flow / np.maximum(network.capacity_vph[link], 1))
        wait_s = _red_wait(control, lane_flow, lost) + _gap_wait(opposing) * control.yielding / control.green
        wait_s += _chance_wait(control, np.minimum(load, _MOST_LOAD), capacity)
        self.capacity[self.arcs] = capacity[self._turn]
        self.delay_s[self.arcs] = (wait_s - control.fixed_wait_s)[self._turn]

    def mean_by_link(self, values: Floats) -> Floats:
        """Over the turns at each link's end, by their flows."""
        link, weight, links = self.way_in[self.arcs], self.flow[self.arcs] + 1e-6, len(self._network.link_ids)
        weights = np.maximum(np.bincount(link, weight, links), 1e-9)
        means: Floats = np.bincount(link, weight * values[self.arcs], links) / weights
        return means


def _opposition(control: Control, flow: Floats) -> tuple[Floats, Floats]:
    """The flow that each turn gives way to, and the part of the cycle in which that flow's queue clears."""
    opposing = np.bincount(control.yielder, flow[control.foe], len(flow)).astype(np.float64)
    saturation = np.minimum(flow / (control.lanes * _LANE_RATE), _MOST_LOAD)
    clearing, lost = (1 - control.green) * saturation / (1 - saturation), np.zeros_like(flow)
    np.maximum.at(lost, control.yielder, clearing[control.foe])
    return np.maximum(opposing, 1e-6), np.minimum(lost, control.yielding)


def _capacity(control: Control, opposing: Floats, lost: Floats) -> Floats:
    """In gaps, a lane carries q exp(-q critical gap) / (1 - exp(-q follow-up)) against a flow q."""
    in_gaps = opposing * np.exp(-opposing * _CRITICAL_GAP_S) / -np.expm1(-opposing * _FOLLOW_UP_S)
    sneaking = np.divide(_SNEAKERS, control.cycle_s, out=np.zeros_like(lost), where=control.cycle_s > 0)
    lane = _LANE_RATE * (control.green - control.yielding) + in_gaps * (control.yielding - lost) + sneaking
    capacity: Floats = control.lanes * np.minimum(np.maximum(lane, _LEAST_RATE), _LANE_RATE * control.green)
    return capacity


def _red_wait(control: Control, lane_flow: Floats, lost: Floats) -> Floats:
    """Webster's uniform delay, red² / (2 cycle (1 - flow / saturation)). An oncoming queue adds red."""
    red = 1 - control.green
    longer = np.divide(red + lost, red, out=np.ones_like(red), where=red > 0)
    saturation = np.minimum(lane_flow / _LANE_RATE, np.minimum(control.green, _MOST_LOAD))
    wait_s: Floats = control.red_wait_s * longer**2 / (1 - saturation)
    return wait_s


def _gap_wait(opposing: Floats) -> Floats:
    """Adams' delay: a lone vehicle's wait for a gap in a random stream."""
    flow = np.minimum(opposing, _LANE_RATE)
    wait_s: Floats = np.expm1(flow * _CRITICAL_GAP_S) / flow - _CRITICAL_GAP_S
    return wait_s


def _chance_wait(control: Control, load: Floats, capacity: Floats) -> Floats:
    """T/4 (x - 1 + sqrt((x - 1)² + 8 k x / (c T))), where k is 1/2 at a signal and 1 where it gives way."""
    randomness = np.where(control.cycle_s > 0, 0.5, control.yielding)
    root = np.sqrt((load - 1) ** 2 + 8 * randomness * load / (capacity * _PERIOD_S))
    wait_s: Floats = _PERIOD_S / 4 * (load - 1 + root)
    return wait_s
