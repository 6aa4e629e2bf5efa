"""`rtue check`, and the same checks at the start of other commands."""

import pytest

from tests.engine.readers.files import LINK_HEADINGS, TNTP, TNTP_TRIPS, gmns, read, write
from tests.support.cli import refusal, rtue

NODES = "node_id,zone_id\n1,A\n2,\n3,B\n4,C\n5,D\n6,\n"
RING = f"{LINK_HEADINGS}\na,1,2,1,60,900,1\nb,2,3,1,30,900,2\nc,3,1,1,90,900,1\n"


def test_it_says_what_it_understood(tmp_path):
    demand = write(tmp_path, "od.csv", "o,d,trips\nA,B,10\nA,A,2.5\n")
    gmns(tmp_path, link=RING, node="node_id,zone_id\n1,A\n2,A\n3,B\n")
    lines = rtue("check", "--network", tmp_path, "--demand", demand).stdout.splitlines()
    assert {
        "units      time in min, length in km, speed in kph",
        "links      3",
        "zones      2, 1 with several nodes",
        "capacity   900 to 1,800 veh/h",
        "speeds     30 to 90 km/h, median 60",
        "trips      12.5 between 2 pairs: 2.5 within a zone, 0.0 with no path",
        "0 errors, 0 warnings",
    } <= set(lines)


def test_it_lists_warnings_by_file_and_line(tmp_path):
    more = "d,3,4,1,900,,1\ne,2,2,1,60,900,1\nf,5,6,1,60,900,1\ng,4,3,1,60,0,1\n"
    demand = write(tmp_path, "od.csv", "o,d,trips\nA,C,10\nC,A,7\nA,C,1\n")
    gmns(tmp_path, link=RING + more, node=NODES)
    output = rtue("check", "--network", tmp_path, "--demand", demand).stdout
    for expected in (
        "link.csv:5: warning: link 'd' has a blank capacity",
        "link.csv:5: warning: link 'd' has an implausible speed of 900.0 km/h",
        "link.csv:6: warning: link 'e' is a self-loop",
        "link.csv:7: warning: link 'f' is cut off",
        "link.csv:8: warning: link 'g' has a capacity of 0",
        "node.csv:5: warning: zone 'C' is cut off: no trip can leave it",
        "node.csv:6: warning: zone 'D' is cut off: no trip can pass",
        "od.csv:2: warning: 'A' to 'C' is given 2 times",
        "od.csv:3: warning: 7 trips from 'C' to 'A' have no path",
        "7.0 with no path",
        "0 errors, 9 warnings",
    ):
        assert expected in output


def test_it_lists_every_error_and_exits_with_the_first(tmp_path):
    gmns(tmp_path, link=RING + "a,1,3,1,60,900,1\nd,1,9,1,60,900,1\n", node=NODES)
    result = rtue("check", "--network", tmp_path, status=2)
    assert "link.csv:5: error: link id 'a' is a duplicate of that on line 2" in result.stdout
    assert "link.csv:6: error: link 'd' joins node '9'" in result.stdout
    [message] = result.stderr.splitlines()
    assert message.endswith("is a duplicate of that on line 2 (the first of 2 errors)")


def test_a_turn_ban_can_cut_a_zone_off(tmp_path):
    gmns(
        tmp_path,
        link=RING + "d,3,4,1,60,900,1\ne,4,3,1,60,900,1\n",
        node="node_id,zone_id\n1,A\n2,\n3,\n4,C\n",
    )
    assert read(tmp_path)[1] == {}
    write(tmp_path, "movement.csv", "node_id,ib_link_id,ob_link_id\n3,b,c\n3,e,c\n")
    [warning] = read(tmp_path)[1]["zone-cut-off"]
    assert warning == "node.csv:5: zone 'C' is cut off: no trip can reach it from the main network"


def test_a_one_way_corridor_is_not_cut_off(tmp_path):
    assert read(write(tmp_path, "net", TNTP), toll_weight=0)[1] == {}


def test_wrong_units_name_their_flags_once(tmp_path):
    _, warnings = read(write(tmp_path, "net", TNTP), time_unit="s", toll_weight=0)
    assert warnings == {
        "units": [
            "net:None: a median speed of 2,400.0 km/h is implausible: see --length-unit and --time-unit"
        ]
    }


def test_replay_makes_the_same_checks(tmp_path):
    stream = write(tmp_path, "in.jsonl", '{"type":"tick","time":0}\n')
    arguments = ("replay", stream, "--network", tmp_path, "--out", tmp_path / "out")
    gmns(tmp_path, link=RING, node=NODES)
    assert "zone 'C' is cut off" in rtue(*arguments).stderr
    gmns(tmp_path, link=RING + "a,1,3,1,60,900,1\n", node=NODES)
    assert "link.csv:5: link id 'a' is a duplicate" in refusal(*arguments)


@pytest.mark.parametrize(
    ("network", "demand", "cause"),
    [
        (TNTP_TRIPS, TNTP, "net: this is a TNTP trip table, not a network"),
        (TNTP, TNTP, "od: this is a TNTP network, not a trip table"),
        ("o,d,trips\n1,2,3\n", TNTP, "net: this is a table or other text, not a network"),
        ("Node\tX\tY\t;\n1\t2\t3\t;\n", TNTP_TRIPS, "this is a TNTP node file"),
        ("<!DOCTYPE html>\n<html></html>", TNTP_TRIPS, "this is a web page"),
        (TNTP, '{"type":"tick","time":0}\n', "od: this is JSON"),
        (TNTP, RING, "od: this is a GMNS link table, not a trip table"),
        ("\n", TNTP_TRIPS, "net: the file is empty"),
        (TNTP, "", "od: the file is empty"),
        (TNTP[:-30], TNTP_TRIPS, "net: the file is cut short"),
        (TNTP[:25], TNTP_TRIPS, "net: the file is cut short"),
        (TNTP, TNTP_TRIPS[:-20], "od: the file is cut short"),
    ],
)
def test_a_wrong_file_gets_one_sentence(tmp_path, network, demand, cause):
    files = ("--network", write(tmp_path, "net", network), "--demand", write(tmp_path, "od", demand))
    [message] = rtue("assign", *files, "--out", tmp_path / "out", status=2).stderr.splitlines()
    assert cause in message
    assert not (tmp_path / "out").exists()
