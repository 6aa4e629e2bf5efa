"""Counts and detectors placed by position. 0.00001 degrees are 1.1 m here."""

import csv

import numpy as np
import pyproj
import pytest

from rtue_engine import DetectorSite, FileError
from rtue_engine.readers import Findings, read_counts, read_detector_table, read_network
from rtue_engine.readers.maps.projection import shifted, to_degrees
from tests.engine.readers.files import gmns, write
from tests.engine.readers.networks.osm.sketch import sketch, way
from tests.support.cli import rtue

# A two-way street from west to east, a one-way street to the north, and a one-way tunnel beneath that.
WAYS = way(1, 11, 31, name="Parade"), way(2, 31, 33, oneway="yes", name="Quay"), way(3, 33, 13, 11)
TUNNEL = way(4, 31, 32, 33, oneway="yes", name="Tunnel")


def placed(folder, headings, row, *more):
    """The links that the row's count is put on, and the warnings. A second count is always placed."""
    network, findings = read_network(sketch(folder, *WAYS, *more)), Findings()
    blanks = "," * headings.count(",")
    text = f"link,flow_vph,{headings}\n,100,{row}\n33_13,7,{blanks}\n"
    counts = read_counts(write(folder, "counts.csv", text), network, findings=findings)
    return [network.link_ids[link] for link in counts.links[:-1]], " ".join(findings.summary())


@pytest.mark.parametrize(
    ("column", "value", "link"),
    [
        ("bearing", "80", "11_31"),
        ("bearing", "-85°", "31_11"),
        ("direction", "EB", "11_31"),
        ("direction", "Westbound", "31_11"),
        ("direction", "south-west", "31_11"),
    ],
)
def test_the_direction_picks_the_carriageway(tmp_path, column, value, link):
    assert placed(tmp_path, f"lon,lat,{column}", f"0.002,0.00105,{value}") == ([link], "")


def test_a_one_way_street_needs_no_direction(tmp_path):
    assert placed(tmp_path, "Latitude,Longitude", "0.002,0.00305") == (["31_33"], "")


@pytest.mark.parametrize(
    ("row", "doubt"),
    [
        ("0.002,0.001,", "either carriageway"),
        ("0.002,0.001,both", "'both' is no bearing"),
        ("0.002,0.001,N", "runs in its direction"),
        ("0.003,0.002,S", "runs in its direction"),
        ("0.002,0.002,E", "not within 50 m"),
    ],
)
def test_a_doubt_is_reported_and_never_guessed(tmp_path, row, doubt):
    links, warnings = placed(tmp_path, "lon,lat,direction", row)
    assert links == []
    assert doubt in warnings


def test_a_street_settles_between_roads_above_each_other(tmp_path):
    assert "give its street" in placed(tmp_path, "lon,lat", "0.003,0.002", TUNNEL)[1]
    assert placed(tmp_path, "lon,lat,street", "0.003,0.002,tunnel", TUNNEL) == (["31_32"], "")


def test_the_written_match_has_distances_and_reads_back_as_a_detector_table(tmp_path):
    network = sketch(tmp_path, *WAYS)
    table = write(tmp_path, "loops.csv", "detector,lon,lat,bearing\nA,0.002,0.0011,90\nB,0.002,0.001,\n")
    rtue(
        "check", "--network", network, "--detector-table", table, "--write-matches", tmp_path / "matches.csv"
    )
    first, second = csv.DictReader((tmp_path / "matches.csv").read_text().splitlines())
    assert (first["link"], first["distance_m"], first["link_bearing"]) == ("11_31", "11.1", "90")
    assert second["link"] == ""
    assert {second["nearest_link"], second["other_link"]} == {"11_31", "31_11"}
    assert read_detector_table(tmp_path / "matches.csv", read_network(network)) == {
        "A": DetectorSite("11_31")
    }


def test_a_projected_network_needs_its_coordinate_system(tmp_path):
    nodes = "node_id,x_coord,y_coord\n1,500000,0\n2,501000,0\n3,502000,0\n"
    table = write(tmp_path, "loops.txt", "detector,lon,lat\nA,3.0135,0.0001\n")
    with pytest.raises(FileError, match="`crs` in config"):
        read_detector_table(table, read_network(gmns(tmp_path, node=nodes)))
    network = read_network(gmns(tmp_path, node=nodes, config="long_length,speed,crs\nkm,kph,32631\n"))
    assert read_detector_table(table, network) == {"A": DetectorSite("b")}


@pytest.mark.parametrize("crs", ["+proj=utm +zone=33 +south +ellps=WGS84 +units=m +no_defs", "EPSG:2154"])
def test_a_file_may_shift_its_coordinates(crs):
    x, y = pyproj.Transformer.from_crs("EPSG:4326", crs, always_xy=True).transform(9.5, 41.5)
    found = to_degrees(np.array([[x - 4000, y + 250]]), shifted(crs, (-4000, 250)))
    assert found[0] == pytest.approx([9.5, 41.5], abs=1e-6)
