from dataclasses import replace

import numpy as np
import pytest

from rtue_engine import Demand, ParameterError, Reading, TripTable, learn_usual_day
from tests.engine.helpers import roads
from tests.engine.learning.days import LINKS, alone_at, at, day, kph, learn, road

WEEKDAYS = ("2026-03-16", "2026-03-17", "2026-03-18", "2026-03-19", "2026-03-20")


def test_one_day_of_readings_alone_gives_demand_and_link_times():
    usual = learn(day(WEEKDAYS[0])).usual_day

    calm, busy = (alone_at(usual, at("2026-03-24", hour)) for hour in (7, 8.75))

    assert kph(calm.travel_time_s) == pytest.approx([90] * 6, rel=0.03)
    assert kph(busy.travel_time_s) == pytest.approx([40] * 6, rel=0.05)
    assert calm.inflow_vph == pytest.approx([1500] * 6, rel=0.05)
    assert busy.inflow_vph == pytest.approx([3000] * 6, rel=0.05)


@pytest.mark.slow
def test_weekends_are_kept_apart():
    usual = learn(*map(day, WEEKDAYS[:2]), day("2026-03-21", busy=0), day("2026-03-22", busy=0)).usual_day

    friday, saturday = (alone_at(usual, at(date, 8.75)) for date in ("2026-03-27", "2026-03-28"))

    assert (kph(friday.travel_time_s[2]), friday.inflow_vph[2]) == pytest.approx((40, 3000), rel=0.05)
    assert (kph(saturday.travel_time_s[2]), saturday.inflow_vph[2]) == pytest.approx((90, 1500), rel=0.05)


def test_the_peak_keeps_its_local_time_when_the_clocks_change():
    usual = learn(day("2026-03-27"), day("2026-03-30")).usual_day

    for date in ("2026-03-25", "2026-04-01"):
        speeds = [kph(alone_at(usual, at(date, hour)).usual_time_s[0]) for hour in (7.2, 8.25, 8.75, 9.8)]
        assert speeds == pytest.approx([90, 40, 40, 90], rel=0.04)


def test_an_odd_day_is_left_out_and_named():
    learned = learn(*map(day, WEEKDAYS[:4]), day(WEEKDAYS[4], busy=0))

    assert learned.odd_days == (WEEKDAYS[4],)
    assert kph(alone_at(learned.usual_day, at("2026-03-27", 8.5)).usual_time_s[0]) == pytest.approx(
        40, rel=0.04
    )


def test_dead_stations_and_gaps_do_not_bend_the_usual_day():
    def faulty(date, dead):
        for reading in day(date):
            if reading.link in dead:
                yield replace(reading, flow_vph=0.0, speed_kph=None)
            elif not (reading.link == "ab" and at(date, 8.25) < reading.time < at(date, 8.75)):
                yield reading

    learned = learn(faulty(WEEKDAYS[0], {"cd"}), faulty(WEEKDAYS[1], {"cd", "ef"}))

    assert learned.dead_links == ("cd",)
    busy = alone_at(learned.usual_day, at("2026-03-24", 8.6))
    assert busy.inflow_vph == pytest.approx([3000] * 6, rel=0.1)
    assert kph(busy.travel_time_s) == pytest.approx([40] * 6, rel=0.1)


def test_it_learns_the_real_free_speed_and_a_capacity_that_the_file_understates():
    usual = learn(day(WEEKDAYS[0], busy=0), network=road(capacity_vph=1000)).usual_day

    assert kph(usual.free_flow_s) == pytest.approx([90] * 6, rel=0.02)
    assert (usual.capacity_vph > 1500).all()


def test_the_head_of_a_daily_queue_carries_its_capacity():
    readings = [
        replace(reading, speed_kph=90.0 + reading.time % 7 / 10) if reading.link > "cd" else reading
        for reading in day(WEEKDAYS[0])
    ]

    capacity = learn(readings).usual_day.capacity_vph

    assert capacity[LINKS.index("cd")] == pytest.approx(3000, rel=0.12)
    assert np.isnan(np.delete(capacity, LINKS.index("cd"))).all()


def test_recorded_demand_is_the_usual_demand_and_each_undated_stream_a_day():
    network = roads(("a", "b", 60, 4000), ("a", "c", 60, 4000))
    days = [[Demand(["a", "a"], ["b", "c"], [to_b, 100], 0, 3600)] for to_b in (400, 800)]

    usual = learn_usual_day(network, days).usual_day

    assert alone_at(usual, 1800, network=network).inflow_vph == pytest.approx([600, 100], rel=1e-3)
    assert alone_at(usual, 7200, network=network).inflow_vph == pytest.approx([0, 0])


def test_a_prior_says_where_the_counted_vehicles_go():
    network = roads(("a", "b", 60, 4000), ("b", "c", 60, 4000), ("b", "d", 60, 4000))
    counts = [
        Reading(time=time, link="ab", duration_s=300, flow_vph=2000 + time % 7)
        for time in range(300, 7200, 300)
    ]

    usual = learn_usual_day(
        network, [counts], prior=TripTable("aa", "cd", np.array([750.0, 250.0]))
    ).usual_day

    assert alone_at(usual, 3600, network=network).inflow_vph == pytest.approx([2000, 1500, 500], abs=80)


def test_days_that_are_left_out_are_foretold_better_than_by_either_baseline():
    offsets = (-8, 6, -3, 9, 0)

    errors = learn(*(day(date, kph_off=off) for date, off in zip(WEEKDAYS, offsets, strict=True))).held_out

    speed = errors["1800"]["speed"]
    assert speed["rtue"] < min(speed["no_change"], speed["usual_day"]) / 2


def test_nothing_to_learn_from_is_an_error():
    with pytest.raises(ParameterError, match="nothing to learn"):
        learn([Reading(time=0, link="ab", speed_kph=900)])
    with pytest.raises(ParameterError, match="Mars/Olympus"):
        learn_usual_day(road(), [], time_zone="Mars/Olympus")
