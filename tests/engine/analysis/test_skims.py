import math

import numpy as np
import pytest

from rtue_engine import TripTable, assign
from tests.engine.helpers import fastest_from, roads, tntp


def test_parallel_free_and_missing_links():
    network = roads(("a", "b", 70, 900), ("a", "b", 50, 900), ("b", "c", 0, 900), link_ids="123", alpha=0)

    skims = assign(network, TripTable(["a"], ["c"], np.ones(1))).skims(["a", "b", "c"])

    assert skims.cost_s.tolist() == [[0, 50, 50], [math.inf, 0, 0], [math.inf, math.inf, 0]]


def test_skims_are_the_least_costs_at_equilibrium_and_cross_no_zone():
    network, trips = tntp("Anaheim")
    result = assign(network, trips)

    skims = result.skims()

    assert len(skims.places) == 38
    for origin, row in zip(skims.places, skims.cost_s, strict=True):
        best = fastest_from(network, origin, result.cost_s)
        assert row == pytest.approx([best[network.places[place][0]] for place in skims.places])
