"""Shared by the daemon's tests."""

import asyncio
import json
import threading
from contextlib import contextmanager
from functools import cache

from rtue_daemon.config.sections import ClockParams, HttpParams, KafkaParams, OrderParams
from rtue_daemon.pipeline.pipeline import Pipeline
from rtue_daemon.pipeline.served_network import Site
from rtue_daemon.service import Daemon
from rtue_daemon.wire.inbound_lines import Batch
from rtue_daemon.wire.outbound_records import guidance_records
from rtue_engine import EngineParams
from rtue_engine.readers import ReadOptions, read_network
from tests.support.cli import rtue
from tests.support.daemon import DEADLINE_S, Client
from tests.support.feeds import SEVEN, SEVEN_NET, as_bytes, read_stream, write_stream

TOTALS = (
    "vehicles_departed",
    "vehicles_arrived",
    "vehicles_en_route",
    "vehicles_unroutable",
    "total_travel_time_s",
)


@cache
def seven_network():
    return read_network(SEVEN_NET, ReadOptions(time_unit="s"))


def seven_site(name="default", **params):
    return Site(seven_network(), name, EngineParams(**params))


def seven_pipeline(order=None, live=False, **params):
    return Pipeline(seven_site(**params), order or OrderParams(), live=live)


def batch(*messages, source="feed"):
    return Batch(source, [as_bytes(message) for message in messages], range(1, len(messages) + 1))


def advance(pipeline, watermark, fold=1):
    """Applies what is due, and returns the bytes of the guidance."""
    records = []
    while pipeline.is_due(watermark, fold):
        records += encoded(pipeline.apply_next(fold))
    return records


def encoded(applied):
    return [
        record.value for advice in applied.result.guidance for record in guidance_records("default", advice)
    ]


def totals(status):
    return {key: status[key] for key in TOTALS}


def replayed(folder, source, *flags, network=SEVEN):
    """The summary and guidance of a replay of a path, or of a list of messages."""
    folder.mkdir(exist_ok=True)
    path = write_stream(folder / "stream.jsonl", source) if isinstance(source, list) else source
    rtue("replay", path, "--out", folder / "out", *network, *flags)
    return json.loads((folder / "out/summary.json").read_text()), read_stream(folder / "out/guidance.jsonl")


def seven_without(*ends):
    """The text of the network's file, less the links between these pairs of nodes."""
    lines = SEVEN_NET.read_text().replace("LINKS> 10", f"LINKS> {10 - len(ends)}").splitlines(keepends=True)
    return "".join(line for line in lines if tuple(line.split()[:2]) not in ends)


def on_kafka(kafka, *sites, compression="zstd", **options):
    params = KafkaParams(kafka=kafka.address, topic_prefix=kafka.prefix, kafka_compression=compression)
    return serving(*sites, kafka=params, **options)


@contextmanager
def serving(*sites, **options):
    """A client of a daemon that runs on a thread of this process, with a clock that waits for input."""
    options = {
        "http": HttpParams(http="127.0.0.1:0"),
        "clock": ClockParams(clock_speed=0, max_wait_s=0.05),
    } | options
    loop = asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever)
    thread.start()

    def call(coroutine):
        return asyncio.run_coroutine_threadsafe(coroutine, loop).result(DEADLINE_S)

    try:
        daemon = call(Daemon(sites or [seven_site()], **options).__aenter__())
        try:
            yield Client(daemon.url.replace("0.0.0.0", "127.0.0.1"))
        finally:
            call(daemon.__aexit__())
    finally:
        call(loop.shutdown_default_executor())
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()
