import signal
import time
from contextlib import ExitStack

import pytest

from tests.support.daemon import Running, wait_for
from tests.support.feeds import demand, reading

pytestmark = pytest.mark.faults
NETWORKS = ("north", "east", "south", "west")


def opening_feed(partition):
    """5 + `partition` vehicles a second, and readings whose fading changes the guidance at each event."""
    readings = [reading(0, str(link), travel_time_s=1500) for link in range(1, 77, 3)]
    return [demand(0, 3600 * (5 + partition), "1", "20", duration_s=3600), *readings]


@pytest.fixture
def pair(kafka, sioux_falls, tmp_path):
    """Two instances that serve two networks each. The quiet clock keeps their guidance flowing."""
    config = tmp_path / "rtue.toml"
    config.write_text(
        "step_s = 1\ndetector_hold_s = 0\ndetector_fade_s = 1800\ntime_threshold = 0\n"
        + "".join(f"[networks.{name}]\n" for name in NETWORKS)
    )
    kafka.create("guidance", len(NETWORKS))
    with ExitStack() as stack:
        flags = ("--config", config, *sioux_falls, *kafka.flags, "--checkpoint-s", 3, "--kafka-timeout-s", 60)
        instances = [stack.enter_context(Running(*flags)) for _ in range(2)]
        for partition in range(len(NETWORKS)):
            kafka.send("demand", opening_feed(partition), partition)
        wait_until_shared(instances)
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


def require_one_history(kafka, instances):
    for partition, name in enumerate(NETWORKS):
        order = [
            (each["sequence"], each["time"], each["destination"])
            for each in kafka.values("guidance", partition)
        ]
        assert len({(sequence, key) for sequence, _, key in order}) == len(order)
        assert [each[:2] for each in order] == sorted(each[:2] for each in order)
        [status] = filter(None, (each.status(name) for each in instances))
        assert status["vehicles_departed"] == pytest.approx((5 + partition) * status["end_time"])
        assert status["messages_accepted"] == len(opening_feed(partition))


def test_the_survivor_takes_over_every_network_within_30_s(kafka, pair):
    victim, survivor = pair
    kept = served(survivor)
    takeovers = [survivor.metric("rtue_recoveries_total", network=name) for name in kept]
    victim.kill()
    killed_at = time.time()
    for name in NETWORKS:
        survivor.wait_status(lambda status: status["age_s"] is not None and status["solve_s"], name)

    def resumed_after_s(partition):
        stamps = [record.timestamp / 1000 - killed_at for record in kafka.records("guidance", partition)]
        return min((stamp for stamp in stamps if stamp > 1), default=None)

    pauses_s = [
        wait_for(lambda n=partition: resumed_after_s(n), timeout_s=60) for partition in range(len(NETWORKS))
    ]
    print(f"guidance resumed after {max(pauses_s):.1f} s")
    assert max(pauses_s) < 30
    assert [survivor.metric("rtue_recoveries_total", network=name) for name in kept] == takeovers
    require_one_history(kafka, [survivor])


def test_a_frozen_instance_that_wakes_publishes_nothing_stale(kafka, pair):
    sleeper, survivor = pair
    taken = served(sleeper)
    reached = {name: sleeper.status(name)["sequence"] for name in taken}
    sleeper.process.send_signal(signal.SIGSTOP)
    for name in taken:
        survivor.wait_status(lambda status, name=name: status["sequence"] > reached[name] + 5, name)
    sleeper.process.send_signal(signal.SIGCONT)

    # It must give up what it held and restore from Kafka before it serves again.
    before = len(sleeper.logged("recovered"))
    wait_for(lambda: len(sleeper.logged("recovered")) >= before + 2, sleeper.describe)
    wait_until_shared(pair)
    require_one_history(kafka, pair)
