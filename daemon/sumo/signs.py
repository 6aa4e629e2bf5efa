"""The published guidance, as a subscriber holds it."""

from collections import defaultdict
from typing import NamedTuple

import orjson

from ..wire.outbound_records import Record


class Way(NamedTuple):
    next_link: str
    share: float
    travel_time_s: float


Table = dict[tuple[str, str | None], list[Way]]


class Signs:
    def __init__(self) -> None:
        self._parts: dict[str, dict[bytes, Table]] = defaultdict(dict)

    def take(self, record: Record) -> None:
        """A record replaces the last one with its key."""
        fields = orjson.loads(record.value)
        table: Table = {}
        columns = (fields[name] for name in ("next_link", "share", "travel_time_s"))
        for node, from_link, way in zip(fields["node"], fields["from_link"], map(Way, *columns), strict=True):
            table.setdefault((node, from_link), []).append(way)
        self._parts[fields["destination"]][record.key] = table

    def ways(self, destination: str, node: str, from_link: str | None) -> list[Way]:
        """Empty where there is no advice."""
        for table in self._parts[destination].values():
            if ways := table.get((node, from_link)) or table.get((node, None)):
                return ways
        return []


def pick(ways: list[Way], draw: float) -> str:
    """With the same draw, from 0 to 1, a driver changes way only when the shares move past it."""
    for way in sorted(ways):
        if (draw := draw - way.share) < 0:
            break
    return way.next_link
