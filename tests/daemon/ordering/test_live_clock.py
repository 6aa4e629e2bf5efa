"""The rules for time faults, on a real-time clock that the test moves."""

import time

import pytest

from rtue_daemon.config.sections import ClockParams, OrderParams
from rtue_daemon.ordering.live_clock import LiveClock
from tests.daemon.helpers import batch, seven_pipeline
from tests.support.feeds import demand, tick

YEAR_S = 365 * 86_400
SOURCES = ("demand", "detectors")


class Live:
    def __init__(self, lateness_s=0.0, **clock):
        order = OrderParams(lateness_s=lateness_s)
        self.intake, self.now = seven_pipeline(order, live=True).intake, 0.0
        self.date = time.time()
        self.clock = LiveClock(self.intake.stamps, SOURCES, order, ClockParams(**clock), self.now)

    def send(self, *stamps, source="demand", make=demand):
        self.clock.set_date(self.date + self.now, self.now)
        verdict = self.intake.admit(batch(*map(make, stamps), source=source), [])
        self.clock.hear(source, verdict.count("accepted"), self.now)
        return [rejection.reason for rejection in verdict.rejections]

    def after(self, seconds, unread=()):
        self.now += seconds
        return self.clock.watermark(self.now, unread)

    def steady(self, start, seconds, also=lambda stamp: None):
        """A feed in real time, a message every ten seconds."""
        for stamp in range(start, start + seconds, 10):
            self.send(stamp)
            also(stamp)
            for _ in range(10):
                watermark = self.after(1)
        return watermark


def test_an_event_closes_at_once_when_both_topics_have_passed_it():
    live = Live()
    live.send(0, 20, 21)
    live.send(0, 12, 13, source="detectors")
    assert live.after(0) == 12


def test_a_silent_topic_is_waited_for_only_so_long():
    live = Live(max_wait_s=2)
    live.send(0, 20)
    assert live.after(1.9) < 0
    assert live.after(0.1) == 20


def test_the_clock_runs_on_through_silence_at_its_speed():
    for speed, reached in ((1, 159), (10, 690), (0, 100)):
        live = Live(clock_speed=speed)
        live.send(100)
        assert live.after(60) == pytest.approx(reached)


def test_the_clock_never_passes_a_topic_with_unread_messages():
    live = Live()
    live.send(*range(0, 5000, 100))
    live.send(10, 11, source="detectors")
    assert live.after(60, unread=["detectors"]) == 10


def test_lateness_keeps_events_open():
    live = Live(lateness_s=30, clock_speed=0)
    live.send(100)
    assert live.after(1) == 70


@pytest.mark.parametrize("source", SOURCES)
@pytest.mark.parametrize("ahead_s", [1000, 86_400])
def test_one_stamp_ahead_never_moves_the_clock(source, ahead_s):
    live = Live()
    live.steady(0, 30)
    assert live.send(30 + ahead_s, source=source) == []
    assert live.steady(30, 60) == pytest.approx(89)


def test_a_stamp_a_little_ahead_is_taken_back_by_the_next():
    live = Live()
    live.send(0, 1, source="detectors")
    live.send(0, 600)
    live.after(0.5)
    live.send(1)
    assert 2 <= live.after(2) < 3


def test_a_clock_that_was_dragged_forward_lets_the_feed_catch_up():
    live = Live()
    live.send(0, 600)
    live.after(1)
    assert live.steady(0, 10) > 600
    assert live.steady(10, 2990) == pytest.approx(2999)


def test_a_producer_in_the_wrong_time_zone_never_moves_the_clock():
    live = Live()
    reached = live.steady(
        0, 3000, also=lambda stamp: live.send(stamp + 7200, stamp + 7200, source="detectors")
    )
    assert reached == pytest.approx(2999)


@pytest.mark.parametrize(
    ("stamp", "reason"), [(3 * YEAR_S, "1,095.0 days ahead of"), (-YEAR_S, "365.0 days behind")]
)
def test_a_stamp_years_off_is_rejected(stamp, reason):
    live = Live()
    live.send(0)
    assert reason in live.send(stamp, stamp, stamp, make=tick)[2]
    assert live.after(11) == pytest.approx(10)


