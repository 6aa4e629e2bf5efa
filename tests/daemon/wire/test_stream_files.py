"""Files of messages, as people type and save them."""

import json

import pytest

from rtue_daemon.wire.stream_files import read_batches
from rtue_engine import FileError

MESSAGES = [
    {"type": "demand", "time": 0, "id": "a, } {", "origin": ["1"], "destination": ["6"], "vehicles": [2.5]},
    {"type": "incident", "time": 60, "link": "7", "capacity_factor": 0},
]
LINES = "".join(f"{json.dumps(message)}\n" for message in MESSAGES)
SAVED = {
    "an array": json.dumps(MESSAGES),
    "an indented array": json.dumps(MESSAGES, indent=2),
    "indented objects": "\n".join(json.dumps(message, indent=2) for message in MESSAGES),
    "a code fence": f"```json\n{LINES}```\n",
    "comments": f"// Monday\n# by hand\n{LINES}",
    "a comma after each line": LINES.replace("\n", ",\n"),
    "a comma after the last field": LINES.replace("}\n", ",}\n"),
    "a type in capitals": LINES.replace('"demand"', '" Demand."'),
    "numbers in quotes": LINES.replace("2.5", '"2.5"').replace(": 60", ': "60"').replace(": 0}", ': "0"}'),
}


def read(folder, text):
    (folder / "feed").write_text(text)
    return [
        row
        for batch in read_batches(str(folder / "feed"))
        for row in zip(batch.places, batch.lines, strict=True)
    ]


@pytest.mark.parametrize("form", SAVED)
def test_messages_read_the_same_however_they_were_saved(tmp_path, form):
    assert [json.loads(line) for _, line in read(tmp_path, SAVED[form])] == MESSAGES


def test_a_message_of_several_lines_has_the_number_of_its_first(tmp_path):
    assert [place for place, _ in read(tmp_path, '[\n{\n"a": 1\n},\n7,\n{"b": 2}]')] == [2, 5, 6]


@pytest.mark.parametrize("value", ["1,200", "20260302", "many"])
def test_text_that_could_mean_something_else_is_left_for_the_decoder_to_name(tmp_path, value):
    line = json.dumps({"type": "tick", "time": value})
    assert read(tmp_path, line) == [(1, line.encode())]


@pytest.mark.parametrize("lost", [1, 10])
def test_an_array_that_has_lost_its_end_is_refused(tmp_path, lost):
    with pytest.raises(FileError, match="cut short"):
        read(tmp_path, json.dumps(MESSAGES)[:-lost])
