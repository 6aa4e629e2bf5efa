import numpy as np
import pytest

from rtue_engine import FileError, TripTable, assign
from tests.engine.readers.files import LINK_HEADINGS, gmns, read, write

# From node 1 to node 3 there is a short cut, c, and a long way by a and b.
LINKS = f"{LINK_HEADINGS}\na,1,2,1,60,1000,1\nb,2,3,1,60,1000,1\nc,1,3,1,60,1000,1\nd,3,4,1,60,1000,1\n"


def with_zones(folder, zones):
    return read(gmns(folder, link=LINKS), zones=write(folder, "zones.xml", f"<tazs>{zones}</tazs>"))


def flows(network, origin, destination):
    result = assign(network, TripTable([origin], [destination], np.array([10.0])))
    return {link: result.flow_vph[network.link_index[link]] for link in "abcd"}


@pytest.mark.parametrize(
    "zones",
    [
        '<taz id="x"><tazSource id="a"/></taz><taz id="y" edges="b c"/>',
        '<taz id="x" edges="a c"/><taz id="y"><tazSink id="b"/><tazSink id="c" weight="0"/></taz>',
    ],
)
def test_a_trip_drives_its_source_and_its_sink_although_a_short_cut_joins_their_nodes(tmp_path, zones):
    network, _ = with_zones(tmp_path, zones)
    assert flows(network, "x", "y") == {"a": 10, "b": 10, "c": 0, "d": 0}


def test_other_trips_keep_their_turns(tmp_path):
    network, _ = with_zones(tmp_path, '<taz id="x" edges="a"/><taz id="y" edges="b"/>')
    assert flows(network, "1", "4") == {"a": 0, "b": 0, "c": 10, "d": 10}


def test_unknown_edges_and_unequal_weights_are_named(tmp_path):
    sources = '<tazSource id="a" weight="3"/><tazSource id="c"/><tazSource id="gone"/>'
    _, warnings = with_zones(tmp_path, f'<taz id="x">{sources}</taz>')
    assert "'gone'" in warnings["zone-edge"][0]
    assert "weights" in warnings["zone-weights"][0]


@pytest.mark.parametrize(
    ("zones", "cause"),
    [
        ("", "holds no zones"),
        ('<taz id="x" edges="z"/>', "no zone has an edge"),
        ('<taz id="x" edges="a"/><taz id="x" edges="b"/>', "duplicate"),
    ],
)
def test_zones_that_cannot_serve_are_refused(tmp_path, zones, cause):
    with pytest.raises(FileError, match=cause):
        with_zones(tmp_path, zones)


def test_a_zone_with_only_a_shape_takes_the_nodes_within(tmp_path):
    network, _ = with_zones(tmp_path, '<taz id="x" shape="1900,-50 2100,-50 2100,50 1900,50"/>')
    assert network.zones == {"x": (network.node_index["3"],)}
