"""Reads and writes a deployment's topics as another program would, with none of the daemon's code."""

import asyncio
import json
from dataclasses import dataclass

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient, NewPartitions, NewTopic, RecordsToDelete
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType

from tests.support.feeds import as_bytes


@dataclass
class Deployment:
    address: str
    prefix: str

    @property
    def flags(self):
        return ["--kafka", self.address, "--topic-prefix", self.prefix]

    def create(self, topic, partitions, config=None):
        new = NewTopic(f"{self.prefix}.{topic}", partitions, 1, topic_configs=config)
        self._admin(lambda admin: admin.create_topics([new]))

    def partitions(self, topic):
        """0 if there is no such topic."""
        every = self._admin(lambda admin: admin.describe_topics())
        return sum(len(each["partitions"]) for each in every if each["topic"] == f"{self.prefix}.{topic}")

    def delete(self, *topics):
        self._admin(lambda admin: admin.delete_topics([f"{self.prefix}.{topic}" for topic in topics]))

    def grow(self, topic, partitions):
        wanted = {f"{self.prefix}.{topic}": NewPartitions(partitions)}
        self._admin(lambda admin: admin.create_partitions(wanted))

    def cut(self, topic, before):
        """As retention does."""
        cut = {TopicPartition(f"{self.prefix}.{topic}", 0): RecordsToDelete(before)}
        self._admin(lambda admin: admin.delete_records(cut))

    def set_config(self, topic, config):
        resource = ConfigResource(ConfigResourceType.TOPIC, f"{self.prefix}.{topic}", config)
        self._admin(lambda admin: admin.alter_configs([resource]))

    def config(self, topic):
        resource = ConfigResource(ConfigResourceType.TOPIC, f"{self.prefix}.{topic}")
        [response] = self._admin(lambda admin: admin.describe_configs([resource]))
        return {key: value for key, value, *_ in response.resources[0][4]}

    def committed(self, topic, partition=0):
        offsets = self._admin(lambda admin: admin.list_consumer_group_offsets(self.prefix))
        found = offsets.get(TopicPartition(f"{self.prefix}.{topic}", partition))
        return found and found.offset

    def send(self, topic, messages, partition=0, *, key=None, abort=False, **packing):
        async def send():
            options = {"transactional_id": f"{self.prefix}-sender"} if abort else {"enable_idempotence": True}
            async with AIOKafkaProducer(bootstrap_servers=self.address, **options, **packing) as producer:
                if abort:
                    await producer.begin_transaction()
                name = f"{self.prefix}.{topic}"
                await asyncio.gather(
                    *[await producer.send(name, as_bytes(each), key, partition) for each in messages]
                )
                if abort:
                    await producer.abort_transaction()

        asyncio.run(send())

    def fence(self, partition=0):
        """Does to the owner of a partition what a successor does first."""

        async def take_over():
            async with AIOKafkaProducer(
                bootstrap_servers=self.address, transactional_id=f"{self.prefix}-{partition}"
            ):
                pass

        asyncio.run(take_over())

    def records(self, topic, partition=0):
        return self.each_record(topic, lambda record: record, partition)

    def each_record(self, topic, keep, partition=0):
        """What `keep` makes of every committed record that is there now."""

        async def read():
            where, records = TopicPartition(f"{self.prefix}.{topic}", partition), []
            options = {
                "isolation_level": "read_committed",
                "auto_offset_reset": "earliest",
                "fetch_max_wait_ms": 20,
            }
            async with (
                asyncio.timeout(300),
                AIOKafkaConsumer(bootstrap_servers=self.address, **options) as consumer,
            ):
                consumer.assign([where])
                end = (await consumer.end_offsets([where]))[where]
                while await consumer.position(where) < end:
                    records += map(keep, (await consumer.getmany(timeout_ms=20)).get(where, []))
            return records

        return asyncio.run(read())

    def values(self, topic, partition=0):
        return [json.loads(record.value) for record in self.records(topic, partition)]

    def picture(self, topic="guidance", partition=0):
        """What compaction leaves: each key's last record, unless that is a tombstone."""
        latest = {record.key.decode(): record.value for record in self.records(topic, partition)}
        return {key: json.loads(value) for key, value in latest.items() if value is not None}

    def _admin(self, request):
        async def ask():
            admin = AIOKafkaAdminClient(bootstrap_servers=self.address)
            try:
                await admin.start()
                return await request(admin)
            finally:
                await admin.close()

        return asyncio.run(ask())
