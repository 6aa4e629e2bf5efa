"""A real daemon in this process, on a network small enough to work out by hand."""

import asyncio
import dataclasses
import json
from contextlib import asynccontextmanager

import aiohttp
import numpy as np

from rtue_daemon.config.sections import ClockParams, HttpParams, LoadParams, StorageParams
from rtue_daemon.pipeline.served_network import Site
from rtue_daemon.service import Daemon
from rtue_engine import EngineParams, Network

DEADLINE_S = 120
STEP_S = 10


def two_ways(link_ids=("short", "long", "onward"), node_ids=("A", "B", "C"), coordinates=None):
    """From A to B, `short` takes 100 + x/10 seconds and `long` 200 + x/10. `onward` takes 50 to C.

    So 2,000 vehicles an hour split 1,500 to 500, and take 250 s to B either way.
    """
    first, second, third = node_ids
    network = Network.from_arrays(
        from_node=[first, first, second],
        to_node=[second, second, third],
        link_ids=link_ids,
        free_flow_s=[100, 200, 50],
        capacity_vph=[1000, 2000, 5000],
        alpha=[1, 1, 0],
        beta=1,
        length_m=1000,
    )
    return dataclasses.replace(network, coordinates=None if coordinates is None else np.array(coordinates))


def steady_demand(origin="A", destination="C"):
    trips = {"origin": origin, "destination": destination, "vehicles": 8000, "duration_s": 4 * 3600}
    return {"type": "demand", "time": 0, **trips}


@asynccontextmanager
async def serve_before_a_peak():
    """A forecast, with no delay yet. The steady demand begins in ten minutes; `long` reopens in five."""
    async with serve(two_ways(), forecast_s=300) as served:
        closure = {"type": "incident", "link": "long", "capacity_factor": 0, "duration_s": 500}
        await served.run(200, steady_demand("B"), steady_demand() | {"start_time": 800}, closure)
        yield served


class Served:
    def __init__(self, daemon, session):
        self.daemon, self.session, self.url = daemon, session, daemon.url
        self.time = 0

    async def get(self, path, status=200, headers=None, **query):
        async with self.session.get(self.url + path, params=query, headers=headers) as response:
            assert response.status == status, await response.text()
            return json.loads(await response.read())

    async def send(self, method, path, body=None, status=200, headers=None):
        async with self.session.request(method, self.url + path, json=body, headers=headers) as response:
            assert response.status == status, await response.text()
            return json.loads(await response.read())

    async def run(self, seconds, *messages):
        """Sends the messages, and waits until `seconds` more of event time have been applied."""
        end = self.time + seconds
        ticks = [{"type": "tick", "time": time} for time in (*range(self.time, end, 600), end)]
        verdict = await self.daemon.submit([*({"time": self.time} | each for each in messages), *ticks])
        assert not verdict.rejections
        self.time = end
        async with asyncio.timeout(DEADLINE_S):
            while ((await self.get("/v1/status"))["time"] or 0) < end:  # noqa: ASYNC110
                await asyncio.sleep(0.01)


@asynccontextmanager
async def serve(*sites, address="127.0.0.1:0", token=None, forecast_s=0, state_dir=None, **http):
    """Each of `sites` is a Site or a Network. The clock moves only with `Served.run`."""
    params = EngineParams(step_s=STEP_S, gap=1e-6, share_threshold=0, time_threshold=0, forecast_s=forecast_s)
    sites = [each if isinstance(each, Site) else Site(each, params=params) for each in sites]
    http = HttpParams(http=address, http_token=token, **http)
    daemon = Daemon(
        sites,
        http=http,
        clock=ClockParams(clock_speed=0),
        load=LoadParams(max_fold=1),
        storage=StorageParams(state_dir=state_dir),
    )
    async with daemon, aiohttp.ClientSession() as session:
        yield Served(daemon, session)
