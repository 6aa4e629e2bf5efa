"""Junctions against the formulas of traffic engineering, worked by hand."""

import math
from dataclasses import replace

import numpy as np
import pytest

from rtue_engine.network.control import Control
from tests.engine.helpers import roads, send, start, stream, turn_rules
from tests.engine.traffic.test_queue import inflow_between


def junction(*turns, length_m=300, gives_way=(), **columns):
    """Links ab and cb lead to bx and by. Each takes 20 s."""
    links = [(*ends, 20, 1800) for ends in ("ab", "cb", "bx", "by")]
    network = roads(*links, length_m=length_m, lanes=columns.pop("link_lanes", 1))
    plain = {"lanes": 1, "leaves_a_lane": 0, "cycle_s": 0, "green": 1, "yielding": 0, "red_wait_s": 0}
    values = {name: np.zeros(len(turns)) + value for name, value in (plain | columns).items()}
    yielder, foe = np.array(gives_way, np.int64).reshape(-1, 2).T
    control = Control(**values, fixed_wait_s=np.zeros(len(turns)), yielder=yielder, foe=foe)
    rules = turn_rules(network, "b", *((*turn, 0) for turn in turns))
    return replace(network, turns=replace(rules, capacity_vph=1800 * values["green"], control=control))


@pytest.mark.parametrize("vph", [100, 450, 720])
def test_the_wait_at_a_signal_grows_with_the_flow_as_in_the_highway_capacity_manual(vph):
    network = junction(("ab", "bx"), cycle_s=90, green=0.5, red_wait_s=45**2 / 180)
    engine = start(network, stream("a", "x", vph), link_model="queue")

    send(engine, 3000)

    load = vph / 900
    uniform_s = 0.5 * 90 * 0.5**2 / (1 - 0.5 * load)
    random_s = 900 * 0.25 * (load - 1 + math.sqrt((load - 1) ** 2 + 4 * load / (900 * 0.25)))
    [route] = engine.snapshot().routes("a", "x")
    assert route.travel_time_s == pytest.approx(40 + uniform_s + random_s, rel=0.01)
    assert engine.totals.vehicles_en_route == pytest.approx(vph / 3600 * route.travel_time_s, rel=0.02)


@pytest.mark.parametrize(("major_vph", "minor_gets"), [(0, 1440), (600, 765), (1200, 401)])
def test_a_turn_that_gives_way_carries_what_fits_in_the_gaps(major_vph, minor_gets):
    # Harders' formula, with a critical gap of 5 s and 2.5 s between those who follow.
    network = junction(("ab", "bx"), ("cb", "by"), yielding=[0, 1], gives_way=[(1, 0)])
    engine = start(network, stream("a", "x", major_vph), stream("c", "y", 1700), link_model="queue")

    inflow = inflow_between(engine, 2400, 3000)

    assert (inflow["bx"], inflow["by"]) == pytest.approx((major_vph, minor_gets), rel=0.01)


@pytest.mark.parametrize(
    ("since", "through_vph"), [(100, 600), (2400, 180)], ids=["it has room", "it is full"]
)
def test_a_turn_lane_holds_up_the_others_only_once_it_is_full(since, through_vph):
    # The lane takes 40 vehicles, and 420 an hour more come than its short green lets go.
    network = junction(("ab", "bx"), ("ab", "by"), green=[1, 0.1], cycle_s=60, leaves_a_lane=1, link_lanes=2)
    engine = start(network, stream("a", "x", 600), stream("a", "y", 600), link_model="queue")

    inflow = inflow_between(engine, since, since + 200)

    assert inflow["by"] == pytest.approx(180, rel=0.01)
    assert inflow["bx"] == pytest.approx(through_vph, rel=0.15)
    totals = engine.totals
    assert totals.vehicles_arrived + totals.vehicles_en_route == pytest.approx(totals.vehicles_departed)
