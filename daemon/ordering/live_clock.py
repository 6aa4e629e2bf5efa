"""The live clock: the one place where real time decides that an event may close.

An event closes when every source has passed its end, or `max_wait_s` after one has. In silence the clock
runs on by itself. It never passes a source that still has unread messages.
"""

import math
from collections import deque
from collections.abc import Collection, Sequence

from ..config.sections import ClockParams, OrderParams
from .stamps import NEVER, Stamps

# The feed's lead over real time is the greatest that was seen in the last one or two such windows.
_WINDOW_S = 300.0
# A clock that has got ahead of the feed cannot go back, so it slows to this until the feed catches up.
_SLOW_PACE = 0.5
_RESCUE_AFTER_S = 60.0


class LiveClock:
    """`now` is real seconds from any zero."""

    def __init__(
        self, stamps: Stamps, sources: Sequence[str], order: OrderParams, params: ClockParams, now: float
    ) -> None:
        self._stamps, self._order, self._params = stamps, order, params
        self._heard: dict[str, deque[tuple[float, float]]] = {name: deque() for name in sources}
        self._jumped_at: dict[str, float] = {}
        self._believed_at = self._window_at = self._ran_at = now
        self._leads = [-math.inf, -math.inf]
        self._running = self._reached = -math.inf
        for name in sources:
            self._expect(name, now)

    def resume_from(self, time: float, now: float) -> None:
        """For a clock that had run on past the last stamp before a restart."""
        self._note_lead(time - self._params.clock_speed * (now + self._params.max_wait_s), now)

    @property
    def time(self) -> float | None:
        """The best guess of the present in event time, to stamp a new message with."""
        latest = max(self._stamps.source(name).believed for name in self._heard)
        time = max(latest, self._reached, self._running + self._params.max_wait_s * self._params.clock_speed)
        return time if time > NEVER else None

    def adrift(self, now: float) -> bool:
        """Whether no stamp has been believed for long, so that the clock itself may be what is wrong."""
        return now - self._believed_at >= _RESCUE_AFTER_S

    def hear(self, name: str, accepted: int, now: float) -> None:
        """Takes note that the stamps have just seen `accepted` messages of a source."""
        jump_stamps = self._stamps.source(name).jump_stamps
        if jump_stamps < accepted:
            self._believed_at = now
            self._jumped_at.pop(name, None)
            self._expect(name, now)
        if jump_stamps:
            self._jumped_at.setdefault(name, now)

    def watermark(self, now: float, unread: Collection[str], *, full: bool = False) -> float:
        """The time before which events may close, given all that had arrived by `now`."""
        speed, wait_s = self._params.clock_speed, self._params.max_wait_s
        self._confirm_jumps(now, full)
        for heard in self._heard.values():
            while heard and heard[0][0] + wait_s <= now:
                at, stamp = heard.popleft()
                self._note_lead(stamp - speed * (at + wait_s), now)
        slowly = self._running + _SLOW_PACE * speed * max(0.0, now - self._ran_at)
        limit = min((self._stamps.source(name).passed for name in unread), default=math.inf)
        self._running = max(self._running, min(limit, max(slowly, max(self._leads) + speed * now)))
        self._ran_at = now
        self._stamps.front = max(self._stamps.front, self._running)
        self._reached = max(self._reached, self._running, self._stamps.passed_by_all(self._heard))
        return self._reached - self._order.lateness_s

    def _expect(self, name: str, now: float) -> None:
        stamp, heard = self._stamps.source(name).believed, self._heard[name]
        if stamp == NEVER:
            return
        # A source that steps back takes back what it said within the wait. A late message says nothing.
        while heard and heard[-1][1] > stamp >= self._reached:
            heard.pop()
        heard.append((now, stamp))

    def _note_lead(self, lead: float, now: float) -> None:
        if now - self._window_at >= _WINDOW_S:
            self._leads, self._window_at = [self._leads[1], -math.inf], now
        self._leads[1] = max(self._leads[1], lead)

    def _confirm_jumps(self, now: float, full: bool) -> None:
        for name in self._heard:
            source = self._stamps.source(name)
            if not source.jump_stamps:
                continue
            jumped_at = self._jumped_at.setdefault(name, now)
            alone_s = now - max(jumped_at, self._believed_at)
            span_s = source.jump_high - source.jump_low
            # A wrong clock still runs at the pace of real time. A recording or a simulator outruns it.
            outruns = span_s > self._order.max_jump_s + self._params.clock_speed * max(0.0, now - jumped_at)
            meant = outruns or full or source.jump_tick > NEVER
            if (
                source.jump_high <= self._stamps.front + self._order.max_jump_s
                or (meant and alone_s >= self._params.max_wait_s)
                or (source.jump_stamps > 1 and alone_s >= self._params.gap_wait_s)
            ):
                self._stamps.confirm(source)
                del self._jumped_at[name]
                self._expect(name, now - self._params.max_wait_s)
