"""What OpenStreetMap's tags make of a way. The expected values are those of its wiki."""

import pytest

from rtue_engine import FileError
from rtue_engine.readers import Findings, ReadOptions, read_network
from tests.engine.readers.files import by_link, write
from tests.engine.readers.networks.osm.sketch import STEP_M, sketch, way

# A way from 11 to 31 closes this ring.
REST = way(9, 31, 33, 13, 11, name="Ring")
ALONG, AGAINST = "11_21", "31_21"


def ring(folder, node_tags=None, **tags):
    return read_network(sketch(folder, way(1, 11, 21, 31, **tags), REST, node_tags=node_tags))


@pytest.mark.parametrize(
    ("tags", "links"),
    [
        ({}, {ALONG, AGAINST}),
        ({"oneway": "yes"}, {ALONG}),
        ({"oneway": "-1"}, {AGAINST}),
        ({"junction": "roundabout"}, {ALONG}),
        ({"highway": "motorway"}, {ALONG}),
        ({"highway": "motorway", "oneway": "no"}, {ALONG, AGAINST}),
        ({"oneway": "reversible"}, set()),
        ({"oneway__bicycle": "yes"}, {ALONG, AGAINST}),
        ({"highway": "footway"}, set()),
        ({"area": "yes"}, set()),
        ({"access": "private"}, set()),
        ({"access": "no", "motorcar": "yes"}, {ALONG, AGAINST}),
        ({"access": "yes", "motor_vehicle": "no", "bus": "yes"}, set()),
        ({"vehicle": "delivery;destination"}, {ALONG, AGAINST}),
        ({"motor_vehicle__backward": "no"}, {ALONG}),
    ],
)
def test_cars_go_where_the_tags_let_them(tmp_path, tags, links):
    assert {ALONG, AGAINST} & set(ring(tmp_path, **tags).link_ids) == links


@pytest.mark.parametrize(
    ("tags", "along", "against"),
    [
        ({}, 30, 30),
        ({"maxspeed": "signals"}, 30, 30),
        ({"maxspeed": "40 mph"}, 64.37, 64.37),
        ({"maxspeed": "10 knots"}, 18.52, 18.52),
        ({"maxspeed": "70;50"}, 50, 50),
        ({"maxspeed": "DE:rural"}, 100, 100),
        ({"maxspeed": "RU:urban"}, 60, 60),
        ({"maxspeed__type": "GB:nsl_single"}, 96.6, 96.6),
        ({"source__maxspeed": "DE:zone:20"}, 20, 20),
        ({"maxspeed": "50", "maxspeed__backward": "70"}, 50, 70),
    ],
)
def test_speed_limits(tmp_path, tags, along, against):
    times = by_link(ring(tmp_path, **tags), "free_flow_s")
    speeds = [3.6 * 2 * STEP_M / times[link] for link in (ALONG, AGAINST)]
    assert speeds == pytest.approx([along, against], rel=1e-3)


@pytest.mark.parametrize(
    ("tags", "lanes"),
    [
        ({"lanes": 4}, [2, 2]),
        ({"lanes": 1}, [1, 1]),
        ({"lanes": 3, "lanes__forward": 2}, [2, 1]),
        ({"lanes": 5, "lanes__both_ways": 1}, [2, 2]),
        ({"lanes": 3, "oneway": "yes", "lanes__bus": 1}, [2, None]),
        ({"lanes": 3, "oneway": "-1"}, [None, 3]),
    ],
)
def test_lanes_by_direction(tmp_path, tags, lanes):
    found = by_link(ring(tmp_path, **tags), "lanes")
    assert [found.get(ALONG), found.get(AGAINST)] == lanes


@pytest.mark.parametrize(
    ("node", "facing", "stopped"),
    [(31, {}, [1, 0]), (21, {}, [1, 1]), (21, {"traffic_signals:direction": "backward"}, [0, 1])],
)
def test_a_signal_costs_time_and_capacity(tmp_path, node, facing, stopped):
    network = ring(tmp_path, {node: {"highway": "traffic_signals", **facing}}, highway="primary")
    for link, stops in zip((ALONG, AGAINST), stopped, strict=True):
        # Half of a 90 s cycle is red: Webster's delay is 45^2 / 180 s, and 1,800 veh/h become 900.
        assert by_link(network, "free_flow_s")[link] == pytest.approx(16.0 + 11.25 * stops, abs=0.1)
        assert by_link(network, "capacity_vph")[link] == (900 if stops else 1500)


