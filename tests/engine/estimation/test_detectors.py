import math

import pytest

from rtue_engine import DetectorSite, Engine, MessageError, Reading
from tests.engine.helpers import finish, on_link, roads, route_shares, send, start, stream, trip, two_routes

LANES = {"left": DetectorSite("ab", "1"), "right": DetectorSite("ab", "2")}


def road():
    """2 km at 72 km/h."""
    return roads(("a", "b", 100, 3600), length_m=2000, lanes=2)


def read(engine, time, **measures):
    send(engine, time, Reading(time=time, duration_s=60, **{"link": "ab", **measures}))


@pytest.mark.parametrize("link_model", ["bpr", "queue", "paper"])
@pytest.mark.parametrize("measure", [{"speed_kph": 18}, {"travel_time_s": 400}])
def test_a_reading_corrects_vehicles_and_guidance_alike(link_model, measure):
    engine = start(two_routes(length_m=2000), trip("c", "d", 1), link_model=link_model, detector_hold_s=1000)

    send(engine, 200, Reading(time=200, link="ab", **measure), trip("a", "b", 1, 200))

    assert on_link(engine, "travel_time_s", "ab") >= 399.9
    assert route_shares(engine, "a", "d") == {("ac", "cd"): 1}
    assert finish(engine).total_travel_time_s == pytest.approx(130 + 400, abs=3)


def test_a_loaded_link_takes_just_the_measured_time():
    engine = start(road(), stream("a", "b", 4000))

    read(engine, 1800, travel_time_s=300)

    assert on_link(engine, "travel_time_s", "ab") == pytest.approx(300, rel=1e-3)


def test_a_reading_fades_when_stale():
    engine = start(road(), detector_hold_s=120, detector_fade_s=240)
    read(engine, 0, travel_time_s=300)

    times = []
    for time in (180, 300, 420):
        send(engine, time)
        times.append(on_link(engine, "travel_time_s", "ab"))

    assert (times[0], times[2]) == pytest.approx((300, 100), rel=1e-3)
    assert 140 < times[1] < 260
    assert math.isnan(on_link(engine, "measured_time_s", "ab"))
    assert engine.next_event_time() is None


def test_a_reading_that_comes_stale_changes_nothing():
    engine = start(road())

    send(engine, 5000, Reading(time=0, link="ab", speed_kph=5))

    assert on_link(engine, "travel_time_s", "ab") == 100


@pytest.mark.parametrize("link_model", ["bpr", "queue"])
def test_readings_that_agree_with_the_model_change_nothing(link_model):
    watched, unwatched = (start(road(), stream("a", "b", 3000), link_model=link_model) for _ in range(2))

    for time in range(900, 3000, 60):
        send(unwatched, time)
        read(watched, time, flow_vph=3000, travel_time_s=on_link(unwatched, "travel_time_s", "ab"))

    assert finish(watched).total_travel_time_s == pytest.approx(
        finish(unwatched).total_travel_time_s, rel=1e-9
    )
    assert watched.totals.vehicles_added == watched.totals.vehicles_removed == 0


def test_lanes_combine_to_the_total_flow_and_the_space_mean_speed():
    engine = start(road(), detectors=LANES)

    send(
        engine,
        60,
        Reading(time=60, detector="left", flow_vph=1200, speed_kph=60),
        Reading(time=60, detector="right", flow_vph=600, speed_kph=20),
    )

    assert on_link(engine, "measured_flow_vph", "ab") == 1800
    # Densities of 20 and 30 vehicles a km: 1800 / 50 = 36 km/h.
    assert on_link(engine, "travel_time_s", "ab") == pytest.approx(200, rel=1e-3)


def test_the_least_flow_that_a_float_holds_still_weighs_its_speed():
    engine = start(road())

    read(engine, 60, flow_vph=5e-324, speed_kph=36)

    assert on_link(engine, "travel_time_s", "ab") == pytest.approx(200, rel=1e-3)


