import pytest

from rtue_engine.readers import read_network
from tests.engine.readers.files import TNTP, read, write
from tests.engine.readers.networks.osm.sketch import restriction, sketch, way
from tests.support.cli import refusal, rtue
from tests.support.data import public_data


def test_the_folder_reads_back_as_the_map_does(tmp_path):
    ways = [way(1, 11, 21, name='=1+1, "A"'), way(2, 21, 31, maxspeed="25 mph"), way(3, 21, 22, lanes=4)]
    ways += [way(4, 22, 12), way(5, 22, 32, highway="primary"), restriction("no_u_turn", 1, [3], 4)]
    source = sketch(tmp_path, *ways, node_tags={22: {"highway": "traffic_signals"}})
    said = rtue("import", source, "--out", tmp_path / "town").stdout
    direct, (imported, warnings) = read_network(source), read(tmp_path / "town")
    assert (imported.fingerprint, imported.link_names, imported.crs) == (
        direct.fingerprint,
        direct.link_names,
        direct.crs,
    )
    assert warnings == {}
    assert "'=1+1" in (tmp_path / "town/link.csv").read_text()
    for text in (said, imported.credit, (tmp_path / "town/import.txt").read_text(encoding="utf-8")):
        assert "© OpenStreetMap contributors" in text
    assert "4 ways have the speed of their class" in said


@pytest.mark.slow
def test_monaco_reads_back_and_its_table_of_classes_does_too(tmp_path):
    source = public_data("osm/monaco.osm.pbf")
    rtue("import", source, "--out", tmp_path / "first")
    rtue(
        "import", source, "--out", tmp_path / "second", "--road-classes", tmp_path / "first/road_classes.csv"
    )
    network, warnings = read(tmp_path / "second")
    assert (network.fingerprint, warnings) == (read_network(source).fingerprint, {})


def test_only_a_map_is_imported(tmp_path):
    assert "a TNTP network, not OpenStreetMap" in refusal(
        "import", write(tmp_path, "net", TNTP), "--out", tmp_path / "out"
    )
    assert "west,south,east,north" in refusal(
        "import", "map.osm", "--bbox", "3,2,1", "--out", tmp_path / "out"
    )
    assert not (tmp_path / "out").exists()
