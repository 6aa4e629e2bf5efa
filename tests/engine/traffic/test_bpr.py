from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from rtue_engine import Demand, Engine, EngineParams
from rtue_engine.readers import Profile, ReadOptions, demand_messages, read_network
from tests.engine.helpers import (
    finish,
    on_link,
    play,
    published_flows,
    roads,
    send,
    start,
    stream,
    tntp,
    trip,
    turn_rules,
)
from tests.support.data import CONFIG

COUNTING_MODELS = ["bpr", "queue"]


def total_time(network, messages, **params):
    engine = Engine(network, EngineParams(**params))
    list(play(engine, messages))
    return engine.totals.total_travel_time_s


@pytest.mark.parametrize(("name", "step_s"), [("SiouxFalls", 5), ("SiouxFalls", 30), ("Anaheim", 30)])
@pytest.mark.slow
def test_a_steady_feed_settles_at_the_published_flows(name, step_s):
    network, trips = tntp(name)
    engine = Engine(network, EngineParams(step_s=step_s))

    flows = []
    for result in play(engine, demand_messages(trips, Profile.parse("0:1,180:1"), slice_s=300)):
        if result.time > 180 * 60:
            break
        if result.time > 150 * 60:
            flows.append(engine.snapshot().inflow_vph)

    published = published_flows(name)
    assert abs(np.mean(flows, axis=0) - published).sum() / published.sum() < 0.01
    assert np.std(flows, axis=0).sum() / published.sum() < 0.01


def test_total_time_depends_neither_on_the_number_of_messages_nor_on_the_step():
    network, trips = tntp("SiouxFalls")
    one, hundred = (
        list(demand_messages(trips, Profile.parse("0:1,60:1"), slice_s=3600 / n)) for n in (1, 100)
    )
    assert (len(one), len(hundred)) == (1, 100)

    at_5_s = total_time(network, one, step_s=5)

    assert total_time(network, hundred, step_s=5) == pytest.approx(at_5_s, rel=0.01)
    assert total_time(network, one, step_s=30) == pytest.approx(at_5_s, rel=0.01)


@pytest.mark.parametrize("step_s", [0, 5, 30])
@pytest.mark.parametrize("messages", [1, 100])
def test_each_vehicle_of_a_burst_is_delayed_by_those_ahead(step_s, messages):
    # With t = 100 (1 + x / 3600) and n = x t / 3600, t(n) = 50 + sqrt(2500 + 100 n). We want its integral.
    network = roads(("a", "b", 100, 3600), alpha=1, beta=1)
    burst = [trip("a", "b", 200 / messages, index / messages / 10) for index in range(messages)]

    expected = 50 * 200 + (22500**1.5 - 2500**1.5) / 150
    assert total_time(network, burst, step_s=step_s) == pytest.approx(expected, rel=0.01)


@pytest.mark.slow
def test_the_papers_example_takes_as_long_in_one_message_as_in_a_hundred():
    network = read_network(CONFIG / "seven_net.tntp", ReadOptions(time_unit="s"))

    def within_a_second(count, step_s):
        vehicles = [total / count for total in (40, 20, 30, 70)]
        burst = [Demand(list("1122"), list("6767"), vehicles, index / count) for index in range(count)]
        return total_time(network, burst, step_s=step_s, forecast_s=0)

    times = [within_a_second(count, step_s) for count in (1, 100) for step_s in (1, 5, 30)]

    assert max(times) / min(times) < 1.01


@pytest.mark.parametrize("free_flow_s", [0.5, 4, 20, 200])
def test_a_steady_flow_takes_the_time_of_the_bpr_curve(free_flow_s):
    engine = start(roads(("a", "b", free_flow_s, 1000)), stream("a", "b", 1500, duration_s=9000), step_s=10)

    send(engine, 8000)

    expected_s = free_flow_s * (1 + 0.15 * 1.5**4)
    assert on_link(engine, "travel_time_s", "ab") == pytest.approx(expected_s, rel=1e-3)
    assert on_link(engine, "vehicles", "ab") == pytest.approx(1500 * expected_s / 3600, rel=1e-3)


@pytest.mark.parametrize("link_model", COUNTING_MODELS)
@pytest.mark.parametrize("step_s", [5, 300])
def test_short_links_do_not_cost_a_step_each(link_model, step_s):
    chain = roads(*((f"{a}.", f"{b}.", 1.5, 1e6) for a, b in pairwise(range(101))))
    engine = start(chain, trip("0.", "100.", 1), link_model=link_model, step_s=step_s)

    assert finish(engine).total_travel_time_s == pytest.approx(150, abs=0.1)
    assert 150 <= engine.time <= 150 + step_s


@pytest.mark.parametrize("link_model", [*COUNTING_MODELS, "paper"])
def test_links_that_take_no_time(link_model):
    network = roads(("a", "b", 0, 1e6), ("b", "a", 0, 1e6), ("b", "c", 60, 1e6), ("c", "d", 0, 1e6))

    totals = finish(start(network, trip("a", "d", 3), link_model=link_model))

    assert (totals.vehicles_arrived, totals.total_travel_time_s) == pytest.approx((3, 180), abs=0.1)


@pytest.mark.parametrize("link_model", [*COUNTING_MODELS, "paper"])
def test_vehicles_obey_turn_bans_and_pay_turn_penalties(link_model):
    network = roads(("a", "b", 60, 1e6), ("b", "d", 60, 1e6), ("b", "c", 60, 1e6), ("c", "d", 60, 1e6))
    network = replace(network, turns=turn_rules(network, "b", ("ab", "bc", 17)))
    engine = start(network, trip("a", "d", 1), trip("b", "d", 2), link_model=link_model)

    totals = finish(engine)

    assert engine.snapshot().entered == pytest.approx([1, 2, 1, 1])
    assert totals.total_travel_time_s == pytest.approx(197 + 2 * 60, abs=0.1)


@pytest.mark.slow
def test_memory_for_a_link_does_not_grow_with_the_wait_in_its_queue():
    engine = start(
        roads(("a", "b", 4, 100), length_m=1e5), stream("a", "b", 1000), link_model="queue", step_s=1
    )

    assert send(engine, 3000).groups <= 200


def test_memory_for_a_link_does_not_grow_with_its_length_in_steps():
    engine = start(roads(("a", "b", 1000, 1e6)), stream("a", "b", 1000), step_s=1)

    assert send(engine, 1500).groups <= 12
