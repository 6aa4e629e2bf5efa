import base64
import dataclasses
import math
import re

import pytest
from aiohttp import web
from aiohttp.test_utils import TestServer
from playwright.async_api import expect
from pytest import approx  # noqa: PT013

from rtue_daemon.pipeline.served_network import Site
from rtue_engine import Demand, EngineParams, learn_usual_day
from tests.daemon.http.harness import STEP_S, serve, serve_before_a_peak, steady_demand, two_ways
from tests.daemon.http.page.operating import ask_for_route, confirm, find
from tests.support.cli import refusal

SCRIPT = "<script>alert(1)</script>"
PIXEL = base64.b64decode("R0lGODlhAQABAIAAAP///wAAACwAAAAAAQABAAACAkQBADs=")


def named_streets(**changes):
    network = two_ways(coordinates=[(7.41, 43.73), (7.42, 43.73), (7.42, 43.735)])
    return dataclasses.replace(network, link_names=("Rue de l'Église", SCRIPT, SCRIPT), **changes)


def figure(text):
    return float(text.replace(",", "").replace("\N{MINUS SIGN}", "-"))


async def test_a_street_is_found_and_its_closure_previewed_applied_and_seen_to_expire(tab):
    page, incidents = tab.page, tab.page.locator("#link-incidents")
    async with serve(named_streets()) as served:
        await served.run(1800, steady_demand())
        await page.goto(served.url)
        await find(page, "eglise")
        await expect(page.locator("#link-name")).to_have_text("Rue de l'Église eastbound")
        await page.get_by_label("Minutes").fill("20")
        await page.get_by_role("button", name="Preview").click()

        closure = {"type": "incident", "link": "short", "capacity_factor": 0, "duration_s": 1200}
        async with served.session.post(
            f"{served.url}/v1/what-if", json={"plans": [{"messages": [closure]}]}
        ) as it:
            cost_h = (await it.json())["plans"][0]["extra_time_s"] / 3600
        await expect(page.locator("#preview-note")).to_contain_text(f"it costs {cost_h:.0f} vehicle-hours")
        await expect(page.locator("#preview-links .name").first).to_have_text(f"{SCRIPT} eastbound")

        await page.get_by_role("button", name="Apply…").click()
        await expect(page.get_by_role("dialog")).to_contain_text("closed from now, for 20 min")
        await confirm(page, "Cancel")
        await served.run(10)
        assert (await served.get("/v1/incidents"))["incidents"] == []

        await page.get_by_role("button", name="Apply…").click()
        await confirm(page, "Apply")
        await expect(page.locator("#toast")).to_contain_text("Sent.")
        await served.run(20)
        await expect(incidents).to_contain_text("closed until 00:50")
        await served.run(1200)
        await expect(incidents.locator("li")).to_have_count(0)

        await find(page, "<scr")
        await expect(page.locator("#street-name")).to_have_text(SCRIPT)
        await expect(page.locator("#street-links .name")).to_have_text(
            [f"{SCRIPT} eastbound", f"{SCRIPT} northbound"]
        )
        await expect(page.locator("body script")).to_have_count(0)
        assert tab.errors == []
        assert [url for url in tab.requests if not url.startswith(served.url)] == []


async def test_plans_stand_side_by_side_and_one_is_booked_and_withdrawn(served, tab):
    page = tab.page
    await page.goto(served.url)
    for plan, link, closed in (("A", "onward", "All lanes"), ("B", "short", "Half the capacity")):
        await find(page, link)
        await page.get_by_label("Closed").select_option(closed)
        await page.locator("#start").select_option("At…")
        await page.get_by_label("Starts at").fill("01:20")
        await page.get_by_role("button", name=f"Add to plan {plan}").click()
    await page.get_by_role("button", name="Compare").click()

    await expect(page.locator("#plan-shown [aria-pressed=true]")).to_have_text("Plan B")
    stranded = await page.locator("#plan-table tr", has_text="no way").locator("td").all_inner_texts()
    # Half an hour's trips, and those of the 250 s that it takes to reach the closure.
    assert [figure(each) for each in stranded] == approx([0, 2000 * (1800 + 250) / 3600, 0], rel=0.05)

    await page.get_by_role("button", name="Apply plan B").click()
    await confirm(page, "Apply")
    await expect(page.locator("#plans h3")).to_have_text(["Plan A"])
    await served.run(20)
    await page.get_by_role("tab", name="Now").click()
    await expect(page.locator("#incidents")).to_contain_text(
        "shortPlanned50% capacity from 01:20 until 01:50"
    )
    await page.get_by_role("button", name="Withdraw").click()
    async with page.expect_response(lambda response: response.request.method == "DELETE"):
        await confirm(page, "Withdraw")
    await served.run(20)
    await expect(page.locator("#incidents li")).to_have_count(0)
    assert tab.errors == []


async def test_layers_and_reasons_give_the_figures_of_the_equilibrium(served, tab):
    page, worst = tab.page, tab.page.locator("#worst li")
    await served.run(60, {"type": "detector", "link": "long", "duration_s": 60, "speed_kph": 400})
    await page.goto(served.url)

    # 1,500 vehicles an hour lose 150 s, and 500 lose 50.
    await expect(page.locator("#delay")).to_have_text(re.compile("^(69|70)$"))
    await expect(page.get_by_role("button", name="Unusual")).to_be_disabled()
    await page.get_by_role("button", name="Speed").click()
    await expect(worst).to_have_text([re.compile("14 km/h")] * 2 + ["onward72 km/h"])
    await page.get_by_role("button", name="Flow").click()
    await expect(worst.first).to_have_text(re.compile("onward(1,99|2,00)"))
    await page.get_by_role("button", name="Detectors").click()
    await expect(worst).to_have_text(["long1 impossible"])

    await ask_for_route(page, "A", "C")
    await page.get_by_text("Why this advice?").click()
    await expect(page.locator("#options .share")).to_have_text(["75%", "25%"])
    await expect(page.locator("#options .sum").first).to_have_text("2.5 min when free, +2.5 min traffic")
    assert tab.errors == []


