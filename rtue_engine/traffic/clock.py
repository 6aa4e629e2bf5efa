"""Event time. Steps start at multiples of their length, so every run cuts a stream the same way."""

import math

import numpy as np

from ..compute.arrays import Flags, Floats
from .model import FINEST_STEP_S


class Clock:
    def __init__(self, step_s: float) -> None:
        self.step_s = step_s
        self.now = self.started = 0.0
        self.events = 0

    def tick(self, time: float) -> float:
        """Count an event, and return the time of the one before."""
        if not self.events:
            self.now = self.started = time
        before, self.now = self.now, time
        self.events += 1
        return before

    def event_time(self, time: float) -> float:
        return self._step_of(time) * self.step_s if self.step_s else time

    def includes(self, times: Floats | float) -> Flags:
        """Whether each time belongs to the present event, or to an earlier one."""
        return np.less(times, self.now + (self.step_s or FINEST_STEP_S))

    def event_for(self, time: float) -> float:
        """The coming event that takes in this time."""
        if math.isinf(time):
            return time
        if not self.step_s:
            return time if time > self.now else self.now + FINEST_STEP_S
        return max(self._step_of(time), self._step_of(self.now) + 1) * self.step_s

    def event_after(self, time: float) -> float:
        """The first coming event at or after this time."""
        event = self.event_for(time)
        return event if event >= time else (self._step_of(time) + 1) * self.step_s

    def _step_of(self, time: float) -> int:
        # The quotient may round across a boundary; the product decides.
        step = math.floor(time / self.step_s)
        return step + ((step + 1) * self.step_s <= time) - (step * self.step_s > time)
