import sys

import numpy as np
import pytest

from rtue_engine import Demand, Plan, TripTable, assign
from tests.engine.helpers import roads, send, start

LINKS = 300


@pytest.fixture(scope="module")
def results():
    """Each with the number of rows of its table, if it has one."""
    network = roads(*((f"n{at}", f"n{at + 1}", 10, 900) for at in range(LINKS)))
    trips = TripTable(list(network.node_ids[:100]), ["n300"] * 100, np.ones(100))
    demand = Demand(trips.origin, trips.destination, [1] * 100, 0, 900)
    engine, static = start(network, demand, forecast_s=300), assign(network, trips)
    event, snapshot, plans = send(engine, 100), engine.snapshot(), engine.what_if([Plan("none")], 60)
    tables = [
        *((each, LINKS) for each in (network, snapshot, static, plans.baseline, snapshot.guidance["n300"])),
        *((each, 100) for each in (trips, static.link_users("n200n201"))),
        (static.skims(), 101**2),
        (plans, 2),
        (snapshot.explain("n0", "n300"), 1),
    ]
    return tables, [engine, event, demand, snapshot.forecast]


def test_every_table_becomes_a_data_frame_in_one_call(results):
    for result, rows in results[0]:
        assert len(result.to_pandas()) == rows, result


def test_a_frame_is_the_caller_s_own(results):
    snapshot = results[0][1][0]
    frame = snapshot.to_pandas()

    frame.loc[0, "free_flow_s"] = -1

    assert snapshot.network.free_flow_s[0] == 10
    assert frame["forecast_900_travel_time_s"][0] == pytest.approx(10, rel=0.01)


def test_without_pandas_the_columns_are_still_there(results, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    network = results[0][0][0]

    assert network.columns()["to_node"][0] == "n1"
    with pytest.raises(ImportError, match="needs pandas"):
        network.to_pandas()


def test_reprs_are_short(results):
    for result in (*(table for table, _ in results[0]), *results[1]):
        assert len(repr(result)) < 400, repr(result)[:600]
