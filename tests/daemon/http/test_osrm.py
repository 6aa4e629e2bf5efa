import asyncio
import dataclasses
from collections import Counter
from itertools import pairwise

import numpy as np
import pytest
import routingpy
from routingpy.utils import decode_polyline5, decode_polyline6

from rtue_daemon.http.api.osrm.spreading import Dealer
from rtue_engine.readers import read_network
from tests.daemon.http.contract import response_validator
from tests.daemon.http.harness import serve, steady_demand, two_ways
from tests.support.data import public_data

A, B, C = (7.4, 43.7), (7.41, 43.7), (7.41, 43.71)
BEND = (7.405, 43.695)


def path(*points):
    return "/route/v1/driving/" + ";".join(f"{x},{y}" for x, y in points)


def town():
    """East from A to B, straight or by a bend to the south, and then north to C."""
    names = ("High Street", "Ring <b>", "North Road")
    return dataclasses.replace(
        two_ways(coordinates=[A, B, C]), link_names=names, geometry={1: np.array([A, BEND, B])}
    )


@pytest.fixture
async def served():
    async with serve(town()) as served:
        await served.run(1800, steady_demand())
        yield served


async def test_requests_are_dealt_out_by_the_shares(served):
    firsts = [(await served.get(path(A, C)))["routes"][0] for _ in range(100)]

    counts = Counter(route["legs"][0]["links"][0] for route in firsts)
    assert counts == pytest.approx({"short": 75, "long": 25}, abs=2)
    assert [route["duration"] for route in firsts] == pytest.approx([300] * 100, abs=2)


def test_trips_that_are_each_asked_for_once_or_in_turn_are_spread_too():
    dealer = Dealer()

    assert sum(dealer.pick(trip, [0.7, 0.3]) for trip in range(1000)) == pytest.approx(300, abs=3)
    in_turn = [dealer.pick(request % 89, [0.7, 0.3]) for request in range(8900)]
    assert sum(in_turn[::89]) == pytest.approx(30, abs=2)


async def test_points_snap_to_the_middle_of_links_and_steps_name_the_streets(served):
    answer = await served.get(
        path((7.4025, 43.7001), (7.4101, 43.705)),
        steps="true",
        geometries="geojson",
        annotations="true",
        overview="full",
    )

    response_validator("get", "/route/{version}/{profile}/{coordinates}", 200, "application/json").validate(
        answer
    )
    [route], start = answer["routes"], answer["waypoints"][0]
    assert (start["name"], start["location"]) == ("High Street", [7.4025, 43.7])
    assert start["distance"] == pytest.approx(11.1, abs=0.1)
    assert route["geometry"]["coordinates"] == [[7.4025, 43.7], list(B), [7.41, 43.705]]
    assert (route["distance"], route["duration"]) == pytest.approx((750 + 500, 0.75 * 250 + 25), abs=1)
    [leg] = route["legs"]
    moves = [
        (step["maneuver"]["type"], step["maneuver"].get("modifier"), step["name"]) for step in leg["steps"]
    ]
    assert moves == [
        ("depart", None, "High Street"),
        ("new name", "left", "North Road"),
        ("arrive", None, "North Road"),
    ]
    crossing = leg["steps"][1]["intersections"][0]
    assert [crossing["bearings"][crossing[side]] for side in ("in", "out")] == [270, 0]
    assert leg["annotation"]["distance"] == pytest.approx([750, 500], abs=0.1)
    assert leg["summary"] == "High Street, North Road"


async def test_each_form_of_geometry_holds_the_same_alternatives(served):
    read = {
        "polyline": decode_polyline5,
        "polyline6": decode_polyline6,
        "geojson": lambda line: line["coordinates"],
    }
    for form, decode in read.items():
        routes = (await served.get(path(A, C) + ".json", geometries=form, alternatives="true"))["routes"]
        assert sorted([tuple(at) for at in decode(route["geometry"])] for route in routes) == [
            [A, BEND, B, C],
            [A, B, C],
        ]
    assert "geometry" not in (await served.get(path(A, C), overview="false"))["routes"][0]


async def test_via_points_closures_and_departures(served):
    via = (await served.get(path(A, BEND, C, C), steps="true", annotations="true", continue_straight="true"))[
        "routes"
    ][0]
    assert (via["distance"], len(via["legs"])) == (2000, 3)
    assert via["legs"][0]["links"] == ["long"]

    await served.run(600, {"type": "incident", "link": "short", "capacity_factor": 0, "duration_s": 900})
    assert (await served.get(path((7.405, 43.7), C)))["waypoints"][0]["name"] == "Ring <b>"
    later = await served.get(path(A, C), departure_time=5000)
    assert later["routes"][0]["legs"][0]["links"] == ["short", "onward"]


