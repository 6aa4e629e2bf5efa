from dataclasses import replace

import numpy as np
import pytest

from rtue_engine import Incident, Reading
from tests.engine.helpers import (
    finish,
    on_link,
    roads,
    route_shares,
    send,
    start,
    stream,
    trip,
    turn_rules,
    two_routes,
)


def queueing(network, *messages, **params):
    return start(network, *messages, link_model="queue", **params)


def inflow_between(engine, begin, end):
    send(engine, begin)
    before = engine.snapshot().entered
    send(engine, end)
    return dict(
        zip(engine.network.link_ids, (engine.snapshot().entered - before) * 3600 / (end - begin), strict=True)
    )


@pytest.mark.parametrize("step_s", [1, 5, 30, 300])
@pytest.mark.parametrize("length_m", [100_000, 300], ids=["room to queue", "spills back to the origin"])
@pytest.mark.slow
def test_a_bottleneck_gives_the_delay_of_queueing_theory(step_s, length_m):
    network = roads(("a", "b", 60, 4000), ("b", "c", 20, 1200), ("c", "d", 60, 4000), length_m=length_m)

    totals = finish(queueing(network, stream("a", "d", 1800, duration_s=1800), step_s=step_s))

    # 900 vehicles. The queue grows to 300 in 1800 s, and is gone 900 s later: a triangle.
    delay_s = totals.total_travel_time_s - 900 * 140
    assert delay_s == pytest.approx(300 * 2700 / 2, rel=0.02)


def test_capacity_is_a_hard_limit_even_on_a_link_shorter_than_the_step():
    network = roads(("a", "b", 60, 9000), ("b", "c", 1, 600), ("c", "d", 60, 9000))
    engine = queueing(network, trip("a", "d", 500), step_s=30)

    inflows = [engine.snapshot().inflow_vph[2] for _ in engine.run_until()]

    assert max(inflows) == pytest.approx(600)


@pytest.mark.slow
def test_spillback_blocks_a_vehicle_that_is_not_bound_for_the_bottleneck():
    def reach_the_side_road(room_m):
        network = roads(
            ("a", "b", 60, 3600), ("b", "c", 10, 1800), ("c", "d", 10, 600), ("b", "side", 10, 3600),
            length_m=[1e5, room_m, 150, 150],
        )  # fmt: skip
        engine = queueing(network, stream("a", "d", 1800), stream("a", "side", 900))
        return inflow_between(engine, 1800, 2400)["bside"]

    assert reach_the_side_road(room_m=1e5) == pytest.approx(900)
    # First in, first out: one vehicle for the side road gets by for every two that the bottleneck takes.
    assert reach_the_side_road(room_m=150) == pytest.approx(300, rel=0.01)


def test_vehicles_that_cannot_enter_wait_at_their_origin():
    engine = queueing(roads(("a", "b", 10, 600), length_m=150), trip("a", "b", 200))

    send(engine, 600)

    assert on_link(engine, "vehicles", "ab") <= 150 / 7.5
    assert engine.totals.vehicles_arrived == pytest.approx(600 * (600 - 10) / 3600, abs=0.5)
    assert engine.totals.vehicles_en_route == pytest.approx(200 - engine.totals.vehicles_arrived)


@pytest.mark.parametrize(("minor_vph", "minor_gets"), [(1000, 500), (200, 200)])
@pytest.mark.slow
def test_a_merge_shares_by_capacity_and_wastes_none(minor_vph, minor_gets):
    network = roads(
        ("a", "m", 30, 2000), ("b", "m", 30, 1000), ("m", "n", 10, 1500),
        ("n", "x", 9, 9000), ("n", "y", 9, 9000),
        length_m=200,
    )  # fmt: skip
    engine = queueing(network, stream("a", "x", 2000), stream("b", "y", minor_vph))

    inflow = inflow_between(engine, 1800, 2400)

    assert (inflow["nx"], inflow["ny"]) == pytest.approx((1500 - minor_gets, minor_gets), rel=0.01)


@pytest.mark.parametrize(("left_vph", "passing_vph"), [(100, 1000), (500, 600)])
def test_a_turn_with_little_capacity_holds_up_all_behind_it(left_vph, passing_vph):
    network = roads(("a", "b", 30, 1800), ("b", "left", 10, 1800), ("b", "on", 10, 1800), length_m=1e5)
    turns = turn_rules(network, "b", ("ab", "bleft", 0), ("ab", "bon", 0))
    network = replace(network, turns=replace(turns, capacity_vph=np.array([300.0, 1800.0])))
    engine = queueing(network, stream("a", "left", left_vph), stream("a", "on", 1000 - left_vph))

    inflow = inflow_between(engine, 900, 1800)

    assert inflow["bleft"] + inflow["bon"] == pytest.approx(passing_vph, rel=0.01)


