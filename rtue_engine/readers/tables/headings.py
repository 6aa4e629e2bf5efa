"""What a heading says: the name of a column, and perhaps a unit."""

import re
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple, TypeAlias

from .units import is_unit

Columns: TypeAlias = Mapping[str, str]
"""Our name for each column, with the other headings that it may have: most fitting first, spaces between."""

_BRACKETS = re.compile(r"[(\[](.*?)[)\]]")
_WORD_START = re.compile(r"[\s_,-]+|(?<=[a-z])(?=[A-Z/%])")
_LONGEST = 100


class Heading(NamedTuple):
    name: str
    remark: str
    """What stands in brackets, or a unit at the end."""


def key_of(heading: str) -> str:
    return re.sub(r"[\W_]+", "", heading.casefold())


@lru_cache(maxsize=4096)
def split_heading(heading: str) -> Heading:
    """`Length (km)`, `length_km` and `Length in km` are all a length in km."""
    heading = heading[:_LONGEST]
    if remarks := _BRACKETS.findall(heading):
        return Heading(_BRACKETS.sub("", heading), next(filter(is_unit, remarks), remarks[0]).strip())
    for gap in _WORD_START.finditer(heading):
        if gap.start() and is_unit(rest := re.sub(r"^in[\s_]", "", heading[gap.end() :])):
            return Heading(heading[: gap.start()], rest)
    return Heading(heading, heading if is_unit(heading) else "")


class Match(NamedTuple):
    index_in_row: int
    remark: str


def match_headings(cells: Sequence[str], columns: Columns) -> dict[str, list[Match]]:
    """The cells that could head each of our columns, the most fitting first."""
    whole: dict[str, list[int]] = {}
    for index, cell in enumerate(cells):
        for key in {key_of(cell), key_of(_BRACKETS.sub("", cell))}:
            whole.setdefault(key, []).append(index)
    found = {name: _among(whole, cells, name, others) for name, others in columns.items()}
    if any(found.values()):
        taken = {match.index_in_row for matches in found.values() for match in matches}
        without_unit: dict[str, list[int]] = {}
        for index, cell in enumerate(cells):
            if index not in taken:
                without_unit.setdefault(key_of(split_heading(cell).name), []).append(index)
        found = {name: found[name] or _among(without_unit, cells, name, columns[name]) for name in columns}
    return {name: matches for name, matches in found.items() if matches}


def _among(positions: Mapping[str, list[int]], cells: Sequence[str], name: str, others: str) -> list[Match]:
    found: dict[int, Match] = {}
    for usual in (name, *others.split()):
        for index in positions.get(key_of(usual), ()):
            # `LENGTHKM` shows its unit only through the usual heading that it spells.
            spelled = split_heading(usual).remark if key_of(usual) == key_of(cells[index]) else ""
            found.setdefault(index, Match(index, split_heading(cells[index]).remark or spelled))
    return list(found.values())
