"""How much of a wrong trip table's error `estimate_demand` removes from the links that have no count.

    python -m benchmarks.estimating Anaheim Barcelona

The truth is the published table's equilibrium. 30% of the links are counted, with Poisson noise.
"""

import argparse
import os
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from rtue_engine import Network, TripTable, assign, readers
from rtue_engine.calibration.estimate import estimate_demand
from rtue_engine.compute.arrays import Floats
from rtue_engine.network.trips import positions

FAULTS = ("zones", "pairs", "distance", "overall", "regions", "detectors", "routes", "no prior")
COUNTED_SHARE = 0.3


def wrong_factors(network: Network, trips: TripTable, fault: str, random: np.random.Generator) -> Floats:
    origin, destination = (positions(ids, network.node_index) for ids in (trips.origin, trips.destination))
    size = len(network.node_ids)
    ends = network.tail.astype(np.int32), network.head.astype(np.int32)
    times = dijkstra(csr_array((network.free_flow_s + 1e-3, ends), shape=(size, size)), directed=False)
    match fault:
        case "pairs":
            return random.lognormal(0, 0.7, len(origin))
        case "distance":
            length = times[origin, destination]
            return np.asarray((length / length.mean() + 0.1) ** random.choice([-0.6, 0.6]))
        case "overall":
            return np.full(len(origin), random.choice([0.6, 1.5]))
        case "regions":
            region = times[random.choice(np.unique(origin), 5, replace=False)].argmin(axis=0)
            return np.asarray(random.lognormal(0, 0.4, (5, 5))[region[origin], region[destination]])
    leaving, arriving = random.lognormal(-0.1, 0.3, (2, size))
    return np.asarray(leaving[origin] * arriving[destination] * random.lognormal(0, 0.3, len(origin)))


def trial(network: Network, trips: TripTable, fault: str, seed: int) -> tuple[float, ...]:
    """The error on uncounted links before and after, the share of sound counts met, and CPU seconds."""
    random, links = np.random.default_rng(seed), len(network.link_ids)
    prior = replace(trips, vehicles=trips.vehicles * wrong_factors(network, trips, fault, random))
    misjudged = random.lognormal(0, 0.1 if fault == "routes" else 0, links)
    truth = assign(replace(network, free_flow_s=network.free_flow_s * misjudged), trips, gap=1e-5).flow_vph
    counted = random.random(links) < COUNTED_SHARE
    broken = random.random(counted.sum()) < (0.05 if fault == "detectors" else 0)
    counts = random.poisson(truth[counted]) * np.where(broken, random.choice([0, 0.5, 2], len(broken)), 1)

    started = time.process_time()
    given = None if fault == "no prior" else prior
    estimate = estimate_demand(network, np.flatnonzero(counted), counts, given, threads=1)
    took_s = time.process_time() - started

    def error(flow: Floats) -> float:
        return float(np.abs(flow - truth)[~counted].sum() / truth[~counted].sum())

    # With no prior, the baseline gives every link the mean count.
    before = np.full(links, counts.mean()) if given is None else assign(network, given, gap=1e-5).flow_vph
    return error(before), error(estimate.flow_vph), float((estimate.geh[~broken] < 5).mean()), took_s


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("networks", nargs="+", help="folders under $RTUE_DATA/tntp")
    parser.add_argument("--faults", nargs="+", choices=FAULTS, default=FAULTS)
    parser.add_argument("--seeds", type=int, default=3)
    arguments = parser.parse_args()
    print("| network | fault | error before | error after | within GEH 5 | CPU |")
    for name in arguments.networks:
        folder = Path(os.environ["RTUE_DATA"], "tntp", name)
        network = readers.read_network(next(folder.glob("*_net.tntp")))
        trips = readers.read_trips(next(folder.glob("*_trips.tntp")))
        for fault in arguments.faults:
            trials = [trial(network, trips, fault, seed) for seed in range(1, arguments.seeds + 1)]
            before, after, met, took_s = np.mean(trials, axis=0)
            print(
                f"| {name} | {fault} | {before:.1%} | {after:.1%} | {met:.1%} | {took_s:.1f} s |", flush=True
            )


if __name__ == "__main__":
    main()
