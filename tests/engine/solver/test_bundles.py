"""Eight bushes at once must give what each would give alone, however much they disagree."""

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from rtue_engine import Demand, Engine, EngineParams, Event, Incident, Network, Reading
from rtue_engine.compute import workers
from rtue_engine.compute.arrays import by_strand, lengthened, zeros
from rtue_engine.network.curves import Curves
from rtue_engine.network.graph import Graph
from rtue_engine.solver.base import Problem
from rtue_engine.solver.bundles import Bundles
from rtue_engine.solver.bushes import Bushes
from rtue_engine.solver.locality import Locality
from rtue_engine.solver.pairwise import PairwiseSolver
from rtue_engine.traffic.pace import times_with
from tests.engine.helpers import advice_table, fingerprint, roads, start, trip


def grid(rng, side):
    node = np.arange(side * side).reshape(side, side)
    one, other = np.r_[node[:, :-1].ravel(), node[:-1].ravel()], np.r_[node[:, 1:].ravel(), node[1:].ravel()]
    return Network.from_arrays(
        from_node=np.r_[one, other],
        to_node=np.r_[other, one],
        free_flow_s=rng.uniform(20, 60, 2 * len(one)),
        capacity_vph=900,
        length_m=300,
    )


def solver_for(graph, destinations, **settings):
    bushes = Bushes(graph)
    rows = bushes.add(destinations)
    solver = PairwiseSolver(Bundles(bushes, 1), threads=1, **settings)
    solver.repair(graph.arc_costs(graph.network.free_flow_s), rows)
    return solver, rows


def share_matrix(graph, bushes, row):
    """By arc and vertex: the part of the vehicles at the vertex that take the arc."""
    arc = bushes.arc[row, : bushes.size[row]]
    matrix = np.zeros((graph.arc_count, graph.vertex_count))
    matrix[arc, graph.arcs.tail[arc]] = bushes.share[row, : bushes.size[row]]
    return matrix


@pytest.mark.parametrize("seed", range(6))
def test_flows_and_the_gap_agree_with_linear_algebra_and_scipy(seed):
    """Destinations lie all over the grid, and each has costs of its own."""
    rng = np.random.default_rng(seed)
    graph = Graph(grid(rng, 7))
    arcs, destinations = graph.arcs, rng.choice(graph.network.node_ids, 19, replace=False).tolist()
    solver, rows = solver_for(graph, destinations, gap=0, max_iterations=3)
    demand = np.pad(rng.uniform(0, 20, (19, graph.vertex_count)), [(0, 5), (0, 0)])
    trend = rng.uniform(-0.9, 2, (19, graph.arc_count)).astype(np.float32)
    curves = Curves.bpr(graph.network)

    solution = solver.solve(Problem(curves, by_strand(demand), rows, trend=by_strand(trend)))

    woven = solver.bundles.woven()
    assert len(set(woven.arc[0, : woven.size[0]])) < woven.size[0], "no arc had to stand twice"
    into, flow = np.eye(graph.vertex_count)[:, arcs.head], np.zeros(graph.arc_count)
    spent = least = 0.0
    for row, destination in enumerate(destinations):
        shares = share_matrix(graph, solver.bushes.arrays, row)
        own = shares @ np.linalg.solve(np.eye(graph.vertex_count) - into @ shares, demand[row])
        cost = curves.costs(solution.flow)[arcs.link] + trend[row] * curves.free[arcs.link]
        backwards = csr_array((cost, (arcs.head.astype(np.int32), arcs.tail.astype(np.int32))))
        least += demand[row] @ dijkstra(backwards, indices=graph.origin[destination])
        flow, spent = flow + own, spent + own @ cost
    assert solution.flow[arcs.link] == pytest.approx(flow, abs=1e-8)
    assert solver.load_arcs(by_strand(demand), rows) == pytest.approx(flow, abs=1e-8)
    assert solution.gap == pytest.approx(1 - least / spent, rel=1e-6)
    assert solution.gap > 1e-6


def test_destinations_that_lie_together_make_shorter_bundles():
    rng = np.random.default_rng(0)
    graph = Graph(grid(rng, 16))
    shuffled = rng.permutation(graph.network.node_ids).tolist()
    ordered = Locality(graph.network).in_order(shuffled)

    apart, together = (
        solver_for(graph, places, gap=1, max_iterations=1)[0].bundles.woven().size.mean()
        for places in (shuffled, ordered)
    )

    assert sorted(ordered) == sorted(shuffled)
    # One bush has 255 arcs.
    assert together < 1.5 * 255
    assert apart > 2 * 255


def test_destinations_in_parts_that_no_road_joins_are_all_served():
    network = roads(*((f"a{index}", f"b{index}", 10, 900) for index in range(12)))
    engine = start(network, *(trip(f"a{index}", f"b{index}", 1) for index in range(12)))
    list(engine.run_until())
    assert engine.totals.vehicles_arrived == pytest.approx(12)


