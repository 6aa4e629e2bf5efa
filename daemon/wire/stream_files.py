"""Recorded streams: files of JSON lines, however they were saved."""

import itertools
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing

from rtue_engine.errors import FileError
from rtue_engine.readers.tables.findings import Findings, Where
from rtue_engine.readers.tables.text import read_lines

from .inbound_lines import Batch
from .limits import MAX_MESSAGE_BYTES, MIB
from .typed_lines import messages_in

_BATCH_LINES = 10_000
_BATCH_BYTES = 4 * MIB


def read_batches(
    path: str,
    encoding: str | None = None,
    findings: Findings | None = None,
    *,
    most_lines: int = _BATCH_LINES,
) -> Generator[Batch, None, None]:
    """The messages of a file, as UTF-8."""
    lines: list[bytes] = []
    numbers: list[int] = []
    size = 0
    try:
        with closing(read_lines(path, encoding, findings, cut_at=MAX_MESSAGE_BYTES)) as source:
            for number, line in messages_in(path, source):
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
    if not any(line.startswith(b"{") for line in batch.lines):
        advice = "`rtue convert` makes them from other formats"
        raise FileError(f"{Where(batch.source)}: these are no JSON lines; {advice}")
