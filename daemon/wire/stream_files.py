"""Recorded streams: files of JSON lines, however they were saved."""

import itertools
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing

from rtue_engine.errors import FileError
from rtue_engine.readers.tables.findings import Findings, Where
from rtue_engine.readers.tables.text import read_lines

from .inbound_lines import Batch
from .limits import MAX_MESSAGE_BYTES, MIB

_BATCH_LINES = 10_000
_BATCH_BYTES = 4 * MIB
# DOS tools end a file with Ctrl-Z, and text pasted from a page has no-break spaces.
_BLANK = " \t\n\x1a\xa0"


def read_batches(
    path: str,
    encoding: str | None = None,
    findings: Findings | None = None,
    *,
    most_lines: int = _BATCH_LINES,
) -> Generator[Batch, None, None]:
    """The lines that are not blank, as UTF-8. One that is too long comes cut, for the decoder to reject."""
    lines: list[bytes] = []
    numbers: list[int] = []
    size = 0
    try:
        with closing(read_lines(path, encoding, findings, cut_at=MAX_MESSAGE_BYTES)) as source:
            for number, text in enumerate(source, start=1):
                was_cut = len(text) > MAX_MESSAGE_BYTES and not text.endswith("\n")
                if line := text if was_cut else text.strip(_BLANK):
                    lines.append(line.encode(errors="replace"))
                    numbers.append(number)
                    size += len(line)
                if len(lines) >= most_lines or size >= _BATCH_BYTES:
                    yield Batch(path, lines, numbers)
                    lines, numbers, size = [], [], 0
    except FileError:
        if lines:
            yield Batch(path, lines, numbers)
        raise
    if lines:
        yield Batch(path, lines, numbers)


def open_streams(
    paths: Sequence[str], encoding: str | None, findings: Findings, *, prompt: bool = False
) -> list[tuple[Batch, Iterator[Batch]]]:
    """The first batch and all batches of each file that is not empty. A wrong file is refused at once.

    With `prompt`, standard input comes line by line, so that a live pipe is not held up.
    """
    streams: list[tuple[Batch, Iterator[Batch]]] = []
    for path in paths:
        if paths.count(path) > 1:
            raise FileError(f"{path} is given twice")
        batches = read_batches(
            path, encoding, findings, most_lines=1 if prompt and path == "-" else _BATCH_LINES
        )
        if (first := next(batches, None)) is not None:
            _require_json_lines(first)
            streams.append((first, itertools.chain([first], batches)))
    if not streams:
        raise FileError(f"{', '.join(str(Where(path)) for path in paths)}: there are no messages")
    return streams


def _require_json_lines(batch: Batch) -> None:
    where, first = Where(batch.source), batch.lines[0]
    if any(line.startswith(b"{") and line.endswith(b"}") for line in batch.lines) and first != b"[":
        return
    if first.startswith(b"[") or first == b"{":
        raise FileError(
            f"{where}: a stream is one JSON object a line; `jq -c` rewrites JSON so, and an array with '.[]'"
        )
    if not any(line.startswith(b"{") for line in batch.lines):
        raise FileError(f"{where}: these are no JSON lines; `rtue convert` makes them from other formats")
