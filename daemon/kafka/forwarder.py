"""With Kafka, a message posted over HTTP goes to the input topics, whichever instance serves its network."""

import asyncio
from contextlib import AsyncExitStack
from typing import Self

from rtue_engine import MessageError

from ..errors import ServiceError, SettingsError
from ..pipeline.served_network import Site
from ..wire.inbound_lines import Batch, Verdict
from ..wire.limits import MAX_MESSAGE_BYTES
from ..wire.messages import Decoder
from .connection import Connection, KafkaAwayError
from .publisher import Publisher, open_publisher
from .topics import Topics


class Forwarder:
    """It connects on first use, and again after a failure, which may have left the producer unusable."""

    def __init__(self, connection: Connection, topics: Topics) -> None:
        self._connection, self._topics = connection, topics
        self._stack = AsyncExitStack()
        self._publisher: Publisher | None = None
        self._connecting = asyncio.Lock()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        self._publisher = None
        await self._stack.pop_all().aclose()

    async def forward(self, site: Site, partition: int, batch: Batch) -> Verdict:
        messages, verdict = await asyncio.to_thread(_sift, site, partition, batch)
        try:
            async with self._connecting:
                if self._publisher is None:
                    opening = open_publisher(self._connection, self._topics)
                    self._publisher = await self._stack.enter_async_context(opening)
            await self._publisher.publish(messages)
        except (KafkaAwayError, SettingsError) as error:
            await self.__aexit__()
            raise ServiceError(f"{error}; some of the messages may have been written") from error
        return verdict


def _sift(site: Site, partition: int, batch: Batch) -> tuple[list[tuple[str, int, bytes]], Verdict]:
    """The sender hears at once of the faults that can be told without the network's state.

    Faulty lines are forwarded too, so that the owner counts them and they reach the dead-letter topic.
    """
    decoder, messages, verdict = Decoder(site, site.name), [], Verdict()
    for index, line in enumerate(batch.lines):
        try:
            kind = decoder.decode(line).kind
        except MessageError as error:
            verdict.reject(batch.reject(index, str(error)))
            if len(line) <= MAX_MESSAGE_BYTES:
                messages.append(("unknown", partition, line))
        else:
            messages.append((kind, partition, line))
            verdict.outcomes[kind, "accepted"] += 1
    return messages, verdict
