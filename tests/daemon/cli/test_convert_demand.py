"""`rtue convert demand`."""

import json
import math

import pytest

from tests.engine.readers.files import TNTP, write
from tests.support.cli import refusal, rtue
from tests.support.data import CONFIG, public_data

TABLE = "origin,destination,vehicles\n1,2,600\n2,1,60\n"
PEAK = "0:0.3,30:1.2,60:1.2,90:0.6,120:0"


def convert(*arguments, table=TABLE):
    return [
        json.loads(line)
        for line in rtue("convert", "demand", "-", *arguments, stdin=table).stdout.splitlines()
    ]


def periods(messages):
    return [
        (message["time"], message["duration_s"], round(message["vehicles"][0], 9)) for message in messages
    ]


def test_a_table_departs_over_one_hour():
    messages = convert()
    assert periods(messages) == [(300 * index, 300, 50) for index in range(12)]
    assert messages[0] == {
        "type": "demand",
        "time": 0,
        "duration_s": 300,
        "origin": ["1", "2"],
        "destination": ["2", "1"],
        "vehicles": [50, 5],
    }


def test_a_duration_keeps_the_total_and_a_scale_changes_it():
    assert periods(convert("--duration-s", 500, "--scale", 0.5)) == [(0, 300, 180), (300, 200, 120)]


def test_the_papers_table_becomes_the_papers_stream():
    table = public_data("paper/example1_demand.csv").read_text()
    assert convert("--duration-s", 0, table=table) == [json.loads((CONFIG / "example1.jsonl").read_text())]


@pytest.mark.parametrize("slice_s", [7, 300, 1800])
def test_a_peak_has_the_area_under_its_lines(slice_s):
    messages = convert("--profile", PEAK, "--slice-s", slice_s)
    for half_hour, mean_factor in enumerate([0.75, 1.2, 0.9, 0.3]):
        departed = sum(vehicles for time, _, vehicles in periods(messages) if time // 1800 == half_hour)
        assert departed == pytest.approx(600 * mean_factor / 2)
    assert messages[-1]["time"] + messages[-1]["duration_s"] == 7200


@pytest.mark.parametrize(
    ("profile", "expected"),
    [
        ("Minute;Factor\n0;0,5\n30;1,5\n", [(0, 1800, 300)]),
        ("time,share\n07:00,25%\n07:30,75%\n", [(25_200, 1800, 150), (27_000, 1800, 450)]),
        ("start,duration_s,share\n0,60,1\n600,60,2\n", [(0, 60, 200), (600, 60, 400)]),
    ],
)
def test_a_profile_may_be_a_table(tmp_path, profile, expected):
    assert periods(convert("--profile", write(tmp_path, "p.csv", profile), "--slice-s", 3600)) == expected


@pytest.mark.parametrize(
    ("start", "time"),
    [
        ("-60", -60),
        ("07:30", 27_000),
        ("2026-03-02T07:30:00+01:00", "2026-03-02T06:30:00Z"),
        ("2026-07-01 07:30", "2026-07-01T05:30:00Z"),
    ],
)
def test_start_moves_the_stream(start, time):
    [first, *_] = convert("--start", start, "--time-zone", "Europe/Paris", "--network-name", "north")
    assert (first["time"], first["network"]) == (time, "north")


def test_timed_rows_come_in_order_of_departure():
    table = "o,d,trips,departure_time\n1,2,5,08:00\n1,2,7,07:00\n2,1,9,08:00\n"
    messages = convert("--start", "2026-03-02T00:00Z", "--duration-s", 900, table=table)
    assert [(message["time"], message["duration_s"], message["vehicles"]) for message in messages] == [
        ("2026-03-02T07:00:00Z", 900, [7]),
        ("2026-03-02T08:00:00Z", 900, [5, 9]),
    ]


def test_a_large_table_is_split_far_below_kafkas_limit():
    rows = "".join(
        f"{'é' * 40}{pair // 100},{'z' * 80}{pair % 100},{1 / (pair + 3)}\n" for pair in range(10_000)
    )
    lines = rtue(
        "convert", "demand", "-", "--slice-s", 1800, stdin="o,d,trips\n" + rows
    ).stdout_bytes.splitlines()
    assert max(map(len, lines)) < 300_000 < sum(map(len, lines)) / 10
    departed = math.fsum(vehicles for line in lines for vehicles in json.loads(line)["vehicles"])
    assert departed == pytest.approx(math.fsum(1 / (pair + 3) for pair in range(10_000)), rel=1e-12)


def test_with_a_network_unknown_zones_are_refused(tmp_path):
    network = write(tmp_path, "net", TNTP)
    message = refusal("convert", "demand", "-", "--network", network, stdin=TABLE + "1,9,5\n")
    assert message == "standard input:4: '9' is no zone or node of the network"


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--profile", "0:1"], "two times or more"),
        (["--profile", "30:1,0:1"], "times must rise"),
        (["--profile", "0:1,60:nan"], "factors must be zero or more"),
        (["--profile", "07:00:1,08:00:1"], "neither a file nor like"),
        (["--profile", "peak.csv"], "no such file"),
        (["--profile", PEAK, "--duration-s", 60], "not both"),
        (["--start", "soon"], "--start must be"),
        (["--slice-s", "nan"], "not a number"),
    ],
)
def test_bad_flags_are_refused(flags, cause):
    assert cause in refusal("convert", "demand", "-", *flags, stdin=TABLE)
