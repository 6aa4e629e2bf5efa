"""The recent past of every link, modelled and measured, in a fixed amount of memory."""

import math
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from rtue_engine import Snapshot
from rtue_engine.compute.arrays import Floats

PERIOD_S = 60.0
SAMPLES = 120
COLUMNS = (
    "inflow_vph",
    "travel_time_s",
    "measured_flow_vph",
    "measured_time_s",
    "usual_flow_vph",
    "usual_time_s",
)

Values: TypeAlias = NDArray[np.float32]


@dataclass(frozen=True, eq=False, kw_only=True)
class Sample:
    """The links at one time. The usual values are None unless a usual day was learned."""

    time: float
    inflow_vph: Values
    travel_time_s: Values
    measured_flow_vph: Values
    measured_time_s: Values
    usual_flow_vph: Values | None
    usual_time_s: Values | None
    cuts: Mapping[int, float]
    """The capacity factor of each link that has a reported incident."""
    suspected: tuple[int, ...]
    detector_faults: Mapping[int, Mapping[str, int]]
    delay: float
    """Vehicle-hours lost in an hour at this rate, like `usual_delay`."""
    usual_delay: float

    @classmethod
    def of(cls, snapshot: Snapshot, inflow_vph: Floats | Values) -> Self:
        network, cut = snapshot.network, np.flatnonzero(snapshot.capacity_factor != 1)
        usual_vph, usual_s = snapshot.usual_flow_vph, snapshot.usual_time_s
        usual_delay, waiting = math.nan, max(snapshot.totals.vehicles_en_route - snapshot.vehicles.sum(), 0.0)
        if usual_vph is not None and usual_s is not None:
            on_link = usual_vph * np.where(network.passable, usual_s, 0.0) / 3600
            usual_delay = _delayed(on_link, usual_s, network.free_flow_s)
        return cls(
            time=snapshot.time or 0.0,
            inflow_vph=compact(inflow_vph),
            travel_time_s=compact(snapshot.travel_time_s),
            measured_flow_vph=compact(snapshot.measured_flow_vph),
            measured_time_s=compact(snapshot.measured_time_s),
            usual_flow_vph=None if usual_vph is None else compact(usual_vph),
            usual_time_s=None if usual_s is None else compact(usual_s),
            cuts=dict(zip(cut.tolist(), snapshot.capacity_factor[cut].tolist(), strict=True)),
            suspected=tuple(
                network.link_index[each.link] for each in snapshot.incidents if each.kind == "suspected"
            ),
            detector_faults=snapshot.detector_faults,
            delay=float(waiting) + _delayed(snapshot.vehicles, snapshot.travel_time_s, network.free_flow_s),
            usual_delay=usual_delay,
        )


class LinkHistory:
    """Keeps the first event of each period. Its inflow is the mean since the sample before."""

    def __init__(self, links: int) -> None:
        self.samples: deque[Sample] = deque(maxlen=SAMPLES)
        self._entered = np.zeros(links)

    def record(self, snapshot: Snapshot) -> None:
        time, samples = snapshot.time, self.samples
        if time is None or (samples and time // PERIOD_S == samples[-1].time // PERIOD_S):
            return
        # After a return to an older checkpoint, what was kept lies in the future.
        if samples and time < samples[-1].time:
            samples.clear()
        inflow_vph = np.full_like(self._entered, np.nan)
        if samples:
            inflow_vph = (snapshot.entered - self._entered) * (3600 / (time - samples[-1].time))
        samples.append(Sample.of(snapshot, inflow_vph))
        self._entered = snapshot.entered

    def present(self, snapshot: Snapshot) -> Sample:
        """With the last period's inflow, since that of a single step jumps about."""
        return Sample.of(
            snapshot, self.samples[-1].inflow_vph if len(self.samples) > 1 else snapshot.inflow_vph
        )

    def of(self, link: int) -> dict[str, list[float]]:
        def value(values: Values | None) -> float:
            return math.nan if values is None else round(float(values[link]), 2)

        columns = {name: [value(getattr(sample, name)) for sample in self.samples] for name in COLUMNS}
        return {"time": [sample.time for sample in self.samples], **columns}


def compact(values: Floats | Values) -> Values:
    with np.errstate(over="ignore"):
        return values.astype(np.float32)


def _delayed(vehicles: Floats, time_s: Floats, free_flow_s: Floats) -> float:
    """The vehicles on each link, times the part of their time there that is lost."""
    slowed = time_s > free_flow_s
    return float(vehicles[slowed] @ (1 - free_flow_s[slowed] / time_s[slowed]))
