"""On networks that SUMO's own tools make."""

import gzip
import statistics
from xml.etree import ElementTree

import pytest

from rtue_engine import FileError
from rtue_engine.readers.networks.signals import Phase, green_of
from tests.engine.readers.files import by_link, read, run_sumo, turns_of, write

NODES = """<nodes>
<node id="W" x="-500" y="0"/><node id="E" x="500" y="0"/><node id="N" x="0" y="500"/>
<node id="S" x="0" y="-500"/><node id="C" x="0" y="0" type="traffic_light"/><node id="P" x="-500" y="90"/>
</nodes>"""
EDGES = """<edges>
<edge id="12.0" from="W" to="C" numLanes="3" speed="20" length="500"><lane index="0" allow="bus"/></edge>
<edge id="12" from="C" to="E" numLanes="2" speed="20" length="500" shape="0,0 250,40 500,0"/>
<edge id="-7#0" from="S" to="C" speed="10" length="500"/>
<edge id="north" from="C" to="N" speed="10" length="500"/>
<edge id="path" from="P" to="W" allow="pedestrian bicycle"/>
</edges>"""
WAYS = [("12.0", 1, "12", 0), ("12.0", 2, "12", 1), ("-7#0", 0, "north", 0), ("-7#0", 0, "12", 0)]
PHASES = [(60, "GGrG"), (30, "rrGG")]


def connections(attributes=""):
    row = '<connection from="{}" fromLane="{}" to="{}" toLane="{}" '
    return "".join(f"{row.format(*way)}{attributes.format(index)}/>" for index, way in enumerate(WAYS))


@pytest.fixture(scope="module")
def crossing(tmp_path_factory):
    folder = tmp_path_factory.mktemp("crossing")
    phases = "".join(f'<phase duration="{seconds}" state="{state}"/>' for seconds, state in PHASES)
    program = f'<tlLogic id="C" type="static" programID="0" offset="0">{phases}</tlLogic>'
    signals = connections('tl="C" linkIndex="{}"')
    run_sumo(
        "netconvert",
        *("-n", write(folder, "a.nod.xml", NODES), "-e", write(folder, "a.edg.xml", EDGES)),
        *("-x", write(folder, "a.con.xml", f"<connections>{connections()}</connections>")),
        *("-i", write(folder, "a.tll.xml", f"<tlLogics>{program}{signals}</tlLogics>")),
        *("--no-internal-links", "-o", folder / "a.net.xml"),
    )
    return folder / "a.net.xml"


def test_edges_for_cars_keep_their_ids_lanes_and_shapes(crossing):
    network, _ = read(crossing)
    assert by_link(network, "lanes") == {"12.0": 2, "12": 2, "-7#0": 1, "north": 1}
    assert set(network.length_m) == {500}
    link = network.link_index["12"]
    assert (network.node_ids[network.tail[link]], network.node_ids[network.head[link]]) == ("C", "E")
    assert (network.geometry[link][1] - network.coordinates[network.node_index["C"]]).tolist() == [250, 40]


def test_a_signal_gives_capacity_and_delay_by_its_green_share(crossing):
    network, _ = read(crossing)
    assert by_link(network, "capacity_vph") == pytest.approx(
        {"12.0": 2 * 1800 * 60 / 90, "12": 3600, "-7#0": 1800 * (30 / 90 + 1) / 2, "north": 1800}
    )
    # Webster's delay at no flow is cycle x (1 - green share)^2 / 2: 5 s on the main road, 20 s across it.
    assert by_link(network, "free_flow_s") == pytest.approx(
        {"12.0": 25 + 5, "12": 25, "-7#0": 50, "north": 50}
    )
    assert turns_of(network) == pytest.approx({("12.0", "12"): 0, ("-7#0", "12"): 0, ("-7#0", "north"): 20})
    assert sorted(network.turns.capacity_vph) == pytest.approx([1800 * 30 / 90, 1800, 2 * 1800 * 60 / 90])


