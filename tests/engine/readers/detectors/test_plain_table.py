import json

import pytest

from tests.engine.readers.detectors.readings import by_detector, convert
from tests.engine.readers.files import TNTP, write
from tests.support.cli import refusal, rtue

RIGHT = {
    "type": "detector",
    "time": "2026-03-02T07:05:00Z",
    "detector": "12",
    "duration_s": 300,
    "flow_vph": 1200,
    "speed_kph": 80.4672,
    "occupancy": 0.125,
    "travel_time_s": None,
}


@pytest.mark.parametrize(
    ("table", "flags"),
    [
        (
            "time,detector,duration_s,flow_vph,speed_kph,occupancy\n2026-03-02T07:05Z,12,300,1200,80.4672,.125",
            "",
        ),
        (
            "Date;Time;Station;Count;Speed (mph);Occupancy (%)\n02.03.2026;08:05;12,0;100;50;12,5",
            "--time-zone Europe/Berlin --duration-s 300",
        ),
        (
            "Time,Site,Flow,Speed_mph,Occ\n03/02/2026 07:05:00,12,1200,50,.125",
            "--time-zone UTC --date-order mdy --duration-s 300",
        ),
        (
            "start,end,sensor,volume,speed,occ\n07:00,07:05,12,100,22.352,12.5",
            "--speed-unit mps --occupancy-unit percent --stamp start --start 2026-03-02T00:00Z",
        ),
        (
            "timestamp\tid\tinterval (min)\tVolume (veh/h)\tspeed_mph\tocc\n"
            "3/2/2026 7:00\t12\t5\t1200\t50\t12.5%",
            "--stamp start --date-order mdy --time-zone UTC",
        ),
    ],
)
def test_each_form_gives_the_same_message(table, flags):
    assert convert(*flags.split(), stdin=table)[0] == [RIGHT]


def test_not_measured_never_becomes_zero():
    table = "time,detector,flow,speed_kph,occupancy\n60,a,0,0,0\n60,b,,-1,0.5\n60,c,NaN,0,NA\n60,d,,,\n"
    messages, said = convert(stdin=table)
    assert by_detector(messages) == {"a": (0, None, 0), "b": (None, None, 0.5), "c": (None, 0, None)}
    assert "1 readings had nothing measured" in said


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("time,detector,speed\n60,a,50\n", "--speed-unit"),
        ("time,detector,count\n60,a,50\n", "--duration-s"),
        ("time,detector,occupancy\n60,a,0.5\n120,a,12\n", "--occupancy-unit"),
        ("time,detector,colour\n60,a,red\n", "have no flow_vph or"),
        ("time,detector,flow\n", "holds no readings"),
        ("time,detector,flow\nnoon,a,5\n", "standard input:2: under 'time', 'noon' is not a number"),
        (TNTP, "this is a TNTP network, not detector readings"),
    ],
)
def test_what_the_table_leaves_open_is_refused(table, cause):
    assert cause in refusal("convert", "detectors", "-", stdin=table)


def test_replay_accepts_the_messages_with_the_written_table(tmp_path):
    network, table = write(tmp_path, "net", TNTP), tmp_path / "table.csv"
    readings = "time,link,lane,flow,travel_time_s\n60,1.0,1,600,\n60,1.0,2,300,\n60,2.0,,900,120\n"
    result = rtue("convert", "detectors", "-", "--write-table", table, "--duration-s", 60, stdin=readings)
    places = [
        (line.get("detector"), line.get("link")) for line in map(json.loads, result.stdout.splitlines())
    ]
    assert places == [("1/1", None), ("1/2", None), (None, "2")]
    rtue(
        "replay", "-", "--network", network, "--detector-table", table, "--out", tmp_path, stdin=result.stdout
    )
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (summary["messages_accepted"], summary["messages_rejected"]) == (3, 0)
