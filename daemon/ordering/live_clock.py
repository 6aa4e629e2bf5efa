"""The live clock: the one place where real time decides that an event may close.

An event closes when every source has passed its end, or `max_wait_s` after one has. In silence the clock
runs on by itself. It never passes a source that still has unread messages.
"""

import math
from collections import deque
from collections.abc import Collection, Sequence

from ..config.sections import ClockParams, OrderParams
from ..telemetry.waiting import Reason
from .stamps import NEVER, STAMPS_TO_CONFIRM, Source, Stamps

# The feed's lead over real time is the greatest that was seen in the last one or two such windows.
_WINDOW_S = 300.0
# A clock that has got ahead of the feed cannot go back, so it slows to this until the feed catches up.
_SLOW_PACE = 0.5
_RESCUE_AFTER_S = _STEADY_S = 60.0
# A feed has fallen silent only after this many of its longest recent pauses.
_PAUSES_TO_SILENCE = 3


class LiveClock:
    """`now` is real seconds from any zero."""

    def __init__(
        self, stamps: Stamps, sources: Sequence[str], order: OrderParams, params: ClockParams, now: float
    ) -> None:
        self._stamps, self._order, self._params = stamps, order, params
        self._heard: dict[str, deque[tuple[float, float]]] = {name: deque() for name in sources}
        self._jumped_at: dict[str, float] = {}
        self._believed_at = self._window_at = self._ran_at = self._backlog_at = self._steady_since = now
        self._steady_lead_s = math.nan
        self._leads = [-math.inf, -math.inf]
        self._running = self._reached = -math.inf
        self._pauses: deque[tuple[float, float]] = deque()
        """When each ended, and its length. Each is shorter than the one before."""
        self._has_believed = self._last_was_premature = False
        self._premature, self._date = stamps.premature, math.nan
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

    def set_date(self, date: float, now: float) -> None:
        """Gives the stamps the machine's own time, as far as they are to heed it."""
        self._date = date
        self._stamps.date = date if 0 < self._params.clock_speed <= 1 else None
        # A feed is live once its lead over the date has stayed much the same for a while.
        lead_s = self._stamps.front - date
        if not (self._is_present(self._stamps.front) and abs(lead_s - self._steady_lead_s) <= _STEADY_S):
            self._steady_lead_s, self._steady_since = lead_s, now
        self._stamps.is_live |= now - self._steady_since >= _STEADY_S
        # When no stamp has been believed for long, the clock itself may be what is wrong.
        self._stamps.rescue_time = date if now - self._believed_at >= _RESCUE_AFTER_S else None

    def hear(self, name: str, accepted: int, now: float) -> None:
        """Takes note that the stamps have just seen `accepted` messages of a source."""
        jump_stamps = self._stamps.source(name).jump_stamps
        premature, self._premature = self._stamps.premature - self._premature, self._stamps.premature
        self._last_was_premature |= premature > 0
        if jump_stamps + premature < accepted:
            self._note_pause(now)
            self._believed_at, self._has_believed, self._last_was_premature = now, True, False
            self._jumped_at.pop(name, None)
            self._expect(name, now)
        if jump_stamps:
            self._jumped_at.setdefault(name, now)

    def waits_for(self, unread: Collection[str]) -> tuple[Reason, str]:
        """What keeps the next event from closing."""
        for name, jumped_at in self._jumped_at.items():
            source = self._stamps.source(name)
            if source.jump_stamps and jumped_at >= self._believed_at:
                ahead_s = source.jump_high - self._stamps.front
                return "jump", f"{name} has jumped {ahead_s:,.0f} s ahead, which is not yet confirmed"
        if self._last_was_premature:
            return "date", "the latest messages are stamped ahead of this machine's date"
        if unread:
            hindmost = min(unread, key=lambda name: self._stamps.source(name).passed)
            return "source", f"{hindmost} has messages that are not yet read"
        return "input", "all that has closed is applied"

    def watermark(self, now: float, unread: Collection[str], *, full: bool = False) -> float:
        """The time before which events may close, given all that had arrived by `now`."""
        speed, wait_s = self._params.clock_speed, self._params.max_wait_s
        if unread:
            self._backlog_at = now
        elif speed > 0:
            self._drop_contradicted_ticks()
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

    def _note_pause(self, now: float) -> None:
        if self._has_believed:
            pause_s = now - self._believed_at
            while self._pauses and self._pauses[-1][1] <= pause_s:
                self._pauses.pop()
            self._pauses.append((now, pause_s))
            while self._pauses[0][0] < now - 2 * _WINDOW_S:
                self._pauses.popleft()

    def _drop_contradicted_ticks(self) -> None:
        """A live feed that has gone on in the present since a tick must not follow it at its next lull."""
        for name, jumped_at in self._jumped_at.items():
            if self._believed_at > max(jumped_at, self._backlog_at) + self._params.max_wait_s:
                self._stamps.source(name).jump_tick = NEVER

    def _confirm_jumps(self, now: float, full: bool) -> None:
        for name in self._heard:
            source = self._stamps.source(name)
            if not source.jump_stamps:
                continue
            jumped_at = self._jumped_at.setdefault(name, now)
            alone_s = now - max(jumped_at, self._believed_at)
            if (
                source.jump_high <= self._stamps.front + self._order.max_jump_s
                or ((full or self._is_meant(source, now - jumped_at)) and alone_s >= self._silence_s)
                or (source.jump_stamps > 1 and alone_s >= self._params.gap_wait_s)
            ):
                self._stamps.confirm(source)
                del self._jumped_at[name]
                self._expect(name, now - self._params.max_wait_s)

    def _is_meant(self, source: Source, real_s: float) -> bool:
        # A wrong clock still runs at the pace of real time. A recording or a simulator outruns it.
        span_s = source.jump_high - source.jump_low
        outruns = span_s > self._order.max_jump_s + self._params.clock_speed * max(0.0, real_s)
        catches_up = source.jump_stamps > 1 and self._is_present(source.previous)
        return outruns or catches_up or source.jump_tick > NEVER or source.jump_stamps >= STAMPS_TO_CONFIRM

    @property
    def _silence_s(self) -> float:
        """How long the feed must have said nothing else before a jump stands for it."""
        # A simulator's pauses say nothing of when it will speak next.
        is_live = self._params.clock_speed > 0 or self._is_present(self._stamps.front)
        pause_s = self._pauses[0][1] if is_live and self._pauses else 0.0
        return max(self._params.max_wait_s, min(_PAUSES_TO_SILENCE * pause_s, self._params.gap_wait_s))

    def _is_present(self, stamp: float) -> bool:
        return abs(stamp - self._date) <= self._order.max_jump_s
