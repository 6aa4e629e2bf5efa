import itertools
import math
import random

import pytest

from rtue_daemon.config.sections import OrderParams
from tests.daemon.helpers import advance, batch, seven_pipeline
from tests.support.feeds import demand, incident, reading, seven_feed, tick, vehicles_in


def test_results_do_not_depend_on_how_input_is_interleaved_or_on_ticks():
    feed = [each for each in seven_feed(300) if each["type"] != "incident"]
    whole, pieces = seven_pipeline(), seven_pipeline()
    whole.admit(batch(*random.Random(0).sample(feed, len(feed))))
    guidance = []
    for message in feed:
        pieces.admit(batch(message, tick(message["time"]), source=message["type"]))
        guidance += advance(pieces, message["time"])
        pieces.cut()
    assert guidance + advance(pieces, 1000) == advance(whole, 1000) != []


def test_a_late_message_goes_into_the_next_open_event_and_loses_no_vehicle():
    pipeline = seven_pipeline()
    pipeline.admit(batch(demand(20, 0.1)))
    advance(pipeline, 30)
    pipeline.cut()
    assert pipeline.admit(batch(demand(3, 0.2))).count("late") == 1
    assert (pipeline.apply_next().result.time, pipeline.intake.pending.size) == (30, 0)
    advance(pipeline, 100)
    assert pipeline.engine.totals.vehicles_arrived == pytest.approx(0.3)


def test_a_duplicate_has_the_same_type_and_id_as_a_message_that_was_accepted():
    pipeline = seven_pipeline()
    messages = (
        demand(0, -1, id=1),
        demand(0, 1, id=1),
        demand(9, 2, id="1"),
        reading(0, travel_time_s=20, id=1),
        demand(0, 4),
        demand(0, 4),
    )
    pipeline.admit(batch(*messages))
    advance(pipeline, 20)
    assert pipeline.counts == {"accepted": 4, "rejected": 1, "duplicate": 1, "late": 0}
    assert pipeline.engine.totals.vehicles_departed == 9


def test_ids_are_remembered_for_the_stated_count_and_then_forgotten():
    pipeline = seven_pipeline(OrderParams(dedupe_ids=10))
    pipeline.admit(batch(*(tick(0, id=number) for number in range(35))))
    assert pipeline.admit(batch(*(tick(0, id=number) for number in range(25, 35)))).count("duplicate") == 10
    assert pipeline.admit(batch(tick(0, id=0))).count("accepted") == 1


def test_ids_are_remembered_for_the_stated_time_and_then_forgotten():
    pipeline = seven_pipeline(OrderParams(dedupe_s=100))
    pipeline.admit(batch(demand(0, 0.1, duration_s=400, id="a")))
    for time, duplicates in ((105, 1), (210, 0)):
        advance(pipeline, time)
        pipeline.cut()
        assert pipeline.admit(batch(demand(time, id="a"))).count("duplicate") == duplicates


@pytest.mark.parametrize("factors", [(0, 1), (1, 0)])
def test_of_two_incidents_with_one_stamp_the_later_stands(factors):
    pipeline = seven_pipeline()
    pipeline.admit(batch(*(incident(0, "8", factor) for factor in factors)))
    assert pipeline.apply_next().snapshot.capacity_factor[7] == factors[1]


def test_folding_makes_fewer_events_and_drops_no_demand():
    feed, pipeline = seven_feed(600), seven_pipeline()
    pipeline.admit(batch(*feed))
    advance(pipeline, 900, fold=6)
    assert pipeline.engine.sequence <= 900 / 30
    assert pipeline.engine.totals.vehicles_departed == pytest.approx(vehicles_in(feed))


@pytest.mark.parametrize("start", [0, 1_772_434_800])
def test_a_step_that_is_no_round_number_is_neither_skipped_nor_repeated(start):
    pipeline = seven_pipeline(step_s=0.1)
    pipeline.admit(batch(demand(start, 0.1, duration_s=30)))
    times = [pipeline.apply_next().result.time for _ in range(200)]
    assert all(
        math.isclose(later - earlier, 0.1, abs_tol=1e-5) for earlier, later in itertools.pairwise(times)
    )
