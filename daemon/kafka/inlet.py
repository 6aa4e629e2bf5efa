"""The inlet for Kafka. Its offsets live in the journal, so they move only together with the state."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Collection, Mapping, Sequence

from aiokafka import AIOKafkaConsumer, TopicPartition

from ..storage.ledger import Ledger
from ..telemetry.logs import get_logger
from ..telemetry.metrics import Metrics
from ..wire.inbound_lines import Batch, Verdict
from .batch_limit import BatchLimit
from .internals import filter_fetches
from .place import Place

# Reading no more often than this makes batches of a steady trickle, which costs far less for each message.
_GATHER_S = 0.02
_MOST_RECORDS = 20_000


def source_name(partition: TopicPartition) -> str:
    return f"{partition.topic}/{partition.partition}"


class KafkaInlet:
    linger_s = 0.25

    def __init__(
        self,
        place: Place,
        consumer: AIOKafkaConsumer,
        partitions: Sequence[TopicPartition],
        ids: Mapping[str, str],
        check: Callable[[bool], Awaitable[None]],
        metrics: Metrics,
    ) -> None:
        """`ids` are the topics'. `check` follows each read, and is told whether that found anything."""
        self._name, self._connection, self._consumer = place.name, place.connection, consumer
        self._ids, self._check, self._metrics = ids, check, metrics
        self._partitions = {source_name(partition): partition for partition in partitions}
        self._limit = BatchLimit()
        self._read_at = 0.0
        self._backlog = False
        self.sources = list(self._partitions)
        filter_fetches(consumer, self._limit.edit)

    async def open(self, ledger: Ledger) -> bool:
        partitions, positions = list(self._partitions.values()), ledger.pipeline.positions
        before = dict(positions), dict(ledger.topics)
        self._consumer.assign(partitions)
        async with self._connection.deadline("finding the input"):
            firsts = await self._consumer.beginning_offsets(partitions)
            ends = await self._consumer.end_offsets(partitions)
        await self._check(True)
        for topic in {partition.topic for partition in partitions}:
            if ledger.topics.get(topic, self._ids[topic]) != self._ids[topic]:
                self._report("input_recreated", "input topic is new; reading it from its start", topic=topic)
                for name in [name for name in positions if name.startswith(f"{topic}/")]:
                    del positions[name]
            ledger.topics[topic] = self._ids[topic]
        for name, partition in self._partitions.items():
            wanted, first = positions.get(name, firsts[partition]), firsts[partition]
            if wanted < first:
                self._report(
                    "input_cut", "input was deleted before it was read", source=name, offsets=first - wanted
                )
            elif wanted > ends[partition]:
                self._report("input_recreated", "input topic is new; reading it from its start", source=name)
            positions[name] = wanted if first <= wanted <= ends[partition] else first
            self._consumer.seek(partition, positions[name])
        return before != (positions, ledger.topics)

    async def read(self, sources: Collection[str], wait_s: float) -> list[Batch]:
        if wait_s and not self._backlog:
            await asyncio.sleep(self._read_at + _GATHER_S - time.monotonic())
        for name, partition in self._partitions.items():
            (self._consumer.resume if name in sources else self._consumer.pause)(partition)
        async with self._connection.deadline("reading"):
            fetched = await self._consumer.getmany(timeout_ms=wait_s * 1000, max_records=_MOST_RECORDS)
        self._read_at = time.monotonic()
        await self._check(bool(fetched))
        return [
            Batch(
                source_name(partition),
                [each.value or b"" for each in records],
                [each.offset for each in records],
                "offset",
                self._limit.take_refusals(partition, records[-1].offset),
            )
            for partition, records in fetched.items()
        ]

    async def unread(self) -> dict[str, int]:
        unread = {}
        async with self._connection.deadline("reading"):
            for name, partition in self._partitions.items():
                end = self._consumer.last_stable_offset(partition)
                unread[name] = 1 if end is None else max(0, end - await self._consumer.position(partition))
        self._backlog = any(unread.values())
        return unread

    def acknowledge(self, verdicts: Sequence[Verdict]) -> None:
        pass

    async def drain(self) -> list[Batch]:
        return []

    def _report(self, change: str, event: str, **fields: object) -> None:
        get_logger(self._name).error(event, **fields)
        self._metrics.topic_changes.labels(self._name, change).inc()
