"""AequilibraE's biconjugate Frank-Wolfe. Only its `execute` is timed, not building its graph."""

import logging
import os
import warnings
from typing import NamedTuple

import numpy as np

from ..gap import relative_gap
from .measure import timed
from .work import load


class Solve(NamedTuple):
    seconds: float
    iterations: int
    checked_gap: float
    threads: int


def solve(name: str, gap: float) -> Solve:
    """With whichever count of threads is faster for it over a few iterations."""
    threads = min({1, os.cpu_count() or 1}, key=lambda count: _solve(name, gap, count, 3).seconds)
    return _solve(name, gap, threads, 10_000)


def _solve(name: str, gap: float, threads: int, max_iterations: int) -> Solve:
    os.environ["AEQ_SHOW_PROGRESS"] = "FALSE"
    warnings.filterwarnings("ignore", module="aequilibrae")
    logging.disable(logging.ERROR)
    import pandas
    from aequilibrae.matrix import AequilibraeMatrix
    from aequilibrae.paths import Graph, TrafficAssignment, TrafficClass

    network, trips = load(name)
    node = np.array(network.node_ids, dtype=np.int64)
    link_id = np.arange(1, len(network.link_ids) + 1)
    zones = np.unique(np.array([*trips.origin, *trips.destination, *node[~network.through]], dtype=np.int64))
    graph = Graph()
    graph.network = pandas.DataFrame(
        {
            "link_id": link_id,
            "a_node": node[network.tail],
            "b_node": node[network.head],
            "direction": 1,
            "time": np.maximum(network.free_flow_s, 1e-9),  # It refuses a time of 0.
            "capacity": network.capacity_vph,
            "alpha": network.alpha,
            "beta": network.beta,
            "fixed": network.fixed_cost_s,
        }
    )
    graph.prepare_graph(zones)
    graph.set_graph("time")
    graph.set_blocked_centroid_flows(not network.through.all())

    matrix = AequilibraeMatrix()
    matrix.create_empty(zones=len(zones), matrix_names=["cars"], memory_only=True)
    matrix.index[:] = zones
    matrix.matrices[:] = 0
    pair = [
        np.searchsorted(zones, np.array(ids, dtype=np.int64)) for ids in (trips.origin, trips.destination)
    ]
    matrix.matrices[pair[0], pair[1], 0] = trips.vehicles
    matrix.computational_view(["cars"])
    cars = TrafficClass("cars", graph, matrix)
    cars.set_fixed_cost("fixed")

    assignment = TrafficAssignment()
    assignment.set_classes([cars])
    assignment.set_vdf("BPR")
    assignment.set_vdf_parameters({"alpha": "alpha", "beta": "beta"})
    assignment.set_capacity_field("capacity")
    assignment.set_time_field("time")
    assignment.set_algorithm("bfw")
    assignment.set_cores(threads)
    assignment.max_iter, assignment.rgap_target = max_iterations, gap
    seconds, _ = timed(assignment.execute)

    flow = assignment.results()["PCE_tot"].reindex(link_id).fillna(0).to_numpy()
    return Solve(seconds, assignment.assignment.iter, relative_gap(network, trips, flow), threads)
