"""Units and columns are used or named, in every table."""

import pytest

from rtue_engine import FileError
from rtue_engine.readers import Findings, read_readings, read_trips
from rtue_engine.readers.tables.formats import Format, reader_of
from tests.engine.readers.files import write


def warnings(folder, text):
    findings = Findings()
    read_trips(write(folder, "od.csv", text), findings=findings)
    return [finding.text for kept in findings.kept.values() for finding in kept]


@pytest.mark.parametrize(
    ("heading", "cell", "flow_vph"),
    [
        ("flow", "60", 60),
        ("volume", "60", 240),
        ("Flow (vehicles)", "60", 240),
        ("Flow (Veh/5 Minutes)", "60", 720),
        ("flow_veh_15min", "60", 240),
        ("Flow [veh/min]", "60", 3600),
        ("flow (veh/30s)", "60", 7200),
        ("Volume per hour", "60", 60),
        ("count (Kfz/h)", "60", 60),
        ("Volume (veh/day)", "2400", 100),
        ("flow_vphpl", "60", 180),
        ("Flow (veh/lane/h)", "60", 180),
        ("volume", "60 veh/h", 60),
    ],
)
def test_the_unit_of_a_flow_is_used(tmp_path, heading, cell, flow_vph):
    path = write(tmp_path, "loops.csv", f"time,link,lanes,{heading}\n900,a,3,{cell}\n")
    assert [reading.flow_vph for reading in read_readings(path, duration_s=900)] == [flow_vph]


@pytest.mark.parametrize(
    "heading", ["trips (thousands)", "Trips (x1000)", "trips (km)", "trips (veh/week)", "trips_per_year"]
)
def test_a_unit_that_cannot_be_used_is_refused_by_name(tmp_path, heading):
    with pytest.raises(FileError, match=heading[-3:-1]):
        warnings(tmp_path, f"o,d,{heading}\n1,2,3\n")


def test_a_remark_that_is_no_unit_is_named(tmp_path):
    (warning,) = warnings(tmp_path, "o,d,Trips (persons)\n1,2,3\n")
    assert "'persons'" in warning


def test_columns_that_hold_values_and_are_not_used_are_named(tmp_path):
    text = "o,d,trips,pce,Zone name,unfilled,purpose\n1,2,3,,a,,work\n2,1,3,2.5,b,,work\n"
    assert warnings(tmp_path, text) == ["the columns 'pce', 'purpose' are not used"]


@pytest.mark.parametrize("reader", sorted({reader for each in Format for reader in each.readers}))
def test_each_registered_reader_is_there(reader):
    found = next(each for each in Format if reader in each.readers)
    room, _, function = reader.rsplit(".", 2)
    assert reader_of(found, f"rtue_engine.readers.{room}", "file", "it").__name__ == function


def test_units_in_a_row_of_their_own_are_used(tmp_path):
    text = "time,link,flow,speed\ns,,[veh/5min],mph\n300,a,100,50\n"
    (reading,) = read_readings(write(tmp_path, "loops.csv", text))
    assert (reading.duration_s, reading.flow_vph, reading.speed_kph) == (300, 1200, 50 * 1.609344)
    with pytest.raises(FileError, match="'speed_kph' cannot be in 'mph'"):
        list(read_readings(write(tmp_path, "loops.csv", text.replace("speed", "speed_kph"))))
