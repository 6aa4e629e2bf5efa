import subprocess

import pytest

from tests.daemon.helpers import replayed, totals
from tests.support.cli import RTUE, refusal, rtue
from tests.support.daemon import STILL_CLOCK, Running, wait_for
from tests.support.feeds import SEVEN, SEVEN_NET, as_body, demand, seven_feed, tick, vehicles_in, write_stream

QUICK = ("--kafka-session-s", 6)  # the least that an ordinary broker allows


def test_a_published_recording_comes_back_as_the_guidance_of_its_replay(kafka, tmp_path):
    feed = [*seven_feed(900), tick(1200)]
    rtue("publish", write_stream(tmp_path / "feed.jsonl", feed), *kafka.flags)
    with Running(*SEVEN, *kafka.flags, *STILL_CLOCK, "--state-dir", tmp_path / "state") as daemon:
        status = daemon.wait_time(1200)
        assert daemon.metric("rtue_consumer_lag") == 0
        published = daemon.metric("rtue_published_bytes_total", kind="guidance")
        wait_for(lambda: kafka.committed("demand") == len(kafka.records("demand")))
        daemon.terminate()

    summary, guidance = replayed(tmp_path / "stream", feed, "--until", 1195)
    records = kafka.records("guidance")
    assert kafka.values("guidance") == guidance
    assert [each.key.decode() for each in records] == [
        f"default/{each['destination']}/0" for each in guidance
    ]
    assert totals(status) == totals(summary)
    assert status["vehicles_arrived"] == pytest.approx(vehicles_in(feed))
    assert published == sum(len(each.value) for each in records)
    forecast = kafka.values("forecast")[0]
    assert (forecast["horizon_s"], forecast["link"][3]) == (900, "4")
    assert forecast["travel_time_s"][3] >= 7.48
    assert kafka.config("guidance")["cleanup.policy"] == "compact"
    assert replayed(tmp_path / "journal", tmp_path / "state")[1] == guidance


def test_input_takes_effect_once_across_a_crash_with_no_disk(kafka, tmp_path):
    first, second = seven_feed(300), [*seven_feed(300, start=300), tick(900)]
    without_ids = [{key: value for key, value in each.items() if key != "id"} for each in first + second]
    flags = (*SEVEN, *kafka.flags, *QUICK, *STILL_CLOCK, "--checkpoint-s", 0.05)
    with Running(*flags) as daemon:
        for start in range(0, len(first), 20):
            end = min(start + 20, len(first))
            kafka.send("demand", without_ids[start:end])
            daemon.wait_status(lambda status, end=end: status["messages_accepted"] == end)
        kafka.send("demand", [b"not json"])
        daemon.wait_status(lambda status: status["messages_rejected"] == 1)
        wait_for(lambda: daemon.metric("rtue_checkpoints_total", outcome="written") >= 2)
    kafka.send("demand", without_ids[len(first) :])
    with Running(*flags) as daemon:
        status = daemon.wait_time(900)
        assert daemon.logged("recovered")[0]["checkpoint"] > 0

    summary, guidance = replayed(tmp_path, without_ids, "--until", 895)
    assert totals(status) == totals(summary)
    assert kafka.values("guidance") == guidance
    assert (status["messages_accepted"], len(kafka.records("dead-letter"))) == (len(without_ids), 1)
    assert kafka.records("journal")[0].offset > 0, "what no checkpoint needs is deleted"


def test_a_fenced_owner_publishes_nothing_until_it_has_restored_the_state(kafka, tmp_path):
    feed = [*seven_feed(120), tick(300)]
    with Running(*SEVEN, *kafka.flags, *STILL_CLOCK) as daemon:
        kafka.send("demand", feed[:20])
        daemon.wait_status(lambda status: status["messages_accepted"] == 20)
        daemon.wait_time(feed[19]["time"] // 5 * 5)
        kafka.fence()
        kafka.send("demand", feed[20:])
        daemon.wait_time(300)
        assert (len(daemon.logged("fenced")), len(daemon.logged("recovered"))) == (1, 1)
    assert kafka.values("guidance") == replayed(tmp_path, feed, "--until", 295)[1]


def test_each_kind_of_input_reaches_the_one_network(kafka):
    kafka.create("demand", 3)
    with Running(*SEVEN, *kafka.flags, "--step-s", 1) as daemon:
        kafka.send("demand", [demand(0, 1000)], abort=True)
        kafka.send("demand", [demand(0, 1), b"\xff{", demand(0, 1, destination="nowhere")], partition=2)
        answer = daemon.post([demand(0, 2), demand(0, -1)], status=202)
        daemon.wait_status(lambda status: status["messages_rejected"] == 3)
        # No later message comes, so it is the quiet clock that closes the event.
        status = daemon.wait_status(lambda status: status["vehicles_departed"] >= 3)

    assert status["vehicles_departed"] == 3
    assert (answer["accepted"], [each["line"] for each in answer["rejected"]]) == (1, [2])
    posted, garbled, unknown = sorted(kafka.values("dead-letter"), key=lambda each: each["source"])
    assert "vehicles must be" in posted["reason"]
    assert (garbled["source"], garbled["offset"], garbled["message"]) == (
        f"{kafka.prefix}.demand/2",
        1,
        "\\xff{",
    )
    assert "'nowhere' is no zone or node" in unknown["reason"]


def test_networks_keep_to_their_partitions_and_a_wrong_one_is_refused(kafka, tmp_path):
    config = tmp_path / "rtue.toml"
    config.write_text(f"network = '{SEVEN_NET}'\ntime_unit = 's'\n[networks.north]\n[networks.south]\n")
    feed = [demand(0, 1, network="north"), demand(0, 2, network="south"), demand(1, 9)]
    feed += [tick(100, network="north"), tick(100, network="south")]
    published = rtue("publish", write_stream(tmp_path / "feed.jsonl", feed), "--config", config, *kafka.flags)
    with Running("--config", config, *kafka.flags) as daemon:
        departed = [daemon.wait_time(100, name)["vehicles_departed"] for name in ("north", "south")]
        daemon.terminate()

    assert "feed.jsonl:3: the message names none of the networks" in published.stderr
    assert departed == [1, 2]
    assert {each["network"] for each in kafka.values("guidance", partition=1)} == {"south"}
    other = Running("--config", config, *kafka.flags, "--link-model", "queue")
    try:
        assert other.process.wait(300) == 2
        assert "another link model" in other.output
    finally:
        other.close()


def test_a_live_pipe_is_published_line_by_line(kafka):
    kafka.create("demand", 1)
    with subprocess.Popen(
        [*RTUE, "publish", "-", *kafka.flags], stdin=subprocess.PIPE, bufsize=0
    ) as publisher:
        for count in (1, 2):
            publisher.stdin.write(as_body([tick(count)]))
            wait_for(lambda count=count: len(kafka.records("demand")) == count)
    assert publisher.returncode == 0


def test_a_topic_with_too_few_partitions_is_refused_with_the_remedy(kafka, tmp_path):
    kafka.create("demand", 1)
    message = refusal(
        "publish", write_stream(tmp_path / "feed.jsonl", [tick(0)]), *kafka.flags, "--partition", 2
    )
    assert f"--alter --topic {kafka.prefix}.demand --partitions 3" in message
