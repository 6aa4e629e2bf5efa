"""One spell of serving a network on Kafka. It ends when a topic changes under it."""

import asyncio
from collections.abc import Mapping
from contextlib import AsyncExitStack, closing, suppress

from aiokafka import AIOKafkaConsumer, TopicPartition

from ..live.committed import NetworkView
from ..live.ends import Store
from ..live.worker import Tuning, Worker
from ..storage.ledger import Ledger
from ..telemetry.metrics import Metrics
from .connection import FencedError, KafkaAwayError
from .directory import Directory, Listing
from .inlet import KafkaInlet
from .place import Place
from .recorded import RecordedStore
from .store import KafkaStore
from .topics import require_partitions


def input_partitions(place: Place, listed: Mapping[str, Listing], *, every: bool) -> list[TopicPartition]:
    return [
        TopicPartition(topic, number)
        for topic in place.topics.inputs
        for number in (range(listed[topic].partitions) if every else [place.partition])
    ]


class Tenure:
    def __init__(self, place: Place, directory: Directory, *, reads_all: bool, kept: Ledger | None) -> None:
        self._place, self._directory, self._reads_all = place, directory, reads_all
        self._listed: Mapping[str, Listing] = {}
        self._store: KafkaStore | None = None
        self._consumer: AIOKafkaConsumer = None
        self._superseded = False
        self._probing = asyncio.Lock()
        self._record_bytes = place.connection.record_bytes
        self.kept = kept
        """The state that an interrupted spell had in memory, in case its topics are gone."""

    @property
    def positions(self) -> Mapping[str, int]:
        return self._store.positions if self._store else {}

    async def run(self, view: NetworkView, tuning: Tuning, metrics: Metrics, release: asyncio.Event) -> None:
        place, connection = self._place, self._place.connection
        self._listed = listed = await self._directory.look()
        if missing := [name for name in self._directory.names if name not in listed]:
            raise KafkaAwayError(f"the topic {missing[0]} is missing")
        require_partitions(listed, place.partition + 1)
        ids = {topic: listing.id for topic, listing in listed.items()}
        async with AsyncExitStack() as stack:
            transactions = await stack.enter_async_context(place.sole_writer())
            plain = await stack.enter_async_context(connection.producer(compression_type=None))
            self._consumer = await stack.enter_async_context(
                connection.consumer(fetch_max_wait_ms=100, auto_offset_reset="none")
            )
            own = self._store = KafkaStore(place, ids, transactions, plain, metrics)
            stack.push_async_callback(self._end_probes)
            if self.kept is not None:
                await own.rescue(self.kept)
                self.kept = None
            store: Store = own
            if (state_dir := tuning.storage.state_dir) is not None:
                store = stack.enter_context(
                    closing(RecordedStore(own, state_dir / place.name, tuning.storage, metrics))
                )
            inputs = input_partitions(place, listed, every=self._reads_all)
            inlet = KafkaInlet(place, self._consumer, inputs, ids, self._require_no_change, metrics)
            worker = Worker(view, inlet, store, tuning, metrics)
            try:
                await worker.run(release)
            except KafkaAwayError:
                self.kept = worker.ledger
                raise

    async def probe(self) -> None:
        """An idle owner commits nothing, so it would not otherwise learn that it was fenced, or reset."""
        if (store := self._store) is None or (settled := store.settled_end) is None:
            return
        journal = TopicPartition(self._place.topics.journal, self._place.partition)
        with suppress(KafkaAwayError):
            async with self._probing, self._place.connection.deadline("looking at the journal", 1.0):
                end = (await self._consumer.end_offsets([journal]))[journal]
            self._superseded |= store.settled_end == settled and end > settled

    async def _end_probes(self) -> None:
        """One that outlived the consumer would open a connection that nobody closes."""
        self._store = None
        async with self._probing:
            pass

    async def _require_no_change(self, has_read: bool) -> None:
        """What was read counts only if its topic is still the same afterwards."""
        listed = await self._directory.look() if has_read else self._directory.listed
        for topic, before in self._listed.items():
            if topic not in listed or listed[topic].id != before.id:
                raise KafkaAwayError(f"the topic {topic} has been deleted")
            if (
                self._reads_all
                and topic in self._place.topics.inputs
                and listed[topic].partitions > before.partitions
            ):
                raise KafkaAwayError(f"the topic {topic} now has {listed[topic].partitions} partitions")
        if self._place.connection.record_bytes < self._record_bytes:
            raise KafkaAwayError("a topic's max.message.bytes has been lowered")
        if self._superseded:
            raise FencedError("another has written to the network's journal")
