"""A table whose columns are found by name."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import TypeAlias, TypeVar

from ...errors import FileError
from .cells import MISSING
from .findings import Findings, Severity, StrPath, Where, quoted
from .ids import plain_id
from .options import ReadOptions
from .sheet import BadCellError, Sheet, possible_headings

Columns: TypeAlias = Mapping[str, str]
"""Our name for each column, with the other headings that it may have: most fitting first, spaces between."""

Parsed = TypeVar("Parsed")

_BRACKETS = re.compile(r"[(\[](.*?)[)\]]")


class NoHeadingsError(FileError):
    """No line names the columns that were asked for."""


class Table(Sheet):
    def __init__(
        self,
        path: StrPath,
        columns: Columns,
        required: Collection[str],
        options: ReadOptions,
        findings: Findings,
    ) -> None:
        candidates = possible_headings(path, options)
        matches = [_match(cells, columns) for _, _, cells in candidates]
        complete = [index for index, match in enumerate(matches) if all(name in match for name in required)]
        if not complete:
            raise NoHeadingsError(f"{Where(path)}: {_what_lacks(candidates, matches, required)}")
        # A title may use the same words. Headings name more columns, or have a true delimiter.
        best = max(complete, key=lambda index: (len(matches[index]), candidates[index][1] != " "))
        super().__init__(path, options, findings, *candidates[best])
        self.matches = matches[best]
        self.column = {name: found[0] for name, found in self.matches.items()}
        for first, *others in self.matches.values():
            if any(_key(self.headings[other]) == _key(self.headings[first]) for other in others):
                raise FileError(f"{self.where}: two columns are headed {quoted(self.headings[first])}")

    @property
    def where(self) -> Where:
        return Where(self.path, self.line)

    def __contains__(self, name: str) -> bool:
        return name in self.column

    def heading(self, name: str) -> str:
        return self.headings[self.column[name]]

    def stated_unit(self, name: str) -> str:
        """What follows the name in a heading such as `Length (km)` or `length_km`."""
        heading = self.heading(name) if name in self else ""
        bracketed = _BRACKETS.search(heading)
        return bracketed[1] if bracketed else re.split(r"[_\s-]+", heading)[-1]

    def parsed(self, parse: Callable[["Row"], Parsed], severity: Severity = "error") -> Iterator[Parsed]:
        """`parse` of each row. A row for which it raises BadCellError is reported and left out."""
        report = self.findings.error if severity == "error" else self.findings.warn
        for line, cells in self.rows():
            try:
                yield parse(Row(self, line, cells))
            except BadCellError as error:
                report("bad-value", Where(self.path, line), str(error))

    def visit(self, take: Callable[["Row"], object]) -> None:
        for _ in self.parsed(take):
            pass

    def number_columns(self) -> Sequence[int]:
        # Ids and dates can hold points that are no decimal marks.
        return [index for name, index in self.column.items() if not _NOT_AMOUNTS.search(name)]


_NOT_AMOUNTS = re.compile(r"(_id|^(origin|destination|link|detector|date))$")


class Row:
    __slots__ = ("cells", "line", "table")

    def __init__(self, table: Table, line: int, cells: list[str]) -> None:
        self.table = table
        self.line = line
        self.cells = cells

    @property
    def where(self) -> Where:
        return Where(self.table.path, self.line)

    def text(self, name: str) -> str:
        """Empty for a missing value or column."""
        index = self.table.column.get(name)
        return "" if index is None or self.cells[index].lower() in MISSING else self.cells[index]

    def key(self, name: str) -> str:
        """A value that must be there, as it stands: `NA` can be an id."""
        text = self.cells[self.table.column[name]]
        if not text:
            raise BadCellError(f"{quoted(self.table.heading(name))} is blank")
        return text

    def id(self, name: str) -> str:
        return plain_id(self.key(name))

    def number(self, name: str) -> float | None:
        index = self.table.column.get(name)
        try:
            return None if index is None else self.table.number(self.cells[index], self.line)
        except BadCellError as error:
            raise BadCellError(f"under {quoted(self.table.heading(name))}, {error}") from None


def _key(heading: str) -> str:
    return re.sub(r"[\W_]+", "", heading.casefold())


def _match(cells: list[str], columns: Columns) -> dict[str, list[int]]:
    positions: dict[str, list[int]] = {}
    for index, cell in enumerate(cells):
        for key in {_key(cell), _key(_BRACKETS.sub("", cell))}:
            positions.setdefault(key, []).append(index)
    found = {
        name: [index for heading in (name, *others.split()) for index in positions.get(_key(heading), ())]
        for name, others in columns.items()
    }
    return {name: list(dict.fromkeys(indices)) for name, indices in found.items() if indices}


def _what_lacks(
    candidates: list[tuple[int, str, list[str]]],
    matches: list[dict[str, list[int]]],
    required: Collection[str],
) -> str:
    if not any(matches):
        return f"no line has the headings {', '.join(required)}"
    best = max(range(len(matches)), key=lambda index: len(matches[index]))
    lacking = " or ".join(name for name in required if name not in matches[best])
    line, _, cells = candidates[best]
    return f"the headings on line {line}, {quoted(', '.join(cells))}, have no {lacking}"
