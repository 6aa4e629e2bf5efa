"""counts.csv: what the detectors counted on each link, beside what the model let pass in the same time."""

import math

import numpy as np

from rtue_engine import Network, Snapshot
from rtue_engine.readers.tables.spreadsheet import TableWriter

HEADER = ("time", "link", "duration_s", "counted_vph", "modelled_vph")
# After a wait this much longer than the one before, readings are missing, and one cannot stand for them.
_GAP = 1.5


class CountPeriods:
    """A count is for the time since the link's count before, and goes into the period in which it ends."""

    def __init__(self, table: TableWriter, network: Network, period_s: float) -> None:
        self._table, self._links, self._period_s = table, network.link_ids, period_s
        self._period = 0
        self._counted_at, self._interval_s = np.full((2, len(self._links)), math.nan)
        self._passed = np.zeros(len(self._links))
        self._sums = np.zeros((3, len(self._links)))
        """Seconds, and the vehicles counted and modelled."""

    def add(self, now: float, snapshot: Snapshot) -> None:
        links = np.flatnonzero((snapshot.counted_at == now) & (self._counted_at != now))
        if not links.size:
            return
        if (period := math.ceil(now / self._period_s) - 1) != self._period:
            self.finish()
            self._period = period
        # The estimator, too, takes a detector to stand at the middle of its link.
        passed = (snapshot.entered - snapshot.vehicles / 2)[links]
        seconds = now - self._counted_at[links]
        follows = (seconds > 0) & ~(seconds > _GAP * self._interval_s[links])
        counted = snapshot.measured_flow_vph[links] * seconds / 3600
        self._sums[:, links[follows]] += np.stack([seconds, counted, passed - self._passed[links]])[
            :, follows
        ]
        self._counted_at[links], self._interval_s[links], self._passed[links] = now, seconds, passed

    def finish(self) -> None:
        links, start = np.flatnonzero(self._sums[0]), round(self._period * self._period_s, 6)
        seconds, *vehicles = self._sums[:, links]
        rows = np.column_stack([seconds, *(3600 * each.clip(0) / seconds for each in vehicles)]).round(2)
        time = int(start) if start == int(start) else start
        self._table.write(
            (time, self._links[link], *row) for link, row in zip(links, rows.tolist(), strict=True)
        )
        self._sums[:] = 0.0
