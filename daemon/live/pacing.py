"""Overload: which sources to read, and how many steps to fold into an event."""

import math
import statistics
from collections import deque
from collections.abc import Mapping

from ..config.sections import LoadParams
from ..pipeline.pipeline import Pipeline
from ..wire.limits import MIB

_SAMPLES = 5
# Past this multiple of its limit, input that all belongs to one open event closes that event.
_OVERFLOW = 1.5


class Pacing:
    def __init__(self, pipeline: Pipeline, params: LoadParams, clock_speed: float) -> None:
        self._pipeline, self._params, self._speed = pipeline, params, clock_speed
        self._costs_s: deque[float] = deque(maxlen=_SAMPLES)

    @property
    def fill(self) -> float:
        return self._pipeline.intake.pending.size / (self._params.max_pending_mb * MIB)

    @property
    def overflowing(self) -> bool:
        return self.fill >= _OVERFLOW

    def note_cost(self, seconds_per_event: float) -> None:
        self._costs_s.append(seconds_per_event)

    def lag_s(self, watermark: float) -> float:
        return max(0.0, watermark - self._pipeline.next_time() - self._pipeline.engine.step_s)

    def is_behind(self, watermark: float) -> bool:
        return self.fill >= 1 or self.lag_s(watermark) > self._params.behind_s

    def sources_to_read(self, unread: Mapping[str, int], watermark: float) -> list[str]:
        if self.fill < 1:
            return list(unread)
        if self.fill >= _OVERFLOW or self._pipeline.is_due(watermark):
            return []
        # Only the source that holds the clock back can make room.
        waiting = [name for name, count in unread.items() if count]
        return sorted(waiting, key=lambda name: self._pipeline.intake.stamps.source(name).passed)[:1]

    def fold(self, watermark: float) -> int:
        """More than 1 only when single steps could never catch up, so a fast recording is not coarsened."""
        step_s = self._pipeline.engine.step_s
        if not step_s or len(self._costs_s) < _SAMPLES or not self.is_behind(watermark):
            return 1
        load = statistics.median(self._costs_s) * self._speed / step_s
        if load < 0.9:
            return 1
        return max(
            1, min(math.ceil(2 * load), self._params.max_fold, math.floor(self.lag_s(watermark) / step_s))
        )
