"""The engine is made to fail on any event with a demand of 13 vehicles, after it has changed its state."""

import json

import pytest

from rtue_daemon.config.sections import StorageParams
from rtue_daemon.pipeline.screening import at_fault
from rtue_engine import Demand, Engine
from tests.daemon.helpers import on_kafka, replayed, serving, totals
from tests.daemon.storage.stored import record, recovered
from tests.support.daemon import wait_for
from tests.support.feeds import demand, seven_feed, tick

SOUND = [*seven_feed(120), tick(200)]
POISON = [demand(31, 13, id="poison"), demand(92, 13, "2")]
MIXED = sorted(SOUND + POISON, key=lambda message: message["time"])


def fail_when(patch, condition):
    apply = Engine.apply

    def faulty(self, event):
        result = apply(self, event)
        if condition(event):
            raise ZeroDivisionError("unlucky")
        return result

    patch.setattr(Engine, "apply", faulty)


def holds_poison(event):
    return any(isinstance(each, Demand) and 13 in each.vehicles for each in event.messages)


def test_on_kafka_the_messages_at_fault_alone_are_set_aside(kafka, monkeypatch, tmp_path):
    summary, guidance = replayed(tmp_path / "sound", SOUND, "--until", 195)
    with monkeypatch.context() as patch, on_kafka(kafka, storage=StorageParams(state_dir=tmp_path)) as daemon:
        fail_when(patch, holds_poison)
        kafka.send("demand", MIXED)
        assert totals(daemon.wait_time(200)) == totals(summary)
        assert [daemon.metric(f"rtue_{each}_total") for each in ("engine_faults", "messages_set_aside")] == [
            2,
            2,
        ]
    assert kafka.values("guidance") == guidance
    letters = kafka.values("dead-letter")
    assert [json.loads(each["message"]) for each in letters] == POISON
    assert "ZeroDivisionError('unlucky')" in letters[0]["reason"]
    assert replayed(tmp_path / "journal", tmp_path)[1] == guidance, "a mended engine repeats what went out"


@pytest.mark.slow
def test_with_no_stored_state_it_goes_on_from_memory_and_takes_the_message_again_later(monkeypatch, tmp_path):
    summary, _ = replayed(tmp_path, SOUND, "--until", 195)
    with serving() as daemon:
        with monkeypatch.context() as patch:
            fail_when(patch, holds_poison)
            daemon.post(MIXED)
            assert totals(daemon.wait_time(200)) == totals(summary)
        assert daemon.post([POISON[0]])["accepted"] == 1


@pytest.mark.slow
def test_a_failure_that_does_not_come_again_costs_no_message(monkeypatch, tmp_path):
    summary, _ = replayed(tmp_path, SOUND, "--until", 195)
    once = iter([True])
    fail_when(monkeypatch, lambda event: event.time == 50 and next(once, False))
    with serving() as daemon:
        daemon.post(SOUND)
        status = daemon.wait_time(200)
        assert (totals(status), status["messages_rejected"]) == (totals(summary), 0)
        assert daemon.metric("rtue_engine_faults_total") == 1


def test_a_failure_that_no_message_causes_is_told_and_ends_no_process(monkeypatch):
    fail_when(monkeypatch, lambda event: event.time == 10)
    with serving() as daemon:
        daemon.post([demand(0, 0.1), tick(100)])
        wait_for(lambda: daemon.metric("rtue_network_failed"))
        code, answer = daemon.get("/readyz")
        assert (code, "fails at time 10 with no message" in answer["problems"][-1]) == (503, True)


def test_recovery_gets_past_a_journal_entry_that_a_new_engine_fails_on(monkeypatch, tmp_path):
    unbroken, _ = record(tmp_path / "sound", SOUND)
    record(tmp_path / "mixed", MIXED, checkpoint_every=1000)
    fail_when(monkeypatch, holds_poison)
    pipeline = recovered(tmp_path / "mixed")
    assert pipeline.engine.totals.vehicles_departed == pytest.approx(unbroken.engine.totals.vehicles_departed)
    assert [json.loads(each.line) for each in pipeline.take_withdrawn().rejections] == POISON


def test_of_two_lines_that_fail_only_together_one_is_kept():
    lines = [b"%d" % number for number in range(1000)]
    assert at_fault(lines, lambda some: not {b"7", b"900"} <= set(some)) == [b"900"]
