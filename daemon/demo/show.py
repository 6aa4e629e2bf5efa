"""Feeds the daemon at the chosen pace, and tells what happens."""

import asyncio
import math
from collections.abc import Callable
from typing import Any

from rtue_engine import Engine, EngineParams, EventResult, Snapshot, kernels_cached

from ..config.sections import ClockParams, HttpParams
from ..errors import ServiceError
from ..pipeline.served_network import Site
from ..service import Daemon
from . import roadworks
from .city import build_city
from .commentary import describe_advice, describe_suspicions, describe_traffic, time_of_day
from .day import HOUR_S, mishaps_at, usual_day
from .feed import STEP_S, Feed, as_fields

# The roads fill at full speed between these two times, so that the first picture is a busy one.
FIRST_TIME = 7 * HOUR_S + 11 * 60
OPENING_TIME = 7 * HOUR_S + 30 * 60
TELL_EVERY_S = 4.0

Say = Callable[[str], object]


def run_demo(http: HttpParams, speed: float, duration_s: float | None, say: Say, announce: Say) -> None:
    """`duration_s` is real time, counted from when `announce` is given the address of the page."""
    city = build_city()
    feed = Feed(city, FIRST_TIME)
    say(
        f"A made-up city in the morning peak: {len(city.node_ids)} junctions, {len(city.link_ids):,} links, "
        f"a ring road, three bridges and {len(feed.detectors)} detectors.\n"
        f"Its clock runs {speed:g} times as fast as yours."
    )
    if not kernels_cached():
        say("Compiling the solver. This takes a minute or so, on the first start only.")
    site = Site(city, params=EngineParams(step_s=STEP_S), detectors=feed.detectors, history=usual_day(city))

    async def serve() -> None:
        daemon = Daemon([site], http=http, clock=ClockParams(clock_speed=0))
        daemon.stop_on_signals()
        async with daemon:
            show = Show(daemon, feed, say)
            playing = asyncio.create_task(
                show.play(speed, math.inf if duration_s is None else duration_s, announce)
            )
            playing.add_done_callback(lambda _: daemon.stop())
            try:
                await daemon.wait()
            finally:
                playing.cancel()
                await asyncio.wait([playing])
            if not playing.cancelled():
                playing.result()
            show.conclude()

    asyncio.run(serve())


class Show:
    def __init__(self, daemon: Daemon, feed: Feed, say: Say) -> None:
        self._daemon, self._feed, self._say = daemon, feed, say
        [self._view] = daemon.views.values()
        self._latest = self._view.snapshot
        self._view.observe(self._remember)

    async def play(self, speed: float, duration_s: float, announce: Say) -> None:
        while self._feed.time < OPENING_TIME:
            await self._step()
        announce(f"{self._daemon.url}/")
        now = asyncio.get_running_loop().time
        due = told = now()
        end = due + duration_s
        while (left_s := end - now()) > 0:
            if due > now():
                await asyncio.sleep(min(due - now(), left_s))
                continue
            for mishap in mishaps_at(self._feed.time):
                self._say(f"{time_of_day(self._feed.time)}  ** {mishap.story}")
            await self._plan_roadworks()
            await self._step()
            # After a pause, such as a closed laptop, the city goes on from where it was.
            due = max(due + STEP_S / speed, now())
            if now() >= told:
                told = now() + TELL_EVERY_S
                await self._tell()

    def conclude(self) -> None:
        if self._latest is not None and self._latest.time is not None:
            totals = self._latest.totals
            self._say(
                f"\nBy {time_of_day(self._latest.time)}, {totals.vehicles_departed:,.0f} vehicles had "
                f"set out and {totals.vehicles_arrived:,.0f} had arrived. "
                f"Guidance was renewed {totals.events:,} times."
            )

    def _remember(self, _: EventResult, snapshot: Snapshot) -> None:
        """The view forgets its snapshot when the daemon stops, and the last words need one."""
        for news in describe_suspicions(self._latest or snapshot, snapshot):
            self._say(f"{time_of_day(snapshot.time or 0)}  ** {news}")
        self._latest = snapshot

    async def _step(self) -> None:
        known_factor = self._latest.capacity_factor if self._latest else None
        await self._submit(await asyncio.to_thread(self._feed.step, known_factor))

    async def _plan_roadworks(self) -> None:
        if (plans := roadworks.plans_at(self._feed.time)) and self._view.ask_engine:
            fork = await self._view.ask_engine(Engine.fork)
            found = await asyncio.to_thread(fork.what_if, plans, roadworks.HORIZON_S)
            best, words = roadworks.choose(plans, found)
            self._say(f"{time_of_day(self._feed.time)}  ** {words}")
            await self._submit([as_fields(message) for message in best.messages])

    async def _submit(self, messages: list[dict[str, Any]]) -> None:
        try:
            verdict = await self._daemon.submit(messages)
        except ServiceError:
            # The daemon is stopping. If that is a fault, `Daemon.wait` raises it.
            raise asyncio.CancelledError from None
        if verdict.rejections:
            raise ServiceError(f"the daemon refused the demo's own feed: {verdict.rejections[0].reason}")

    async def _tell(self) -> None:
        if (snapshot := self._latest) is not None and snapshot.time is not None:
            advice = await asyncio.to_thread(describe_advice, snapshot)
            self._say(f"{time_of_day(snapshot.time)}  {describe_traffic(snapshot)}\n       {advice}")
