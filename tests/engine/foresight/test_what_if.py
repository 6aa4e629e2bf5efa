import math
from concurrent.futures import CancelledError

import numpy as np
import pytest

from rtue_engine import (
    Demand,
    Engine,
    EngineParams,
    Event,
    Incident,
    MessageError,
    ParameterError,
    Plan,
    Reading,
)
from tests.engine.helpers import fingerprint, roads, send, start, stream, tntp, trip, two_routes

MODELS = pytest.mark.parametrize("link_model", ["bpr", "queue"])
CLOSURE = Plan("close", [Incident(0, "ab", 0)])


def fork(**params):
    """600 vehicles an hour, who all take 200 s through b rather than 260 s through c."""
    demand = stream("a", "d", 600, duration_s=20_000)
    engine = start(two_routes(alpha=0, length_m=1000), demand, step_s=10, **params)
    send(engine, 600)
    return engine


@MODELS
@pytest.mark.parametrize(
    ("incident", "extra_s"),
    [
        # Each loses 60 s, at the end of a trip that must have taken 230 s on average by then.
        (Incident(0, "ab", 0), 60 * (3600 - 230) / 6),
        # In its last 60 s it is quicker to wait, for 30 s on average.
        (Incident(0, "ab", 0, duration_s=1000, start_time=1111), (60 * 940 + 30 * 60) / 6),
        (Incident(1800, "ab", 0), 60 * (2400 - 230) / 6),
    ],
)
@pytest.mark.slow
def test_a_closure_costs_what_its_detour_takes(link_model, incident, extra_s):
    answer = fork(link_model=link_model).what_if([Plan("close", [incident])])

    assert answer.baseline.total_travel_time_s == pytest.approx(600 * 200, rel=0.02)
    assert answer.plans[0].extra_time_s == pytest.approx(extra_s, rel=0.1)


def test_the_links_that_gain_and_lose_are_named():
    answer = fork().what_if([CLOSURE])
    [plan] = answer.plans

    assert [change.link for change in plan.gaining_links] == ["ac", "cd"]
    assert [change.link for change in plan.losing_links] == ["ab", "bd"]
    assert plan.gaining_links[0].flow_vph == pytest.approx(600, rel=0.05)
    assert (plan.losing_links[0].travel_time_s, plan.losing_links[0].baseline_travel_time_s) == (
        math.inf,
        100,
    )
    assert answer.baseline.distance_km == pytest.approx(1200, rel=0.02)
    assert answer.baseline.delay_s == pytest.approx(0, abs=0.01 * answer.baseline.total_travel_time_s)


@MODELS
def test_an_empty_plan_is_the_baseline(link_model):
    answer = fork(link_model=link_model).what_if([CLOSURE, Plan("nothing")], horizon_s=1000)

    assert answer.plans[1].totals() == answer.baseline.totals()
    assert answer.plans[1].gaining_links == answer.plans[1].losing_links == ()


@MODELS
def test_vehicles_with_no_way_wait_and_their_time_counts(link_model):
    engine = start(
        roads(("a", "b", 100, 1800)), stream("a", "b", 600, duration_s=9000), link_model=link_model
    )
    send(engine, 600)

    [plan] = engine.what_if([Plan("cut", [Incident(0, "ab", 0), trip("b", "a", 7)])]).plans

    assert plan.vehicles_stranded == pytest.approx(600, rel=0.02)
    assert plan.vehicles_unroutable == pytest.approx(7)
    assert plan.delay_s == pytest.approx(600 * 1800, rel=0.02)
    entering = engine.totals.vehicles_en_route + plan.vehicles_departed
    assert entering == pytest.approx(plan.vehicles_arrived + plan.vehicles_en_route + 7)


def test_extra_demand_comes_on_top_and_ends_when_it_says():
    [plan] = fork().what_if([Plan("match", [trip("a", "b", 100, start=900, duration_s=600)])]).plans

    assert plan.vehicles_departed == pytest.approx(700)
    assert plan.extra_time_s == pytest.approx(100 * 100, rel=0.02)


