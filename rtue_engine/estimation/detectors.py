"""From an event's readings to corrections of the model."""

import math
from collections.abc import Sequence

import numpy as np

from ..events import DetectorTable, Reading
from ..network.graph import Graph
from ..params import EngineParams
from ..traffic.model import LinkModel
from ..traffic.queue import QueueModel
from .bottlenecks import Bottlenecks
from .counts import Counts
from .link_times import LinkTimes, is_in_queue, measured_time
from .sensors import Sensors

# A link this much slower than the model explains is taken to hold a queue.
_QUEUE_SLOWDOWN = 2.0


class Detectors:
    def __init__(self, graph: Graph, table: DetectorTable, params: EngineParams) -> None:
        self._network = network = graph.network
        self._params = params
        self.sensors = Sensors(network, table)
        self.times = LinkTimes(len(network.link_ids), params)
        self.counts = Counts(len(network.link_ids))
        self.bottlenecks = Bottlenecks(graph)

    def take(self, readings: Sequence[Reading], model: LinkModel, now: float) -> None:
        if readings:
            self._take(readings, model, now)
        if isinstance(model, QueueModel):
            self.bottlenecks.impose(model, now)
        if self._params.scale_demand:
            self.counts.scale_demand(model, now)

    def _take(self, readings: Sequence[Reading], model: LinkModel, now: float) -> None:
        time_s, flow_vph, taken = np.full((3, len(self._network.link_ids)), math.nan)
        in_queue = np.zeros(len(time_s), np.bool_)
        for link, latest in self.sensors.take(readings).items():
            measures = self.sensors.combined(link)
            if measures is None:
                self.times.clear(link)
                continue
            measured_s = measured_time(self._network, link, measures, self.sensors.lanes(link))
            if measured_s is not None:
                time_s[link], taken[link] = measured_s, latest
            elif measures.occupancy:  # Loops that nothing covers may lie between standing vehicles.
                self.times.clear(link)
            in_queue[link] = is_in_queue(measures)
            if measures.flow_vph is not None:
                flow_vph[link] = measures.flow_vph
        self.times.correct(model, now, time_s, taken)
        held_up = (self.times.slowdown(now) > _QUEUE_SLOWDOWN) | np.isfinite(self.bottlenecks.limits(now))
        passage = self.counts.take(model, now, flow_vph, held_up)
        if isinstance(model, QueueModel):
            self.bottlenecks.take(model, now, passage, in_queue)
