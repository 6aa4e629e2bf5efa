"""How link flows answer a change in trips."""

import numpy as np
import pytest

from rtue_engine.calibration.equilibrium import Equilibrium
from rtue_engine.network.graph import Graph

from .networks import roads, table


def test_drivers_make_way_for_a_new_trip_as_theory_says():
    # From a to c, directly in 200 + 0.2 x seconds, or through b in 100 + (100 + 0.1 x).
    network = roads(
        "a c", "a b", "b c", free_flow_s=[200, 100, 100], capacity_vph=1000, alpha=[1, 0, 1], beta=1
    )
    trips, links = table(a_c=1200, b_c=300), np.arange(3)
    equilibrium = Equilibrium(Graph(network), trips, gap=1e-9, threads=1)
    flow = equilibrium.solve(trips.vehicles)
    assert flow == pytest.approx([500, 700, 1000])
    shares = np.array([[5 / 12, 0], [7 / 12, 0], [7 / 12, 1]])
    assert equilibrium.routes().shares(links).toarray() == pytest.approx(shares)
    # Costs stay equal if the direct link takes a third of any new trip, wherever that starts.
    response = np.array([[1, 1], [2, -1], [2, 2]]) / 3
    found = equilibrium.response(links, trips.vehicles, flow, indifference=1e-4)
    assert found.toarray() == pytest.approx(response, abs=0.01)
