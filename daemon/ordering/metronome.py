"""Plays event time at a multiple of real time."""

import time


class Metronome:
    def __init__(self, speed: float | None) -> None:
        self._speed = speed
        self._start: tuple[float, float] | None = None

    def wait_s(self, event_time: float) -> float:
        """How long it is until `event_time` is due. Always 0 with no speed."""
        if self._speed is None:
            return 0.0
        if self._start is None:
            self._start = (time.monotonic(), event_time)
        began, first = self._start
        return max(0.0, began + (event_time - first) / self._speed - time.monotonic())
