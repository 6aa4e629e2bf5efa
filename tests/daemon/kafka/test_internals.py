"""What leans on aiokafka's private parts. Run these before raising its upper bound."""

import asyncio
import re
from pathlib import Path

from rtue_daemon import kafka as room
from rtue_daemon.config.sections import KafkaParams
from rtue_daemon.kafka.connection import Connection
from rtue_daemon.kafka.internals import abandon_consumer, abandon_producer


async def test_abandoned_clients_leave_nothing_running(kafka):
    await asyncio.to_thread(kafka.create, "demand", 1)
    connection, before = Connection(KafkaParams(kafka=kafka.address)), asyncio.all_tasks()
    async with connection.consumer(group_id=kafka.prefix) as consumer, connection.producer() as producer:
        consumer.subscribe([f"{kafka.prefix}.demand"])
        await producer.send_and_wait(f"{kafka.prefix}.demand", b"joined")
        await consumer.getone()
        await abandon_consumer(consumer)
        await abandon_producer(producer)
        await asyncio.sleep(0.1)
        assert asyncio.all_tasks() == before


def test_one_file_holds_every_use():
    private = re.compile(r"\b(?:consumer|producer|admin|link|transactions|plain)\._[a-z]")
    users = [
        path.name for path in Path(room.__file__).parent.glob("*.py") if private.search(path.read_text())
    ]
    assert users == ["internals.py"]
