"""Membership of the consumer group, which shares the networks out. It reads no messages."""

import asyncio
from collections.abc import AsyncIterator, Collection, Iterable, Mapping, Sequence
from contextlib import asynccontextmanager, suppress
from typing import Any

import orjson
from aiokafka import AIOKafkaConsumer, ConsumerRebalanceListener, TopicPartition
from aiokafka.coordinator.protocol import ConsumerProtocolMemberAssignment, ConsumerProtocolMemberMetadata

from .connection import Connection, KafkaAwayError
from .inlet import source_name


def share_out(offers: Mapping[str, Mapping[str, Sequence[int]]]) -> dict[str, list[int]]:
    """Evenly, and moving as little as it can. Each member says what it `serves` now and what it `can`."""
    shares: dict[str, list[int]] = {member: [] for member in sorted(offers)}
    partitions = sorted({partition for offer in offers.values() for partition in offer["can"]})
    for partition in partitions:
        able = [member for member in shares if partition in offers[member]["can"]]
        holder = min(
            able, key=lambda member: (partition not in offers[member]["serves"], len(shares[member]))
        )
        shares[holder].append(partition)
    while move := _evening_move(shares, offers):
        partition, giver, taker = move
        shares[giver].remove(partition)
        shares[taker].append(partition)
    return shares


def _evening_move(
    shares: Mapping[str, list[int]], offers: Mapping[str, Mapping[str, Sequence[int]]]
) -> tuple[int, str, str] | None:
    by_load = sorted(shares, key=lambda member: len(shares[member]))
    for giver in reversed(by_load):
        for partition in sorted(shares[giver], key=offers[giver]["serves"].__contains__):
            for taker in by_load:
                if len(shares[taker]) + 1 < len(shares[giver]) and partition in offers[taker]["can"]:
                    return partition, giver, taker
    return None


class Membership(ConsumerRebalanceListener):  # type: ignore[misc]
    """Also the group's assignor. Kafka's own would share out partitions that hold no network."""

    name = "rtue-networks"
    version = 0

    def __init__(self, connection: Connection, inputs: Mapping[int, Sequence[TopicPartition]]) -> None:
        """`inputs` has the input partitions of each network, by the network's own partition."""
        self._connection, self._inputs = connection, inputs
        self._consumer: AIOKafkaConsumer = None
        self._can = set(inputs)
        self.owned: set[int] | None = None
        """None until the group has decided. It stands through a rebalance, so that guidance goes on."""

    @asynccontextmanager
    async def joined(self) -> AsyncIterator[None]:
        params = self._connection.params
        async with self._connection.consumer(
            group_id=params.topic_prefix,
            auto_offset_reset="latest",
            session_timeout_ms=int(params.kafka_session_s * 1000),
            heartbeat_interval_ms=int(min(1000, params.kafka_session_s * 200)),
            partition_assignment_strategy=(self,),
        ) as self._consumer:
            self._subscribe()
            yield

    def offer(self, partitions: set[int]) -> None:
        """Says which networks this instance can serve. A change makes the group share them out again."""
        changed, self._can = partitions != self._can, partitions
        if changed and self._consumer is not None:
            self._subscribe()

    def _subscribe(self) -> None:
        topics = {partition.topic for partitions in self._inputs.values() for partition in partitions}
        self._consumer.subscribe(sorted(topics), listener=self)

    async def poll(self) -> None:
        """Keeps the membership alive, and raises its errors."""
        # During a rebalance this waits, and that is no fault.
        async with self._connection.deadline("joining the group"):
            with suppress(TimeoutError):
                async with asyncio.timeout(0.1):
                    await self._consumer.getmany()

    async def confirm(self, partition: int) -> None:
        """Raises unless the group still gives this instance the partition: only a member may commit."""
        anchor = self._inputs[partition][0]
        async with self._connection.deadline("confirming the membership"):
            offset = await self._consumer.committed(anchor)
        if anchor not in self._consumer.assignment():
            raise KafkaAwayError("the group is being rebalanced")
        async with self._connection.deadline("confirming the membership"):
            await self._consumer.commit({anchor: offset or 0})

    async def show_positions(self, positions: Mapping[str, int]) -> None:
        """Commits offsets for the sake of tools that watch lag. The daemon never reads them."""
        assigned = self._consumer.assignment()
        offsets = {each: positions[source_name(each)] for each in assigned if source_name(each) in positions}
        with suppress(KafkaAwayError):
            async with self._connection.deadline("committing offsets", 1.0):
                if offsets:
                    await self._consumer.commit(offsets)

    def on_partitions_revoked(self, revoked: Collection[TopicPartition]) -> None:
        pass

    def on_partitions_assigned(self, assigned: Collection[TopicPartition]) -> None:
        self._consumer.pause(*assigned)
        self.owned = {own for own, partitions in self._inputs.items() if partitions[0] in assigned}

    def metadata(self, topics: Iterable[str]) -> ConsumerProtocolMemberMetadata:
        inputs = {str(own): [tuple(each) for each in partitions] for own, partitions in self._inputs.items()}
        offer = {"serves": sorted(self.owned or ()), "can": sorted(self._can), "inputs": inputs}
        return ConsumerProtocolMemberMetadata(self.version, list(topics), orjson.dumps(offer))

    def assign(
        self, cluster: object, members: Mapping[str, Any]
    ) -> dict[str, ConsumerProtocolMemberAssignment]:
        offers = {member: orjson.loads(metadata.user_data) for member, metadata in members.items()}
        assignments = {}
        for member, share in share_out(offers).items():
            by_topic: dict[str, list[int]] = {}
            for own in share:
                for topic, partition in offers[member]["inputs"][str(own)]:
                    by_topic.setdefault(topic, []).append(partition)
            assignments[member] = ConsumerProtocolMemberAssignment(
                self.version, sorted(by_topic.items()), b""
            )
        return assignments

    def on_assignment(self, assignment: object) -> None:
        pass
