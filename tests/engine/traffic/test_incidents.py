import pytest

from rtue_engine import Incident
from tests.engine.helpers import (
    advice_table,
    finish,
    on_link,
    roads,
    route_shares,
    send,
    start,
    stream,
    trip,
    two_routes,
)

LINK_MODELS = ["bpr", "queue", "paper"]


@pytest.mark.parametrize("link_model", LINK_MODELS)
def test_a_closure_changes_guidance_in_its_own_event(link_model):
    engine = start(two_routes(), stream("a", "d", 100), link_model=link_model, step_s=5)

    [advice] = send(engine, 60, Incident(60, "bd", 0)).guidance

    assert {key: list(ways) for key, ways in advice_table(advice).items()} == {
        ("a", None): ["ac"],
        ("c", None): ["cd"],
    }


def test_a_capacity_cut_moves_guidance_in_its_own_event():
    engine = start(two_routes(), stream("a", "d", 1000))
    send(engine, 600)
    assert route_shares(engine, "a", "d") == {("ab", "bd"): 1}

    send(engine, 605, Incident(605, "bd", 0.2))

    assert route_shares(engine, "a", "d")["ac", "cd"] > 0.5


@pytest.mark.parametrize("link_model", LINK_MODELS)
def test_vehicles_under_way_turn_off_at_their_next_node(link_model):
    network = roads(("a", "b", 100, 1e6), ("b", "d", 100, 1e6), ("b", "c", 100, 1e6), ("c", "d", 100, 1e6))
    engine = start(network, trip("a", "d", 10), link_model=link_model)

    send(engine, 50, Incident(50, "bd", 0))

    assert finish(engine).total_travel_time_s == pytest.approx(3000, abs=1)
    assert engine.snapshot().entered == pytest.approx([10, 0, 10, 10])


@pytest.mark.parametrize("link_model", LINK_MODELS)
def test_vehicles_with_no_open_way_wait_and_go_on_at_reopening(link_model):
    engine = start(
        roads(("a", "b", 100, 1e6), ("b", "c", 100, 1e6)), trip("a", "c", 10), link_model=link_model
    )

    send(engine, 50, Incident(50, "bc", 0, duration_s=950))
    send(engine, 900, trip("a", "c", 1, 900))

    assert engine.snapshot().routes("a", "c") == []
    totals = finish(engine)
    assert (totals.vehicles_arrived, totals.vehicles_unroutable) == pytest.approx((11, 0))
    assert totals.total_travel_time_s == pytest.approx(10 * 1100 + 300, abs=1)


@pytest.mark.parametrize("link_model", LINK_MODELS)
def test_a_closure_without_end_does_not_hang_a_run(link_model):
    engine = start(
        roads(("a", "b", 100, 1e6)), trip("a", "b", 10), Incident(0, "ab", 0), link_model=link_model
    )

    assert finish(engine).vehicles_en_route == 10
    assert engine.next_event_time() is None


def test_the_newest_incident_stands_whatever_the_order():
    engine = start(two_routes(), stream("a", "d", 100))

    send(engine, 100, Incident(90, "ab", 0.5), Incident(80, "ab", 0))

    assert on_link(engine, "capacity_factor", "ab") == 0.5
    send(engine, 110, Incident(110, "ab", 1))
    assert on_link(engine, "capacity_factor", "ab") == 1


def test_vehicles_held_by_a_cut_speed_up_when_it_ends():
    engine = start(roads(("a", "b", 100, 1800)), Incident(0, "ab", 0.01, 200), trip("a", "b", 30))

    finish(engine)

    assert engine.time <= 200 + 110
