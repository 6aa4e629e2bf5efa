import numpy as np
import pytest

from rtue_engine import Reading
from tests.engine.helpers import roads, route_shares, send, start, stream


@pytest.mark.parametrize("link_model", ["bpr", "queue"])
def test_advice_between_two_near_routes_ignores_noise_and_heeds_news(link_model):
    network = roads(("a", "d", 400, 4000), ("a", "c", 200, 4000), ("c", "d", 204, 4000), length_m=1e4)
    engine = start(network, stream("a", "d", 500, duration_s=7200), link_model=link_model, step_s=30)
    dice = np.random.default_rng(0)

    def direct_after(time, seconds):
        reading = Reading(
            time=time, link="ad", duration_s=60, travel_time_s=seconds * dice.lognormal(0, 0.05)
        )
        send(engine, time, reading)
        return route_shares(engine, "a", "d").get(("ad",), 0) > 0.5

    noisy = [direct_after(time, 400) for time in range(60, 6000, 60)]

    # The estimator first has to learn how noisy the readings are.
    assert np.count_nonzero(np.diff(noisy[20:])) <= 2
    assert not [direct_after(time, 600) for time in (6000, 6060)][-1]
