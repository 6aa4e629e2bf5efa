import datetime
import zipfile

import openpyxl
import pytest

from rtue_engine import FileError
from rtue_engine.readers import ReadOptions, read_network, read_readings
from rtue_engine.readers.tables import workbook
from tests.engine.readers.files import LINKS, by_link, gmns, trips, write

TRIPS = [["origin", "destination", "trips"], [1, "Süd", 1.234], [12, 3, 80]]
RIGHT = [("1", "Süd", 1.234), ("12", "3", 80)]


def book(path, **sheets):
    made = openpyxl.Workbook()
    made.remove(made.active)
    for name, rows in sheets.items():
        sheet = made.create_sheet(name)
        for row in rows:
            sheet.append(row)
    made.save(path)
    return path


def rewritten(path, change):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in parts.items():
            archive.writestr(name, change(data) if name.endswith("sheet1.xml") else data)
    return path


def test_the_sheet_with_a_table_is_found(tmp_path):
    assert (
        trips(book(tmp_path / "od.xlsx", Notes=[["Of 2025"]], Empty=[], Data=[["Trips"], [], *TRIPS]))
        == RIGHT
    )


def test_of_several_tables_one_must_be_named(tmp_path):
    path = book(tmp_path / "od.xlsx", AM=TRIPS[:2], PM=TRIPS)
    with pytest.raises(FileError, match=r"'AM', 'PM'.*FILE#SHEET"):
        trips(path)
    assert trips(f"{path}#PM") == RIGHT


def test_a_fault_is_named_by_its_row(tmp_path):
    with pytest.raises(FileError, match=r"od\.xlsx:6: .*'many'"):
        trips(book(tmp_path / "od.xlsx", Data=[[], [], *TRIPS, [1, 2, "many"]]))


def test_dates_and_durations_keep_their_meaning(tmp_path):
    stamp = datetime.datetime.fromisoformat("2026-03-02T07:05")
    rows = [["time", "link", "duration", "count"], [stamp, "a", datetime.timedelta(minutes=5), 100]]
    (reading,) = read_readings(book(tmp_path / "loops.xlsx", Data=rows), ReadOptions(time_zone="UTC"))
    assert (reading.time, reading.duration_s, reading.flow_vph) == (1_772_435_100, 300, 1200)


def test_a_gmns_table_may_be_a_workbook(tmp_path):
    book(tmp_path / "link.xlsx", Links=[line.split(",") for line in LINKS.split()])
    assert by_link(read_network(gmns(tmp_path, link=None)), "capacity_vph") == {"a": 2000, "b": 1000}


def test_a_formula_is_never_run(tmp_path):
    path = book(tmp_path / "od.xlsx", Data=[*TRIPS[:2], [12, 3, "=1+1"]])
    assert trips(path) == RIGHT[:1]
    saved = rewritten(
        path, lambda data: data.replace(b"<v />", b"<v>80</v>").replace(b"<v></v>", b"<v>80</v>")
    )
    assert trips(saved) == RIGHT


def test_a_workbook_that_unpacks_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "MAX_UNPACKED_MIB", 1)
    with pytest.raises(FileError, match="limit of 1 MiB"):
        trips(rewritten(book(tmp_path / "od.xlsx", Data=TRIPS), lambda data: data + b" " * 2**20))


def test_a_cell_in_the_far_corner_cannot_take_all_memory(tmp_path):
    path = rewritten(book(tmp_path / "od.xlsx", Data=TRIPS), lambda data: data.replace(b'"C3"', b'"XFD5000"'))
    with pytest.raises(FileError, match="768 MiB of memory"):
        trips(path)


def test_a_damaged_workbook_is_refused(tmp_path):
    whole = book(tmp_path / "od.xlsx", Data=TRIPS).read_bytes()
    with pytest.raises(FileError, match="cut short"):
        trips(write(tmp_path, "cut.xlsx", whole[: len(whole) // 2]))
