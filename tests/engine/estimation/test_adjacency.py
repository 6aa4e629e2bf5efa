import numpy as np
import pytest

from rtue_engine.estimation.adjacency import Adjacency
from rtue_engine.network.graph import Graph
from tests.engine.helpers import roads

# At b, 45% go on to c and e, and the rest turn off in two parts. Nobody turns back.
FLOWS = {"ab": 1000, "bc": 450, "bx": 300, "by": 250, "ba": 900, "ce": 450}


def onward_from_ab():
    adjacency, flow = (
        Adjacency(Graph(roads(*((*link, 10, 1800) for link in FLOWS)))),
        np.array([*FLOWS.values()], float),
    )
    return adjacency, adjacency.turning(flow) / flow[adjacency.before]


def test_a_links_traffic_is_followed_by_the_flows_beyond_it():
    adjacency, shares = onward_from_ab()

    reached = {
        [*FLOWS][link]: (share, away_s) for link, share, away_s in adjacency.follow(0, shares, 60, 0.28)
    }

    assert reached.keys() == {"ab", "bc", "bx", "ce"}
    assert reached["ce"] == pytest.approx((0.45, 20))


def test_the_main_way_needs_no_majority():
    adjacency, shares = onward_from_ab()

    assert [[*FLOWS][link] for link in adjacency.main_way(0, shares, 60, 0.2)] == ["bc", "ce"]
    assert adjacency.main_way(0, shares, 60, 0.5) == []
