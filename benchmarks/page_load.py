"""The operator's page on Berlin-Center: how quickly it draws, and what ten open pages cost the daemon.

    python -m benchmarks.page_load [--destinations 40] [--rounds 8] [--events 60] [-- FLAGS OF rtue run]

An event's latency runs from posting the tick that closes it to the daemon's answer, which follows its
guidance. Rounds with and without pages alternate. The pages are real tabs of Chromium, each on a link of its
own. They get one core and the daemon the others, as operators' browsers run on other machines.

Only the trips to the busiest destinations are sent. That makes events short, so that a page's work weighs
more against them and there are enough of them for a 99th percentile. 865 sends the whole table.
"""

import argparse
import asyncio
import io
import json
import os
import shutil
import time
from pathlib import Path
from typing import Any

import aiohttp
import numpy as np
import orjson
from playwright.async_api import Browser, Page, async_playwright

from rtue_engine import TripTable
from rtue_engine.readers import ReadOptions, read_trips

from .kafka_throughput import free_port, module

PAGES = 10
STEP_S = 5
LOAD_S = 200
PAUSE_S = 0.2
# From the press of a button to the frame that follows the map's next painting.
TIME_ZOOM = """async (selector) => {
    const start = performance.now();
    const canvas = document.querySelector("#roads");
    document.querySelector(selector).click();
    await new Promise((done) => new MutationObserver(done).observe(canvas, { attributeFilter: ["width"] }));
    await new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
    return performance.now() - start;
}"""
TIME_HOVER = """() => {
    const map = document.querySelector("#map");
    const start = performance.now();
    for (let x = 600; x < 700; x += 1) {
        map.dispatchEvent(new MouseEvent("mousemove", { clientX: x, clientY: 400 }));
    }
    return (performance.now() - start) / 100;
}"""


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--data", type=Path, default=os.environ.get("RTUE_DATA"), help="default: RTUE_DATA")
    parser.add_argument("--destinations", type=int, default=40)
    parser.add_argument("--rounds", type=int, default=8)
    parser.add_argument("--events", type=int, default=60, help="in each round; 60 hold one forecast")
    parser.add_argument("--screenshot", type=Path)
    parser.add_argument("flags", nargs="*")
    options = parser.parse_args()
    *daemon_cores, browser_core = sorted(os.sched_getaffinity(0))
    if options.data is None or not daemon_cores:
        parser.error("it needs two cores, and RTUE_DATA or --data: the folder of tntp/Berlin-Center")
    folder, http = options.data / "tntp/Berlin-Center", f"127.0.0.1:{free_port()}"
    trips = busiest(read_trips(next(folder.glob("*_trips.tntp")), ReadOptions()), options.destinations)
    run = ["rtue_daemon", "run", "--network", str(next(folder.glob("*_net.tntp"))), "--time-unit", "s"]
    run += ["--http", http, "--step-s", str(STEP_S), "--clock-speed", "0", "--log-level", "error"]
    os.sched_setaffinity(0, daemon_cores)
    with module([*run, "--threads", str(len(daemon_cores)), *options.flags]):
        os.sched_setaffinity(0, [browser_core])
        print(json.dumps(asyncio.run(measure(f"http://{http}", trips, daemon_cores, options))))


def busiest(trips: TripTable, count: int) -> TripTable:
    _, which = np.unique(trips.destination, return_inverse=True)
    rows = np.flatnonzero(np.isin(which, np.argsort(-np.bincount(which, trips.vehicles))[:count])).tolist()
    return TripTable(
        [trips.origin[row] for row in rows], [trips.destination[row] for row in rows], trips.vehicles[rows]
    )


async def measure(
    url: str, trips: TripTable, daemon_cores: list[int], options: argparse.Namespace
) -> dict[str, Any]:
    async with (
        aiohttp.ClientSession(url, timeout=aiohttp.ClientTimeout(1800)) as session,
        async_playwright() as driver,
    ):
        program = os.environ.get("CHROME_BIN") or shutil.which("chromium")
        browser = await driver.chromium.launch(
            executable_path=program, args=["--disable-gpu", "--disable-quic"]
        )
        # The stopwatch must not queue behind ten tabs.
        os.sched_setaffinity(0, daemon_cores)
        trial = Trial(url, trips, session, browser)
        await trial.load()
        figures = await trial.time_drawing(options.screenshot)
        latency_ms: dict[int, list[float]] = {0: [], PAGES: []}
        for number in range(options.rounds):
            pages = (0, PAGES, PAGES, 0)[number % 4]
            await trial.keep_open(pages)
            latency_ms[pages] += await trial.time_events(options.events)
    ranks = (50, 90, 99)
    alone, watched = (np.percentile(latency_ms[pages], ranks) for pages in (0, PAGES))
    return figures | {
        "events_each": len(latency_ms[0]),
        "frames_per_page_per_s": round(trial.frames / PAGES / trial.watched_s, 2),
        "latency_ms": {
            f"p{rank}": {
                "no_page": round(one, 1),
                "ten_pages": round(other, 1),
                "rise": round(other / one - 1, 3),
            }
            for rank, one, other in zip(ranks, alone, watched, strict=True)
        },
    }


