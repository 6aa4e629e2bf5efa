"""Topics that are deleted, made again, cut or grown, under a running daemon and while it is stopped."""

import pytest

from tests.daemon.helpers import on_kafka, seven_site
from tests.support.daemon import wait_for
from tests.support.feeds import demand, tick

FIRST = [demand(0, 0.25), demand(0, 0.5, destination="7"), tick(30)]
# More messages than before, so that the old offset is one that the new topic has too.
SECOND = [*(demand(30 + number, 1 / 64, destination="5") for number in range(16)), tick(60)]


def feed(kafka, daemon, messages):
    kafka.send("demand", messages)
    return daemon.wait_time(messages[-1]["time"])["vehicles_departed"]


def changes(daemon, change):
    return daemon.metric("rtue_topic_changes_total", change=change)


def delete_under(daemon, kafka, *topics):
    before = daemon.metric("rtue_recoveries_total")
    kafka.delete(*topics)
    wait_for(lambda: daemon.metric("rtue_recoveries_total") > before)


def test_a_new_input_topic_is_read_from_its_start(kafka):
    with on_kafka(kafka) as daemon:
        feed(kafka, daemon, FIRST)
    kafka.delete("demand")
    kafka.create("demand", 1)
    kafka.send("demand", SECOND)
    with on_kafka(kafka) as daemon:
        assert daemon.wait_time(60)["vehicles_departed"] == 1
        kafka.delete("demand")
        kafka.create("demand", 1)
        assert feed(kafka, daemon, [*[demand(60, 1 / 32)] * 32, tick(90)]) == 2
        assert changes(daemon, "input_recreated") == 2


def test_input_that_retention_took_is_reported_and_the_rest_is_read(kafka, caplog):
    with on_kafka(kafka) as daemon:
        feed(kafka, daemon, FIRST)
    kafka.send("demand", SECOND)
    kafka.cut("demand", len(FIRST) + 8)
    with on_kafka(kafka) as daemon:
        assert daemon.wait_time(60)["vehicles_departed"] == 0.75 + 8 / 64
        assert changes(daemon, "input_cut") == 1
    assert "'offsets': 8" in caplog.text


def test_an_added_partition_is_read(kafka):
    with on_kafka(kafka) as daemon:
        feed(kafka, daemon, FIRST)
        kafka.grow("demand", 2)
        kafka.send("demand", SECOND, partition=1)
        assert daemon.wait_time(60)["vehicles_departed"] == 1


def test_deleted_outputs_are_made_again_with_the_whole_picture(kafka):
    with on_kafka(kafka) as daemon:
        feed(kafka, daemon, [demand(0, 1, duration_s=600), *FIRST, tick(100)])
        forecasts = kafka.picture("forecast")
        delete_under(daemon, kafka, "guidance", "forecast", "dead-letter")
        wait_for(lambda: changes(daemon, "output_recreated") == 3 and daemon.status())
        assert kafka.picture() == daemon.picture(2)
        assert kafka.picture("forecast").keys() == forecasts.keys() != set()
        assert kafka.config("guidance")["cleanup.policy"] == "compact"
    kafka.delete("guidance")
    with on_kafka(kafka) as daemon:
        assert kafka.picture() == daemon.picture(2)


@pytest.mark.parametrize("topics", [["journal"], ["journal", "checkpoints"]], ids="+".join)
def test_deleted_state_is_written_again_from_memory(kafka, topics):
    with on_kafka(kafka) as daemon:
        feed(kafka, daemon, FIRST)
        kafka.cut("demand", len(FIRST))
        delete_under(daemon, kafka, *topics)
        assert feed(kafka, daemon, SECOND) == 1
    with on_kafka(kafka) as daemon:
        assert daemon.status()["vehicles_departed"] == 1


def test_advice_that_is_no_longer_given_gets_tombstones(kafka):
    with on_kafka(kafka) as daemon:
        feed(kafka, daemon, FIRST)
    with on_kafka(kafka, seven_site(guidance_destinations=("7",))) as daemon:
        assert list(kafka.picture()) == ["default/7/0"]
        assert kafka.picture() == daemon.picture(1)


def test_state_goes_in_pieces_that_its_topics_take(kafka):
    for topic in ("journal", "checkpoints", "dead-letter"):
        kafka.create(topic, 1, {"max.message.bytes": "4000"})
    with on_kafka(kafka, compression="none") as daemon:
        feed(kafka, daemon, [b"\xff" * 5000, *[demand(0, 1 / 256)] * 256, tick(30)])
    with on_kafka(kafka) as daemon:
        assert daemon.status()["vehicles_departed"] == 1
    assert len(kafka.records("checkpoints")) > 2
    assert len(kafka.records("dead-letter")) == 1


def test_a_guidance_topic_that_is_too_small_is_named_with_the_remedy_and_waited_for(kafka, caplog):
    kafka.create("guidance", 1, {"max.message.bytes": "100", "cleanup.policy": "compact"})
    with on_kafka(kafka) as daemon:
        assert "'key': 'max.message.bytes'" in caplog.text
        kafka.send("demand", FIRST)
        remedy = f"--topic {kafka.prefix}.guidance --add-config max.message.bytes=1048576"
        wait_for(lambda: remedy in " ".join(daemon.get("/readyz")[1]["problems"]))
        kafka.set_config("guidance", {"max.message.bytes": "1048576", "cleanup.policy": "compact"})
        assert daemon.wait_time(30)["vehicles_departed"] == 0.75
        assert kafka.picture() == daemon.picture(2)
