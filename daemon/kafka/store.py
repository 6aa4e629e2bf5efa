"""The store in Kafka. One transaction holds a journal entry with all that the entry published.

So a reader of committed records sees guidance only for steps that every later owner will redo, to the same
bits. Starting the transactional producer fences the last owner, and only then is the state read.
"""

import io
import uuid
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from aiokafka import AIOKafkaProducer, ConsumerRecord, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient, RecordsToDelete

from ..errors import CheckpointError, ServiceError, SettingsError
from ..live.ends import Commit
from ..pipeline.served_network import Site
from ..storage.journal import Entry, read_entries
from ..storage.recovery import Saved
from ..telemetry.logs import get_logger
from ..telemetry.metrics import Metrics
from ..wire.outbound_records import Record, forecast_records, rejection_record
from .connection import RECORD_BYTES, Connection, acknowledged
from .topics import Topics


@dataclass(frozen=True)
class Place:
    """Where in Kafka one network lives."""

    connection: Connection
    admin: AIOKafkaAdminClient
    topics: Topics
    site: Site
    partition: int


class KafkaStore:
    durable = True
    publishes = True

    def __init__(
        self, place: Place, transactions: AIOKafkaProducer, plain: AIOKafkaProducer, metrics: Metrics
    ) -> None:
        self._place, self._transactions, self._plain, self._metrics = place, transactions, plain, metrics
        self._deadline, self._topics = place.connection.deadline, place.topics
        self._journal_end = self._marked = 0
        self._obsolete_before: dict[str, int] = {}
        self.positions: dict[str, int] = {}
        """The input offsets of the last commit."""

    async def load(self) -> Saved:
        where = f"partition {self._place.partition} of {self._topics.journal} and {self._topics.checkpoints}"
        pieces, _ = await self._read_all(self._topics.checkpoints)
        journal, self._journal_end = await self._read_all(self._topics.journal)
        for record in (*pieces, *journal):
            if (
                owner := (record.key or b"").decode(errors="replace").partition("/")[0]
            ) != self._place.site.name:
                raise CheckpointError(
                    f"{where} holds the state of {owner!r}, not of {self._place.site.name!r}"
                )
        checkpoints = [
            (step, partial(b"".join, parts)) for step, parts in sorted(_assemble(pieces), reverse=True)
        ]
        return Saved(where, checkpoints, partial(_entries, journal))

    async def resume(self, step: int) -> None:
        pass

    async def commit(self, commit: Commit) -> None:
        network = self._place.site.name
        links = self._place.site.network.link_ids
        forecasts = [
            record for each in commit.forecasts for record in forecast_records(network, links, *each)
        ]
        outputs = {
            "guidance": (
                self._topics.guidance,
                [record for each in commit.guidance for record in each.records],
            ),
            "forecast": (self._topics.forecast, forecasts),
            "dead_letter": (
                self._topics.dead_letter,
                [rejection_record(network, each) for each in commit.rejections],
            ),
        }
        entry = [Record(network.encode(), piece) for piece in _pieces(commit.entry.encode())]
        async with self._deadline("starting a transaction"):
            await self._transactions.begin_transaction()
        written = await self._write(self._transactions, [*outputs.values(), (self._topics.journal, entry)])
        async with self._deadline("committing"):
            await self._transactions.commit_transaction()
        self._journal_end, self.positions = written[-1].offset + 1, commit.entry.progress["positions"]
        for kind, (_, records) in outputs.items():
            self._metrics.count_published(
                network, kind, len(records), sum(len(record.value) for record in records)
            )

    def mark(self, step: int) -> None:
        self._marked = self._journal_end

    async def save(self, step: int, checkpoint: bytes) -> None:
        # It needs no transaction: it is of a committed step, so it is true whoever owns the network by now.
        pieces, name = _pieces(checkpoint), f"{self._place.site.name}/{step}/{uuid.uuid4().hex}"
        records = [
            Record(f"{name}/{index}/{len(pieces)}".encode(), piece) for index, piece in enumerate(pieces)
        ]
        written = await self._write(self._plain, [(self._topics.checkpoints, records)])
        obsolete, first = self._obsolete_before, min(each.offset for each in written)
        self._obsolete_before = {self._topics.checkpoints: first, self._topics.journal: self._marked}
        if obsolete:
            await self._delete_before(obsolete)

    async def _write(
        self, producer: AIOKafkaProducer, outputs: Iterable[tuple[str, Sequence[Record]]]
    ) -> list[Any]:
        sent = []
        for topic, records in outputs:
            for key, value in records:
                async with self._deadline(f"writing to {topic}"):
                    sent.append(await producer.send(topic, value, key, self._place.partition))
        async with self._deadline("writing"):
            return await acknowledged(sent)

    async def _delete_before(self, offsets: dict[str, int]) -> None:
        """Keeps the checkpoint before the newest, and the journal since, in case the newest is damaged."""
        partition = self._place.partition
        before = {
            TopicPartition(topic, partition): RecordsToDelete(offset) for topic, offset in offsets.items()
        }
        try:
            async with self._deadline("deleting old state"):
                await self._place.admin.delete_records(before)
        except (ServiceError, SettingsError) as error:
            get_logger(self._place.site.name).warning("old state was not deleted", reason=str(error))

    async def _read_all(self, topic: str) -> tuple[list[ConsumerRecord], int]:
        partition, records = TopicPartition(topic, self._place.partition), []
        async with self._place.connection.consumer(fetch_max_wait_ms=50) as consumer:
            consumer.assign([partition])
            async with self._deadline(f"reading {topic}"):
                end = (await consumer.end_offsets([partition]))[partition]
                position = await consumer.position(partition)
            # The last offsets may be transaction markers, so it is the position that must reach the end.
            while position < end:
                async with self._deadline(f"reading {topic}"):
                    while await consumer.position(partition) == position:
                        records += (await consumer.getmany(timeout_ms=50)).get(partition, [])
                    position = await consumer.position(partition)
        return records, end


def _pieces(data: bytes) -> list[bytes]:
    return [data[start : start + RECORD_BYTES] for start in range(0, len(data), RECORD_BYTES)]


def _assemble(records: Iterable[ConsumerRecord]) -> Iterator[tuple[int, list[bytes]]]:
    """The step and pieces of each checkpoint that was written to its end."""
    found: dict[tuple[int, bytes, int], dict[int, bytes]] = defaultdict(dict)
    for record in records:
        try:
            _, step, writing, index, count = record.key.split(b"/")
            found[int(step), writing, int(count)][int(index)] = record.value or b""
        except ValueError:
            continue
    for (step_number, _, total), pieces in found.items():
        if len(pieces) == total:
            yield step_number, [pieces[index] for index in sorted(pieces)]


def _entries(journal: Sequence[ConsumerRecord], after: int) -> Iterator[Entry]:
    return read_entries(io.BytesIO(b"".join(record.value or b"" for record in journal)))
