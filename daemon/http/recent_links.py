"""The recent past of every link, modelled and measured, in a fixed amount of memory."""

from collections import deque

import numpy as np

from rtue_engine import Snapshot

PERIOD_S = 60.0
SAMPLES = 120
COLUMNS = ("inflow_vph", "travel_time_s", "measured_flow_vph", "measured_time_s")


class LinkHistory:
    """Keeps the first event of each period. Its inflow is the mean since the sample before."""

    def __init__(self, links: int) -> None:
        self._values = np.empty((SAMPLES, len(COLUMNS), links), dtype=np.float32)
        self._times: deque[float] = deque(maxlen=SAMPLES)
        self._count = 0
        self._entered = np.zeros(links)

    def record(self, snapshot: Snapshot) -> None:
        time = snapshot.time
        if time is None or (self._times and time // PERIOD_S == self._times[-1] // PERIOD_S):
            return
        # After a return to an older checkpoint, what was kept lies in the future.
        if self._times and time < self._times[-1]:
            self._times.clear()
        inflow_vph = np.full_like(self._entered, np.nan)
        if self._times:
            inflow_vph = (snapshot.entered - self._entered) * (3600 / (time - self._times[-1]))
        with np.errstate(over="ignore"):
            self._values[self._count % SAMPLES] = (
                inflow_vph,
                snapshot.travel_time_s,
                snapshot.measured_flow_vph,
                snapshot.measured_time_s,
            )
        self._times.append(time)
        self._count += 1
        self._entered = snapshot.entered

    def of(self, link: int) -> dict[str, list[float]]:
        rows = np.arange(self._count - len(self._times), self._count) % SAMPLES
        columns = self._values[rows, :, link].T.astype(np.float64).round(2).tolist()
        return {"time": list(self._times), **dict(zip(COLUMNS, columns, strict=True))}