def test_the_wait_is_that_of_a_vehicle_arriving_at_a_random_time():
    phases = [Phase(10, "r"), Phase(20, "G"), Phase(3, "y"), Phase(12, "r"), Phase(15, "g"), Phase(30, "r")]
    lights = "".join(state * seconds for seconds, state in phases).upper() * 2
    waits = [max(0, lights.index("G", second) - second - 0.5) for second in range(90)]
    assert green_of(phases, 0) == pytest.approx((35 / 90, statistics.mean(waits), 35 / 90))
    assert green_of([Phase(30, "r"), Phase(3, "y")], 0) is None


def test_a_turn_that_gives_way_also_waits_for_the_oncoming_queue():
    # 42 s of red at 30% of saturation leave a queue that takes 18 s to clear.
    assert green_of([Phase(48, "g"), Phase(42, "r")], 0) == pytest.approx(
        (48 / 90, 60**2 / (2 * 90), 30 / 90 / 2)
    )


def test_a_grid_has_sumos_connections_and_junction_times(tmp_path):
    path = tmp_path / "grid.net.xml.gz"
    run_sumo("netgenerate", "--grid", "--grid.number", 3, "--no-turnarounds", "-o", path)
    network, warnings = read(path)
    root = ElementTree.fromstring(gzip.decompress(path.read_bytes()))
    lane_s = {
        lane.get("id"): float(lane.get("length")) / float(lane.get("speed")) for lane in root.iter("lane")
    }
    ways = {(way.get("from"), way.get("to")): way.get("via") for way in root.iter("connection")}
    assert turns_of(network).keys() == {turn for turn in ways if not turn[0].startswith(":")}
    assert (len(network.link_ids), len(network.node_ids), warnings) == (24, 9, {})
    for (way_in, way_out), penalty_s in turns_of(network).items():
        first = ways[way_in, way_out]
        second = ways.get((first.rpartition("_")[0], way_out))
        expected_s = lane_s[f"{way_in}_0"] + lane_s[first] + lane_s.get(second, 0)
        assert by_link(network, "free_flow_s")[way_in] + penalty_s == pytest.approx(expected_s)


def test_a_network_saved_in_another_encoding_is_the_same(crossing, tmp_path):
    text = crossing.read_text().replace("north", "Łódź")
    clean, _ = read(write(tmp_path, "a", text))
    for content in (text.encode("utf-16"), text.replace("UTF-8", "ISO-8859-2").encode("iso-8859-2")):
        assert read(write(tmp_path, "b", content))[0].fingerprint == clean.fingerprint


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda text: text[:-200], "the XML is cut short"),
        (lambda text: text.replace('speed="10.00"', 'speed="slow"'), r"net:\d+: <edge> holds a bad number"),
        (lambda text: text.replace(' from="S"', ""), "<edge> lacks the attribute 'from'"),
        (lambda _: EDGES, "an input of SUMO's netconvert"),
        (lambda _: '<!DOCTYPE net [<!ENTITY a "b">]><net>&a;</net>', "entities"),
    ],
)
def test_a_broken_network_is_refused(crossing, tmp_path, damage, cause):
    with pytest.raises(FileError, match=cause):
        read(write(tmp_path, "net", damage(crossing.read_text())))


def configured(crossing, folder, additional, options=""):
    write(folder, "signals.add.xml", f"<additional>{additional}</additional>")
    files = f'<net-file value="{crossing}"/><additional-files value="signals.add.xml"/>'
    return write(folder, "city.sumocfg", f"<configuration><input>{files}</input>{options}</configuration>")


def program(name, main_s, side_s):
    phases = f'<phase duration="{main_s}" state="GGrG"/><phase duration="{side_s}" state="rrGG"/>'
    return f'<tlLogic id="C" type="static" programID="{name}">{phases}</tlLogic>'


TIMETABLE = """<WAUT id="w" refTime="0" startProg="0"><wautSwitch time="100" to="early"/></WAUT>
<wautJunction wautID="w" junctionID="C"/>"""


