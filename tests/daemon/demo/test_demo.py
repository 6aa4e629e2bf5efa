import json
import os
import re
import signal
import socket

import numpy as np
import pytest

from rtue_daemon.demo.city import DISTRICTS, build_city
from rtue_daemon.demo.day import HOUR_S, MISHAPS, demand_from
from rtue_daemon.demo.feed import Feed
from rtue_engine import TripTable, find_unroutable
from tests.daemon.demo.running import running_demo
from tests.daemon.http.contract import validator
from tests.support.cli import refusal, rtue_process


def test_every_corner_of_the_city_reaches_every_district():
    city = build_city()
    origins, destinations = zip(
        *((node, each.name) for node in city.node_ids for each in DISTRICTS), strict=True
    )

    assert 200 < len(city.node_ids) < 500
    assert find_unroutable(city, TripTable(origins, destinations, np.ones(len(origins)))) == ()
    assert {mishap.link for mishap in MISHAPS} <= set(city.link_ids)


def test_the_day_has_a_morning_peak_into_town_and_repeats():
    def into_town(hour):
        demand = demand_from(hour * HOUR_S)
        return sum(
            count for end, count in zip(demand.destination, demand.vehicles, strict=True) if end == "Old Town"
        )

    assert max(range(24), key=into_town) == 8
    assert into_town(32) == pytest.approx(into_town(8))


def test_the_breakdown_reaches_the_daemon_through_a_detector_alone():
    [breakdown] = [mishap for mishap in MISHAPS if not mishap.reported]
    start = 7 * HOUR_S + 60 * breakdown.minute
    feed = Feed(build_city(), start - 900)
    [loop] = [name for name, site in feed.detectors.items() if site.link == breakdown.link]

    sent = []
    while feed.time <= start + 240:
        sent += feed.step()

    flow_vph = {each["time"]: each["flow_vph"] for each in sent if each.get("detector") == loop}
    assert flow_vph[start + 240] < 0.3 * flow_vph[start - 60]
    assert {each["type"] for each in sent} == {"tick", "detector", "incident"}
    assert [each for each in sent if each.get("link") == breakdown.link] == []
    for message in {each["type"]: each for each in sent}.values():
        validator("schemas/message.json").validate(json.loads(json.dumps(message)))


@pytest.mark.slow
async def test_the_demo_tells_its_story_until_ctrl_c():
    browser = {"BROWSER": "echo browsing %s"}
    async with running_demo("--speed", "300", "--open", env=os.environ | browser) as demo:
        await demo.wait_for(f"browsing {demo.url}")
        await demo.wait_for(r"07:\d\d  [\d,]{5,} vehicles on the road\. The worst delay is \d+ s, on \w+")
        await demo.wait_for(r"Orchards to Station takes \d+\.\d min: send \d+% by ")
        await demo.wait_for(r"07:35  \*\* A crash closes Old Bridge")
        await demo.wait_for(
            r"07:5\d  \*\* The detectors show a blockage at or near (Iron Bridge|Foundry Road)"
        )
        demo.process.send_signal(signal.SIGINT)
        await demo.process.wait()

    assert re.search(r"By \d\d:\d\d, [\d,]+ vehicles had set out", demo.printed)
    assert "Traceback" not in demo.printed
    assert demo.printed.count("show a blockage") == 1
    plans = re.findall(r"close .* minutes +\+(\d+) vehicle-hours(.*)", demo.printed)
    assert sorted(mark.strip() for _, mark in plans) == ["", "", "<- booked"]
    assert [int(cost) for cost, mark in plans if mark] == [min(int(cost) for cost, _ in plans)]


@pytest.mark.slow
def test_the_demo_ends_by_itself_after_its_duration():
    result = rtue_process("demo", "--http", "127.0.0.1:0", "--duration-s", 0.5)

    assert re.search(r"By 07:(29|30), [\d,]+ vehicles had set out", result.stdout)
    assert result.stderr == ""


@pytest.mark.slow
def test_an_address_in_use_is_refused_by_name():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        address = f"127.0.0.1:{taken.getsockname()[1]}"
        result = rtue_process("demo", "--http", address, status=2)

    assert f"cannot listen on {address}" in result.stderr


@pytest.mark.parametrize(("flag", "value"), [("--speed", "0"), ("--speed", "nan"), ("--duration-s", "-1")])
def test_senseless_numbers_are_refused(flag, value):
    assert flag in refusal("demo", flag, value)
