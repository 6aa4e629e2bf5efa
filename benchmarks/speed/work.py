"""The networks and trips that everyone is given."""

import os
import sys
from functools import cache
from pathlib import Path

import numpy as np

from rtue_engine import Demand, Network, TripTable
from rtue_engine.readers import ReadOptions, read_network, read_trips

REGIONAL_TRIPS = 1_400_000


def tntp_file(name: str, kind: str) -> Path:
    if "RTUE_DATA" not in os.environ:
        sys.exit("set RTUE_DATA to a folder that holds the TNTP networks, as tntp/Chicago-Sketch/ and so on")
    return next(Path(os.environ["RTUE_DATA"], "tntp", name).glob(f"*_{kind}.tntp"))


@cache
def load(name: str) -> tuple[Network, TripTable]:
    options = (
        ReadOptions(distance_weight=0.04, toll_weight=0.02) if name.startswith("Chicago") else ReadOptions()
    )
    network = read_network(tntp_file(name, "net"), options)
    return network, _gravity_trips(network) if name == "Chicago-Regional" else read_trips(
        tntp_file(name, "trips")
    )


def at_hourly_rate(trips: TripTable, start: float, duration_s: float, factor: float = 1.0) -> Demand:
    vehicles = trips.vehicles * factor * duration_s / 3600
    return Demand(trips.origin, trips.destination, vehicles.tolist(), start, duration_s)


def _gravity_trips(network: Network) -> TripTable:
    """Single trips between zones, with odds that halve every 5 km. Coordinates are in feet."""
    assert network.coordinates is not None
    zones = np.flatnonzero(~network.through)
    place = network.coordinates[zones]
    odds = 0.5 ** (np.linalg.norm(place[:, None] - place, axis=2) * 0.3048 / 5000)
    np.fill_diagonal(odds, 0)
    odds /= odds.sum(axis=1, keepdims=True) * len(zones)
    counts = np.random.default_rng(0).multinomial(REGIONAL_TRIPS, odds.ravel()).reshape(odds.shape)
    origin, destination = np.nonzero(counts)
    ids = np.array(network.node_ids, dtype=object)[zones]
    return TripTable(
        ids[origin].tolist(), ids[destination].tolist(), counts[origin, destination].astype(float)
    )