def nema(**green_s):
    states = {"2": "Grrr", "6": "rGrr", "4": "rrGr", "8": "rrrG"}
    phases = "".join(
        f'<phase duration="99" minDur="5" maxDur="{green_s[f"p{name}"]}" vehext="2" yellow="3" red="2" '
        f'name="{name}" state="{state}"/>'
        for name, state in states.items()
    )
    settings = {"ring1": "0,2,0,4", "ring2": "0,6,0,8", "barrierPhases": "4,8", "barrier2Phases": "2,6"}
    settings |= {"minRecall": "2,4,6,8", "maxRecall": "2,4,6,8"}
    params = "".join(f'<param key="{key}" value="{value}"/>' for key, value in settings.items())
    return f'<tlLogic id="C" type="NEMA" programID="rings" offset="0">{params}{phases}</tlLogic>'


@pytest.mark.parametrize(
    ("additional", "options"),
    [
        (program("early", 20, 40) + program("late", 30, 30), ""),
        (program("early", 20, 40) + program("late", 30, 30) + TIMETABLE, '<begin value="0:02:00"/>'),
        ('<tlLogic id="C" programID="0" offset="7"/>', ""),
        (program("early", 20, 40), '<tls.all-off value="true"/>'),
        (nema(p2=40, p6=30, p4=10, p8=20), ""),
    ],
    ids=["the last", "a timetable's", "the network's own", "none", "two rings"],
)
def test_a_configuration_has_the_signal_program_that_sumo_runs(crossing, tmp_path, additional, options):
    libsumo = pytest.importorskip("libsumo", reason="SUMO itself says what is in force")
    config = configured(crossing, tmp_path, additional, options)
    libsumo.start(["sumo", "-c", str(config), "--no-step-log", "--no-warnings"])
    lights = []
    for _ in range(2520):
        libsumo.simulationStep()
        lights += libsumo.trafficlight.getRedYellowGreenState("C")[:2]
    libsumo.close()

    network, _ = read(config)

    green = sum(light in "GgOo" for light in lights) / len(lights)
    assert by_link(network, "capacity_vph")["12.0"] == pytest.approx(3600 * green, rel=0.03)


def test_a_configuration_brings_the_zones_of_its_additional_files(crossing, tmp_path):
    assert list(read(configured(crossing, tmp_path, '<taz id="west" edges="12.0"/>'))[0].zones) == ["west"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [("", "must name one net-file"), ('<n v="gone.net.xml"/>', "gone.net.xml, which is not there")],
)
def test_a_configuration_without_its_network_is_refused(tmp_path, options, cause):
    with pytest.raises(FileError, match=cause):
        read(write(tmp_path, "city.sumocfg", f"<configuration>{options}</configuration>"))


def test_a_minor_road_gives_way_to_the_streams_that_it_crosses_or_joins(tmp_path):
    edges = [("w", "W", "C", 9), ("e", "C", "E", 9), ("s", "S", "C", 1), ("n", "C", "N", 1)]
    rows = "".join('<edge id="{}" from="{}" to="{}" priority="{}"/>'.format(*edge) for edge in edges)
    nodes = write(tmp_path, "a.nod.xml", NODES.replace("traffic_light", "priority"))
    path = tmp_path / "a.net.xml"
    run_sumo(
        "netconvert", "-n", nodes, "-e", write(tmp_path, "a.edg.xml", f"<edges>{rows}</edges>"), "-o", path
    )

    network, _ = read(path)

    turns, control = network.turns, network.turns.control
    names = [
        network.link_ids[a] + network.link_ids[b] for a, b in zip(turns.from_link, turns.to_link, strict=True)
    ]
    pairs = {(names[own], names[foe]) for own, foe in zip(control.yielder, control.foe, strict=True)}
    assert pairs == {("se", "we"), ("sn", "we"), ("sn", "wn")}
