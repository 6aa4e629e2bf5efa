"""Plays recorded streams into the input topics, merged by time."""

import asyncio
import heapq
import math
import select
import sys
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field
from operator import attrgetter
from typing import NamedTuple

from rtue_engine.errors import FileError, MessageError
from rtue_engine.readers.tables.findings import Where

from ..config.sections import KafkaParams
from ..ordering.metronome import Metronome
from ..telemetry.progress import progress
from ..wire.inbound_lines import JOURNAL_HEADER, Batch
from ..wire.limits import MAX_MESSAGE_BYTES
from ..wire.messages import glance, kind_of, network_of, read_time
from .connection import Connection
from .directory import Directory
from .publisher import open_publisher
from .topics import Topics, ensure_topics, require_partitions

_GROUP_BYTES = 2**18


class Line(NamedTuple):
    time: float
    kind: str
    network: str | None
    text: bytes
    where: Where


Routed = tuple[Line, int]


@dataclass
class Played:
    kinds: Counter[str] = field(default_factory=Counter)
    skipped: int = 0
    first_skipped: str = ""


async def play(
    files: Sequence[Iterator[Batch]],
    params: KafkaParams,
    partitions: Mapping[str, int],
    chosen: str | None,
    speed: float | None,
) -> Played:
    """A message that names no network goes to `chosen`. Faulty messages go too: the daemon is their judge."""
    connection, topics, played = Connection(params), Topics.named(params), Played()
    await connection.check_login()
    needed = max(partitions.values()) + 1
    with closing(Directory(connection, topics.inputs)) as directory:
        require_partitions(await ensure_topics(connection, directory, topics, needed), needed)
    lines = heapq.merge(*map(_lines, files), key=attrgetter("time"))
    async with open_publisher(connection, topics) as publisher:
        with progress("Publishing", unit=" messages") as bar:
            try:
                for group, pause_s in _groups(_routed(lines, partitions, chosen, played), Metronome(speed)):
                    await publisher.publish((line.kind, partition, line.text) for line, partition in group)
                    played.kinds.update(line.kind for line, _ in group)
                    bar.update(len(group))
                    await asyncio.sleep(pause_s)
            except FileError as error:
                raise FileError(
                    f"{error}; {played.kinds.total():,} messages were published before that"
                ) from None
    return played


def _routed(
    lines: Iterator[Line], partitions: Mapping[str, int], chosen: str | None, played: Played
) -> Iterator[Routed]:
    for line in lines:
        network = line.network if line.network in partitions else chosen
        if network is not None and len(line.text) <= MAX_MESSAGE_BYTES:
            yield line, partitions[network]
        else:
            why = "is too large" if network else "names none of the networks; use --network-name"
            played.skipped += 1
            played.first_skipped = played.first_skipped or f"{line.where}: the message {why}"


def _groups(routed: Iterator[Routed], metronome: Metronome) -> Iterator[tuple[list[Routed], float]]:
    """What to send together, and how long to pause after it."""
    group: list[Routed] = []
    size = 0
    for line, partition in routed:
        pause_s = metronome.wait_s(line.time) if line.time > -math.inf else 0.0
        if pause_s or size >= _GROUP_BYTES:
            yield group, pause_s
            group, size = [], 0
        group.append((line, partition))
        size += len(line.text)
        if line.where.path == "-" and _pipe_is_idle():
            yield group, 0.0
            group, size = [], 0
    yield group, 0.0


def _pipe_is_idle() -> bool:
    try:
        return not select.select([sys.stdin], [], [], 0)[0]
    except (OSError, ValueError):
        return False


def _lines(batches: Iterator[Batch]) -> Iterator[Line]:
    """Each with the lower of its stamp and the next, so that one stray stamp does not hold its file up."""
    time = -math.inf
    for batch in batches:
        lines = []
        for text, place in zip(batch.lines, batch.places, strict=True):
            if not text.startswith(JOURNAL_HEADER):
                fields = glance(text)
                with suppress(MessageError):
                    time = read_time("time", fields.get("time"))
                network = network_of(fields) if "network" in fields else None
                lines.append(Line(time, kind_of(fields), network, text, Where(batch.source, place)))
        for line, following in zip(lines, lines[1:] + lines[-1:], strict=True):
            yield line if line.time <= following.time else line._replace(time=following.time)
