"""Starts one network afresh. It is one transaction, so it happens whole or not at all."""

from contextlib import closing

from aiokafka import TopicPartition

from ..config.sections import KafkaParams
from ..storage.ledger import reset_entry
from .connection import Connection
from .directory import Directory
from .inlet import source_name
from .place import Place
from .store import Stored
from .topics import Topics, ensure_topics, require_partitions


async def reset(params: KafkaParams, name: str, partition: int) -> int:
    """Returns how many keys got a tombstone. An instance that is serving the network starts over."""
    connection, topics = Connection(params), Topics.named(params)
    place = Place(connection, topics, name, partition)
    await connection.check_login()
    with closing(Directory(connection, topics.inputs + topics.outputs)) as directory:
        listed = await ensure_topics(connection, directory, topics, partition + 1)
    require_partitions(listed, partition + 1)
    async with place.sole_writer() as producer:
        stored = await Stored(place).read()
        tombstones = [await place.differences(topic, ()) for topic in topics.pictures]
        inputs = [
            TopicPartition(topic, each) for topic in topics.inputs for each in range(listed[topic].partitions)
        ]
        async with connection.consumer() as consumer, connection.deadline("finding the end of the input"):
            ends = await consumer.end_offsets(inputs)
        # It leaves a gap in the steps, so that no recording of the old run seems to lead on to the new.
        entry = reset_entry(
            stored.last_step + 2,
            {source_name(each): end for each, end in ends.items()},
            {topic: listing.id for topic, listing in listed.items()},
        )
        await place.commit(
            producer, [*tombstones, (topics.journal, [(f"{name}/reset".encode(), entry.encode())])]
        )
    await place.delete_before(
        {topics.checkpoints: stored.checkpoints_end, topics.journal: stored.journal_end}
    )
    return sum(len(records) for _, records in tombstones)