@pytest.mark.slow
def test_gridlock_is_resolved_and_counted():
    ring = "abcd"
    network = roads(*((ring[i], ring[(i + 1) % 4], 10, 1800) for i in range(4)), length_m=100)
    # Every trip takes three sides of the ring, so each link fills with vehicles that need the next.
    engine = queueing(network, *(trip(ring[i], ring[(i + 3) % 4], 300) for i in range(4)))

    list(engine.run_until(86_400))

    assert engine.totals.gridlocks >= 1
    assert engine.totals.vehicles_arrived == pytest.approx(1200)


def test_a_long_queue_is_no_gridlock():
    network = roads(("a", "b", 10, 1800), ("b", "c", 10, 1800), ("c", "d", 10, 1800), length_m=100)
    engine = queueing(network, stream("a", "d", 1000), Incident(0, "cd", 0.02))

    send(engine, 1800)

    assert engine.totals.gridlocks == 0
    assert on_link(engine, "vehicles", "cd") <= 100 / 7.5 + 1e-6


def test_guidance_counts_the_waiting_queue():
    # 100 vehicles have entered by 200 s. They leave from 100 s on, one in 20 s.
    engine = queueing(two_routes(length_m=1e5), trip("b", "d", 100), Incident(0, "bd", 0.1))

    send(engine, 300)

    assert on_link(engine, "travel_time_s", "bd") == pytest.approx(100 + 100 * 20 - 300, rel=0.02)
    assert route_shares(engine, "a", "d") == {("ac", "cd"): 1}


@pytest.mark.slow
def test_two_routes_carry_what_one_cannot():
    engine = queueing(two_routes(length_m=2000), stream("a", "d", 3000, duration_s=7200))

    inflow = inflow_between(engine, 3600, 7200)

    assert np.array([inflow["bd"], inflow["cd"]]) == pytest.approx([1800, 1200], rel=0.03)
    assert on_link(engine, "travel_time_s", "ab") + on_link(engine, "travel_time_s", "bd") < 260 * 1.05


@pytest.mark.parametrize("length_m", [900, 3000])
def test_room_reaches_the_entrance_of_a_jam_with_the_backward_wave(length_m):
    # At 15 m/s, 1,800 an hour and 7.5 m a vehicle, the wave runs at 1 / (2 / 7.5 - 1 / 15) = 5 m/s.
    network = roads(("a", "b", length_m / 15, 1800), ("b", "c", 10, 1800), length_m=[length_m, 150])
    engine = queueing(network, stream("a", "c", 1800, duration_s=7200), Incident(0, "bc", 0, 2000))
    arrival = 2000 + length_m / 5

    before, after = inflow_between(engine, 1900, 0.99 * arrival), inflow_between(engine, 1.03 * arrival, 3000)

    assert before["ab"] < 100
    assert after["ab"] == pytest.approx(1800, rel=0.01)


def test_a_closure_fills_the_road_before_it_and_then_blocks_other_traffic():
    network = roads(
        ("a", "b", 20, 1800),
        ("b", "c", 20, 1800),
        ("c", "d", 20, 1800),
        ("b", "side", 20, 1800),
        length_m=300,
    )
    engine = queueing(network, stream("a", "d", 400), stream("a", "side", 400), Incident(0, "cd", 0))

    finish(engine)

    # 40 vehicles fill 300 m, and one for the side road came with each.
    assert engine.snapshot().entered[1:] == pytest.approx([40, 0, 40], abs=1.5)


def test_a_quote_includes_the_wait_to_set_out():
    network = roads(("z", "a", 30, 1800), ("a", "b", 50, 900))
    engine = queueing(network, stream("a", "b", 1500))

    send(engine, 1200)

    [route] = engine.snapshot().routes("a", "b")
    assert route.travel_time_s == pytest.approx(1200 * 600 / 900 + 50, rel=0.01)


@pytest.mark.slow
def test_a_queue_before_a_fork_is_relieved_by_the_longer_way():
    network = roads(
        ("z", "a", 200, 4000), ("a", "d", 100, 1800), ("a", "c", 150, 1800), ("c", "d", 150, 1800)
    )
    engine = queueing(replace(network, length_m=25 * network.free_flow_s), stream("z", "d", 3000, 0, 7200))

    inflow = inflow_between(engine, 3600, 7200)

    assert (inflow["ad"], inflow["ac"]) == pytest.approx((1800, 1200), rel=0.05)


@pytest.mark.parametrize(("trouble", "first_link"), [((), "bd"), ((Incident(50, "bd", 0.01),), "ba")])
def test_drivers_are_not_sent_back_the_way_they_came_except_by_an_incident(trouble, first_link):
    network = roads(
        ("a", "b", 100, 1800),
        ("b", "a", 100, 1800),
        ("b", "d", 100, 1800),
        ("a", "d", 250, 1800),
        length_m=1e4,
    )
    engine = queueing(network, stream("a", "d", 600))

    # Those who are on their way to b would now save a little by turning back.
    send(engine, 50, Reading(time=50, link="bd", travel_time_s=600), *trouble)
    send(engine, 55)

    assert [route.links[0] for route in engine.snapshot().routes("a", "d")] == ["ad"]
    assert [route.links[0] for route in engine.snapshot().routes("b", "d")] == [first_link]
