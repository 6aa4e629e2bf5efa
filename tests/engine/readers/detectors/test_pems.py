import csv
import gzip
from datetime import datetime, timedelta

import pytest

from rtue_daemon.wire import message_writer as stream
from tests.engine.readers.detectors.readings import MEASURES, by_detector, convert
from tests.engine.readers.files import write
from tests.support.cli import refusal
from tests.support.data import public_data

ZONE = ("--time-zone", "America/Los_Angeles")


def utc_times(rows):
    """Each row's time of day in UTC, in the order of the file. A row's count says which it is."""
    text = "".join(f"{stamp},{station},{index},.1,60\n" for index, (stamp, station) in enumerate(rows))
    messages, _ = convert(*ZONE, stdin=text)
    return [message["time"][11:16] for message in sorted(messages, key=lambda message: message["flow_vph"])]


def test_lanes_become_detectors_in_our_units():
    messages, _ = convert(*ZONE, stdin="07/04/2024 08:00:30,400,10,.125,50,0,0,0,,,,2,,\n")
    assert by_detector(messages) == {
        "400/1": (1200, 80.4672, 0.125),
        "400/2": (0, None, 0),
        "400/4": (240, None, None),
    }
    assert (messages[0]["time"], messages[0]["duration_s"]) == ("2024-07-04T15:00:30Z", 30)


@pytest.mark.parametrize(
    "text",
    ["Route 1\n7/4/2024 8:00:30;400.0;10;0,125;50", '"07/04/2024 08:00:30", "400", "10", ".125", "50"'],
)
def test_a_file_saved_again_is_the_same(text):
    assert by_detector(convert(*ZONE, stdin=text)[0]) == {"400/1": (1200, 80.4672, 0.125)}


def test_a_time_zone_is_never_guessed():
    assert "--time-zone" in refusal("convert", "detectors", "-", stdin="07/04/2024 08:00:30,400,10,.125,50\n")


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("00:59 1,01:00 1,01:59 1,01:00 1,01:59 1,02:00 1", "07:59 08:00 08:59 09:00 09:59 10:00"),
        ("01:00 1,01:00 1,01:30 1,01:30 1", "08:00 09:00 08:30 09:30"),
        ("01:59 1,01:00 1,01:00 2,01:01 1,01:01 2", "08:59 09:00 09:00 09:01 09:01"),
        (
            "01:10 1,01:50 1,01:10 1,02:00 1,01:10 2,01:50 2,01:10 2",
            "08:10 08:50 09:10 10:00 08:10 08:50 09:10",
        ),
    ],
    ids=["in order", "sorted by local time", "a station that was silent", "sorted by station"],
)
def test_the_repeated_hour_in_autumn_is_told_apart(rows, expected):
    stamped = [(f"11/03/2024 {row[:5]}:00", row[6:]) for row in rows.split(",")]
    assert utc_times(stamped) == expected.split()


def test_the_skipped_hour_in_spring_leaves_no_gap():
    assert utc_times([("03/10/2024 01:59:30", 1), ("03/10/2024 03:00:00", 1)]) == ["09:59", "10:00"]


def test_bad_rows_are_reported_and_the_rest_go_on():
    rows = ["03/10/2024 01:00:00,1,5,.1,60", "03/10/2024 02:30:00,1,5,.1,60", "03/10/2024 04:00:00,2,5,7,60"]
    messages, said = convert(*ZONE, stdin="\n".join([*rows, "03/10/2024 04:00:30,1,5,.1,60,3"]))
    assert by_detector(messages) == {"1/1": (600, 96.56064, 0.1), "2/1": (600, 96.56064, None)}
    assert "standard input:2: '03/10/2024 02:30:00' does not exist in America/Los_Angeles" in said
    assert "the first of 2 like it" in said
    assert "standard input:3: occupancy cannot be 7" in said


def test_files_of_any_length_merge_in_order_of_time(tmp_path, monkeypatch):
    monkeypatch.setattr(stream, "RUN_LINES", 7)
    files = [
        write(
            tmp_path,
            station,
            "".join(f"07/04/2024 08:{minute:02}:00,{station},1,.1,60\n" for minute in range(30)),
        )
        for station in "12"
    ]
    messages, _ = convert(*ZONE, *files)
    assert [(message["time"][14:16], message["detector"]) for message in messages] == [
        (f"{minute:02}", f"{station}/1") for minute in range(30) for station in "12"
    ]


def test_the_detector_table_gets_each_lane_of_a_station(tmp_path):
    stations = write(tmp_path, "stations.csv", "station,link\n400,8\n")
    feed = "07/04/2024 08:00:30,400,1,.1,50,2,.1,50\n07/04/2024 08:00:30,401,1,.1,50,,,\n"
    convert(*ZONE, "--write-table", tmp_path / "table.csv", "--site-links", stations, stdin=feed)
    table = (tmp_path / "table.csv").read_text().split()
    assert table == ["detector,link,lane,site", "400/1,8,1,400", "400/2,8,2,400", "401/1,,1,401"]


@pytest.mark.slow
def test_a_real_day_gives_the_values_in_its_text():
    path = public_data("detectors/pems/d05_text_station_raw_2012_01_21.txt.gz")
    expected = {}
    for stamp, station, *cells in csv.reader(gzip.decompress(path.read_bytes()).decode().splitlines()):
        utc = datetime.fromisoformat(f"2012-01-21T{stamp[11:]}Z") + timedelta(hours=8)
        for lane in range(8):
            count, occupancy, mph = cells[3 * lane : 3 * lane + 3]
            if count:
                kph = round(1.609344 * int(mph), 6) if "0" not in (count, mph) else None
                expected[f"{utc:%Y-%m-%dT%H:%M:%S}Z", f"{station}/{lane + 1}"] = [
                    120 * int(count),
                    kph,
                    float(occupancy),
                ]
    messages, _ = convert(*ZONE, path)
    assert len(messages) == len(expected) == 66_240
    assert {
        (found["time"], found["detector"]): [found[name] for name in MEASURES] for found in messages
    } == expected
