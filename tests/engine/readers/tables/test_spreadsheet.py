import csv

import pytest

from rtue_engine.readers.tables.spreadsheet import as_text, from_text, open_table


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-A1", "@SUM(A1)", " =1", "\t1", "'=1", "\uff1d1"])
def test_a_formula_stays_text_and_can_be_read_back(text):
    assert as_text(text) == f"'{text}"
    assert from_text(as_text(text)) == text


@pytest.mark.parametrize("text", ["12", "-3", "-123#0", "1+7", "'quoted'", ""])
def test_an_ordinary_id_is_left_alone(text):
    assert as_text(text) == from_text(text) == text


def test_a_table_guards_strings_only(tmp_path):
    with open_table(tmp_path / "table.csv", ("id", "value")) as table:
        table.write([("=a,\r\nb", -1.5)])
    with (tmp_path / "table.csv").open(newline="") as file:
        assert list(csv.reader(file)) == [["id", "value"], ["'=a,\r\nb", "-1.5"]]
