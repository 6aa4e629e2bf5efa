"""Networks as other tools write them."""

import pytest

from rtue_engine import FileError
from rtue_engine.readers import Findings, read_trips
from tests.engine.readers.files import (
    LINK_HEADINGS,
    NODES,
    TNTP,
    by_link,
    gmns,
    read,
    turns_of,
    warnings_of,
    write,
)

OSM2GMNS = "link_id,osm_way_id,from_node_id,to_node_id,dir_flag,length,facility_type,link_type,free_speed"
OSM2GMNS += ",lanes,capacity"
MATSIM = """<network>
<attributes><attribute name="coordinateReferenceSystem">EPSG:25832</attribute></attributes>
<nodes><node id="1" x="0" y="0"/><node id="2" x="900" y="0"/>
<node id="3" x="0" y="9"/><node id="4" x="1" y="9"/></nodes>
<links capperiod="00:30:00">
<link id="a" from="1" to="2" length="900" freespeed="15" capacity="600" permlanes="2"><attributes>
<attribute name="disallowedNextLinks">{"car":[["b"]],"bus":[["c"]]}</attribute></attributes></link>
<link id="b" from="2" to="1" length="900" freespeed="10" capacity="300" permlanes="1" modes="bus, car"/>
<link id="c" from="2" to="3" length="900" freespeed="Infinity" capacity="300" permlanes="1"/>
<link id="d" from="3" to="4" length="900" freespeed="10" capacity="300" permlanes="1" modes="cable_car"/>
</links></network>"""


def named(warnings):
    return " ".join(text for texts in warnings.values() for text in texts)


@pytest.mark.parametrize(("written", "warned"), [((2400, 1200), True), ((1200, 1200), False)])
def test_osm2gmns_writes_the_capacity_of_all_lanes_or_of_one(tmp_path, written, warned):
    rows = f"a,7,1,2,1,1,primary,3,60,2,{written[0]}\nb,8,2,3,1,1,primary,3,60,1,{written[1]}\n"
    network, warnings = read(gmns(tmp_path, link=f"{OSM2GMNS}\n{rows}"))
    assert by_link(network, "capacity_vph") == {"a": 2400, "b": 1200}
    assert ("capacity" in warnings) == warned


def test_more_than_a_lane_can_carry_is_named(tmp_path):
    _, warnings = read(gmns(tmp_path, link=f"{LINK_HEADINGS}\na,1,2,1,60,5400,3\n"))
    assert "`link_capacity`" in named(warnings)


def test_aequilibrae_has_values_for_each_side_and_flags_its_centroids(tmp_path):
    links = (
        "link_id,a_node,b_node,direction,distance,modes,speed_ab,speed_ba,capacity_ab,capacity_ba,lanes_ab\n"
        "a,1,2,0,1,tcw,60,30,1800,900,2\nb,2,3,-1,1,c,,20,,700,\nc,1,3,1,1,wb,5,,100,,\n"
    )
    network, _ = read(gmns(tmp_path, link=links, node="node_id,is_centroid\n1,1\n2,0\n3,1\n"))
    assert by_link(network, "capacity_vph") == {"a": 1800, "a:r": 900, "b": 700}
    assert by_link(network, "free_flow_s") == {"a": 60, "a:r": 120, "b": 180}
    assert [network.node_ids[node] for node in network.tail] == ["1", "2", "3"]
    assert (list(network.zones), network.through.tolist()) == (["1", "3"], [False, True, False])


def test_a_cell_may_have_its_own_unit(tmp_path):
    network, _ = read(
        gmns(tmp_path, link=f"{LINK_HEADINGS}\na,1,2,1 mi,60 mph,900,1\nb,2,3,500 m,60,900,1\n")
    )
    assert by_link(network, "free_flow_s") == pytest.approx({"a": 60, "b": 30})


def test_a_capacity_for_a_day_is_refused(tmp_path):
    with pytest.raises(FileError, match="veh/day"):
        read(
            gmns(
                tmp_path,
                link=f"{LINK_HEADINGS.replace('capacity', 'capacity (veh/day)')}\na,1,2,1,60,9000,1\n",
            )
        )


def test_none_closes_a_link(tmp_path):
    links = f"{LINK_HEADINGS},allowed_uses\na,1,2,1,60,900,1,NONE\nb,2,3,1,60,900,1,None\nc,3,4,1,60,900,1,\n"
    network, warnings = read(gmns(tmp_path, link=links))
    assert network.link_ids == ("b", "c")
    assert "Python's blank" in named(warnings)


def test_what_would_change_the_network_and_is_not_used_is_named(tmp_path):
    links = f"{LINK_HEADINGS},toll,dir_flag,VDF_cap2\na,1,2,1,60,900,1,2.5,0,400\n"
    others = {
        "lane_tod": "link_id,allowed_uses\na,bus\n",
        "segment": "link_id,lanes\n",
        "demand": "o,d,trips\n1,2,3\n",
    }
    said = named(read(gmns(tmp_path, link=links, **others))[1])
    assert all(word in said for word in ("--toll-weight", "dir_flag 0", "'VDF_cap2'", "lane_tod.csv"))
    assert "segment" not in said
    assert "demand" not in said


def test_a_zone_without_nodes_does_not_borrow_the_node_with_its_id(tmp_path):
    network, warnings = read(
        gmns(tmp_path, node=NODES.replace("1,0,0,", "1,0,0,west"), zone="zone_id\nwest\n3\n")
    )
    assert network.node_index["3"] not in network.places["3"]
    assert "zone '3' has no nodes" in named(warnings)


def test_a_heading_that_speaks_of_zones_is_held_to_them(tmp_path):
    network, _ = read(gmns(tmp_path, node=NODES.replace("1,0,0,", "1,0,0,west")))
    findings = Findings()
    read_trips(
        write(tmp_path, "od", "o_zone_id,d_zone_id,volume\nwest,3,5\n"), findings=findings, network=network
    )
    assert "there is no zone '3'" in named(warnings_of(findings))


@pytest.mark.parametrize("heading", ["time (sec)", "free_flow_time_s"])
def test_a_tntp_heading_gives_the_unit_of_time_and_the_node_file_is_found(tmp_path, heading):
    write(tmp_path, "bay_Nodes_v2.tntp", "node x y\n1 0 0\n2 5 0\n3 9 9\n")
    network, _ = read(write(tmp_path, "Bay_network_v2.tntp", TNTP.replace(" time ", f" {heading} ")))
    assert network.free_flow_s.tolist() == [3, 1.5]
    assert network.coordinates.tolist() == [[0, 0], [5, 0], [9, 9]]


def test_matsim(tmp_path):
    network, _ = read(write(tmp_path, "network.xml", MATSIM))
    assert by_link(network, "capacity_vph") == {"a": 1200, "b": 600, "c": 600}
    assert by_link(network, "free_flow_s") == {"a": 60, "b": 90, "c": 0}
    assert turns_of(network) == {("a", "c"): 0}
    assert (network.node_ids, network.crs) == (("1", "2", "3"), "EPSG:25832")
