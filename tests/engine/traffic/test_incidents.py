import numpy as np
import pytest

from rtue_engine import Incident
from tests.engine.helpers import (
    advice_table,
    finish,
    on_link,
    roads,
    route_shares,
    send,
    start,
    stream,
    trip,
    two_routes,
)

LINK_MODELS = ["bpr", "queue", "paper"]


@pytest.mark.parametrize("link_model", LINK_MODELS)
def test_a_closure_changes_guidance_in_its_own_event(link_model):
    engine = start(two_routes(), stream("a", "d", 100), link_model=link_model, step_s=5)

    [advice] = send(engine, 60, Incident(60, "bd", 0)).guidance

    assert {key: list(ways) for key, ways in advice_table(advice).items()} == {
        ("a", None): ["ac"],
        ("c", None): ["cd"],
    }


def test_a_capacity_cut_moves_guidance_in_its_own_event():
    engine = start(two_routes(), stream("a", "d", 1000))
    send(engine, 600)
    assert route_shares(engine, "a", "d") == {("ab", "bd"): 1}

    send(engine, 605, Incident(605, "bd", 0.2))

    assert route_shares(engine, "a", "d")["ac", "cd"] > 0.5


@pytest.mark.parametrize("link_model", LINK_MODELS)
def test_vehicles_under_way_turn_off_at_their_next_node(link_model):
    network = roads(("a", "b", 100, 1e6), ("b", "d", 100, 1e6), ("b", "c", 100, 1e6), ("c", "d", 100, 1e6))
    engine = start(network, trip("a", "d", 10), link_model=link_model)

    send(engine, 50, Incident(50, "bd", 0))

    assert finish(engine).total_travel_time_s == pytest.approx(3000, abs=1)
    assert engine.snapshot().entered == pytest.approx([10, 0, 10, 10])


@pytest.mark.parametrize("link_model", LINK_MODELS)
def test_vehicles_with_no_open_way_wait_and_go_on_at_reopening(link_model):
    engine = start(
        roads(("a", "b", 100, 1e6), ("b", "c", 100, 1e6)), trip("a", "c", 10), link_model=link_model
    )

    send(engine, 50, Incident(50, "bc", 0, duration_s=950))
    send(engine, 900, trip("a", "c", 1, 900))

    assert ("b", None) not in advice_table(engine.snapshot().guidance["c"])
    totals = finish(engine)
    assert (totals.vehicles_arrived, totals.vehicles_unroutable) == pytest.approx((11, 0))
    # Only the paper's model keeps the last one from driving up to the closure.
    last_s = 300 if link_model == "paper" else 200
    assert totals.total_travel_time_s == pytest.approx(10 * 1100 + last_s, abs=1)


@pytest.mark.parametrize("link_model", LINK_MODELS)
def test_a_closure_without_end_does_not_hang_a_run(link_model):
    engine = start(
        roads(("a", "b", 100, 1e6)), trip("a", "b", 10), Incident(0, "ab", 0), link_model=link_model
    )

    assert finish(engine).vehicles_en_route == 10
    assert engine.next_event_time() is None
    assert engine.snapshot().routes("a", "b") == []


def test_the_newest_incident_stands_whatever_the_order():
    engine = start(two_routes(), stream("a", "d", 100))

    send(engine, 100, Incident(90, "ab", 0.5), Incident(80, "ab", 0))

    assert on_link(engine, "capacity_factor", "ab") == 0.5
    send(engine, 110, Incident(110, "ab", 1))
    assert on_link(engine, "capacity_factor", "ab") == 1


def test_vehicles_held_by_a_cut_speed_up_when_it_ends():
    engine = start(roads(("a", "b", 100, 1800)), Incident(0, "ab", 0.01, 200), trip("a", "b", 30))

    finish(engine)

    assert engine.time <= 200 + 110


def corridor():
    return roads(("a", "b", 300, 2000), ("b", "c", 30, 2000), ("c", "d", 30, 2000), alpha=0, length_m=1e4)


