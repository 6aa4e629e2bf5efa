"""The inlet for Kafka. Its offsets live in the journal, so they move only together with the state."""

import asyncio
import time
from collections.abc import Collection, Mapping, Sequence

from aiokafka import AIOKafkaConsumer, TopicPartition

from ..telemetry.logs import get_logger
from ..wire.inbound_lines import Batch, Verdict
from .connection import Connection

# Reading no more often than this makes batches of a steady trickle, which costs far less for each message.
_GATHER_S = 0.02
_MOST_RECORDS = 20_000


def source_name(partition: TopicPartition) -> str:
    return f"{partition.topic}/{partition.partition}"


class KafkaInlet:
    linger_s = 0.25

    def __init__(
        self, connection: Connection, consumer: AIOKafkaConsumer, partitions: Sequence[TopicPartition]
    ) -> None:
        self._connection, self._consumer = connection, consumer
        self._partitions = {source_name(partition): partition for partition in partitions}
        self._read_at = 0.0
        self._backlog = False
        self.sources = list(self._partitions)

    async def open(self, positions: Mapping[str, int]) -> None:
        partitions = list(self._partitions.values())
        self._consumer.assign(partitions)
        async with self._connection.deadline("finding the input"):
            firsts = await self._consumer.beginning_offsets(partitions)
            ends = await self._consumer.end_offsets(partitions)
        for name, partition in self._partitions.items():
            position = positions.get(name, firsts[partition])
            if not firsts[partition] <= position <= ends[partition]:
                event = (
                    "input was deleted before it was read, or its topic is new; going on from the earliest"
                )
                get_logger().error(event, source=name, wanted=position, earliest=firsts[partition])
                position = firsts[partition]
            self._consumer.seek(partition, position)

    async def read(self, sources: Collection[str], wait_s: float) -> list[Batch]:
        if wait_s and not self._backlog:
            await asyncio.sleep(self._read_at + _GATHER_S - time.monotonic())
        for name, partition in self._partitions.items():
            (self._consumer.resume if name in sources else self._consumer.pause)(partition)
        async with self._connection.deadline("reading"):
            fetched = await self._consumer.getmany(timeout_ms=wait_s * 1000, max_records=_MOST_RECORDS)
        self._read_at = time.monotonic()
        return [
            Batch(
                source_name(partition),
                [each.value or b"" for each in records],
                [each.offset for each in records],
                "offset",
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
