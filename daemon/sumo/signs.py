"""The published guidance, as a subscriber holds it."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import orjson

from ..wire.outbound_records import Record


class Way(NamedTuple):
    next_link: str
    share: float


Table = dict[tuple[str, str | None], list[tuple[str, float]]]


class Signs:
    def __init__(self) -> None:
        self._records: dict[str, dict[bytes, Record]] = defaultdict(dict)
        self._tables: dict[str, Table] = {}

    def take(self, destination: str, record: Record) -> None:
        """A record replaces the last one with its key. It is read only once a driver needs it."""
        self._records[destination][record.key] = record
        self._tables.pop(destination, None)

    def ways(self, destination: str, node: str, from_link: str | None) -> list[Way]:
        """Empty where there is no advice."""
        if destination not in self._tables:
            self._tables[destination] = _table_of(self._records[destination].values())
        table = self._tables[destination]
        return list(map(Way._make, table.get((node, from_link)) or table.get((node, None), [])))


def _table_of(records: Iterable[Record]) -> Table:
    table: Table = defaultdict(list)
    for fields in (orjson.loads(record.value) for record in records):
        ways = zip(fields["next_link"], fields["share"], strict=True)
        for key, way in zip(zip(fields["node"], fields["from_link"], strict=True), ways, strict=True):
            table[key].append(way)
    return table


def pick(ways: list[Way], draw: float) -> str:
    """With the same draw, from 0 to 1, a driver changes way only when the shares move past it."""
    for way in sorted(ways):
        if (draw := draw - way.share) < 0:
            break
    return way.next_link