def test_a_lane_without_a_reading_carries_as_much_as_the_others():
    engine = start(road(), detectors=LANES)

    send(engine, 60, Reading(time=60, detector="left", flow_vph=700))

    assert on_link(engine, "measured_flow_vph", "ab") == 1400


def test_occupancy_alone_reveals_a_queue_and_its_end():
    engine = start(road())

    read(engine, 60, occupancy=0.08)
    assert on_link(engine, "travel_time_s", "ab") == 100
    read(engine, 120, occupancy=0.6)
    assert on_link(engine, "travel_time_s", "ab") > 400
    read(engine, 180, occupancy=0.07)
    assert on_link(engine, "travel_time_s", "ab") == 100


@pytest.mark.parametrize(("counted_vph", "settles_at"), [(1300, 1300), (700, 700), (3500, 2000)])
@pytest.mark.slow
def test_counts_scale_the_pairs_that_use_the_link_within_bounds(counted_vph, settles_at):
    network = roads(("a", "b", 100, 3600), ("c", "d", 100, 3600))
    engine = start(network, stream("a", "b", 1000, duration_s=7200), stream("c", "d", 1000, duration_s=7200))

    for time in range(60, 7200, 60):
        read(engine, time, flow_vph=counted_vph)
        if time == 60:
            assert on_link(engine, "inflow_vph", "ab") == pytest.approx(1000)

    assert engine.snapshot().inflow_vph == pytest.approx([settles_at, 1000], rel=0.04)
    totals = finish(engine)
    assert totals.vehicles_departed == pytest.approx(4000 + totals.vehicles_added - totals.vehicles_removed)
    assert totals.vehicles_arrived == pytest.approx(totals.vehicles_departed)


def test_a_count_in_a_queue_does_not_lower_the_demand():
    engine = start(road(), stream("a", "b", 3000))

    for time in range(60, 1800, 60):
        read(engine, time, flow_vph=900 + time % 7, speed_kph=8)

    assert engine.totals.vehicles_removed == 0


@pytest.mark.parametrize(
    "measures",
    [
        {"speed_kph": 400},
        {"flow_vph": 50_000, "speed_kph": 20},
        {"flow_vph": 1500, "speed_kph": 0},
        {"travel_time_s": 0},
    ],
)
def test_an_impossible_reading_is_left_out_and_counted(measures):
    engine = start(road())

    read(engine, 60, **measures)

    assert on_link(engine, "travel_time_s", "ab") == 100
    assert (engine.totals.detectors_impossible, engine.totals.readings_left_out) == (1, 1)


@pytest.mark.parametrize(
    "frozen", [{"flow_vph": 0, "occupancy": 1}, {"flow_vph": 600, "speed_kph": 15, "occupancy": 0.3}]
)
def test_a_stuck_detector_is_left_out_until_it_changes(frozen):
    engine = start(road())

    for time in range(60, 1200, 60):
        read(engine, time, **frozen)

    assert engine.totals.detectors_stuck == 1
    assert on_link(engine, "travel_time_s", "ab") == 100
    read(engine, 1200, speed_kph=36)
    assert engine.totals.detectors_stuck == 0
    assert on_link(engine, "travel_time_s", "ab") == pytest.approx(200, rel=1e-3)


def test_an_empty_road_is_not_a_stuck_detector():
    engine = start(road())

    for time in range(60, 20_000, 60):
        read(engine, time, flow_vph=0, occupancy=0, speed_kph=0)

    assert engine.totals.readings_left_out == 0
    assert on_link(engine, "travel_time_s", "ab") == 100


def test_silent_detectors_are_counted():
    engine = start(road(), Reading(time=0, detector="left", flow_vph=500), detectors=LANES)
    assert engine.totals.detectors_silent == 0

    send(engine, 1000)

    assert engine.totals.detectors_silent == 2


def test_a_detector_that_the_table_lacks_is_refused():
    with pytest.raises(MessageError, match="detector 'other' is not in the detector table"):
        Engine(road(), detectors=LANES).check(Reading(time=0, detector="other", flow_vph=1))
