import re
from itertools import combinations, pairwise

import numpy as np
import pytest
from playwright.async_api import expect

from rtue_daemon.http.assets import STATIC
from rtue_daemon.pipeline.served_network import Site
from tests.daemon.demo.running import running_demo
from tests.daemon.http.harness import serve, steady_demand, two_ways
from tests.daemon.http.page.operating import COUNT_PIXELS, ask_for_route, confirm, find

MARKUP = '<img src=x onerror="alert(1)">'
HEADER_PARTS = "h1, #health, #search, .strip dt, .strip dd, #layers, .leaflet-bar"


def overlap(one, other):
    return all(
        max(one[at], other[at]) < min(one[at] + one[size], other[at] + other[size]) - 0.5
        for at, size in (("x", "width"), ("y", "height"))
    )


async def test_closing_a_link_on_a_route_of_the_demo_moves_the_route(tab):
    page = tab.page
    async with running_demo() as demo:
        await page.goto(demo.url)
        await expect(page.locator("#health")).to_have_text("Live")
        await ask_for_route(page, "Docks", "Cathedral")
        await page.get_by_text("Links on the main route").click()
        on_route = page.locator("#route-links .name")
        bridge = on_route.filter(has_text="Mill Bridge northbound")
        await bridge.locator("..").locator("..").click()
        await expect(page.locator("#link-name")).to_have_text("Mill Bridge northbound")
        await page.get_by_role("button", name="Apply…").click()
        await confirm(page, "Apply")

        await expect(page.locator("#link-incidents")).to_contain_text("closed until")
        await page.get_by_role("tab", name="Routes").click()
        await expect(bridge).to_have_count(0)
        await expect(on_route.filter(has_text=re.compile("Ring Road|Bridge")).first).to_be_visible()

        await page.get_by_role("tab", name="Now").click()
        await expect(page.locator("#delay-verdict")).to_contain_text("usual")
        await page.get_by_role("button", name="Unusual").click()
        await expect(page.locator("#worst-title")).to_have_text("Slower than usual")
        await page.locator("#incidents li", has_text="Mill Bridge").get_by_role("button", name="End").click()
        await confirm(page, "End")
        await page.get_by_role("tab", name="Routes").click()
        await expect(bridge).to_have_count(1)
        assert tab.errors == []
        assert [url for url in tab.requests if not url.startswith(demo.url)] == []
        await page.close()


async def test_the_map_shows_routes_and_delays_and_picks_links_on_a_phone(served, tab):
    page = tab.page
    await page.set_viewport_size({"width": 360, "height": 740})
    await page.goto(f"{served.url}/#origin=A&destination=C")

    await expect(page.locator("#routes .share")).to_have_text(["75%", "25%"])
    await expect(page.locator("#routes .time")).to_have_text(["5.0 min", "5.0 min"])
    await expect(page.locator("#worst li")).to_have_text(
        [re.compile(r"short\+2.5 min"), re.compile(r"long\+50 s")]
    )
    assert await page.evaluate("document.documentElement.scrollWidth") == 360
    boxes = [
        await part.bounding_box() for part in await page.locator(HEADER_PARTS).filter(visible=True).all()
    ]
    assert not [pair for pair in combinations(boxes, 2) if overlap(*pair)]
    assert await page.evaluate(COUNT_PIXELS, "--accent") > 100

    await ask_for_route(page, "B", "C")
    await expect(page.locator("#routes .time")).to_have_text(["50 s"])
    await page.evaluate("scrollTo(0, 0)")
    ends = [await pin.bounding_box() for pin in await page.locator("#map .pin").all()]
    await page.mouse.click(*(np.mean([end[axis] for end in ends]) + 13 for axis in "xy"))
    await expect(page.locator("#link-name")).to_have_text("onward")
    assert await page.evaluate(COUNT_PIXELS, "--delay-4") > 100

    await ask_for_route(page, "B", "Z")
    await expect(page.locator("#route-note")).to_have_text("“Z” is no zone or node of this network.")
    assert tab.errors == []


