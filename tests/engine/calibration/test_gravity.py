"""A trip table from the network alone."""

from dataclasses import replace

import numpy as np
import pytest

from rtue_engine import NetworkError, assign, find_unroutable
from rtue_engine.calibration.gravity import gravity_prior

from .networks import by_pair, grid, roads


def test_trips_join_zones_and_fall_with_distance():
    network = roads("a b", "b c", "c d", "b x")
    trips = by_pair(
        gravity_prior(replace(network, zones={zone: (network.node_index[zone],) for zone in "axd"}))
    )
    assert set(trips) == {("a", "x"), ("a", "d")}
    assert trips["a", "x"] > trips["a", "d"] > 0


def test_without_zones_most_trips_run_from_end_to_end_by_capacity():
    trips = by_pair(gravity_prior(roads("a b", "on b", "b c", capacity_vph=[6000, 2000, 6000])))
    assert trips["a", "c"] == pytest.approx(3 * trips["on", "c"])
    assert trips["a", "c"] + trips["on", "c"] > 0.75 * sum(trips.values())


def test_a_city_gets_a_bounded_number_of_places_spread_over_it():
    network = grid(12)
    trips = gravity_prior(network, most_places=16)
    assert len(set(trips.origin)) == len(set(trips.destination)) == 16
    ninths = {tuple(int(at) // 4 for at in place.split("_")) for place in trips.origin}
    assert len(ninths) == 9
    assert not find_unroutable(network, trips)
    assert 0.3 < (assign(network, trips).flow_vph / network.capacity_vph).max() < 1.2


def test_a_connector_without_a_limit_counts_as_a_large_road():
    trips = by_pair(gravity_prior(roads("a b", "on b", "b c", capacity_vph=[np.inf, 2000, 2000])))
    assert trips["a", "c"] == pytest.approx(trips["on", "c"])


def test_zones_that_no_route_joins_are_refused():
    with pytest.raises(NetworkError, match="no route joins"):
        gravity_prior(replace(roads("a b", "c d"), zones={"A": (0,), "D": (3,)}))
