"""Every use of aiokafka's private parts. pyproject.toml holds it to the series that the tests have tried."""

import asyncio
from collections.abc import Awaitable, Callable, Coroutine
from contextlib import suppress
from typing import Any

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, errors
from aiokafka.protocol.fetch import FetchRequest

_CLOSE_S = 1.0


def disregard(future: "asyncio.Future[Any]") -> None:
    """For one whose failure is reported elsewhere. asyncio would log it as forgotten, with a traceback."""
    future.add_done_callback(lambda ended: ended.cancelled() or ended.exception())


async def briefly(closing: Coroutine[Any, Any, object]) -> bool:
    """Returns whether it ended well. It gets its own task, as aiokafka may leak a CancelledError here."""
    task = asyncio.create_task(closing)
    try:
        await asyncio.wait([task], timeout=_CLOSE_S)
    finally:
        task.cancel()
        disregard(task)
    return task.done() and not task.cancelled() and task.exception() is None


async def abandon_consumer(consumer: AIOKafkaConsumer) -> None:
    """A heartbeat that was left running would keep a dead member in the group."""
    for name in ("_coordination_task", "_heartbeat_task", "_commit_refresh_task"):
        if (task := getattr(consumer._coordinator, name, None)) is not None:
            task.cancel()
            disregard(task)
    if consumer._fetcher is not None:
        await briefly(consumer._fetcher.close())
    await briefly(consumer._client.close())


async def abandon_producer(producer: AIOKafkaProducer) -> None:
    """aiokafka has no public way to stop retrying (its issue 1101)."""
    producer._message_accumulator.fail_all(errors.ProducerClosed())
    if (sender := producer._sender.sender_task) is not None:
        # The first cancellation only makes it wait for its requests.
        for _ in range(2):
            sender.cancel()
            await asyncio.wait([sender], timeout=0.05)
        with suppress(asyncio.CancelledError, asyncio.InvalidStateError):
            sender.exception()
    await briefly(producer.client.close())


def filter_fetches(consumer: AIOKafkaConsumer, edit: Callable[[str, int, bytes], Awaitable[bytes]]) -> None:
    """`edit` gets the topic, partition and raw batches of each fetch, before aiokafka unpacks them."""
    send = consumer._client.send

    async def send_and_edit(node: int, request: object, **options: object) -> Any:
        response = await send(node, request, **options)
        if isinstance(request, FetchRequest):
            for topic, partitions in response.topics:
                for index, (partition, *fields, batches) in enumerate(partitions):
                    if batches:
                        partitions[index] = (partition, *fields, await edit(topic, partition, batches))
        return response

    consumer._client.send = send_and_edit
