import pytest

from rtue_engine import DetectorSite
from rtue_engine.readers import read_detector_table, read_network
from tests.engine.readers.detectors.readings import by_detector, convert
from tests.engine.readers.files import run_sumo, write
from tests.support.cli import refusal

LOOPS = """<additional><inductionLoop id="busy" lane="A0B0_0" pos="250" period="600" file="loops.xml"/>
<inductionLoop id="idle" lane="B0A0_0" pos="250" period="600" file="loops.xml"/></additional>"""
ROUTES = """<routes><vType id="steady" sigma="0" speedDev="0" length="5" maxSpeed="10"/>
<flow id="f" type="steady" begin="0" end="300" number="30" from="A0B0" to="A0B0" departSpeed="max"/>
</routes>"""


@pytest.mark.parametrize("flags", [[], ["--human-readable-time"]], ids=str)
def test_a_real_simulation_gives_the_traffic_that_was_sent(tmp_path, flags):
    net, loops = tmp_path / "a.net.xml", write(tmp_path, "a.add.xml", LOOPS)
    run_sumo("netgenerate", "--grid", "--grid.number", 2, "--grid.length", 500, "-o", net)
    run_sumo("sumo", "-n", net, "-a", loops, "-r", write(tmp_path, "a.rou.xml", ROUTES), "--end", 600, *flags)

    table = tmp_path / "table.csv"
    messages, _ = convert(
        tmp_path / "loops.xml", "--start", 1000, "--write-table", table, "--site-links", loops
    )
    # 30 vehicles of 5 m at 10 m/s cover the loop for 15 of 600 seconds.
    assert by_detector(messages) == {"busy": pytest.approx((180, 36, 0.025)), "idle": (0, None, 0)}
    assert (messages[0]["time"], messages[0]["duration_s"]) == (1600, 600)
    sites = {"busy": DetectorSite("A0B0", "0"), "idle": DetectorSite("B0A0", "0")}
    assert read_detector_table(table, read_network(net)) == sites


def test_occupancy_stops_at_full():
    feed = (
        '<detector><interval begin="0" end="60" id="a" flow="60" occupancy="104.2" speed="0.1"/></detector>'
    )
    assert by_detector(convert(stdin=feed)[0]) == {"a": (60, 0.36, 1)}


def test_area_detectors_are_refused():
    feed = '<detector><interval begin="0" end="60" id="a" meanSpeed="3" meanOccupancy="5"/></detector>'
    assert "area detector" in refusal("convert", "detectors", "-", stdin=feed)