@pytest.mark.parametrize("link_model", ["bpr", "queue"])
@pytest.mark.parametrize("factor", [0, 0.1, 0.5])
@pytest.mark.slow
def test_an_incident_costs_what_queueing_theory_says(link_model, factor):
    cut = Incident(600, "bc", factor, 600)
    engine = start(corridor(), stream("a", "d", 1500, duration_s=4800), link_model=link_model)

    send(engine, 600, cut)

    # The queue grows for 600 s, and then shrinks by 500 an hour: a triangle.
    queue = (1500 - 2000 * factor) / 6
    delay_s = finish(engine).total_travel_time_s - 2000 * 360
    assert delay_s == pytest.approx(queue * (600 + 3600 * queue / 500) / 2, rel=0.03)


@pytest.mark.parametrize("link_model", ["bpr", "queue"])
@pytest.mark.slow
def test_an_estimated_blockage_acts_as_a_reported_one(link_model):
    engine = start(corridor(), stream("a", "d", 1500), link_model=link_model)
    model = engine._model
    model.set_conditions(0, np.ones(3), np.ones(3), np.array([1, 0.3, 1]))

    model.advance(0, 930)

    assert model.entered[2] == pytest.approx(100, rel=0.02)
    # It is expected to last ten minutes more, in which 100 leave. The others then leave at capacity.
    others = 1500 * 630 / 3600 - 100 - 100
    assert model.travel_times(930)[1] == pytest.approx(600 + others * 3600 / 2000, rel=0.04)


def test_a_link_that_is_loaded_beyond_capacity_returns_to_its_curve_after_an_incident():
    engine = start(roads(("a", "b", 60, 1000)), stream("a", "b", 1500, duration_s=9000))

    send(engine, 1000, Incident(1000, "ab", 0.5, 600))
    send(engine, 8000)

    assert on_link(engine, "travel_time_s", "ab") == pytest.approx(60 * (1 + 0.15 * 1.5**4), rel=1e-3)


def factors(engine, *times):
    return [(send(engine, time), on_link(engine, "capacity_factor", "ab"))[1] for time in times]


def test_several_incidents_may_be_planned_for_one_link_and_the_worst_holds():
    plans = Incident(0, "ab", 0.5, 300, start_time=100), Incident(0, "ab", 0.2, 100, start_time=200)
    engine = start(two_routes(), *plans, Incident(0, "ab", 0, 50, start_time=600))

    assert factors(engine, 95, 100, 250, 350, 400, 600, 650) == [1, 0.5, 0.2, 0.5, 1, 0, 1]


def test_a_plan_is_revised_by_its_start_and_cleared_by_a_report_while_it_is_in_force():
    engine = start(two_routes(), *(Incident(0, "ab", 0, 100, start_time=time) for time in (100, 300, 500)))

    send(engine, 10, Incident(10, "ab", 1, start_time=100))
    assert factors(engine, 150, 310) == [1, 0]
    send(engine, 320, Incident(320, "ab", 1))
    assert factors(engine, 330, 510) == [1, 0]


def test_old_roadworks_do_not_clear_a_crash_but_a_planned_reopening_does():
    engine = start(two_routes(), Incident(0, "ab", 0.5, 100, start_time=100))

    send(engine, 50, Incident(50, "ab", 0))
    send(engine, 60, Incident(60, "ab", 1, start_time=400))

    assert factors(engine, 150, 250, 400) == [0, 0, 1]


@pytest.mark.parametrize("link_model", ["bpr", "queue"])
def test_drivers_are_sent_round_a_closure_by_when_they_would_reach_it(link_model):
    network = roads(("a", "b", 500, 1e4), ("b", "c", 50, 1e4), ("a", "c", 750, 1e4), length_m=1e4)
    closure = Incident(0, "bc", 0, 1000, start_time=1500)
    engine = start(network, stream("a", "c", 100), closure, link_model=link_model)

    def advised(time):
        send(engine, time)
        [route] = engine.snapshot().routes("a", "c")
        return route.links[0], pytest.approx(route.travel_time_s, abs=35)

    # Those who leave from 1,000 s find it closed. From 1,800 s the wait is shorter than the detour.
    expected = [("ab", 550), ("ac", 750), ("ac", 750), ("ab", 650), ("ab", 550)]
    assert [advised(time) for time in (920, 1060, 1740, 1900, 2100)] == expected
