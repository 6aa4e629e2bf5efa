import sys
import zlib

import osmium
import pytest

from rtue_engine import FileError
from rtue_engine.readers import read_network
from tests.engine.readers.files import write
from tests.engine.readers.networks.osm.sketch import restriction, sketch, way


@pytest.fixture
def pbf(tmp_path):
    parts = way(1, 11, 21), way(2, 21, 31, maxspeed=70), way(3, 21, 22), restriction("no_left_turn", 1, 21, 3)
    xml = sketch(tmp_path, *parts, node_tags={21: {"highway": "traffic_signals"}})
    with osmium.SimpleWriter(tmp_path / "map.pbf") as writer:
        for item in osmium.FileProcessor(xml):
            writer.add(item)
    return tmp_path / "map.pbf"


def varint(number):
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + varint(number >> 7)


def block(data, claimed_size):
    packed = zlib.compress(data)
    blob = b"\x10" + varint(claimed_size) + b"\x1a" + varint(len(packed)) + packed
    header = b"\x0a\x07OSMData\x18" + varint(len(blob))
    return len(header).to_bytes(4) + header + blob


def test_it_reads_as_the_xml_does_whatever_its_name(pbf, tmp_path):
    assert (
        read_network(pbf.rename(tmp_path / "town")).fingerprint
        == read_network(tmp_path / "map.osm").fingerprint
    )


@pytest.mark.parametrize(("claimed", "cause"), [(2**24, "more than the limit"), (100, "damaged")])
def test_a_file_that_unpacks_too_far_is_refused(pbf, tmp_path, claimed, cause):
    with pytest.raises(FileError, match=cause):
        read_network(write(tmp_path, "big.pbf", pbf.read_bytes() + block(bytes(2**24), claimed) * 100))


def test_a_file_that_is_cut_short_is_refused(pbf, tmp_path):
    with pytest.raises(FileError, match="cut short"):
        read_network(write(tmp_path, "cut.pbf", pbf.read_bytes()[:-20]))


def test_without_its_extra_it_says_what_to_install(pbf, monkeypatch):
    monkeypatch.setitem(sys.modules, "osmium", None)
    with pytest.raises(FileError, match="`osm` extra"):
        read_network(pbf)