async def test_errors_have_the_codes_of_osrm(served):
    for address, query, code in [
        (path(C, A), {}, "NoRoute"),
        (path((7.3, 43.7), C), {"radiuses": "100;"}, "NoSegment"),
        (path((7.405, 43.7), C), {"bearings": "270,10;"}, "NoSegment"),
        (path(A), {}, "InvalidOptions"),
        (path(A, C), {"radiuses": "100"}, "InvalidOptions"),
        (path(A, C), {"exclude": "toll"}, "InvalidOptions"),
        (path(A, C), {"steps": "maybe"}, "InvalidQuery"),
        (path(A, C), {"step": "true"}, "InvalidQuery"),
        (path(A, (7, 91)), {}, "InvalidValue"),
        (path(A, ("nan", 1)), {}, "InvalidUrl"),
        (path(*[A] * 26), {}, "TooBig"),
        (path(A, C).replace("v1", "v2"), {}, "InvalidVersion"),
        (path(A, C).replace("route", "table"), {}, "InvalidService"),
        ("/route/v1/driving/polyline(_p~iF~ps)", {}, "InvalidUrl"),
        ("/route/v1", {}, "InvalidUrl"),
    ]:
        assert (await served.get(address, 400, **query))["code"] == code, (address, query)


async def test_a_projected_network_is_served_in_longitude_and_latitude():
    # In UTM zone 31, an easting of 500 km is 3 degrees east, and a degree north of the equator is 110,530 m.
    network = two_ways(coordinates=[(500_000.0, 0.0), (500_000.0, 55_000.0), (500_000.0, 110_530.0)])
    async with serve(dataclasses.replace(network, crs="EPSG:32631")) as served:
        links = await served.get("/v1/links", format="geojson")
        routes = await served.get("/v1/route", origin="A", destination="C", format="geojson")
        osrm = await served.get(path((3, 0), (3, 1)))

    for collection in (links, routes):
        assert collection["lon_lat"]
        assert collection["features"][-1]["geometry"]["coordinates"][-1] == pytest.approx([3, 1], abs=1e-5)
    assert osrm["routes"][0]["duration"] == 150


@pytest.mark.slow
async def test_routingpy_crosses_monaco_and_its_requests_split_as_the_shares_say():
    network = read_network(public_data("osm/monaco.osm.pbf"))
    inner = [zone for zone in network.zones if not zone.startswith("gate")]
    west, *_, east = sorted(inner, key=lambda zone: network.coordinates[network.zones[zone][0], 0])
    origin = network.node_ids[network.zones[west][0]]
    ends = [network.coordinates[network.zones[zone][0]].tolist() for zone in (west, east)]
    destination = network.node_ids[network.zones[east][0]]
    async with serve(network) as served:
        await served.run(600, steady_demand(origin, destination))
        published = (await served.get("/v1/route", origin=origin, destination=destination))["routes"]
        client = routingpy.OSRM(served.url)
        answers = await asyncio.to_thread(lambda: [client.directions(ends) for _ in range(1000)])
        anywhere = np.random.default_rng(1).uniform((7.412, 43.728), (7.437, 43.749), (25, 2, 2)).tolist()
        others = await asyncio.to_thread(
            lambda: [client.directions(each, steps=True, overview="full") for each in anywhere]
        )

    counts = Counter(tuple(answer.raw["routes"][0]["legs"][0]["links"]) for answer in answers)
    assert published[0]["share"] < 0.9
    assert counts.keys() <= {tuple(route["links"]) for route in published}
    for route in published:
        assert counts[tuple(route["links"])] == pytest.approx(1000 * route["share"], abs=4)
    assert answers[0].distance > 2500
    for answer in others:
        [leg], waypoints = answer.raw["routes"][0]["legs"], answer.raw["waypoints"]
        links = [network.link_index[link] for link in leg["links"]]
        assert all(network.head[one] == network.tail[other] for one, other in pairwise(links))
        assert sum(step["distance"] for step in leg["steps"]) == pytest.approx(leg["distance"], abs=2)
        assert [*answer.geometry[0], *answer.geometry[-1]] == pytest.approx(
            [*waypoints[0]["location"], *waypoints[1]["location"]], abs=2e-5
        )
    assert any(
        "Boulevard" in step["name"] for each in others for step in each.raw["routes"][0]["legs"][0]["steps"]
    )
