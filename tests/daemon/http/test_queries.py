import numpy as np
import pytest
from pytest import approx  # noqa: PT013

from rtue_daemon.http.recent_links import SAMPLES
from rtue_daemon.pipeline.served_network import Site
from rtue_engine import Network
from tests.daemon.http.contract import validator
from tests.daemon.http.harness import serve, serve_before_a_peak, steady_demand, two_ways


def close(link):
    return {"type": "incident", "link": link, "capacity_factor": 0}


async def test_routes_have_the_shares_and_times_of_the_equilibrium(served):
    answer = await served.get("/v1/route", origin="A", destination="C")

    assert answer["routes"] == [
        {
            "links": ["short", "onward"],
            "share": approx(0.75, abs=0.01),
            "travel_time_s": approx(300, rel=0.01),
        },
        {
            "links": ["long", "onward"],
            "share": approx(0.25, abs=0.01),
            "travel_time_s": approx(300, rel=0.01),
        },
    ]


async def test_a_route_that_was_asked_for_before_follows_a_closure(served):
    await served.get("/v1/route", origin="A", destination="C")
    await served.run(20, close("short"))

    [route] = (await served.get("/v1/route", origin="A", destination="C"))["routes"]

    assert (route["links"], route["share"]) == (["long", "onward"], 1)


@pytest.mark.slow
async def test_a_pair_with_no_path_has_no_routes(served):
    assert (await served.get("/v1/route", origin="C", destination="A"))["routes"] == []


async def test_before_any_message_the_answers_are_those_of_empty_roads():
    async with serve(two_ways()) as served:
        routes = await served.get("/v1/route", origin="A", destination="C")
        links = await served.get("/v1/links")

    assert routes["routes"] == [{"links": ["short", "onward"], "share": 1, "travel_time_s": 150}]
    assert [link["travel_time_s"] for link in links["links"]] == [100, 200, 50]


async def test_bad_questions_are_refused_with_the_cause(served):
    refusals = [
        await served.get("/v1/route", 400, origin="A"),
        await served.get("/v1/route", 404, origin="Z", destination="C"),
        await served.get("/v1/links", 404, link="Z"),
        await served.get("/v1/links", 400, format="kml"),
        await served.get("/v1/links/history", 400),
        await served.get("/v1/links", 404, network="north"),
    ]

    assert [refusal["error"] for refusal in refusals] == [
        "the query needs destination=",
        "origin 'Z' is no zone or node of the network",
        "link 'Z' is not in the network",
        "format must be json or geojson, not 'kml'",
        "the query needs link=",
        "there is no network 'north', only default",
    ]


async def test_links_carry_the_flows_of_the_equilibrium(served):
    short, long, onward = (await served.get("/v1/links"))["links"]

    assert (short["link"], short["from_node"], short["to_node"], short["free_flow_s"]) == (
        "short",
        "A",
        "B",
        100,
    )
    assert [link["inflow_vph"] for link in (short, long, onward)] == approx([1500, 500, 2000], rel=0.03)
    assert [link["travel_time_s"] for link in (short, long, onward)] == approx([250, 250, 50], rel=0.01)
    assert short["vehicles"] == approx(1500 * 250 / 3600, rel=0.05)
    assert short["measured_time_s"] is None


@pytest.mark.parametrize("asking", [{"format": "geojson"}, {"headers": {"Accept": "application/geo+json"}}])
async def test_geojson_has_the_same_links_at_the_networks_own_coordinates(served, asking):
    [plain] = (await served.get("/v1/links", link="onward"))["links"]

    answer = await served.get("/v1/links", link="onward", **asking)

    geometry = {"type": "LineString", "coordinates": [[1000, 0], [1000, 500]]}
    assert answer["coordinate_source"] == "network"
    assert answer["features"] == [
        {"type": "Feature", "id": "onward", "geometry": geometry, "properties": plain}
    ]


async def test_links_carry_the_forecast_once_there_is_one():
    async with serve_before_a_peak() as served:
        answer = await served.get("/v1/links")

    short = answer["links"][0]
    assert answer["forecast_horizons_s"] == [900, 1800, 3600]
    assert short["travel_time_s"] == 100
    assert short["forecast_travel_time_s"][-1] == approx(250, rel=0.03)
    validator("openapi.json#/components/schemas/Links").validate(answer)


async def test_each_network_answers_for_itself():
    south = Site(two_ways(link_ids=("s1", "s2", "s3")), "south")
    async with serve(Site(two_ways(), "north"), south) as served:
        answer = await served.get("/v1/links", network="south")

    assert [link["link"] for link in answer["links"]] == ["s1", "s2", "s3"]


@pytest.mark.slow
async def test_a_reader_that_stalls_holds_up_no_event_and_still_gets_one_moment():
    # The answer must be far larger than the buffers of a socket.
    names = [f"{number:01000d}" for number in range(20_000)]
    nodes = np.arange(len(names) + 1).tolist()
    chain = Network.from_arrays(
        from_node=nodes[:-1], to_node=nodes[1:], free_flow_s=10, capacity_vph=1000, link_ids=names
    )
    async with serve(chain) as served:
        await served.run(20, steady_demand(0, 1))
        async with served.session.get(f"{served.url}/v1/links") as stalled:
            await served.run(20, close(names[-1]))
            old = await stalled.json()
        new = await served.get("/v1/links", link=names[-1])

    assert [link["link"] for link in old["links"]] == names
    assert (old["links"][-1]["capacity_factor"], new["links"][0]["capacity_factor"]) == (1, 0)


async def test_history_sets_measurements_beside_the_model(served):
    await served.run(60, {"type": "detector", "link": "onward", "duration_s": 60, "travel_time_s": 80})

    past = await served.get("/v1/links/history", link="onward")

    assert past["time"] == list(range(0, 3660, 60))
    assert past["inflow_vph"][0] is None
    assert past["inflow_vph"][-10:] == approx([2000] * 10, rel=0.02)
    assert past["travel_time_s"][-2] == 50
    assert past["measured_time_s"][-2:] == [None, 80]


@pytest.mark.slow
async def test_history_keeps_the_latest_samples_in_order(served):
    await served.run(5400)
    await served.run(60, {"type": "detector", "link": "onward", "duration_s": 60, "travel_time_s": 80})

    past = await served.get("/v1/links/history", link="onward")

    assert past["time"] == list(range(9060 - 60 * SAMPLES, 9060, 60))
    assert past["measured_time_s"] == [None] * (SAMPLES - 1) + [80]