@pytest.mark.parametrize(
    ("tags", "is_open"),
    [
        ({"barrier": "bollard"}, False),
        ({"barrier": "gate"}, True),
        ({"barrier": "gate", "access": "no"}, False),
    ],
)
def test_barriers(tmp_path, tags, is_open):
    assert (ALONG in ring(tmp_path, {21: tags}).link_ids) == is_open


def test_ways_are_joined_between_junctions_and_keep_their_name_and_shape(tmp_path):
    parts = way(1, 11, 21, name="High St"), way(2, 32, 21, name="High St", bridge="yes"), way(3, 32, 42, 52)
    network = read_network(sketch(tmp_path, *parts, way(4, 42, 43)))
    assert set(network.node_ids) == {"11", "32", "42", "43", "52"}
    link = network.link_index["11_21"]
    assert network.link_names[link] == "High St"
    assert network.geometry[link].tolist() == [[0.001, 0.001], [0.002, 0.001], [0.003, 0.002]]
    assert network.length_m[link] == pytest.approx(STEP_M * (1 + 2**0.5), rel=1e-3)


def test_a_ring_on_one_junction_can_be_driven(tmp_path):
    network = read_network(
        sketch(tmp_path, way(1, 11, 21), way(2, 21, 31, 32, 22, 21, junction="roundabout"))
    )
    assert set(network.link_ids) == {"11_21", "21_11", "21_31", "32_22"}


def test_what_is_cut_off_is_dropped_and_counted(tmp_path):
    findings = Findings()
    parts = way(1, 11, 21, 31), REST, way(2, 77, 78), way(3, 33, 44, oneway="yes")
    network = read_network(sketch(tmp_path, *parts), findings=findings)
    assert not {"77", "44"} & set(network.node_ids)
    assert "3 links that are cut off" in findings.facts["left out"]
    assert "OpenStreetMap contributors" in network.credit


def test_link_ids_outlast_changes_elsewhere(tmp_path):
    def ends(*parts):
        network = read_network(sketch(tmp_path, *parts))
        return {name: network.geometry[link][:2].tolist() for name, link in network.link_index.items()}

    before = ends(way(1, 11, 21, 31), REST)
    assert before.items() <= ends(way(5, 13, 14), REST, way(7, 11, 21), way(8, 21, 31)).items()


def test_the_classes_can_be_replaced(tmp_path):
    table = "highway,speed_kph,lanes,lane_capacity_vph,green_share,main\nservice,20,2,400,0.2,no\n"
    options = ReadOptions(road_classes=write(tmp_path, "classes.csv", table))
    network = read_network(sketch(tmp_path, way(1, 11, 21, 31, highway="service"), REST), options)
    assert by_link(network, "capacity_vph") == {ALONG: 800, AGAINST: 800}


def test_a_way_that_the_editor_deleted_is_gone(tmp_path):
    deleted = way(1, 11, 21, 31).replace(">", ' action="delete">', 1)
    assert ALONG not in read_network(sketch(tmp_path, deleted, REST)).link_ids


def test_a_box_with_no_roads_is_refused(tmp_path):
    with pytest.raises(FileError, match="no roads for cars within --bbox"):
        read_network(sketch(tmp_path, REST), ReadOptions(bbox="5,5,6,6"))


def test_a_motorway_is_not_dropped_for_a_stray_street_with_round_trips(tmp_path):
    motorway = way(1, *range(11, 100, 10), highway="motorway")
    ramps = [way(node, node + 1, node, highway="motorway_link") for node in range(21, 90, 10)]
    network = read_network(sketch(tmp_path, motorway, *ramps, way(2, 77, 78)))
    assert {"11_21", "81_91"} <= set(network.link_ids)