class Trial:
    def __init__(self, url: str, trips: TripTable, session: aiohttp.ClientSession, browser: Browser) -> None:
        self.url, self.trips, self.session, self.browser = url, trips, session, browser
        self.random = np.random.default_rng(0)
        self.pages: list[Page] = []
        self.time = self.frames = 0
        self.watched_s = 0.0
        self._seen = 0

    async def load(self) -> None:
        while not await self._holds("ready", True):  # noqa: ASYNC110
            await asyncio.sleep(0.5)
        pairs = {"origin": list(self.trips.origin), "destination": list(self.trips.destination)}
        hours = {"vehicles": (4 * self.trips.vehicles).tolist(), "duration_s": 4 * 3600}
        await self._post({"type": "demand", "time": 0} | pairs | hours)
        while self.time < LOAD_S:
            await self._event()

    async def time_events(self, count: int) -> list[float]:
        started, seen, latency_ms = time.perf_counter(), self._seen, []
        for _ in range(count):
            await asyncio.sleep(self.random.uniform(0, 2 * PAUSE_S))
            latency_ms.append(await self._event())
        if self.pages:
            self.frames += self._seen - seen
            self.watched_s += time.perf_counter() - started
        return latency_ms

    async def time_drawing(self, screenshot: Path | None) -> dict[str, Any]:
        page, started = (
            await self.browser.new_page(viewport={"width": 1440, "height": 880}),
            time.perf_counter(),
        )
        await page.goto(self.url)
        await page.wait_for_selector("#roads[width]")
        first_picture_s = time.perf_counter() - started
        await page.wait_for_selector("#routes button", state="attached")
        if screenshot:
            await page.screenshot(path=screenshot)
        buttons = 4 * [".leaflet-control-zoom-in"] + 4 * [".leaflet-control-zoom-out"]
        zoom_ms = [await page.evaluate(TIME_ZOOM, button) for button in buttons]
        hover_ms = await page.evaluate(TIME_HOVER)
        await page.close()
        return {
            "first_picture_s": round(first_picture_s, 2),
            "zoom_with_its_250_ms_animation_ms": {
                "median": round(np.median(zoom_ms)),
                "most": round(max(zoom_ms)),
            },
            "hover_ms": round(hover_ms, 1),
        }

    async def keep_open(self, count: int) -> None:
        while len(self.pages) > count:
            await self.pages.pop().close()
        while len(self.pages) < count:
            page, pair = await self.browser.new_page(), int(self.random.integers(len(self.trips.origin)))
            page.set_default_timeout(300_000)
            page.on("request", lambda request: self._count(request.url))
            await page.goto(
                f"{self.url}/#origin={self.trips.origin[pair]}&destination={self.trips.destination[pair]}"
            )
            await page.get_by_text("Links on the main route").dispatch_event("click")
            await page.locator("#route-links button").first.dispatch_event("click")
            self.pages.append(page)

    def _count(self, url: str) -> None:
        self._seen += "/page/frame" in url

    async def _event(self) -> float:
        pair = int(self.random.integers(len(self.trips.origin)))
        trip = {"origin": self.trips.origin[pair], "destination": self.trips.destination[pair], "vehicles": 1}
        started = time.perf_counter()
        await self._post(
            {"type": "demand", "time": self.time} | trip, {"type": "tick", "time": self.time + STEP_S}
        )
        took_ms = 1000 * (time.perf_counter() - started)
        self.time += STEP_S
        if not await self._holds("sequence", self.time // STEP_S):
            raise RuntimeError("the daemon answered before its event was done, so this is not its latency")
        return took_ms

    async def _post(self, *messages: dict[str, Any]) -> None:
        body = b"\n".join(map(orjson.dumps, messages))
        async with self.session.post("/v1/messages", data=io.BytesIO(body)) as response:
            if not response.ok or (await response.json())["rejected"]:
                raise RuntimeError(await response.text())

    async def _holds(self, field: str, value: object) -> bool:
        try:
            async with self.session.get("/v1/status") as response:
                return bool((await response.json()).get(field) == value)
        except aiohttp.ClientConnectionError:
            return False


if __name__ == "__main__":
    main()
