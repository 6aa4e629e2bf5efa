"""Writes messages to the input topics, for `rtue publish` and for POST /v1/messages."""

import asyncio
from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager
from typing import Any

from aiokafka import AIOKafkaProducer

from .connection import INPUT_RECORD_BYTES, Connection, acknowledged
from .topics import Topics

# Sending waits for the broker after this many, which bounds memory and lets the event loop turn.
_IN_FLIGHT = 2000


class Publisher:
    def __init__(self, connection: Connection, producer: AIOKafkaProducer, topics: Topics) -> None:
        self._connection, self._producer, self._topics = connection, producer, topics

    async def publish(self, messages: Iterable[tuple[str, int, bytes]]) -> None:
        """Takes the type, partition and line of each, and returns when Kafka has them all."""
        for some in _in_groups(messages):
            sent: list[asyncio.Future[Any]] = []
            async with self._connection.deadline("publishing"):
                for kind, partition, line in some:
                    topic = (
                        self._topics.detectors if kind in ("detector", "incident") else self._topics.demand
                    )
                    sent.append(await self._producer.send(topic, line, partition=partition))
                await acknowledged(sent)


@asynccontextmanager
async def open_publisher(connection: Connection, topics: Topics) -> AsyncIterator[Publisher]:
    async with connection.producer(enable_idempotence=True, max_request_size=INPUT_RECORD_BYTES) as producer:
        yield Publisher(connection, producer, topics)


def _in_groups(messages: Iterable[tuple[str, int, bytes]]) -> Iterable[list[tuple[str, int, bytes]]]:
    group, size = [], 0
    for message in messages:
        group.append(message)
        size += len(message[2])
        if len(group) >= _IN_FLIGHT or size >= INPUT_RECORD_BYTES:
            yield group
            group, size = [], 0
    if group:
        yield group
