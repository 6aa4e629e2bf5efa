import pytest

from rtue_engine import FileError
from tests.engine.readers.files import LINK_HEADINGS, LINKS, NODES, by_link, gmns, read, turns_of
from tests.support.data import public_data

CROSSING = LINKS + "c,2,4,1,60,1000,1\nd,4,2,1,60,1000,1\n"
MOVEMENTS = "mvmt_id,node_id,ib_link_id,ob_link_id,penalty,allowed_uses\n"
ON_THE_GLOBE = "node_id,x_coord,y_coord\n1,4.001,52.001\n2,4.001,52.011\n3,4.001,52.021\n"


def test_capacity_is_per_lane_and_the_delay_function_is_bpr(tmp_path):
    network, _ = read(gmns(tmp_path))
    assert by_link(network, "capacity_vph") == {"a": 2000, "b": 1000}
    assert by_link(network, "lanes") == {"a": 2, "b": 1}
    assert by_link(network, "free_flow_s") == {"a": 60, "b": 60}
    assert (network.alpha[0], network.beta[0], network.time_unit_s) == (0.15, 4, 60)
    assert network.turns is None


def test_the_files_own_delay_function_comes_first(tmp_path):
    link = f"{LINK_HEADINGS},VDF_fftt1,VDF_cap1,VDF_alpha1,VDF_beta1\na,1,2,1,60,1000,2,2.5,1500,0.8,3\n"
    network, _ = read(gmns(tmp_path, link=link + "b,2,3,1,60,1000,2,,NaN,,\n"))
    assert network.free_flow_s.tolist() == [150, 60]
    assert network.capacity_vph.tolist() == [1500, 2000]
    assert (network.alpha.tolist(), network.beta.tolist()) == ([0.8, 0.15], [3, 4])


@pytest.mark.parametrize(
    ("units", "options", "length_m", "free_flow_s"),
    [
        ("mile,mph", {}, 1609.344, 60),
        ("Kilometer,km/h", {}, 1000, 60),
        ("km,mph", {}, 1000, 60 / 1.609344),
        ("mile,mph", {"length_unit": "km", "speed_unit": "mps"}, 1000, 1000 / 60),
    ],
)
def test_units_come_from_config_unless_a_flag_says_otherwise(tmp_path, units, options, length_m, free_flow_s):
    network, _ = read(gmns(tmp_path, config=f"long_length,speed\n{units}\n"), **options)
    assert (network.length_m[0], network.free_flow_s[0]) == pytest.approx((length_m, free_flow_s))


def test_a_config_of_one_column_is_read(tmp_path):
    assert read(gmns(tmp_path, config="long_length\nkm\n"))[0].length_m[0] == 1000


@pytest.mark.parametrize(("length", "unit"), [(1112, "m"), (1.112, "km"), (3648.29, "ft"), (0.69097, "mi")])
def test_without_config_the_map_shows_the_unit_and_that_is_reported(tmp_path, length, unit):
    link = f"{LINK_HEADINGS}\na,1,2,{length},50,900,1\n"
    network, warnings = read(gmns(tmp_path, link=link, node=ON_THE_GLOBE, config=None))
    assert network.length_m[0] == pytest.approx(1112, abs=0.1)
    assert f"lengths are taken as {unit} " in warnings["units"][0]


def test_weights_apply_to_the_files_own_units(tmp_path):
    link = f"{LINK_HEADINGS},toll\na,1,2,2,60,1000,2,50\n"
    network, _ = read(gmns(tmp_path, link=link), distance_weight=0.5, toll_weight=0.1)
    assert network.fixed_cost_s[0] == pytest.approx(60 * (1 + 5))


def test_an_undirected_link_runs_both_ways_with_its_shape(tmp_path):
    link = f'{LINK_HEADINGS},directed,geometry\na,1,2,1,60,900,1,FALSE,"LINESTRING (1000 0, 500 90, 0 0)"\n'
    network, _ = read(gmns(tmp_path, link=link + "b,2,3,1,60,900,1,,\n"))
    assert network.link_ids == ("a", "a:r", "b")
    assert (network.tail.tolist(), network.head.tolist()) == ([0, 1, 1], [1, 0, 2])
    assert network.geometry[0].tolist() == [[0, 0], [500, 90], [1000, 0]]
    assert network.geometry[1].tolist() == [[1000, 0], [500, 90], [0, 0]]


def test_shapes_may_stand_in_a_table_of_their_own(tmp_path):
    link = f"{LINK_HEADINGS},geometry_id\na,1,2,1,60,900,1,7.0\n"
    geometry = 'geometry_id,geometry\n7,"LINESTRING Z (0 0 1,9 9 1,1000 0 1)"\n'
    assert read(gmns(tmp_path, link=link, geometry=geometry))[0].geometry[0].tolist() == [
        [0, 0],
        [9, 9],
        [1000, 0],
    ]


def test_only_links_open_to_cars_are_kept(tmp_path):
    uses = {"a": ",", "b": "auto;bike,", "c": '"WALK, BIKE",', "d": "bus,", "e": "motor,", "f": ",footway"}
    rows = "".join(f"{name},1,{2 + 2 * (name == 'c')},1,60,900,1,{use}\n" for name, use in uses.items())
    link = f"{LINK_HEADINGS},allowed_uses,facility_type\n{rows}"
    network, _ = read(
        gmns(tmp_path, link=link, use_group='use_group,uses\nmotor,"light, truck"\nlight,sov\n')
    )
    assert network.link_ids == ("a", "b", "e")
    assert "4" not in network.node_ids


