import http.client
import random
import threading
import time
from contextlib import closing

import numpy as np
import pytest

from tests.daemon.helpers import replayed, totals
from tests.support.daemon import STILL_CLOCK, Running
from tests.support.feeds import tick, vehicles_in
from tests.support.kafka import Deployment

pytestmark = pytest.mark.faults
KILLS = 20
END_S = 7800


def kill_at_random(flags, slices, send, draw):
    """Runs the daemon once for each share of the slices, and kills it while they are being sent."""
    for share in np.array_split(np.arange(len(slices)), KILLS):
        with closing(Running(*flags)) as daemon:
            # One in four dies while it recovers.
            recovering = draw.random() < 0.25
            daemon.wait_log("listening" if recovering else "ready")
            killer = threading.Timer(draw.uniform(0, 2.5 if recovering else 0.15), daemon.kill)
            fatal = share[0] if recovering else draw.choice(share)
            for index in share:
                if index == fatal:
                    killer.start()
                send(daemon, slices[index])
                time.sleep(0.03)
            killer.join()
            assert daemon.process.returncode == -9, daemon.output


def test_twenty_kills_on_kafka_change_nothing(kafka, sioux_falls, peak_slices, tmp_path):
    def send(_, each):
        kafka.send("detectors", each[0])
        kafka.send("demand", [each[1]])

    # A topic that is not compacted shows every record that ever went out.
    for topic in ("guidance", "demand", "detectors"):
        kafka.create(topic, 1)
    flags = (*sioux_falls, *STILL_CLOCK, "--kafka-session-s", 3, "--checkpoint-s", 0.5)
    recorded = (*flags, *kafka.flags, "--state-dir", tmp_path / "state")
    kill_at_random(recorded, peak_slices, send, random.Random(20))
    kafka.send("demand", [tick(END_S)])
    with Running(*recorded) as daemon:
        broken = daemon.wait_time(END_S)

    second = Deployment(kafka.address, f"{kafka.prefix}-unbroken")
    topics = ("--demand-topic", f"{kafka.prefix}.demand", "--detector-topic", f"{kafka.prefix}.detectors")
    with Running(*flags, *second.flags, *topics) as daemon:
        unbroken = daemon.wait_time(END_S)

    feed = [message for others, demand in peak_slices for message in (*others, demand)] + [tick(END_S)]
    summary, guidance = replayed(tmp_path / "stream", feed, "--until", END_S - 5, network=sioux_falls)
    assert totals(broken) == totals(unbroken) == totals(summary)
    assert broken["vehicles_departed"] == pytest.approx(vehicles_in(feed))
    assert broken["messages_accepted"] == len(feed)
    assert kafka.values("guidance") == guidance
    assert replayed(tmp_path / "journal", tmp_path / "state", network=sioux_falls)[1] == guidance


def test_twenty_kills_with_no_broker_lose_nothing_that_was_acknowledged(sioux_falls, peak_slices, tmp_path):
    """The sender does as a real one would: it gives ids, and repeats what was not answered."""
    unanswered, feed = [], []

    def send(daemon, each):
        messages = [message | {"id": len(feed) + index} for index, message in enumerate((*each[0], each[1]))]
        feed.extend(messages)
        unanswered.extend(messages)
        try:
            daemon.post(unanswered)
        except (OSError, http.client.HTTPException):
            return
        unanswered.clear()

    flags = (*sioux_falls, *STILL_CLOCK, "--state-dir", tmp_path / "state", "--checkpoint-s", 0.1)
    kill_at_random(flags, peak_slices, send, random.Random(21))
    with Running(*flags) as daemon:
        daemon.post([*unanswered, tick(END_S)])
        status = daemon.wait_time(END_S)

    summary, guidance = replayed(
        tmp_path / "stream", [*feed, tick(END_S)], "--until", END_S - 5, network=sioux_falls
    )
    assert totals(status) == totals(summary)
    assert status["messages_accepted"] == len(feed) + 1
    assert replayed(tmp_path / "journal", tmp_path / "state", network=sioux_falls)[1] == guidance
