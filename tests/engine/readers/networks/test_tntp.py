import gzip

import pytest

from rtue_engine import FileError
from tests.engine.readers.files import TNTP, TNTP_TRIPS, by_link, read, trips, write
from tests.support.data import public_data


def test_links_are_numbered_by_row_and_held_in_seconds_and_metres(tmp_path):
    network, _ = read(write(tmp_path, "a_net.tntp", TNTP), distance_weight=0.04, toll_weight=0.02)
    assert by_link(network, "free_flow_s") == {"1": 180, "2": 90}
    assert by_link(network, "length_m") == {"1": 2000, "2": 1000}
    assert network.capacity_vph.tolist() == [1800, 900]
    assert (network.alpha.tolist(), network.beta.tolist()) == ([0.15, 0.5], [4, 2])
    assert network.fixed_cost_s == pytest.approx([60 * (0.08 + 1), 60 * 0.04])
    assert network.through.tolist() == [False, False, True]
    assert network.zones == {"1": (0,), "2": (1,)}


@pytest.mark.parametrize(
    "content",
    [
        TNTP.replace(" ;", ";"),
        TNTP.replace("1 3 1800", "~ a comment\n\n1.00000\t3.00000\t1.8E+3").replace("0 1 ;", "0 1 ; ~ more"),
        TNTP.replace("<NUMBER OF LINKS> 2\n<END OF METADATA>\n", ""),
        TNTP.replace("\n", "\r\n").encode("utf-16"),
        gzip.compress(TNTP.encode()),
    ],
    ids=["glued semicolons", "comments and floats", "missing metadata", "utf-16", "gzip"],
)
def test_the_habits_of_real_files_change_nothing(tmp_path, content):
    clean, _ = read(write(tmp_path, "clean", TNTP))
    assert read(write(tmp_path, "other", content))[0].fingerprint == clean.fingerprint


def test_weights_in_the_metadata_count_unless_overridden(tmp_path):
    path = write(tmp_path, "a_net.tntp", "<TOLL FACTOR> 0.1\n" + TNTP)
    assert read(path)[0].fixed_cost_s.tolist() == [300, 0]
    assert read(path, toll_weight=0)[0].fixed_cost_s.tolist() == [0, 0]


def test_coordinates_come_from_the_node_file_beside_it(tmp_path):
    write(tmp_path, "a_node.tntp", "Node\tX\tY\t;\n1\t5\t6\t;\n3\t7.5\t8;\n")
    network, warnings = read(write(tmp_path, "a_net.tntp", TNTP))
    assert network.coordinates.tolist() == [[5, 6], [7.5, 8], [7.5, 8]]
    assert "node '2' has no coordinates" in warnings["no-coordinates"][0]


def test_an_assumed_unit_of_length_is_reported_until_a_flag_settles_it(tmp_path):
    path = write(tmp_path, "a_net.tntp", TNTP.replace(" (km)", ""))
    network, warnings = read(path, time_unit="s")
    assert network.length_m.tolist() == [0, 0]
    assert "--length-unit" in warnings["length-unit"][0]
    network, warnings = read(path)
    assert network.length_m.tolist() == [2000, 1000]
    assert "km gives usual speeds" in warnings["length-unit"][0]
    network, warnings = read(path, length_unit="mi")
    assert network.length_m[1] == 1609.344
    assert "length-unit" not in warnings


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (TNTP[: TNTP.index("3 2 900")], "cut short: <NUMBER OF LINKS> is 2, and it has 1"),
        (TNTP[: TNTP.index("0.5 2")], "net:8: .* cut short"),
        (TNTP.replace("1800", "wide"), "net:7: the capacity is 'wide'"),
        (TNTP.replace("1.5", "-1.5"), "net:8: link '2' has an impossible free_flow_s"),
    ],
)
def test_a_broken_network_is_refused(tmp_path, content, cause):
    with pytest.raises(FileError, match=cause):
        read(write(tmp_path, "net", content))


def test_trips_leave_out_empty_pairs(tmp_path):
    assert trips(write(tmp_path, "trips", TNTP_TRIPS)) == [("1", "2", 100.5), ("2", "1", 50)]


def test_a_trip_table_cut_anywhere_is_refused(tmp_path):
    for end in range(TNTP_TRIPS.rindex("0;") + 1):
        with pytest.raises(FileError):
            trips(write(tmp_path, "trips", TNTP_TRIPS[:end]))


@pytest.mark.parametrize(
    ("stem", "links", "total"),
    [
        ("Anaheim/Anaheim", 914, 104_694.40),
        ("Barcelona/Barcelona", 2522, 184_679.561),
        ("Berlin-Center/berlin-center", 28_376, 168_222.302),
        ("Berlin-Friedrichshain/friedrichshain-center", 523, 11_205.1),
        ("Braess-Example/Braess", 5, 6),
        ("Chicago-Regional/ChicagoRegional", 39_018, None),
        ("Chicago-Sketch/ChicagoSketch", 2950, 1_260_907.44),
        ("Munich/munich", 1872, 2_264_377.3),
        ("SiouxFalls/SiouxFalls", 76, 360_600),
    ],
)
def test_a_public_network_has_the_links_and_trips_that_it_declares(stem, links, total):
    network, _ = read(public_data(f"tntp/{stem}_net.tntp"))
    assert len(network.link_ids) == links
    if total is not None:
        table = trips(public_data(f"tntp/{stem}_trips.tntp"), network)
        assert sum(vehicles for _, _, vehicles in table) == pytest.approx(total)
