"""Accepted messages that wait for their event."""

import heapq
import math
from collections.abc import Iterator
from operator import itemgetter

from rtue_engine.events import Incident, Message

# The stamp, what breaks a tie, the line, the message.
Waiting = tuple[float, bytes, bytes, Message]


class Pending:
    def __init__(self) -> None:
        self._events: dict[float, list[Waiting]] = {}
        self._times: list[float] = []
        self._opened: list[float] = []
        self.size = 0
        """Bytes of all the lines."""

    @property
    def first_time(self) -> float:
        return self._times[0] if self._times else math.inf

    def add(self, event_time: float, stamp: float, line: bytes, message: Message) -> None:
        waiting = self._events.get(event_time)
        if waiting is None:
            waiting = self._events[event_time] = []
            heapq.heappush(self._times, event_time)
            self._opened.append(event_time)
        # Of two incidents with one stamp the later must stand, so those keep their order of arrival.
        waiting.append((stamp, b"" if type(message) is Incident else line, line, message))
        self.size += len(line)

    def take(self, through: float) -> list[Message]:
        """The messages of the events up to `through`, in an order that does not depend on their sources."""
        taken: list[Waiting] = []
        self._opened.clear()
        while self.first_time <= through:
            taken += self._events.pop(heapq.heappop(self._times))
        self.size -= sum(map(len, map(itemgetter(2), taken)))
        taken.sort(key=itemgetter(0, 1))
        return list(map(itemgetter(3), taken))

    def take_opened(self) -> list[float]:
        """The times of the events that have got their first message since the last call or event."""
        opened, self._opened = self._opened, []
        return opened

    def lines(self) -> Iterator[bytes]:
        for time in sorted(self._events):
            yield from map(itemgetter(2), self._events[time])
