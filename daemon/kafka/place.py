"""One network's partition of each topic: reading it, writing it, and trimming it."""

from collections.abc import AsyncIterator, Iterable, Mapping, Sequence
from contextlib import AbstractAsyncContextManager
from dataclasses import dataclass
from typing import Any

from aiokafka import AIOKafkaProducer, ConsumerRecord, TopicPartition
from aiokafka.admin import RecordsToDelete

from ..errors import ServiceError, SettingsError
from ..telemetry.logs import get_logger
from .connection import Connection, TooLargeError, acknowledged
from .internals import disregard
from .topics import Topics

# A large network's whole picture is one transaction. A dead owner's is ended by its successor, not by this.
_TRANSACTION_MS = 300_000

# A topic and its records, each a key and a value. With no value it is a tombstone.
Output = tuple[str, Sequence[tuple[bytes, bytes | None]]]


@dataclass(frozen=True)
class Place:
    connection: Connection
    topics: Topics
    name: str
    partition: int

    def sole_writer(self) -> AbstractAsyncContextManager[AIOKafkaProducer]:
        """To start it fences the one before."""
        identity = f"{self.connection.params.topic_prefix}-{self.partition}"
        return self.connection.producer(transactional_id=identity, transaction_timeout_ms=_TRANSACTION_MS)

    async def read(self, topic: str) -> AsyncIterator[tuple[list[ConsumerRecord], int]]:
        """All that is committed, some records at a time, each time with the offset that follows them."""
        partition, deadline = TopicPartition(topic, self.partition), self.connection.deadline
        async with self.connection.consumer(fetch_max_wait_ms=50) as consumer:
            consumer.assign([partition])
            async with deadline(f"reading {topic}"):
                end = (await consumer.end_offsets([partition]))[partition]
                position = await consumer.position(partition)
            yield [], position
            # The last offsets may be transaction markers, so it is the position that must reach the end.
            while position < end:
                records = []
                async with deadline(f"reading {topic}"):
                    while await consumer.position(partition) == position:
                        records += (await consumer.getmany(timeout_ms=50)).get(partition, [])
                    position = await consumer.position(partition)
                yield records, position

    async def differences(self, topic: str, wanted: Iterable[tuple[bytes, bytes]]) -> Output:
        """What would bring the network's keys in a compacted topic to just these."""
        held: dict[bytes, int | None] = {}
        own = f"{self.name}/".encode()
        async for records, _ in self.read(topic):
            held |= {
                each.key: each.value and hash(each.value)
                for each in records
                if (each.key or b"").startswith(own)
            }
        changes: list[tuple[bytes, bytes | None]] = [
            (key, value) for key, value in wanted if held.pop(key, None) != hash(value)
        ]
        return topic, changes + [(key, None) for key, value in held.items() if value is not None]

    async def commit(self, producer: AIOKafkaProducer, outputs: Sequence[Output]) -> list[Any]:
        async with self.connection.deadline("starting a transaction"):
            await producer.begin_transaction()
        written = await self.write(producer, outputs)
        async with self.connection.deadline("committing"):
            await producer.commit_transaction()
        return written

    async def write(self, producer: AIOKafkaProducer, outputs: Sequence[Output]) -> list[Any]:
        sent = []
        try:
            for topic, records in outputs:
                for key, value in records:
                    async with self.connection.deadline(f"writing to {topic}"):
                        sent.append(await producer.send(topic, value, key, self.partition))
            async with self.connection.deadline("writing"):
                return await acknowledged(sent)
        except TooLargeError as error:
            sizes = {
                topic: max((len(value or b"") for _, value in records), default=0)
                for topic, records in outputs
            }
            raise self.connection.too_large(sizes) from error
        finally:
            for future in sent:
                disregard(future)

    async def delete_before(self, offsets: Mapping[str, int]) -> None:
        before = {TopicPartition(topic, self.partition): RecordsToDelete(at) for topic, at in offsets.items()}
        try:
            async with self.connection.admin() as admin, self.connection.deadline("deleting old state"):
                await admin.delete_records(before)
        except (ServiceError, SettingsError) as error:
            get_logger(self.name).warning("old state was not deleted", reason=str(error))
