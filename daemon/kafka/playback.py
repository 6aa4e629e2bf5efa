"""Plays recorded streams into the input topics, merged by time."""

import asyncio
import heapq
import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from operator import attrgetter
from typing import NamedTuple

from rtue_engine.errors import FileError, MessageError

from ..batches import Batch
from ..limits import MAX_MESSAGE_BYTES
from ..messages import glance, kind_of, network_of, read_time
from ..metronome import Metronome
from ..params import KafkaParams
from ..progress import progress
from ..storage.journal import HEADER
from .connection import Connection
from .publisher import open_publisher
from .topics import Topics, ensure_topics

_GROUP = 2000


class Line(NamedTuple):
    time: float
    kind: str
    network: str | None
    text: bytes
    where: str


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
    connection, topics, played, metronome = (
        Connection(params),
        Topics.named(params),
        Played(),
        Metronome(speed),
    )
    await connection.check_login()
    async with connection.admin() as admin:
        await ensure_topics(connection, admin, topics, topics.inputs, max(partitions.values()) + 1)
    async with open_publisher(connection, topics) as publisher:
        with progress("Publishing", unit=" messages") as bar:
            group: list[tuple[str, int, bytes]] = []
            try:
                for line in heapq.merge(*map(_lines, files), key=attrgetter("time")):
                    network = line.network if line.network in partitions else chosen
                    if network is None or len(line.text) > MAX_MESSAGE_BYTES:
                        why = "is too large" if network else "names none of the networks; use --network-name"
                        played.skipped += 1
                        played.first_skipped = played.first_skipped or f"{line.where}: the message {why}"
                        continue
                    timed = line.time > -math.inf
                    if len(group) >= _GROUP or (timed and metronome.wait_s(line.time)):
                        full, group = group, []
                        await publisher.publish(full)
                        bar.update(len(full))
                        await asyncio.sleep(timed and metronome.wait_s(line.time))
                    group.append((line.kind, partitions[network], line.text))
                    played.kinds[line.kind] += 1
            except FileError as error:
                await publisher.publish(group)
                raise FileError(
                    f"{error}; the {played.kinds.total():,} messages before that were published"
                ) from None
            await publisher.publish(group)
    return played


def _lines(batches: Iterator[Batch]) -> Iterator[Line]:
    """Each with the lower of its stamp and the next, so that one stray stamp does not hold its file up."""
    time = -math.inf
    for batch in batches:
        lines = []
        for text, place in zip(batch.lines, batch.places, strict=True):
            if not text.startswith(HEADER):
                fields = glance(text)
                with suppress(MessageError):
                    time = read_time("time", fields.get("time"))
                network = network_of(fields) if "network" in fields else None
                lines.append(Line(time, kind_of(fields), network, text, f"{batch.source}:{place}"))
        for line, following in zip(lines, lines[1:] + lines[-1:], strict=True):
            yield line if line.time <= following.time else line._replace(time=following.time)
