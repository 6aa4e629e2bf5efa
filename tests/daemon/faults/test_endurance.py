import json
import math
import time

import pytest

from rtue_engine.readers import ReadOptions, read_trips
from tests.daemon.helpers import totals
from tests.support.cli import rtue
from tests.support.daemon import STILL_CLOCK, Running
from tests.support.data import public_data
from tests.support.feeds import reading, tick, trip_slices, vehicles_in, write_stream

pytestmark = pytest.mark.faults
DAY_S = 86_400


def test_a_week_of_sioux_falls_runs_in_flat_memory(kafka, sioux_falls, sioux_trips, tmp_path):
    def daily(seconds):
        return 0.55 - 0.45 * math.cos(4 * math.pi * seconds / DAY_S)

    memory_mb, sent = [], 0
    with Running(*sioux_falls, *kafka.flags, *STILL_CLOCK, "--step-s", 60) as daemon:
        for day in range(7):
            feed = []
            for slice_ in trip_slices(sioux_trips, daily, DAY_S, 300, start=day * DAY_S):
                stamp = slice_["time"]
                feed += [slice_ | {"id": stamp}, {"type": "junk", "time": stamp}]
                for link in range(1, 77, 4):
                    feed.append(
                        reading(stamp, str(link), travel_time_s=400 + stamp % 7, id=f"{stamp}/{link}")
                    )
            sent += vehicles_in(feed)
            end = (day + 1) * DAY_S
            rtue("publish", write_stream(tmp_path / "day.jsonl", [*feed, tick(end)]), *kafka.flags)
            daemon.wait_time(end)
            memory_mb.append(daemon.metric("rtue_process_resident_memory_bytes") / 2**20)
        kafka.send("demand", [tick(end + 600)])
        status = daemon.wait_time(end + 600)

    print("resident MB at the end of each day:", [round(each) for each in memory_mb])
    # The first two days fill the window of remembered ids. A leak of 2 KB an event would show after that.
    assert memory_mb[-1] - max(memory_mb[:3]) < 10
    assert status["vehicles_departed"] == pytest.approx(sent)
    assert status["vehicles_arrived"] + status["vehicles_en_route"] == pytest.approx(sent)


def test_an_hour_of_chicago_comes_back_through_kafka_and_a_checkpoint(kafka, tmp_path):
    folder = public_data("tntp/Chicago-Sketch")
    network = ("--network", next(folder.glob("*_net.tntp")), "--distance-weight", 0.04, "--toll-weight", 0.02)
    network += ("--step-s", 30)
    feed = list(
        trip_slices(read_trips(next(folder.glob("*_trips.tntp*")), ReadOptions()), lambda _: 1, 3600, 300)
    )
    halves = {1800: [*feed[:6], tick(1800)], 3600: [*feed[6:], tick(3600)]}
    kafka.create("guidance", 1)
    started = time.monotonic()
    for end, messages in halves.items():
        rtue("publish", write_stream(tmp_path / f"{end}.jsonl", messages), *kafka.flags)
        with Running(*network, *kafka.flags, *STILL_CLOCK, "--shutdown-s", 120) as daemon:
            status = daemon.wait_time(end)
            recoveries = daemon.logged("recovered")
            daemon.terminate()
    took_s = time.monotonic() - started

    print(f"the hour took {took_s:.0f} s, a restart included")
    assert took_s < 3600
    assert [each["entries"] for each in recoveries] == [0], "the second half began from a checkpoint alone"
    assert (
        max(int(key.rpartition(b"/")[2]) for key in kafka.each_record("checkpoints", lambda each: each.key))
        > 1
    )
    streams = [tmp_path / f"{end}.jsonl" for end in halves]
    rtue("replay", *streams, *network, "--until", status["end_time"], "--out", tmp_path / "out")
    with (tmp_path / "out/guidance.jsonl").open("rb") as file:
        replayed = [hash(line.rstrip()) for line in file]
    (tmp_path / "out/guidance.jsonl").unlink()
    assert len(replayed) > 387
    assert kafka.each_record("guidance", lambda each: hash(each.value)) == replayed
    assert totals(status) == totals(json.loads((tmp_path / "out/summary.json").read_text()))
