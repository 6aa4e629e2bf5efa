"""Demand with rates, periods and modes, and in the formats of VISUM and SUMO."""

import json

import pytest

from tests.engine.readers.files import write
from tests.support.cli import refusal, rtue


def departures(folder, text, *flags):
    """Start, duration and vehicles by pair, and the warnings."""
    result = rtue("convert", "demand", write(folder, "od", text), "--slice-s", 86_400, *flags)
    rows = [
        (message["time"], message["duration_s"], f"{origin}>{destination}", pytest.approx(vehicles))
        for message in map(json.loads, result.stdout.splitlines())
        for origin, destination, vehicles in zip(
            message["origin"], message["destination"], message["vehicles"], strict=True
        )
    ]
    return rows, result.stderr


@pytest.mark.parametrize(
    "text",
    [
        "o,d,start,duration_min,trips\n1,2,07:30,15,100\n",
        "o,d,start,duration,trips\n1,2,0730,15 min,100\n",
        "o,d,start (HHMM),end (HHMM),trips\n1,2,730,745,100\n",
        "o,d,start,end,Demand (veh/h)\n1,2,07:30,07:45,400\n",
        "o,d,period,vph\n1,2,7:30 AM to 7:45 AM,400\n",
        "o,d,time,trips\n1,2,07:30-07:45,100\n",
        '$OR;D2\n* From-Time To-Time\n7.30 7.45\n* Factor\n0.50\n1 2 200\n* names\n$NAMES\n1 "Old town"\n',
        "$VMR\n* type\n4\n7.30 7.45\n1.00\n2\n1\n2\n* 1\n0\n100\n* 2\n0 0\n",
        '<data><interval begin="7:30:00" end="27900">'
        '<tazRelation from="1" to="2" count="100"/></interval></data>',
    ],
)
def test_a_hundred_vehicles_in_the_quarter_from_half_past_seven(tmp_path, text):
    assert departures(tmp_path, text)[0] == [(27_000, 900, "1>2", 100)]


def test_a_rate_lasts_until_the_next_row_or_as_long_as_the_flag_says(tmp_path):
    text = "o,d,time,flow_vph\n1,2,0:00,600\n1,2,0:10,1200\n"
    rows, warnings = departures(tmp_path, text)
    assert rows == [(0, 600, "1>2", 100), (600, 600, "1>2", 200)]
    assert "taken to last 600 s" in warnings
    assert departures(tmp_path, "o,d,flow_vph\n1,2,600\n", "--duration-s", 7200)[0] == [
        (0, 7200, "1>2", 1200)
    ]


def test_times_that_could_be_hhmm_stay_seconds_with_a_warning(tmp_path):
    rows, warnings = departures(tmp_path, "o,d,time,trips\n1,2,1730,5\n")
    assert rows == [(1730, 0, "1>2", 5)]
    assert "could be HHMM" in warnings


def test_only_modes_that_drive_are_vehicles(tmp_path):
    rows, warnings = departures(
        tmp_path, "o,d,mode,trips\n1,2,Car,10\n1,2,on foot,5\n2,1,PT,3\n2,1,truck,2\n"
    )
    assert [row[2:] for row in rows] == [("1>2", 10), ("2>1", 2)]
    assert all(mode in warnings for mode in ("'on foot'", "'PT'", "'truck'"))


def test_rows_that_add_up_are_named(tmp_path):
    assert "given 2 times for the same time" in departures(tmp_path, "o,d,time,trips\n1,2,0,1\n1,2,0,1\n")[1]
    assert "warning" not in departures(tmp_path, "o,d,time,trips\n1,2,0,1\n1,2,60,1\n")[1]
    assert "warning" not in departures(tmp_path, "o,d,time\n1,2,0\n1,2,0\n")[1]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("$V\n0.00 1.00\n1\n2\n1 2\n0 5 3\n", "need 4 values, and it has 3"),
        ("$O\n7.75 8.00\n1\n1 2 3\n", "no time of the form hours.minutes"),
        ("o,d,period,trips\n1,2,AM,1\n1,2,PM,1\n", "'PM' differs"),
    ],
)
def test_what_cannot_be_placed_in_time_is_refused(tmp_path, text, cause):
    assert cause in refusal("convert", "demand", write(tmp_path, "od", text))