def test_a_zone_has_all_its_nodes_or_else_its_centroids(tmp_path):
    node = "node_id,zone_id,node_type\n1,7.0,\n2,7,\n3,East,centroid\n4,East,\n5,0,\n6,0,\n"
    network, _ = read(gmns(tmp_path, node=node))
    assert network.zones == {"7": (0, 1), "East": (2,)}
    assert network.through.tolist() == [True, True, False, True, True, True]


def test_blanks_get_reported_defaults(tmp_path):
    link = f"{LINK_HEADINGS},facility_type\na,1,2,1,60,900,1,\nb,2,3,,NaN,,2,Freeway\n"
    network, warnings = read(gmns(tmp_path, link=link))
    assert (network.capacity_vph[1], network.length_m[1]) == (4000, 1000)
    assert network.free_flow_s[1] == pytest.approx(3600 / 110)
    assert warnings["blank-capacity"] == [
        "link.csv:3: link 'b' has a blank capacity, taken as 2,000 veh/h a lane"
    ]
    assert {"blank-length", "blank-speed"} <= warnings.keys()


def test_at_a_listed_node_only_the_listed_turns_exist(tmp_path):
    movement = MOVEMENTS + "1,2,a,b,,\n2,2,a,c,20,\n3,2,a,c,12.5,auto\n4,2,d,b,,bus\n"
    network, _ = read(gmns(tmp_path, link=CROSSING, movement=movement))
    assert turns_of(network) == {("a", "b"): 0, ("a", "c"): 12.5}
    assert network.turns.nodes.tolist() == [1]


def test_movements_that_allow_everything_make_no_rules(tmp_path):
    assert read(gmns(tmp_path, movement=MOVEMENTS + "1,2,a,b,0,\n"))[0].turns is None


def test_a_movement_finds_the_right_direction_of_undirected_links(tmp_path):
    link = f"{LINK_HEADINGS},directed\na,1,2,1,60,900,1,0\nb,2,3,1,60,900,1,0\n"
    network, _ = read(gmns(tmp_path, link=link, movement=MOVEMENTS + "1,2,b,a,5,\n"))
    assert turns_of(network) == {("b:r", "a:r"): 5}


def test_a_movement_that_fits_no_links_is_reported(tmp_path):
    _, warnings = read(gmns(tmp_path, link=CROSSING, movement=MOVEMENTS + "1,2,a,z,,\n2,2,b,c,,\n"))
    assert [warning[:14] for warning in warnings["bad-turn"]] == ["movement.csv:2", "movement.csv:3"]


def test_a_folder_saved_by_a_german_spreadsheet_is_the_same_network(tmp_path):
    link = LINKS.replace(",1,60", ",1.25,60")
    clean, _ = read(gmns(tmp_path, link=link))
    saved = "Kanten;;\n" + link.upper().replace("A,1,2", "a,1.0,2.0").replace("B,", "b,")
    gmns(
        tmp_path,
        link=saved.replace(",", ";").replace(".", ","),
        node=NODES.replace(",", "\t").encode("utf-16"),
    )
    assert read(tmp_path / "link.csv")[0].fingerprint == clean.fingerprint


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({"node": None}, "no GMNS folder, as it has no node.csv"),
        ({"link": NODES}, "link.csv: no line has the headings from_node_id, to_node_id"),
        ({"link": LINKS + "a,3,4,1,60,900,1\n"}, "link.csv:4: link id 'a' is a duplicate of that on line 2"),
        ({"node": NODES + "2.0,5,5,\n"}, "node.csv:6: node id '2' is a duplicate of that on line 3"),
        ({"link": LINKS + "c,3,9,1,60,900,1\n"}, "link.csv:4: link 'c' joins node '9'"),
        ({"link": LINKS + "c,3,4,-1,60,900,1\n"}, "link.csv:4: link 'c' has an impossible length"),
        ({"link": LINKS + "c,3,4,1,6"}, "link.csv:4: .* cut short"),
        ({"link": LINK_HEADINGS + "\n"}, "no road links"),
        ({"config": "long_length,speed\nfurlong,mph\n"}, "config.csv:2: the unit 'furlong' is unknown"),
        ({"link": LINKS.replace(",1,60", ",400,60")}, "config.csv:2: .* use --length-unit m"),
        ({"movement": MOVEMENTS + "1,2,a,b,-1,\n"}, "movement.csv:2: a penalty of -1 s"),
    ],
)
def test_a_broken_folder_is_refused(tmp_path, files, cause):
    with pytest.raises(FileError, match=cause):
        read(gmns(tmp_path, **files))


def test_arlington_keeps_its_roads():
    network, _ = read(public_data("gmns/Arlington"))
    assert set(network.link_ids) == {"21", "22", "31", "32", "41", "42", "51", "52", "71", "72"}
    assert by_link(network, "free_flow_s")["21"] == pytest.approx(0.125 / 25 * 3600)
    assert {way_out for way_in, way_out in turns_of(network) if way_in == "21"} == {"32", "42", "51"}


@pytest.mark.slow
def test_lima_is_refused_until_its_feet_are_named():
    with pytest.raises(FileError, match=r"config\.csv:2: lengths are said to be in mi.* --length-unit ft"):
        read(public_data("gmns/Lima"))
    network, _ = read(public_data("gmns/Lima"), length_unit="ft")
    assert len(network.link_ids) == 6095
    assert by_link(network, "free_flow_s")["1 100002"] == pytest.approx(277 / 5280 / 25 * 3600)
    assert all([network.node_ids[node] for node in nodes] == [zone] for zone, nodes in network.zones.items())