@pytest.mark.parametrize("error_s", [-50 * YEAR_S, -YEAR_S / 2, YEAR_S / 2, 50 * YEAR_S])
def test_a_wrong_first_stamp_is_outvoted(error_s):
    live, now = Live(), time.time()
    assert len(live.send(now + error_s, now, now + 1)) == (abs(error_s) > YEAR_S)
    assert live.after(1) == pytest.approx(now + 1, abs=0.01)


def test_a_first_stamp_in_the_future_needs_a_second():
    live, future = Live(), time.time() + 5 * YEAR_S
    assert "far ahead of this machine's clock" in live.send(future)[0]
    assert live.send(future + 1) == []


def test_a_clock_set_to_1970_by_its_first_message_is_rescued_by_the_true_time():
    live, now = Live(), time.time()
    live.send(0)
    assert live.send(now) != []
    live.after(60)
    assert live.send(now, now + 1) == []
    assert live.after(600) > now


@pytest.mark.parametrize(
    ("stamps", "make", "wait_s"),
    [([90_000], tick, 1), ([86_400, 88_000, 90_000], demand, 1), ([89_990, 90_000], demand, 600)],
    ids=["by a tick", "by a recording that goes on", "by nothing that contradicts it"],
)
def test_a_long_gap_is_confirmed(stamps, make, wait_s):
    live = Live(clock_speed=0)
    live.send(0)
    live.send(*stamps, make=make)
    assert live.after(wait_s * 0.9) <= 0
    assert live.after(wait_s * 0.1) == 90_000


def test_a_straying_source_cannot_fill_the_memory():
    live = Live()
    live.send(0, 7200, 1)
    live.intake.stamps.crowded = True
    assert ["too much input is waiting" in reason for reason in live.send(7201, 2)] == [True]


@pytest.mark.parametrize("stamps", [[3], [2, 3], [2] * 2000], ids=["one", "two days apart", "a flood"])
@pytest.mark.parametrize("make", [tick, demand])
def test_no_silence_confirms_a_jump_into_the_future_of_the_date(stamps, make):
    live = Live()
    live.send(live.date)
    live.send(*(live.date + days * 86_400 for days in stamps), make=make, source="detectors")
    assert live.after(3601) - live.date == pytest.approx(3600)
    assert live.clock.waits_for([])[0] == "date"


def test_a_pause_that_is_usual_for_the_feed_confirms_no_tick():
    live = Live()
    live.steady(0, 30)
    live.send(90_000, make=tick, source="detectors")
    assert live.after(5) < 40
    assert live.clock.waits_for([])[0] == "jump"
    assert live.steady(35, 60) == pytest.approx(94)
    assert live.after(1000) < 2000, "nor does a later silence, since the feed has contradicted it"


def test_three_of_a_feeds_pauses_are_a_silence_that_confirms_a_tick():
    live = Live()
    live.steady(0, 30)
    live.send(90_000, make=tick)
    assert live.after(29) < 90_000 <= live.after(1)


@pytest.mark.parametrize(
    ("ago_s", "messages"), [(0, 2), (40 * 86_400, 1000)], ids=["by the date", "by length"]
)
def test_a_night_in_a_backlog_is_confirmed_at_once(ago_s, messages):
    live = Live()
    morning = live.date - ago_s
    live.send(morning - 36_000)
    live.send(live.date + 86_400, make=tick)
    live.send(*[morning] * messages)
    assert live.after(1) == pytest.approx(morning)


@pytest.mark.parametrize(
    ("live_for_s", "most_ahead_s"), [(120, 900), (0, 100 * 600)], ids=["live", "a recording"]
)
def test_small_steps_cannot_lead_a_live_feeds_clock_far_into_the_future(live_for_s, most_ahead_s):
    live = Live()
    start = int(live.date)
    live.send(start)
    live.steady(start, live_for_s + 1)
    for step in range(1, 101):
        live.send(start + 600 * step, make=tick, source="detectors")
    assert most_ahead_s - 600 < live.after(1) - start <= most_ahead_s + live_for_s