async def test_the_overview_sets_today_against_the_usual_day_and_marks_a_suspicion(tab):
    def counts(minutes, flow_vph):
        count = {"type": "detector", "link": "onward", "duration_s": 60, "flow_vph": flow_vph}
        return [count | {"time": 60 * minute} for minute in minutes]

    page, network = tab.page, two_ways()
    usual_day = learn_usual_day(network, [[Demand(["A"], ["C"], [24_000], 0, 86_400)]]).usual_day
    async with serve(Site(network, params=EngineParams(step_s=STEP_S), history=usual_day)) as served:
        await served.run(1800, steady_demand(), *counts(range(6, 30), 2000))
        await page.goto(served.url)

        # Usually 1,000 vehicles an hour take `short`, and lose 100 s. Today 1,500 lose 150, and 500 lose 50.
        await expect(page.locator("#delay-verdict")).to_contain_text("above usual")
        assert figure((await page.locator("#delay-verdict").inner_text()).split("%")[0]) == approx(
            150, abs=15
        )
        await page.get_by_role("button", name="Unusual").click()
        await expect(page.locator("#worst li").first).to_have_text(re.compile(r"^(short|long)\+2\d%$"))
        errors = (await served.get("/v1/status"))["recent_forecast_score"]["900"]["flow"]
        await expect(page.locator("#score tr", has_text="flow in 15 min").locator("td")).to_have_text(
            [f"{errors[method]:.1%}" for method in ("rtue", "no_change", "usual_day")]
        )

        await served.run(300, *counts(range(30, 35), 200))
        await expect(page.locator("#incidents li")).to_contain_text("Suspected")
        assert tab.errors == []


async def test_the_slider_runs_from_the_past_through_the_forecast(tab):
    page, slider = tab.page, tab.page.get_by_label("Time shown")
    async with serve_before_a_peak() as served:
        await page.goto(served.url)
        await expect(page.locator("#time-note")).to_contain_text("forecast made")
        await expect(page.locator("#worst li")).to_have_count(0)

        await slider.fill("55")
        await expect(page.locator("#time-shown")).to_have_text("Forecast for 01:00")
        await expect(page.locator("#time-note")).to_have_text(re.compile(r"^made 3\.\d min ago$"))
        await expect(page.locator("#worst .name")).to_have_text(["short", "long"])
        await slider.press("ArrowLeft")
        await expect(page.locator("#time-shown")).to_have_text("Forecast for 00:30")

        await served.run(20, {"type": "incident", "link": "short", "capacity_factor": 0})
        await expect(page.locator("#time-note")).to_contain_text("before the latest incident")
        await slider.fill("-40")
        await expect(page.locator("#time-shown")).to_have_text("As it was at 00:00")
        await page.get_by_role("button", name="Back to now").click()
        await expect(page.locator("#time-shown")).to_have_text("Now")
        assert tab.errors == []


async def test_a_closure_since_the_forecast_shows_in_it_and_not_in_the_past():
    async with serve_before_a_peak() as served:
        await served.run(20, {"type": "incident", "link": "short", "capacity_factor": 0, "duration_s": 1800})
        frames = [await served.get("/page/frame", offset_s=each) for each in (-120, 0, 900, 1800, 3600)]
        await served.get("/page/frame", 400, offset_s="soon")

    assert {frame["forecast_time"] for frame in frames} == {0}
    assert [[link for link, _ in frame["incidents"]] for frame in frames] == [[1], [0, 1], [0], [0], []]


async def test_the_base_map_comes_from_the_address_that_is_set_and_lies_under_the_roads(tab):
    async def tile(_):
        return web.Response(body=PIXEL, content_type="image/gif")

    page, tiles = tab.page, web.Application()
    tiles.router.add_get("/{z}/{x}/{y}.gif", tile)
    async with TestServer(tiles) as server:
        base = {
            "map_tiles": f"http://127.0.0.1:{server.port}/{{z}}/{{x}}/{{y}}.gif",
            "map_credit": "<b>Tiles",
        }
        async with serve(named_streets(credit=f"© {SCRIPT}"), **base) as served:
            await served.run(60, steady_demand())
            await page.goto(f"{served.url}/#origin=A&destination=C")

            await expect(page.locator("#credit")).to_have_text(f"© {SCRIPT} · <b>Tiles")
            pin = await page.locator("#map .pin").first.bounding_box()
            first = page.locator(".leaflet-tile-loaded").first
            zoom, x, y = map(int, re.findall(r"/(\d+)(?=/|\.gif)", await first.get_attribute("src")))
            box = await first.bounding_box()
            across = (x + (pin["x"] + 13 - box["x"]) / box["width"]) / 2**zoom
            down = (y + (pin["y"] + 13 - box["y"]) / box["height"]) / 2**zoom
            place = 360 * across - 180, math.degrees(math.atan(math.sinh(math.pi * (1 - 2 * down))))
            assert place == approx((7.41, 43.73), abs=5e-5)
            assert tab.errors == []


@pytest.mark.parametrize(
    "address",
    ["tiles.example.org/{z}/{x}/{y}", "https://a.example.org/{z}/{x}", "https://{s}.example.org/{z}/{x}/{y}"],
)
def test_a_tile_address_that_cannot_work_is_refused(address):
    assert "map_tiles must be" in refusal("demo", "--map-tiles", address)
