"""Single-pair messages through real Kafka on Chicago-Sketch, and the delay of the guidance that comes back.

    python -m benchmarks.kafka_throughput [--rate 20000] [--seconds 300] [-- FLAGS OF rtue run]

The roads are loaded first. Messages are then stamped in real time, so an event closes at a known moment:
its end. The delay runs from there until a `read_committed` consumer holds the event's last record.
"""

import argparse
import asyncio
import json
import os
import socket
import subprocess
import sys
import time
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import aiohttp
import numpy as np
import orjson
from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition

from rtue_engine import TripTable
from rtue_engine.readers import ReadOptions, read_trips

BURSTS_PER_S = 50
SLICE_S = 300


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--data", type=Path, default=os.environ.get("RTUE_DATA"), help="default: RTUE_DATA")
    parser.add_argument("--kafka", default=os.environ.get("RTUE_TEST_KAFKA"), help="default: start a broker")
    parser.add_argument("--rate", type=int, default=20_000, help="messages a second")
    parser.add_argument("--seconds", type=int, default=300)
    parser.add_argument("--load-s", type=int, default=1200, help="event time of demand that loads the roads")
    parser.add_argument("flags", nargs="*")
    options = parser.parse_args()
    if options.data is None:
        parser.error("set RTUE_DATA or --data to the folder that holds tntp/Chicago-Sketch")
    folder = options.data / "tntp/Chicago-Sketch"
    trips = read_trips(next(folder.glob("*_trips.tntp*")), ReadOptions())
    prefix, http = f"bench-{uuid.uuid4().hex[:8]}", f"127.0.0.1:{free_port()}"
    with ExitStack() as stack:
        kafka = options.kafka or stack.enter_context(broker())
        run = ["rtue_daemon", "run", "--network", str(next(folder.glob("*_net.tntp"))), "--http", http]
        run += ["--distance-weight", "0.04", "--toll-weight", "0.02", "--log-level", "warning"]
        stack.enter_context(module([*run, "--kafka", kafka, "--topic-prefix", prefix, *options.flags]))
        figures = asyncio.run(
            Trial(kafka, prefix, http, trips).run(options.rate, options.seconds, options.load_s)
        )
    print(json.dumps(figures))


