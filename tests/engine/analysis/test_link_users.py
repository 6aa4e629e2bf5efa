import numpy as np
import pytest

from rtue_engine import MessageError, TripTable, assign
from tests.engine.helpers import roads, start, stream, tntp


def merging():
    """x and y meet at a. From there, 100 + v/10 s through b and 200 + v/10 s direct split 2,000 as 3 to 1."""
    links = ("x", "a", 1, 1), ("y", "a", 1, 1), ("a", "b", 100, 1000), ("b", "d", 0, 1), ("a", "d", 200, 2000)
    return roads(*links, alpha=[0, 0, 1, 0, 1], beta=1)


def test_each_pair_uses_a_link_by_its_share():
    trips = TripTable(["y", "x", "x", "x"], ["d", "d", "d", "a"], np.array([400.0, 1000, 600, 50]))
    result = assign(merging(), trips, gap=1e-9)

    users = result.link_users("ad")

    assert (users.origin, users.destination) == (["x", "y"], ["d", "d"])
    assert users.flow_vph == pytest.approx([400, 100])
    assert result.link_users("xa").by_destination() == pytest.approx({"d": 1600, "a": 50})
    with pytest.raises(MessageError, match="zz"):
        result.link_users("zz")


@pytest.mark.parametrize("params", [{}, {"compliance": 0.5}, {"link_model": "queue"}])
def test_an_engine_counts_each_pair_once_at_its_present_rate(params):
    demand = stream("x", "d", 300), stream("y", "d", 100), stream("y", "d", 999, start=900)
    users = start(merging(), *demand, **params).link_users("ya")

    assert (users.origin, users.flow_vph.tolist()) == (["y"], [pytest.approx(100)])


def test_an_empty_network_has_no_users():
    assert start(merging()).link_users("ad").by_origin() == {}


def test_the_users_of_every_link_add_up_to_its_flow():
    network, trips = tntp("SiouxFalls")
    result = assign(network, trips)

    assert [result.link_users(link).flow_vph.sum() for link in network.link_ids] == pytest.approx(
        result.flow_vph
    )
