"""Tables as people save them. Demand stands for all, as they share one reader."""

import pytest

from rtue_engine import FileError, Network
from tests.engine.readers.files import trips, write

CLEAN = "origin,destination,vehicles\n1,Süd,1200.5\n12,3,0.25\n"
RIGHT = [("1", "Süd", 1200.5), ("12", "3", 0.25)]
SAVED = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "Excel's Unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "Windows code page": CLEAN.encode("cp1252"),
    "semicolons and decimal commas": "origin;destination;vehicles\n1;Süd;1200,5\n12;3;0,25\n",
    "German thousands": "origin;destination;vehicles\n1;Süd;1.200,5\n12;3;0,25\n",
    "French thousands": "origin;destination;vehicles\n1;Süd;1\u202f200,5\n12;3;0,25\n",
    "English thousands": 'origin,destination,vehicles\n1,Süd,"1,200.5"\n12,3,.25\n',
    "quoted decimal commas": 'origin,destination,vehicles\n1,Süd,"1200,5"\n12,3,"0,25"\n',
    "Excel's separator line": "sep=;\n" + CLEAN.replace(",", ";"),
    "spaces between columns": CLEAN.replace(",", "   "),
    "heading case and spaces": " Origin Zone , DESTINATION,Volume (veh/h)\n 1 , Süd , 1200.5\n12,3,0.25",
    "a title": 'Trips by origin and destination, 6" map,,\n,,\n' + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n,,\n"),
    "ids that became numbers": "origin,destination,vehicles\n1.0,Süd,1200.5\n12.0,3.00,0.25\n",
    "other columns in any order": ",total,note,dest_taz,orig_taz,\n0,1200.5,a,Süd,1,\n1,2.5e-1,,3,12,\n",
    "a total and a note beneath": CLEAN + "Total,,1200.75\n\nSource: the 2025 survey\n",
    "a total that fills its row": CLEAN + "Total,15,1200.75\n",
    "two files joined": "o,d,trips\n1,Süd,1200.5\no,d,trips\n12,3,0.25\n",
    "the end of a DOS file": CLEAN + "\x1a",
}


@pytest.mark.parametrize("form", SAVED)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, form):
    assert trips(write(tmp_path, "od.csv", SAVED[form])) == RIGHT


@pytest.mark.parametrize(("cell", "point", "comma"), [("1.234", 1.234, 1234), ("1,234", 1234, 1.234)])
def test_an_ambiguous_number_names_the_flag_that_settles_it(tmp_path, cell, point, comma):
    path = write(tmp_path, "od.csv", f"o;d;trips\n1;2;7\n1;3;{cell}\n")
    with pytest.raises(FileError, match=rf"od.csv:3: {cell} could be .* --decimal"):
        trips(path)
    assert trips(path, decimal="point")[1][2] == point
    assert trips(path, decimal="comma")[1][2] == comma


@pytest.mark.parametrize(("last", "first"), [("0,5", 1234), ("0.5", 1.234)])
def test_a_number_at_the_end_settles_one_at_the_start(tmp_path, last, first):
    path = write(tmp_path, "od.csv", "o;d;trips\n1;2;1.234\n" + "1;3;7\n" * 500 + f"1;4;{last}\n")
    assert trips(path)[0][2] == first


def test_ids_take_the_spelling_of_the_network(tmp_path):
    network = Network.from_arrays(
        from_node=["007", "12.0"], to_node=["100000", "12"], free_flow_s=1, capacity_vph=1
    )
    path = write(tmp_path, "od.csv", "o,d,trips\n7,1e+05,1\n12.0,12,2\n")
    assert trips(path, network) == [("007", "100000", 1), ("12.0", "12", 2)]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "od.csv: the file is empty"),
        ("o,d,trips\n", "holds no trips"),
        ("o,d,trips\n1,2,3\n1,2", "od.csv:3: .* cut short"),
        ('o,d,trips\n1,"2,3\n1,3,4\n', "od.csv:2: a quote is never closed"),
        ("o,d,trips\n1,2,3,5\n", "od.csv:2: 4 values under 3 headings"),
        ("o,d,trips\n1,2,many\n1,3,-4\n", "od.csv:2: under 'trips', 'many' is not a number .*2 errors"),
        ("o,d,trips\n1,2,inf\n", "od.csv:2: inf trips"),
        ("o,d,trips\n1,,3\n", "od.csv:2: 'd' is blank"),
        ("o,d,trips,Trips\n1,2,3,4\n", "two columns are headed 'trips'"),
        ("origin,goal,trips\n1,2,3\n", "have no destination"),
        ("1,2,100\n2,1,50\n1,3,5\n", "no line has the headings origin, destination"),
    ],
)
def test_a_broken_table_is_refused_by_line(tmp_path, content, cause):
    with pytest.raises(FileError, match=cause):
        trips(write(tmp_path, "od.csv", content))
