"""The cells of a delimited file, however it was saved. Every table is read through here."""

import csv
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from functools import cached_property
from itertools import chain, islice

from ...errors import FileError
from .cells import MISSING, decimal_mark, is_ambiguous, is_number, parse_number
from .findings import Findings, StrPath, Where, quoted
from .options import ReadOptions
from .text import MAX_LINE_CHARS, read_lines

_DELIMITERS = ("\t", ";", ",", "|", " ")
_HEAD_LINES = 100
# With the no-break and zero-width spaces of pasted text, and the Ctrl-Z that ends a DOS file.
_BLANKS = " \t\n\xa0\u202f\u200b\u3000\x1a"
_END = "\x04"


class BadCellError(ValueError):
    """A row that cannot be used. Its reader reports it with the line, and goes on to the next."""


class Sheet:
    """The rows under a heading line that has a known delimiter."""

    def __init__(
        self,
        path: StrPath,
        options: ReadOptions,
        findings: Findings,
        line: int,
        delimiter: str,
        cells: list[str],
    ) -> None:
        self.path = path
        self.options = options
        self.findings = findings
        self.line = line
        self.delimiter = delimiter
        self.headings = cells
        self.width = len(cells)

    def rows(self, findings: Findings | None = None) -> Iterator[tuple[int, list[str]]]:
        """Line numbers and trimmed cells, `width` to a row. Empty rows and comments are passed over."""
        findings = findings or self.findings
        for line, cells, ended in self.records(findings):
            if len(cells) == self.width and cells[-1] and not cells[0].startswith("# "):
                if cells != self.headings:
                    yield line, cells
                continue
            filled, where = [cell for cell in cells if cell], Where(self.path, line)
            if not filled or cells == self.headings or re.match(r"#(\s|$)", cells[0]):
                continue
            if len(cells) < self.width and not ended and not _is_note(filled):
                text = f"{len(cells)} values under {self.width} headings: the file is cut short"
                findings.error("short-row", where, text)
            elif _is_note(filled):
                findings.warn("note", where, f"{quoted(filled[0])} is taken for a note, and passed over")
            elif any(cells[self.width :]):
                advice = f"a value that holds {self.delimiter!r} needs quotes"
                findings.error(
                    "long-row", where, f"{len(cells)} values under {self.width} headings: {advice}"
                )
            else:
                yield line, cells[: self.width] + [""] * (self.width - len(cells))

    def number(self, text: str, line: int) -> float | None:
        """None for a missing value."""
        if text.isdecimal():
            return float(text)
        if text.lower() in MISSING:
            return None
        mark = "point"
        if is_ambiguous(text) and not (self.delimiter == "," and "." in text):
            if self._decimal_mark is None:
                readings = f"{parse_number(text, 'point'):g} or {parse_number(text, 'comma'):g}"
                advice = "--decimal point or --decimal comma settles it"
                raise FileError(f"{Where(self.path, line)}: {text} could be {readings}: {advice}")
            mark = self._decimal_mark
        try:
            return parse_number(text, mark)
        except ValueError:
            raise BadCellError(f"{quoted(text)} is not a number") from None

    def proven(self, judge: Callable[[str], str | None], columns: Sequence[int]) -> str | None:
        """The one convention that cells anywhere in the file show, for cells that could follow either."""
        shown = {judge(cells[column]) for _, cells in self.rows(Findings()) for column in columns} - {None}
        return shown.pop() if len(shown) == 1 else None

    def number_columns(self) -> Sequence[int]:
        return range(1, self.width)

    @cached_property
    def _decimal_mark(self) -> str | None:
        return self.proven(decimal_mark, self.number_columns()) or self.options.decimal

    def records(self, findings: Findings) -> Iterator[tuple[int, list[str], bool]]:
        """Each record with its first line, and whether a line end follows it."""
        latest = ""

        def remembered(lines: Iterator[str]) -> Iterator[str]:
            nonlocal latest
            for text in lines:
                latest = text
                yield text

        with closing(read_lines(self.path, self.options.encoding, findings)) as lines:
            # A last line of our own comes back whole only if every quote was closed.
            reader = _reader(chain(remembered(islice(lines, self.line, None)), [_END]), self.delimiter)
            line = self.line + 1
            try:
                for cells in reader:
                    if cells and cells[-1].endswith(_END):
                        if cells != [_END]:
                            raise csv.Error
                        return
                    yield line, [cell.strip(_BLANKS) for cell in cells], latest.endswith("\n")
                    line = self.line + reader.line_num + 1
            except csv.Error:
                text = "a quote is never closed: the file is cut short or damaged"
                raise FileError(f"{Where(self.path, line)}: {text}") from None


def possible_headings(path: StrPath, options: ReadOptions) -> list[tuple[int, str, list[str]]]:
    """The line number, delimiter and cells of each way to split each of the first lines."""
    with closing(read_lines(path, options.encoding)) as lines:
        head = list(
            islice(((number, line) for number, line in enumerate(lines, 1) if line.strip()), _HEAD_LINES)
        )
    if not head:
        raise FileError(f"{Where(path)}: the file is empty")
    found = []
    for number, line in head:
        for delimiter in _DELIMITERS:
            cells = [cell.strip(_BLANKS) for cell in next(_reader(iter([line]), delimiter))]
            while cells and not cells[-1]:
                cells.pop()
            if len(cells) > 1 or (cells and delimiter == ","):
                found.append((number, delimiter, cells))
    return found


def _reader(lines: Iterator[str], delimiter: str) -> "csv._Reader":  # type: ignore[name-defined]
    # The shape of one long road passes the module's own limit.
    csv.field_size_limit(max(csv.field_size_limit(), MAX_LINE_CHARS))
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _is_note(filled: list[str]) -> bool:
    if len(filled) > 1 or is_number(filled[0]):
        return False
    return re.match(r"```|[-=]{3}|[(*]?(\d+ )?[^\W\d]{2,}[:.]? \S", filled[0]) is not None
