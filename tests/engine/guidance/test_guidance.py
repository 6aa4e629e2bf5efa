from dataclasses import replace
from itertools import pairwise

import orjson
import pytest

from rtue_engine import Engine, Event, Incident, MessageError, Network, Reading
from tests.engine.helpers import (
    advice_table,
    on_link,
    roads,
    route_shares,
    send,
    start,
    stream,
    trip,
    turn_rules,
    two_routes,
)


def advice_for(engine, destination):
    return advice_table(engine.snapshot().guidance[destination])


def test_rows_give_the_share_and_the_time_to_the_destination_at_every_node():
    engine = start(two_routes(), stream("a", "d", 10))

    assert advice_for(engine, "d") == {
        ("a", None): {"ab": (1, 200)},
        ("b", None): {"bd": (1, 100)},
        ("c", None): {"cd": (1, 130)},
    }


def test_a_steady_flow_is_split_so_that_both_routes_take_the_same_time():
    # 200 (1 + x / 1800) = 260 (1 + (3000 - x) / 1800)
    faster_vph = (60 * 1800 + 260 * 3000) / 460
    engine = start(two_routes(alpha=1, beta=1), stream("a", "d", 3000, duration_s=9000), share_threshold=0)

    send(engine, 8000)

    ways = advice_for(engine, "d")["a", None]
    assert ways["ab"] == pytest.approx((faster_vph / 3000, 200 * (1 + faster_vph / 1800)), rel=5e-3)
    assert ways["ac"][1] == pytest.approx(ways["ab"][1], rel=1e-3)


def test_the_quoted_time_leaves_out_tolls():
    engine = start(roads(("a", "b", 100, 1000), fixed_cost_s=500), trip("a", "b", 0))

    assert advice_for(engine, "b") == {("a", None): {"ab": (1, 100)}}


def test_advice_depends_on_the_way_in_only_where_turn_rules_apply():
    network = roads(("a", "b", 60, 99), ("b", "d", 60, 99), ("b", "c", 60, 99), ("c", "d", 60, 99))
    network = replace(network, turns=turn_rules(network, "b", ("ab", "bc", 5)))

    assert advice_for(start(network, trip("a", "d", 0)), "d") == {
        ("a", None): {"ab": (1, 185)},
        ("b", None): {"bd": (1, 60)},
        ("b", "ab"): {"bc": (1, 125)},
        ("c", None): {"cd": (1, 60)},
    }


def test_advice_goes_out_only_when_it_changes_by_more_than_the_threshold():
    engine = start(two_routes(), trip("a", "d", 0), time_threshold=0.1, detector_hold_s=0, detector_fade_s=10)

    assert send(engine, 100, Reading(time=100, link="bd", travel_time_s=108)).guidance == ()
    assert len(send(engine, 200, Reading(time=200, link="bd", travel_time_s=112)).guidance) == 1


def test_advice_is_renewed_at_nodes_that_no_vehicle_passes():
    engine = start(two_routes(), stream("c", "d", 100))

    send(engine, 60, Reading(time=60, link="ab", travel_time_s=900))

    assert list(advice_for(engine, "d")["a", None]) == ["ac"]


def test_advice_through_a_closed_link_is_withdrawn_whatever_the_thresholds():
    engine = start(two_routes(), stream("a", "d", 100), share_threshold=1, time_threshold=100)

    send(engine, 60, Incident(60, "ab", 0))

    assert list(advice_for(engine, "d")["a", None]) == ["ac"]


def test_a_destination_that_is_cut_off_gets_an_empty_record():
    engine = start(roads(("a", "b", 100, 1000)), stream("a", "b", 100))

    [advice] = send(engine, 60, Incident(60, "ab", 0)).guidance

    assert [part["node"] for part in advice.parts()] == [[]]


def test_guidance_can_be_limited_to_chosen_nodes_and_destinations():
    engine = start(
        two_routes(),
        trip("a", "d", 1),
        trip("a", "b", 1),
        guidance_nodes=("c",),
        guidance_destinations=("d",),
    )

    assert list(engine.snapshot().guidance) == ["d"]
    assert list(advice_for(engine, "d")) == [("c", None)]


def test_a_large_network_is_published_in_parts_well_below_a_mebibyte():
    nodes = [f"{index:0100}" for index in range(8000)]
    tails, heads = zip(*pairwise(nodes), strict=True)
    chain = Network.from_arrays(
        from_node=tails, to_node=heads, free_flow_s=9, capacity_vph=99, link_ids=tails
    )

    [advice] = Engine(chain).apply(Event(0, [trip(nodes[0], nodes[-1], 0)])).guidance

    parts = list(advice.parts())
    assert len({part["part"] for part in parts}) == len(parts) > 1
    assert max(len(orjson.dumps(part)) for part in parts) < 600 * 1024
    assert [node for part in parts for node in part["node"]] == nodes[:-1]


def test_routes_to_a_place_without_demand_are_the_fastest_ones():
    snapshot = start(two_routes()).snapshot()

    [route] = snapshot.routes("a", "d")
    assert (route.links, route.share, route.travel_time_s) == (("ab", "bd"), 1, 200)
    assert snapshot.routes("d", "a") == []
    with pytest.raises(MessageError, match="'x'"):
        snapshot.routes("x", "a")


def test_drivers_who_ignore_guidance_keep_their_usual_route():
    engine = start(two_routes(), stream("a", "d", 1000), Incident(0, "bd", 0.2), compliance=0.3)

    send(engine, 1800)

    assert route_shares(engine, "a", "d") == {("ac", "cd"): 1}
    assert (on_link(engine, "inflow_vph", "ab"), on_link(engine, "inflow_vph", "ac")) == pytest.approx(
        (700, 300)
    )
