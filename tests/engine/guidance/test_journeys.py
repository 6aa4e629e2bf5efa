import dataclasses

import pytest

from rtue_engine import Incident
from rtue_engine.guidance.journeys.positions import AtNode, OnLink
from tests.engine.helpers import (
    fastest_from,
    roads,
    route_shares,
    send,
    start,
    stream,
    tntp,
    turn_rules,
    two_routes,
)


def links_of(network, journey):
    return tuple(network.link_ids[stretch.link] for stretch in journey.stretches)


@pytest.mark.parametrize(
    ("departure_time", "links", "time_s"),
    [
        (800, ("ab", "bd"), 200),
        (950, ("ac", "cd"), 260),
        (1870, ("ab", "bd"), 230),
        (2500, ("ab", "bd"), 200),
    ],
)
def test_a_departure_meets_a_planned_closure_when_it_gets_there(departure_time, links, time_s):
    engine = start(two_routes(alpha=0), stream("a", "d", 10), Incident(0, "bd", 0, 1000, start_time=1000))

    [route] = engine.snapshot().routes("a", "d", departure_time)

    assert (route.links, route.travel_time_s) == (links, pytest.approx(time_s))


def test_a_later_departure_takes_the_forecast_s_times():
    network = roads(("a", "b", 100, 1000), alpha=1, beta=1)
    engine = start(network, stream("a", "b", 1000, start=900, duration_s=7200), forecast_s=300)
    send(engine, 120)

    assert engine.snapshot().routes("a", "b")[0].travel_time_s == pytest.approx(100)
    assert engine.snapshot().routes("a", "b", 2700)[0].travel_time_s == pytest.approx(200, rel=0.03)


def test_a_trip_to_a_point_beside_a_destination_keeps_its_shares():
    ways = [("a", "b", 100, 1800), ("b", "d", 100, 1800), ("a", "c", 110, 1800), ("c", "d", 110, 1800)]
    network = roads(("s", "a", 40, 9000), *ways, ("d", "e", 60, 9000), ("d", "f", 80, 9000))
    engine = start(network, stream("a", "e", 3600))
    send(engine, 900)

    journeys = engine.snapshot().planner("e").journeys([OnLink(0, 0.25)], [OnLink(6, 0.5)])

    published = {("sa", *links[:2], "df"): share for links, share in route_shares(engine, "a", "e").items()}
    assert len(published) == 2
    assert {links_of(network, each): each.share for each in journeys} == pytest.approx(published)
    assert [journeys[0].stretches[end].travel_time_s for end in (0, -1)] == pytest.approx([30, 40])
    # Advice through c is no use to one who stops short of d.
    [short] = engine.snapshot().planner("e").journeys([AtNode(network.node_index["a"])], [OnLink(2, 0.5)])
    assert links_of(network, short) == ("ab", "bd")


def test_a_point_behind_the_start_is_reached_round_the_block_by_allowed_turns():
    network = roads(("a", "b", 100, 900), ("b", "a", 100, 900), ("b", "c", 100, 900), ("c", "a", 100, 900))
    network = dataclasses.replace(network, turns=turn_rules(network, "b", ("ab", "bc", 5)))
    planner = start(network).snapshot().planner(None)

    [ahead], [behind] = (planner.journeys([OnLink(0, 0.5)], [OnLink(0, end)]) for end in (0.7, 0.2))

    assert (links_of(network, ahead), ahead.travel_time_s) == (("ab",), pytest.approx(20))
    assert (links_of(network, behind), behind.travel_time_s) == (("ab", "bc", "ca", "ab"), pytest.approx(275))


@pytest.mark.parametrize("departure_time", [None, 100])
def test_with_no_advice_a_journey_is_the_fastest_there_is(departure_time):
    network, _ = tntp("Anaheim")
    planner = start(network).snapshot().planner(None, departure_time)

    for node, time_s in list(fastest_from(network, "7", network.free_flow_s).items())[::20]:
        [journey] = planner.journeys(["7"], [AtNode(node)])
        assert journey.travel_time_s == pytest.approx(time_s, abs=0.01)
