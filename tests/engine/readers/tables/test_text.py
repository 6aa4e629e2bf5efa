import gzip
import os
import threading

import pytest

from rtue_engine import FileError, ParameterError
from rtue_engine.readers import Findings, ReadOptions
from rtue_engine.readers.tables.text import read_lines, read_text
from tests.engine.readers.files import TNTP_TRIPS, trips, warnings_of, write

TEXT = "name = 'Straße €'\nnext\n"


@pytest.mark.parametrize(
    "codec", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_text_is_the_same_however_it_was_saved(tmp_path, codec, line_end, pack):
    assert read_text(write(tmp_path, "any", pack(TEXT.replace("\n", line_end).encode(codec)))) == TEXT


def test_a_guessed_code_page_is_reported_with_its_flag(tmp_path):
    findings = Findings()
    read_text(write(tmp_path, "a", "id\nЩёлк\n".encode("cp1251")), findings=findings)
    [warning] = warnings_of(findings)["code-page"]
    assert warning.startswith("a:2:")
    assert "--encoding" in warning


@pytest.mark.parametrize(("text", "code_page"), [("Щёлк\n", "cp1251"), ("東京\n", "cp932")])
def test_a_named_code_page_leaves_unicode_files_alone(tmp_path, text, code_page):
    for codec in (code_page, "utf-8", "utf-16"):
        assert read_text(write(tmp_path, "a", text.encode(codec)), code_page) == text


def test_a_stray_byte_does_not_spoil_the_rest_of_its_line(tmp_path):
    assert read_text(write(tmp_path, "a", "Süd ".encode() + b"caf\xe9")) == "Süd café"


def test_joined_files_lose_each_byte_order_mark(tmp_path):
    assert read_text(write(tmp_path, "a", "a\n".encode("utf-8-sig") * 2)) == "a\na\n"


def test_a_long_line_is_cut_and_the_next_is_whole(tmp_path):
    path = write(tmp_path, "a", "12345\n" + "x" * 200_000 + "\nlast")
    assert list(read_lines(path, cut_at=5)) == ["12345\n", "xxxxxx", "last"]


def test_a_pipe_yields_a_line_before_the_next_is_written(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    received = threading.Event()

    def feed():
        with pipe.open("wb", buffering=0) as file:
            file.write(b"first\n")
            file.write(b"second\n" if received.wait(60) else b"too late\n")

    (writer := threading.Thread(target=feed)).start()
    lines = read_lines(pipe)
    assert next(lines) == "first\n"
    received.set()
    assert list(lines) == ["second\n"]
    writer.join()


def test_a_format_is_recognised_through_a_pipe(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    (writer := threading.Thread(target=pipe.write_text, args=[TNTP_TRIPS])).start()
    assert trips(pipe) == [("1", "2", 100.5), ("2", "1", 50)]
    writer.join()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (gzip.compress(TEXT.encode())[:-12], "gzip data is cut short"),
        (gzip.compress(TEXT.encode())[:-8] + bytes(8), "gzip data is damaged"),
        (TEXT.encode("utf-16")[:-1], "utf-16 text is damaged or cut short"),
        (b"PK\x03\x04rest", "Excel workbook"),
        (bytes(range(256)), "binary data"),
    ],
    ids=["cut gzip", "damaged gzip", "cut utf-16", "xlsx", "binary"],
)
def test_what_is_not_text_is_named(tmp_path, content, cause):
    with pytest.raises(FileError, match=cause):
        read_text(write(tmp_path, "a", content))


@pytest.mark.parametrize(
    "option",
    [
        {"encoding": "hex"},
        {"time_zone": "Europe"},
        {"length_unit": "yd"},
        {"toll_weight": -1},
        {"time_unit": None},
    ],
    ids=str,
)
def test_options_check_themselves(option):
    with pytest.raises(ParameterError):
        ReadOptions(**option)
