import random

import pytest

from rtue_engine.readers import ReadOptions, read_trips
from tests.support.data import public_data
from tests.support.feeds import incident, peak, reading, trip_slices


@pytest.fixture(scope="session")
def sioux_falls():
    return ("--network", public_data("tntp/SiouxFalls/SiouxFalls_net.tntp"))


@pytest.fixture(scope="session")
def sioux_trips():
    return read_trips(public_data("tntp/SiouxFalls/SiouxFalls_trips.tntp"), ReadOptions())


@pytest.fixture(scope="session")
def peak_slices(sioux_trips):
    """Two hours in slices of 30 s, each as its detector topic's messages and its demand. None has an id."""
    draw, slices = random.Random(1), []
    for demand in trip_slices(sioux_trips, peak, 7200, 30):
        time = demand["time"]
        others = [reading(time, str(link), travel_time_s=draw.uniform(300, 600)) for link in (4, 16, 29)]
        if draw.random() < 0.05:
            others.append(incident(time, str(draw.randint(1, 76)), draw.choice([0, 0.5]), duration_s=600))
        slices.append((others, demand))
    return slices
