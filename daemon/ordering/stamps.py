"""Which stamps to believe, and how far each source has come.

A stamp at most `max_jump_s` past the front is believed. One further ahead is a jump: its message waits for
its own time, and the clock stays until the jump is confirmed. One more than `max_gap_s` away is rejected.
A jump into the future of the machine's own date is never confirmed.
"""

import dataclasses
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from rtue_engine.errors import MessageError

from ..config.sections import DAY_S, OrderParams

NEVER = -1e300  # Earlier than any stamp, and unlike infinity it can be stored as JSON.
VOTERS = 5
# A source that stays this long beyond a jump has a real gap.
STAMPS_TO_CONFIRM = 1000


@dataclass(slots=True)
class Source:
    previous: float = NEVER
    """The last stamp, believed or not."""
    passed: float = NEVER
    """The lower of the last two stamps, so that one stray cannot close an event."""
    believed: float = NEVER
    """The last stamp that was believed."""
    tick: float = NEVER
    jump_stamps: int = 0
    """How many stamps in a row were jumps. They lie from `jump_low` to `jump_high`."""
    jump_low: float = NEVER
    jump_high: float = NEVER
    jump_tick: float = NEVER
    strays: bool = False
    """Whether it has jumped, and then come back."""


class Stamps:
    def __init__(self, params: OrderParams) -> None:
        self._params = params
        self.front = NEVER
        """The furthest that the clock is thought to be."""
        self.sources: dict[str, Source] = {}
        self.crowded = False
        """Set while memory is short. Jumps that are in doubt are then rejected."""
        self.rescue_time: float | None = None
        """The machine's time, set while nothing is being believed. A stamp near it is never too far ahead."""
        self.date: float | None = None
        """The machine's time, set where the feed runs no faster than real time."""
        self.is_live = False
        """Set once the feed has kept pace with that date. Not even small steps may then lead far past it."""
        self.premature = 0
        """How many stamps were not believed, for being in the future of that date."""
        self._doubted_start = NEVER

    def source(self, name: str) -> Source:
        return self.sources.setdefault(name, Source())

    def start(self, times: Sequence[float], wall_time: float, *, wary: bool) -> None:
        """Sets the clock by a vote of the first stamps. If `wary`, one alone cannot set it to the future."""
        times, gap_s = times[:VOTERS], self._params.max_gap_s
        camps = [[other for other in times if abs(other - time) <= DAY_S] for time in times]
        camp = max(camps, key=lambda camp: (len(camp), camp[0] <= wall_time + gap_s))
        alone = len(camp) == 1 and abs(camp[0] - self._doubted_start) > DAY_S
        if wary and alone and camp[0] > wall_time + gap_s:
            self._doubted_start = camp[0]
        else:
            self.front = min(camp)

    def see(self, source: Source, time: float, is_tick: bool) -> None:
        """Takes note of a stamp, or raises MessageError."""
        ahead_s = time - self.front
        is_near = -self._params.max_gap_s <= ahead_s <= min(self._params.max_jump_s, self._params.max_gap_s)
        if is_near and not (self.is_live and ahead_s > 0 and self._is_premature(time)):
            if source.jump_stamps:
                source.jump_stamps, source.jump_tick, source.strays = 0, NEVER, True
            if ahead_s > 0:
                self.front = time
            if is_tick:
                source.tick = max(source.tick, time)
            source.believed = time if time > source.tick else source.tick
            lower = time if time < source.previous else source.previous
        else:
            premature = self._is_premature(time)
            self._require_near(time, is_doubted=premature or source.strays)
            if premature:
                self.premature += 1
                return
            source.jump_low = min(source.jump_low, time) if source.jump_stamps else time
            source.jump_high = max(source.jump_high, time) if source.jump_stamps else time
            source.jump_stamps += 1
            if is_tick:
                source.jump_tick = max(source.jump_tick, time)
            lower = min(time, source.previous)
        source.passed = lower if lower > source.tick else source.tick
        source.previous = time

    def confirm(self, source: Source) -> None:
        """Believes the source's jump: there really was a gap."""
        source.tick = max(source.tick, source.jump_tick)
        source.passed = max(source.passed, source.tick)
        source.believed = max(source.previous, source.tick)
        self.front = max(self.front, source.believed)
        source.jump_stamps, source.jump_tick, source.strays = 0, NEVER, False

    def passed_by_all(self, names: Iterable[str]) -> float:
        return min(self.front, min((self.source(name).passed for name in names), default=math.inf))

    def export(self) -> dict[str, Any]:
        sources = {name: dataclasses.asdict(source) for name, source in self.sources.items()}
        return {"front": self.front, "sources": sources}

    def restore(self, state: dict[str, Any]) -> None:
        self.front = state["front"]
        self.sources = {name: Source(**source) for name, source in state["sources"].items()}

    def _is_premature(self, time: float) -> bool:
        return self.date is not None and self.front <= self.date + self._params.max_jump_s < time

    def _require_near(self, time: float, *, is_doubted: bool) -> None:
        if self.front == NEVER:
            raise MessageError(
                "time is far ahead of this machine's clock; a second such stamp will be believed"
            )
        ahead_s = time - self.front
        rescued = self.rescue_time is not None and abs(time - self.rescue_time) <= self._params.max_jump_s
        if abs(ahead_s) > self._params.max_gap_s and not (rescued and ahead_s > 0):
            how_far = f"{abs(ahead_s) / DAY_S:,.1f} days {'ahead of' if ahead_s > 0 else 'behind'} the clock"
            raise MessageError(f"time is {how_far}; mend the sender's clock, or raise --max-gap-s")
        if self.crowded and is_doubted:
            raise MessageError(f"time is {ahead_s:,.0f} s ahead of the clock, and too much input is waiting")