def test_counts_that_scale_the_feed_leave_a_plan_s_demand_alone():
    engine = fork()
    for time in range(660, 2400, 60):
        send(engine, time, Reading(time=time, link="ab", flow_vph=900, duration_s=60))

    answer = engine.what_if([Plan("match", [trip("a", "d", 100, duration_s=600)])])

    assert answer.baseline.vehicles_departed > 700
    assert answer.plans[0].vehicles_departed - answer.baseline.vehicles_departed == pytest.approx(
        100, rel=1e-3
    )


@pytest.mark.parametrize("undo", [Incident(0, "ab", 1), Incident(0, "ab", 1, withdrawn=True)])
def test_a_plan_can_reopen_what_the_last_event_closed(undo):
    engine = fork()
    send(engine, 1200, Incident(1203, "ab", 0))

    assert engine.what_if([Plan("open", [undo])]).plans[0].extra_time_s == pytest.approx(-33_700, rel=0.1)


@MODELS
@pytest.mark.slow
def test_plans_change_no_bit_of_a_run(link_model):
    def run(asks):
        engine = start(two_routes(), stream("a", "d", 3000), link_model=link_model, forecast_s=300)
        results = []
        for result in engine.run_until(700):
            results.append(result)
            if asks and result.time % 150 == 0:
                engine.what_if([CLOSURE, Plan("more", [trip("a", "c", 500)])], 600)
                engine.link_users("ab")
        return fingerprint(results), {name: array.tobytes() for name, array in engine.export_state().items()}

    assert run(asks=True) == run(asks=False)


def test_a_fork_keeps_its_moment_and_can_be_cancelled():
    engine = fork()
    moment, expected = engine.fork(), engine.what_if([CLOSURE], 600).columns()
    send(engine, 900, Incident(900, "ac", 0))

    assert moment.what_if([CLOSURE], 600).columns() == expected
    with pytest.raises(CancelledError):
        moment.what_if([CLOSURE], is_cancelled=lambda: True)


@pytest.mark.parametrize(
    ("plans", "horizon_s", "error", "words"),
    [
        ([CLOSURE] * 9, 600, ParameterError, "at most 8 plans"),
        ([CLOSURE], 20_000, ParameterError, "horizon_s"),
        ([CLOSURE], math.nan, ParameterError, "horizon_s"),
        ([Plan("x", [Incident(0, "zz", 0)])], 600, MessageError, "zz"),
        (
            [Plan("x", [Reading(time=0, link="ab", flow_vph=1)])],
            600,
            MessageError,
            "only incidents and demand",
        ),
    ],
)
def test_what_is_out_of_bounds_is_refused(plans, horizon_s, error, words):
    with pytest.raises(error, match=words):
        fork().what_if(plans, horizon_s)


@pytest.mark.slow
def test_plans_come_true_on_sioux_falls():
    network, trips = tntp("SiouxFalls")
    engine = Engine(network, EngineParams(threads=1))
    engine.apply(
        Event(0, [Demand(trips.origin, trips.destination, (trips.vehicles * 1.5).tolist(), 0, 7200)])
    )
    send(engine, 1800)
    plans = [
        Plan("closure", [Incident(1800, "25", 0)]),
        Plan("roadworks", [Incident(1800, "29", 0.3, duration_s=1800, start_time=2400)]),
    ]

    def really(messages):
        twin = Engine(network, engine.params)
        twin.restore_state(engine.export_state())
        twin.apply(Event(1800, messages))
        send(twin, 5400)
        return twin.totals.total_travel_time_s

    happened = np.array([really(plan.messages) for plan in plans]) - really([])
    assert [plan.extra_time_s for plan in engine.what_if(plans).plans] == pytest.approx(happened, rel=0.1)
