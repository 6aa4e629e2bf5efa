import signal
import time

import pytest

from tests.daemon.helpers import replayed, totals
from tests.support.daemon import STILL_CLOCK, Running, wait_for
from tests.support.feeds import SEVEN, demand, tick
from tests.support.kafka import Deployment

pytestmark = pytest.mark.faults
OUTAGE_S = 60
SHUTDOWN_S = 15


def test_the_daemon_rides_out_a_minute_with_no_broker(new_broker, sioux_falls, peak_slices, tmp_path):
    feed = [demand for _, demand in peak_slices] + [tick(7500)]
    with new_broker() as broker:
        kafka, other = Deployment(broker.address, "steady"), Deployment(broker.address, "stopped")
        with (
            Running(*sioux_falls, *kafka.flags, *STILL_CLOCK) as daemon,
            Running(*SEVEN, *other.flags) as doomed,
        ):
            # This one's own clock keeps it committing, so the outage finds it inside a transaction.
            other.send("demand", [demand(0, 100, duration_s=3600)])
            doomed.wait_status(lambda status: status["events"])
            kafka.send("demand", feed[:160])
            daemon.wait_status(lambda status: status["events"])
            broker.stop()
            stopped_at = time.monotonic()

            wait_for(lambda: daemon.get("/readyz")[0] == 503)
            wait_for(lambda: "Kafka" in " ".join(daemon.get("/readyz")[1]["problems"]))
            assert (daemon.get("/healthz")[0], daemon.metric("rtue_kafka_up")) == (200, 0)
            assert "Kafka" in daemon.post([tick(0)], status=503)["error"]
            time.sleep(5)
            doomed.process.send_signal(signal.SIGTERM)
            assert doomed.process.wait(SHUTDOWN_S) == 0, doomed.output

            time.sleep(max(0, stopped_at + OUTAGE_S - time.monotonic()))
            assert daemon.get("/readyz")[0] == 503
            broker.start()
            wait_for(lambda: daemon.get("/readyz")[0] == 200, daemon.describe)
            kafka.send("demand", feed[160:])
            status = daemon.wait_time(7500)
            daemon.terminate()
        published = kafka.values("guidance")

    summary, guidance = replayed(tmp_path, feed, "--until", 7495, network=sioux_falls)
    assert totals(status) == totals(summary)
    assert published == guidance


def test_sigterm_ends_a_daemon_whose_broker_hangs(new_broker):
    with new_broker() as broker:
        kafka = Deployment(broker.address, "hung")
        with Running(*SEVEN, *kafka.flags, "--step-s", 0.2) as daemon:
            kafka.send("demand", [demand(0, 100, duration_s=3600)])
            daemon.wait_status(lambda status: status["events"] > 3)
            broker.signal(signal.SIGSTOP)
            daemon.process.send_signal(signal.SIGTERM)
            assert daemon.process.wait(SHUTDOWN_S) == 0, daemon.output
            assert "Traceback" not in daemon.output
