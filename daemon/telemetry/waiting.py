"""What a network is waiting for, so that a daemon that stands still never looks idle and well."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Literal, NamedTuple, get_args

Reason = Literal["input", "source", "jump", "date", "engine", "store", "restore", "kafka"]
REASONS: tuple[Reason, ...] = get_args(Reason)
# Where several wait at once, the first of these is what holds the others up.
Waiter = Literal["transport", "network", "work", "clock"]
# Work that takes less is no wait.
_BRIEF_S = 1.0


class Wait(NamedTuple):
    reason: Reason
    detail: str
    since: float

    @property
    def seconds(self) -> float:
        return time.monotonic() - self.since


class Waits:
    def __init__(self) -> None:
        self._waits: dict[Waiter, Wait] = {}

    @property
    def foremost(self) -> Wait | None:
        for waiter in get_args(Waiter):
            if (wait := self._waits.get(waiter)) and (waiter != "work" or wait.seconds >= _BRIEF_S):
                return wait
        return None

    def note(self, waiter: Waiter, reason: Reason, detail: str, *, anew: bool = False) -> None:
        old = self._waits.get(waiter)
        goes_on = old is not None and old.reason == reason and not anew
        self._waits[waiter] = Wait(reason, detail, old.since if old and goes_on else time.monotonic())

    def end(self, waiter: Waiter) -> None:
        self._waits.pop(waiter, None)

    @contextmanager
    def working(self, reason: Reason, detail: str) -> Iterator[None]:
        self.note("work", reason, detail)
        try:
            yield
        finally:
            self.end("work")