async def test_ids_and_reasons_stay_text(tab):
    page, links, nodes = tab.page, [f"{MARKUP}{n}" for n in "123"], [f"{MARKUP}{n}" for n in "ABC"]
    async with serve(two_ways(links, nodes, [(0.0, 0.0), (500.0, 0.0), (500.0, 500.0)])) as served:
        cut = {"type": "incident", "link": links[1], "capacity_factor": 0.5}
        await served.run(600, steady_demand(nodes[0], nodes[2]), cut)
        await served.daemon.submit([{"type": MARKUP, "time": 600}])
        await page.goto(served.url)

        await expect(page.locator("#incidents .name")).to_have_text(links[1])
        await ask_for_route(page, nodes[1], nodes[2])
        await expect(page.locator("#routes .name")).to_have_text([f"via {links[2]}"])
        start, end = [await pin.bounding_box() for pin in await page.locator("#map .pin").all()]
        await page.mouse.move(start["x"] + 13, (start["y"] + end["y"]) / 2)
        await expect(page.locator(".leaflet-tooltip strong")).to_have_text(links[2])
        await page.get_by_text("Why this advice?").click()
        await expect(page.locator("#options .name")).to_have_text([links[2]])
        await page.get_by_role("tab", name="Now").click()
        await page.locator("#worst button").first.click()
        await page.get_by_text("Who uses this link?").click()
        await expect(page.locator("#origins li")).to_have_text([f"{nodes[0]}100%"])
        await expect(page.locator("#link-name")).to_contain_text(MARKUP)
        await page.locator("#rejected").click()
        await expect(page.locator("#reasons")).to_contain_text(f"or tick, not '{MARKUP}'")

        await expect(page.locator("img")).to_have_count(1)
        assert tab.errors == []


async def test_silence_and_a_lost_connection_are_plain_and_the_page_recovers(tab):
    page, health = tab.page, tab.page.locator("#health")
    async with serve(two_ways()) as served:
        await page.goto(served.url)
        await expect(health).to_have_text("Waiting")
        await served.run(60, steady_demand())
        await expect(health).to_have_text("Live")
        moments = served.daemon.views["default"].moments
        moments["input_age_s"] -= 1200
        await expect(page.get_by_role("alert")).to_contain_text("No message for 2")
        moments["age_s"] -= 600
        await expect(page.get_by_role("alert")).to_contain_text("Nothing new for 1")
        assert tab.errors == []

    await expect(health).to_have_text("Connection lost")

    other = Site(two_ways(link_ids=("x", "y", "z")), "south")
    async with serve(other, address=served.url.removeprefix("http://")) as served:
        await served.run(600, steady_demand())
        await expect(page.locator("#worst .name").first).to_have_text("x")
        await expect(page.get_by_role("alert")).to_be_hidden()


async def test_a_daemon_with_a_token_changes_nothing_without_it(tab):
    page = tab.page

    async def halve_with(token):
        await page.get_by_label("Closed").select_option("Half the capacity")
        await page.get_by_role("button", name="Apply…").click()
        await confirm(page, "Apply")
        await page.get_by_label("Token").fill(token)
        await page.keyboard.press("Enter")

    async with serve(two_ways(), token="open sesame") as served:
        await served.run(600, steady_demand())
        await page.goto(served.url)
        await find(page, "short")

        await halve_with("open barley")
        await expect(page.locator("#toast")).to_have_text("Refused: the bearer token is missing or wrong.")
        await halve_with("open sesame")
        await expect(page.locator("#toast")).to_contain_text("Sent.")
        await served.run(20)

        await expect(page.locator("#incidents")).to_contain_text("short50% capacity until 00:40")


# Machado, Oliveira and Fernandes (2009), at full severity, on linear RGB.
VISION = {
    "normal": np.eye(3),
    "protanopia": [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
    "deuteranopia": [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
    "tritanopia": [[1.256, -0.077, -0.179], [-0.078, 0.931, 0.148], [0.005, 0.691, 0.304]],
}


@pytest.mark.parametrize("vision", VISION)
def test_the_delay_scale_is_ordered_by_lightness_for_every_kind_of_colour_vision(vision):
    colours = re.findall(r"--delay-\d: #(\w{6})", (STATIC / "theme.css").read_text())
    linear = (np.array([list(bytes.fromhex(colour)) for colour in colours]) / 255) ** 2.2
    luminance = (linear @ np.transpose(VISION[vision])).clip(0, 1) @ [0.2126, 0.7152, 0.0722]
    on_light, on_dark = (116 * np.cbrt(luminance) - 16).reshape(2, -1)

    assert min(one - other for one, other in pairwise(on_light)) > 4
    assert min(other - one for one, other in pairwise(on_dark)) > 4
