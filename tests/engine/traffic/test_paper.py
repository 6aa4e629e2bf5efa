"""Haghani and Chuang (1995). Expected values are from its tables, or its equations solved to convergence."""

import json
from collections import defaultdict

import numpy as np
import pytest

from rtue_engine import Demand, Engine, EngineParams, TripTable, assign
from rtue_engine.readers import ReadOptions, read_network
from tests.engine.helpers import play, roads, trip
from tests.support.data import CONFIG

CONVERGED_PATHS = {
    "1+7": (17.035, 20.597),
    "2+8": (15.122, 15.714),
    "2+5+7": (7.844, 15.714),
    "2+9": (20.000, 13.081),
    "3+8": (30.000, 25.472),
    "4+10": (30.154, 29.478),
    "3+9": (32.445, 21.808),
    "3+6+10": (7.401, 21.808),
}
TABLE_1_STATIC = [17.280, 42.721, 69.761, 30.239, 24.231, 15.857, 41.510, 28.489, 43.904, 46.096]
# Vehicles, entry and exit.
TABLE_3_LINK_1 = [
    (0.036, 5.170, 11.130),
    (2.905, 10.442, 16.473),
    (30.674, 15.768, 23.821),
    (46.974, 22.356, 39.630),
    (53.722, 31.510, 58.611),
    (57.582, 37.849, 77.383),
    (61.484, 42.855, 97.935),
    (33.156, 48.230, 99.242),
    (4.767, 56.824, 99.977),
]


@pytest.fixture(scope="module")
def network():
    return read_network(CONFIG / "seven_net.tntp", ReadOptions(time_unit="s"))


def example(number):
    messages = map(json.loads, (CONFIG / f"example{number}.jsonl").read_text().splitlines())
    return [Demand(m["origin"], m["destination"], m["vehicles"], m["time"]) for m in messages]


def run(network, messages, **params):
    engine = Engine(network, EngineParams(link_model="paper", **params))
    return engine, [path for result in play(engine, messages) for path in result.paths]


@pytest.mark.parametrize("params", [{}, {"algorithm": "fw", "gap": 1e-5, "max_iterations": 2000}])
def test_example_1_gives_the_converged_paths(network, params):
    engine, paths = run(network, example(1), **params)

    used = {
        "+".join(path.links): (path.vehicles, path.travel_time_s) for path in paths if path.vehicles > 0.05
    }
    assert used.keys() == CONVERGED_PATHS.keys()
    for links, expected in CONVERGED_PATHS.items():
        assert used[links] == pytest.approx(expected, abs=0.1)
    assert engine.totals.total_travel_time_s == pytest.approx(3495.4, abs=0.5)


def test_table_3_exit_times_on_link_1():
    link_1 = roads(("1", "3", 5.96, 1), alpha=2.3e-6 / 5.96)

    _, paths = run(link_1, [trip("1", "3", vehicles, entry) for vehicles, entry, _ in TABLE_3_LINK_1])

    exits = [path.departure_time + path.travel_time_s for path in paths]
    assert exits == pytest.approx([leaves for *_, leaves in TABLE_3_LINK_1], abs=0.005)


def test_example_2_matches_table_4_for_the_first_two_departures(network):
    engine, paths = run(network, example(2))

    times = defaultdict(list)
    for path in paths:
        times["+".join(path.links)].append(path.travel_time_s)
    assert times["2+8"][:2] == pytest.approx([14.899, 17.210], abs=0.005)
    assert times["2+9"][:2] == pytest.approx([11.814, 14.841], abs=0.005)
    assert engine.totals.vehicles_arrived == pytest.approx(sum(sum(m.vehicles) for m in example(2)))


def test_static_flows_match_table_1(network):
    [demand] = example(1)

    result = assign(
        network, TripTable(demand.origin, demand.destination, np.array(demand.vehicles)), gap=1e-9
    )

    assert result.flow_vph == pytest.approx(TABLE_1_STATIC, abs=0.35)


def test_a_step_gathers_arrivals_without_adding_to_their_time():
    chain = roads(("a", "b", 2, 1000), ("b", "c", 3, 1000), ("c", "d", 4, 1000))

    _, [path] = run(chain, [trip("a", "d", 1, 7)], step_s=30)

    assert (path.departure_time, path.travel_time_s) == pytest.approx((7, 9))


def test_demand_with_a_duration_departs_in_groups():
    engine, paths = run(roads(("a", "b", 0.5, 1000)), [trip("a", "b", 10, 0, duration_s=5)])

    assert sum(path.vehicles for path in paths) == pytest.approx(10)
    assert len(paths) >= 5
    assert max(path.departure_time for path in paths) < 5
    assert engine.totals.total_travel_time_s == pytest.approx(5)