def busy_day(seed):
    """Events on a grid. Destinations appear in several lots, and there are counts, queues and a closure."""
    rng = np.random.default_rng(seed)
    network = grid(rng, 7)
    events = []
    for index, time in enumerate(range(0, 900, 15)):
        places = network.node_ids[: 10 + index]
        origins, destinations = (rng.choice(ids, 30).tolist() for ids in (network.node_ids, places))
        messages = [Demand(origins, destinations, rng.uniform(0, 25, 30).tolist(), time + 5, 100)]
        messages += [
            Reading(time=time, link=link, flow_vph=rng.uniform(100, 900), speed_kph=rng.uniform(8, 50))
            for link in network.link_ids[::21]
        ]
        if index % 20 == 9:
            messages.append(Incident(time, str(rng.choice(network.link_ids)), 0, 200))
        events.append(Event(time, messages))
    return network, events


MODELS = [{"link_model": "bpr"}, {"link_model": "queue"}, {"link_model": "bpr", "compliance": 0.6}]


@pytest.mark.parametrize("params", MODELS)
@pytest.mark.slow
def test_neither_threads_nor_restarts_change_a_bit(params, monkeypatch):
    monkeypatch.setattr(workers, "_WORTH_SHARING", 0)
    network, events = busy_day(1)

    def run(threads, restart_every):
        settings = EngineParams(step_s=15, threads=threads, forecast_s=300, **params)
        engine, results = Engine(network, settings), []
        for index, event in enumerate(events, 1):
            results.append(engine.apply(event))
            if index % restart_every == 0:
                state, engine = engine.export_state(), Engine(network, settings)
                engine.restore_state(state)
        assert engine.totals.vehicles_added + engine.totals.vehicles_removed > 0
        assert engine.export_state()["forecasts.trend"].any()
        return fingerprint(results), engine.totals

    assert run(1, 1000) == run(3, 1000) == run(2, 7)


@pytest.mark.parametrize("params", MODELS)
@pytest.mark.slow
def test_advice_is_never_further_from_the_freshest_than_the_thresholds(params):
    network, events = busy_day(2)
    sparing, eager = (
        Engine(network, EngineParams(step_s=15, gap=1e-2, **params, **thresholds))
        for thresholds in ({}, {"share_threshold": 0, "time_threshold": 0})
    )
    kept_back = 0
    for event in [*events[:12], *map(Event, range(180, 420, 2))]:
        kept_back += len(eager.apply(event).guidance) - len(sparing.apply(event).guidance)
        held = sparing.snapshot().guidance
        for destination, advice in eager.snapshot().guidance.items():
            old = advice_table(held[destination])
            for position, ways in advice_table(advice).items():
                for link, (share, time) in ways.items():
                    if link in old[position]:
                        old_share, old_time = old[position][link]
                        assert abs(share - old_share) <= 0.05 + 1e-9
                        # Even the eager engine lets a second pass.
                        assert abs(time - old_time) <= max(0.1 * old_time, 1) + 1.02
    assert kept_back > 100


def test_a_saved_state_lists_waiting_vehicles_by_bush_and_vertex():
    """That is the checkpoint's layout, whatever the one in memory."""
    exits = [f"x{index}" for index in range(11)]
    network = roads(("a", "b", 10, 900), *(("b", name, 10, 900) for name in exits))
    engine = start(network, Incident(0, "ab", 0), *(trip("a", name, int(name[1:]) + 1) for name in exits))
    engine.apply(Event(10))

    state = engine.export_state()

    waiting = state["fleet.waiting"][:11, network.node_index["a"]]
    assert waiting.tolist() == [int(name[1:]) + 1 for name in state["bushes.destinations"]]


@pytest.mark.parametrize("powers", [[4], [0, 0.5, 1, 2.5, 4, 9]])
def test_the_time_of_a_link_solves_its_equation(powers):
    rng = np.random.default_rng(0)
    free, capacity, power = rng.uniform(1, 300, 45), rng.uniform(100, 4000, 45), rng.choice(powers, 45)
    rise, vehicles = free * rng.choice([0, 0.15, 2], 45), 10.0 ** rng.uniform(-9, 9, (3, 45))
    vehicles[0, ::4] = 0

    times = times_with(Curves(free, rise, capacity, power, *np.zeros((2, 45))), vehicles)

    for (row, link), count in np.ndenumerate(vehicles):

        def time_at(flow, link=link):
            return free[link] + rise[link] * (flow / capacity[link]) ** power[link]

        def surplus(flow, count=count):
            return flow * time_at(flow) / 3600 - count

        flow = brentq(surplus, 0, 4000 * count / free[link] + 1, xtol=1e-300, maxiter=2000)
        assert times[row, link] == pytest.approx(time_at(flow), rel=1e-8)


@pytest.mark.parametrize("rows", [3, 40_000])
def test_a_lengthened_array_keeps_its_values_and_its_alignment(rows):
    array = zeros((rows, 8))
    array[:] = values = np.random.default_rng(0).random((rows, 8))

    array = lengthened(array, 5 * rows)

    assert np.array_equal(array[:rows], values)
    assert array.shape == (5 * rows, 8)
    assert not array[rows:].any()
    assert array.ctypes.data % 64 == 0
