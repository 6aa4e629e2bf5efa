"""Incidents, plans, link users and explanations over HTTP."""

import asyncio
import threading
from urllib.parse import quote

import pytest

from rtue_daemon.http.api import what_if
from rtue_engine import Fork
from tests.daemon.http.harness import serve, steady_demand, two_ways

CLOSE = {"type": "incident", "link": "short", "capacity_factor": 0}
PLANS = {"plans": [{"name": "close", "messages": [CLOSE]}]}


async def listed(served):
    return [(each["kind"], each["link"]) for each in (await served.get("/v1/incidents"))["incidents"]]


async def test_incidents_and_their_withdrawal_survive_a_restart(tmp_path):
    odd = "a/b #1?%20{é}"
    network = two_ways(link_ids=("short", odd, "onward"))
    async with serve(network, state_dir=tmp_path) as served:
        works = CLOSE | {"link": odd, "duration_s": 60}
        await served.run(20, CLOSE, works | {"start_time": 500}, works | {"start_time": 900})
        _, first, second = (await served.get("/v1/incidents"))["incidents"]
        path = f"/v1/incidents/{quote(first['id'], safe='')}"
        assert (await served.send("DELETE", path))["withdrawn"] == first

    async with serve(network, state_dir=tmp_path) as served:
        served.time = 20
        await served.run(20)
        assert await listed(served) == [("reported", "short"), ("planned", odd)]
        assert (await served.get("/v1/incidents"))["incidents"][1] == second
        await served.send("DELETE", path, status=404)


async def test_a_plan_is_answered_with_totals_and_links(served):
    answer = await served.send("POST", "/v1/what-if", PLANS)

    [plan] = answer["plans"]
    assert answer["baseline"]["total_travel_time_s"] == pytest.approx(2000 * 300, rel=0.02)
    # All 2,000 then take 400 s for 250. The link fills with a time constant of d(x t)/dx = 600 s.
    assert plan["extra_time_s"] == pytest.approx(2000 * 150 * (1 - 600 / 3600), rel=0.1)
    assert (plan["gaining_links"][0]["link"], plan["losing_links"][0]["link"]) == ("long", "short")
    assert await listed(served) == []


@pytest.mark.slow
async def test_guidance_is_the_same_bytes_with_and_without_plans():
    async def run(asks):
        async with serve(two_ways(), forecast_s=300) as served:
            records = []
            served.daemon.views["default"].subscribers.add(lambda each: each and records.extend(each.records))
            await served.run(10, steady_demand())
            for _ in range(4):
                asking = [served.send("POST", "/v1/what-if", PLANS)] if asks else []
                await asyncio.gather(served.run(200), *asking)
            return records

    with_plans = await run(asks=True)
    assert len(with_plans) > 10
    assert with_plans == await run(asks=False)


async def test_events_go_on_beside_plans_and_too_many_are_refused(served, monkeypatch):
    started, release, run = threading.Event(), threading.Event(), Fork.what_if

    def slowly(*arguments, **named):
        started.set()
        release.wait(60)
        return run(*arguments, **named)

    monkeypatch.setattr(Fork, "what_if", slowly)
    url, count = served.url + "/v1/what-if", what_if.MOST_REQUESTS + 1
    posts = [asyncio.ensure_future(served.session.post(url, json={"plans": []})) for _ in range(count)]
    try:
        [refused], _ = await asyncio.wait(posts, return_when=asyncio.FIRST_COMPLETED)
        await asyncio.to_thread(started.wait, 60)
        await served.run(100)
    finally:
        release.set()

    assert "Retry-After" in refused.result().headers
    assert sorted(each.status for each in await asyncio.gather(*posts)) == [200] * (count - 1) + [429]


async def test_bad_plans_are_refused_with_the_place_of_the_fault(served):
    for body, words in [
        ([], "JSON object"),
        ({}, "plans must be"),
        ({"plans": [{}] * 9}, "at most 8"),
        (PLANS | {"horizon_s": 1e6}, "horizon_s must be from"),
        (PLANS | {"horizon_s": "1h"}, "horizon_s must be a number"),
        (PLANS | {"horizon": 60}, "not 'horizon'"),
        ({"plans": [{"message": [CLOSE]}]}, "plan 1: a plan has name and messages"),
        ({"plans": [{}, {"messages": [CLOSE, CLOSE | {"link": "x"}]}]}, "plan 2: message 2: link 'x'"),
        ({"plans": [{"messages": [{"type": "tick"}]}]}, "incident or demand"),
    ]:
        assert words in (await served.send("POST", "/v1/what-if", body, status=400))["error"]


async def test_plans_and_withdrawals_need_the_token_and_an_event():
    key = {"Authorization": "Bearer secret"}
    async with serve(two_ways(), token="secret") as served:
        await served.send("POST", "/v1/what-if", PLANS, status=503, headers=key)
        await served.run(10, CLOSE)
        for method, path in (("POST", "/v1/what-if"), ("DELETE", "/v1/incidents/reported:short")):
            await served.send(method, path, PLANS, status=401)
            await served.send(method, path, PLANS, headers=key)


async def test_who_uses_a_link_and_why(served):
    users = await served.get("/v1/links/users", link="long")
    options = (await served.get("/v1/explain", node="A", destination="C"))["options"]

    assert users["pairs"] == [
        {"origin": "A", "destination": "C", "flow_vph": pytest.approx(500, rel=0.01), "share": 1}
    ]
    assert [(each["free_flow_s"], round(each["traffic_s"])) for each in options] == [(150, 150), (250, 50)]
    await served.get("/v1/links/users", status=404, link="x")
    await served.get("/v1/links/users", status=400, link="long", limit="0")
    await served.get("/v1/explain", status=404, node="x", destination="C")


async def test_a_route_for_a_later_departure(served):
    await served.run(10, CLOSE | {"start_time": 5000})
    trip = {"origin": "A", "destination": "C"}

    soon, later = [
        await served.get("/v1/route", departure_time=time, **trip)
        for time in (4000, "1970-01-01T02:30:00 01:00")
    ]

    assert [round(route["share"], 2) for route in soon["routes"]] == [0.75, 0.25]
    assert [route["links"] for route in later["routes"]] == [["long", "onward"]]
    assert (later["departure_time"], later["forecast_until"]) == (5400, None)
    assert "milliseconds" in (await served.get("/v1/route", 400, departure_time="1e12", **trip))["error"]


@pytest.mark.parametrize(
    ("origins", "allowed"),
    [
        ((), None),
        (("*",), "*"),
        (("https://a.example",), "https://a.example"),
        (("https://b.example",), None),
    ],
)
async def test_other_pages_may_read_only_where_that_is_set(origins, allowed):
    async with serve(two_ways(), cors_origins=origins) as served:
        foreign = {"Origin": "https://a.example"}
        async with served.session.get(served.url + "/v1/incidents", headers=foreign) as response:
            assert response.headers.get("Access-Control-Allow-Origin") == allowed
        await served.send("POST", "/v1/what-if", PLANS, status=403, headers=foreign)
