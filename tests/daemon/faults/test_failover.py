import json
import signal
import time
from contextlib import ExitStack

import pytest

from tests.support.daemon import Running, wait_for
from tests.support.feeds import demand, incident

pytestmark = pytest.mark.faults
NETWORKS = ("north", "east", "south", "west")
# The quickest way from node 1 to node 20 begins with it.
LINK = "1"


@pytest.fixture
def pair(kafka, sioux_falls, tmp_path):
    """Two instances with two networks each, in which 1 + partition vehicles set out each second."""
    config = tmp_path / "rtue.toml"
    config.write_text("step_s = 1\n" + "".join(f"[networks.{name}]\n" for name in NETWORKS))
    kafka.create("guidance", len(NETWORKS))
    with ExitStack() as stack:
        # With a long deadline, one that wakes goes on as if nothing had happened, until it is fenced.
        flags = (
            "--config",
            config,
            *sioux_falls,
            *kafka.flags,
            "--checkpoint-s",
            3,
            "--kafka-timeout-s",
            120,
        )
        instances = [stack.enter_context(Running(*flags)) for _ in range(2)]
        for partition in range(len(NETWORKS)):
            kafka.send("demand", [demand(0, 3600 * (1 + partition), "1", "20", duration_s=3600)], partition)
        wait_until_shared(instances)
        assert not any(detour_times(kafka, partition) for partition in range(len(NETWORKS)))
        yield instances


def served(instance):
    return instance.get("/readyz")[1]["served"]


def wait_until_shared(instances):
    wait_for(lambda: [len(served(each)) for each in instances] == [2, 2], instances[0].describe)
    events = {
        (each, name): each.wait_status(bool, name)["events"] for each in instances for name in served(each)
    }
    for (instance, name), before in events.items():
        instance.wait_status(lambda status, before=before: status["events"] > before + 3, name)


def detour_times(kafka, partition):
    """When guidance that avoids the link was published."""
    records = kafka.records("guidance", partition)
    return [each.timestamp / 1000 for each in records if LINK not in json.loads(each.value)["next_link"]]


def close_link_and_await_detours(kafka):
    for partition in range(len(NETWORKS)):
        kafka.send("detectors", [incident(1, LINK, 0)], partition)
    return [wait_for(lambda n=partition: detour_times(kafka, n))[0] for partition in range(len(NETWORKS))]


def require_one_history(kafka, instances):
    for partition, name in enumerate(NETWORKS):
        order = [(each["sequence"], each["time"]) for each in kafka.values("guidance", partition)]
        assert order == sorted(order)
        assert len(dict(order)) == len(order), "there is one key, so no sequence may come twice"
        [status] = filter(None, (each.status(name) for each in instances))
        assert status["vehicles_departed"] == pytest.approx((1 + partition) * status["end_time"])
        assert status["messages_accepted"] == 2


def test_the_survivor_takes_over_every_network_within_30_s(kafka, pair):
    victim, survivor = pair
    kept = served(survivor)
    takeovers = [survivor.metric("rtue_recoveries_total", network=name) for name in kept]
    victim.kill()
    killed_at = time.time()

    pause_s = max(close_link_and_await_detours(kafka)) - killed_at
    print(f"guidance for all four resumed after {pause_s:.1f} s")
    assert pause_s < 30
    assert [survivor.metric("rtue_recoveries_total", network=name) for name in kept] == takeovers
    require_one_history(kafka, [survivor])


def test_a_frozen_instance_that_wakes_publishes_nothing_stale(kafka, pair):
    sleeper, _ = pair
    recoveries = sleeper.metric("rtue_recoveries_total")
    sleeper.process.send_signal(signal.SIGSTOP)
    close_link_and_await_detours(kafka)
    # It wakes to find the closure unread, and would answer it from its old state.
    sleeper.process.send_signal(signal.SIGCONT)

    wait_for(lambda: sleeper.metric("rtue_recoveries_total") >= recoveries + 2, sleeper.describe)
    wait_until_shared(pair)
    print(f"it was fenced {len(sleeper.logged('fenced'))} times")
    require_one_history(kafka, pair)