class Trial:
    def __init__(self, kafka: str, prefix: str, http: str, trips: TripTable) -> None:
        self.kafka, self.prefix, self.http, self.trips = kafka, prefix, http, trips
        self.readable_at: dict[float, float] = {}
        self.bytes_by_event: dict[float, int] = {}

    async def run(self, rate: int, seconds: int, load_s: int) -> dict[str, Any]:
        await self.status_when(lambda status: status["ready"] and "time" in status)
        options = {"bootstrap_servers": self.kafka, "compression_type": "zstd", "max_batch_size": 900_000}
        async with AIOKafkaProducer(max_request_size=2**23, **options) as producer:
            await self.load(producer, load_s)
            before = await self.status_when(lambda status: status["time"] and not status["lag_s"])
            reader = asyncio.create_task(self.read())
            await asyncio.sleep(1)
            # Event time is real time less this, so the feed takes up where the loading ended.
            zero = time.time() - (await self.status_when(lambda status: True))["clock"] - 1
            first, last, sent = await self.feed(producer, zero, rate, seconds)
        after = await self.status_when(
            lambda status: status["messages_accepted"] >= before["messages_accepted"] + sent
        )
        read_by = time.time() - zero
        await self.status_when(lambda status: status["time"] >= last)
        await asyncio.sleep(2)
        reader.cancel()
        step_s = after["step_s"]
        events = [event for event in self.readable_at if first <= event and event + step_s < last]
        delays_ms = [1000 * (self.readable_at[event] - zero - event - step_s) for event in events]
        return {
            "messages_per_s": round(sent / (read_by - first)),
            "late_messages": after["messages_late"] - before["messages_late"],
            "vehicles_en_route": round(after["vehicles_en_route"]),
            "events_with_guidance": len(events),
            "close_to_readable_ms": {
                f"p{rank}": round(np.percentile(delays_ms, rank)) for rank in (50, 90, 99)
            },
            "guidance_mb_per_minute": round(
                sum(map(self.bytes_by_event.__getitem__, events)) / seconds * 60e-6, 1
            ),
        }

    async def load(self, producer: AIOKafkaProducer, load_s: int) -> None:
        pairs = {"origin": list(self.trips.origin), "destination": list(self.trips.destination)}
        vehicles = (self.trips.vehicles * SLICE_S / 3600).round(5).tolist()
        for start in range(0, load_s, SLICE_S):
            message = {"type": "demand", "time": start, "duration_s": SLICE_S, "vehicles": vehicles} | pairs
            await producer.send_and_wait(f"{self.prefix}.demand", orjson.dumps(message))
        await producer.send_and_wait(f"{self.prefix}.demand", orjson.dumps({"type": "tick", "time": load_s}))
        await self.status_when(lambda status: (status["time"] or 0) >= load_s)

    async def feed(
        self, producer: AIOKafkaProducer, zero: float, rate: int, seconds: int
    ) -> tuple[float, float, int]:
        """The trip table's own hourly flow, in equal messages for pairs drawn by their share of it."""
        trips, total = self.trips, self.trips.vehicles.sum()
        rest = [
            b',"origin":"%b","destination":"%b","vehicles":%.6f}'
            % (origin.encode(), to.encode(), total / 3600 / rate)
            for origin, to in zip(trips.origin, trips.destination, strict=True)
        ]
        bursts = seconds * BURSTS_PER_S
        drawn = np.random.default_rng(0).choice(
            len(rest), (bursts, rate // BURSTS_PER_S), p=trips.vehicles / total
        )
        first = stamp = time.time() - zero
        for number, pairs in enumerate(drawn):
            await asyncio.sleep(zero + first + number / BURSTS_PER_S - time.time())
            stamp, batch = time.time() - zero, producer.create_batch()
            head = b'{"type":"demand","time":%.3f' % stamp
            for pair in pairs.tolist():
                batch.append(key=None, value=head + rest[pair], timestamp=None)
            await producer.send_batch(batch, f"{self.prefix}.demand", partition=0)
            # A silent detector topic would add --max-wait-s before each close.
            await producer.send(f"{self.prefix}.detectors", b'{"type":"tick","time":%.3f}' % stamp)
        return first, stamp, drawn.size + bursts

    async def read(self) -> None:
        async with AIOKafkaConsumer(
            bootstrap_servers=self.kafka, isolation_level="read_committed", max_partition_fetch_bytes=2**24
        ) as consumer:
            consumer.assign([TopicPartition(f"{self.prefix}.guidance", 0)])
            while True:
                for records in (await consumer.getmany(timeout_ms=1000)).values():
                    now = time.time()
                    for record in records:
                        event = orjson.loads(record.value[: record.value.index(b',"destination"')] + b"}")[
                            "time"
                        ]
                        self.readable_at[event] = now
                        self.bytes_by_event[event] = self.bytes_by_event.get(event, 0) + len(record.value)

    async def status_when(self, condition: Any) -> dict[str, Any]:
        async with asyncio.timeout(900), aiohttp.ClientSession() as session:
            while True:
                try:
                    async with session.get(f"http://{self.http}/v1/status") as response:
                        status: dict[str, Any] = await response.json()
                        if response.ok and condition(status):
                            return status
                except aiohttp.ClientConnectionError:
                    pass
                await asyncio.sleep(0.1)


@contextmanager
def module(arguments: list[str], **options: Any) -> Iterator["subprocess.Popen[str]"]:
    with subprocess.Popen([sys.executable, "-m", *arguments], text=True, **options) as process:
        try:
            yield process
        finally:
            process.terminate()


@contextmanager
def broker() -> Iterator[str]:
    port = free_port()
    with module(["tests.support.broker", str(port)], stdout=subprocess.PIPE) as process:
        if not any(line.startswith("Kafka is at") for line in process.stdout or ()):
            sys.exit("Kafka did not start")
        yield f"127.0.0.1:{port}"


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])


if __name__ == "__main__":
    main()
