"""Trip tables from counts."""

from dataclasses import replace

import numpy as np
import pytest

from rtue_engine import MessageError, ParameterError, assign
from rtue_engine.calibration import estimate as module
from rtue_engine.calibration.estimate import estimate_demand, geh

from .networks import between_all, by_pair, grid, roads, table

ROAD = roads("a b", "b c", "c d", "d e")
FORK = roads("a b", "b c", "b d", "e f")


def city(wrong_by):
    """A congested grid, its true flows, a wrong table, and the links to count."""
    network, random = grid(7, capacity_vph=900), np.random.default_rng(1)
    truth = between_all(network.node_ids[::2], 20)
    prior = replace(truth, vehicles=truth.vehicles * wrong_by(truth, random))
    counted = np.flatnonzero(random.random(len(network.link_ids)) < 0.4)
    return network, assign(network, truth, gap=1e-6).flow_vph, prior, counted


def by_origin(trips, random):
    factor = {origin: random.lognormal(0, 0.4) for origin in dict.fromkeys(trips.origin)}
    return np.array([factor[origin] for origin in trips.origin])


def by_distance(trips, _random):
    origin, destination = (
        np.array([place.split("_") for place in ends], dtype=int)
        for ends in (trips.origin, trips.destination)
    )
    return np.abs(origin - destination).sum(axis=1) / 4


def uncounted_error(flow, truth, counted):
    return np.delete(np.abs(flow - truth), counted).sum()


def test_geh_follows_its_definition():
    assert geh(np.array([150.0, 0.0]), np.array([50.0, 0.0])) == pytest.approx([10, 0])


@pytest.mark.parametrize("prior", [None, table(a_c=500, a_d=500)])
def test_counts_that_fix_the_table_give_it(prior):
    estimate = estimate_demand(FORK, [0, 1, 2], [1500, 1100, 400], prior)
    assert estimate.flow_vph[:3] == pytest.approx([1500, 1100, 400], rel=0.03)
    assert not estimate.contradictions


def test_a_prior_that_meets_the_counts_is_left_alone():
    estimate = estimate_demand(FORK, [0], [1000], table(a_c=700, a_d=300, e_f=50, a_b=0))
    assert estimate.trips.vehicles == pytest.approx([700, 300, 50, 0])


@pytest.mark.parametrize("prior", [1, 100, 24_000])
def test_a_prior_of_the_wrong_size_is_scaled(prior):
    assert estimate_demand(ROAD, [0, 2], [1000, 1000], table(a_e=prior)).geh.max() < 1


@pytest.mark.parametrize("wrong_by", [by_origin, by_distance, lambda trips, random: 1.5])
def test_links_with_no_count_lose_most_of_their_error(wrong_by):
    network, truth, prior, counted = city(wrong_by)
    estimate = estimate_demand(network, counted, truth[counted], prior)
    before = uncounted_error(assign(network, prior).flow_vph, truth, counted)
    assert uncounted_error(estimate.flow_vph, truth, counted) < before / 2
    assert estimate.geh.max() < 5


def test_the_counts_tell_which_way_the_prior_is_wrong():
    network, truth, prior, counted = city(by_origin)
    deviations = estimate_demand(network, counted, truth[counted], prior).deviations
    assert deviations["origin"] > 2 * deviations["destination"]


def test_counts_in_several_blocks_give_much_the_same_flows(monkeypatch):
    network, truth, prior, counted = city(by_origin)
    whole = estimate_demand(network, counted, truth[counted], prior)
    monkeypatch.setattr(module, "_BLOCK", 25)
    in_blocks = estimate_demand(network, counted, truth[counted], prior)
    assert geh(in_blocks.flow_vph, whole.flow_vph).max() < 2


@pytest.mark.parametrize("prior", [None, table(a_e=1500)])
@pytest.mark.parametrize("faulty", [0, 1000, 4000])
def test_a_count_that_the_others_contradict_does_not_bend_them(faulty, prior):
    only_ends = replace(ROAD, zones={"a": (0,), "e": (4,)})
    estimate = estimate_demand(only_ends, [0, 1, 2, 3], [2000, faulty, 2000, 2000], prior)
    assert {count: set(against) for count, against in estimate.contradictions.items()} == {1: {0, 2, 3}}
    assert estimate.trips.vehicles == pytest.approx([2000], rel=0.005)


def test_of_two_counts_at_odds_the_prior_picks_one():
    estimate = estimate_demand(ROAD, [0, 1], [900, 2000], table(a_e=1900))
    assert estimate.contradictions == {0: (1,)}
    assert estimate.trips.vehicles == pytest.approx([2000], rel=0.01)


def test_dead_detectors_in_a_city_are_found():
    network, truth, prior, counted = city(by_origin)
    counts, dead = truth[counted], np.argsort(truth[counted])[-20::8]
    counts[dead] = 0
    estimate = estimate_demand(network, counted, counts, prior)
    assert set(estimate.contradictions) == set(dead)
    assert estimate.geh[~estimate.set_aside].max() < 5


def test_a_count_on_a_link_that_no_route_uses_is_set_aside():
    estimate = estimate_demand(FORK, [0, 3], [1000, 800], table(a_c=1000))
    assert estimate.contradictions == {1: ()}
    assert estimate.trips.vehicles == pytest.approx([1000], rel=0.01)


def test_a_count_weighs_by_the_inverse_of_its_variance():
    estimate = estimate_demand(ROAD, [0, 1], [1000, 1100], table(a_e=1020), variance=[2500, 10_000])
    assert estimate.trips.vehicles == pytest.approx([1020], abs=3)


def test_pairs_that_pass_no_count_are_named():
    estimate = estimate_demand(FORK, [1], [600], table(a_c=500, a_d=500, f_a=5, a_a=5))
    assert [pair[:2] for pair in estimate.unseen] == [("a", "d"), ("f", "a"), ("a", "a")]
    assert [pair[:2] for pair in estimate.assignment.unroutable] == [("f", "a")]


def test_ramps_take_up_counts_that_rise_and_fall_beyond_capacity():
    corridor = roads("a b", "b c", "c d", "on b", "b off", "in c", "c out")
    estimate = estimate_demand(corridor, [0, 1, 2], [9000, 3000, 7000], rounds=2, gap=1e-3)
    assert estimate.geh.max() < 2
    assert by_pair(estimate.trips)["a", "off"] > 5900


def test_an_empty_road_has_next_to_no_trips():
    assert estimate_demand(ROAD, [0, 1, 2, 3], [0, 0, 0, 0]).flow_vph.max() < 5


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"links": [], "flow_vph": []}, "no counts"),
        ({"links": [0, 1]}, "one length"),
        ({"links": [4]}, "positions from 0 to 3"),
        ({"links": ["a b"]}, "positions from 0 to 3"),
        ({"flow_vph": [np.nan]}, "'a b' has a count of nan"),
        ({"variance": [-1]}, "variance of -1"),
        ({"rounds": 0}, "rounds"),
        ({"prior": table(a_e=0)}, "no trips"),
        ({"prior": table(a_z=1)}, "'z' is no zone"),
    ],
)
def test_bad_arguments_are_named(change, cause):
    with pytest.raises((ParameterError, MessageError), match=cause):
        estimate_demand(ROAD, **{"links": [0], "flow_vph": [10]} | change)
