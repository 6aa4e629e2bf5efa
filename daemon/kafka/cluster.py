"""Running on Kafka: join the group, serve the networks that it gives, and start over after any outage."""

import asyncio
from collections.abc import Mapping
from contextlib import AsyncExitStack, closing

from aiokafka import TopicPartition
from aiokafka.admin import AIOKafkaAdminClient

from ..config.sections import KafkaParams
from ..errors import SettingsError
from ..live.committed import NetworkView
from ..live.ends import Store
from ..live.tasks import cancel_all, wait_for_event
from ..live.worker import Tuning, Worker
from ..storage.folder import FolderWriter
from ..telemetry.logs import get_logger
from ..telemetry.metrics import Metrics
from ..wire.inbound_lines import Batch, Verdict
from .connection import Connection, FencedError, KafkaAwayError
from .forwarder import Forwarder
from .group import Membership
from .inlet import KafkaInlet
from .recorded import RecordedStore
from .store import KafkaStore, Place
from .topics import Topics, ensure_topics, own_partitions

_RETRY_S = 1.0
_PROBE_EVERY_S = 1.0
_PROBE_S = 3.0
# A large network's whole picture is one transaction. A dead owner's is ended by its successor, not by this.
_TRANSACTION_MS = 300_000


class Cluster:
    queues = True

    def __init__(
        self, views: Mapping[str, NetworkView], params: KafkaParams, tuning: Tuning, metrics: Metrics
    ) -> None:
        self._views, self._tuning, self._metrics = views, tuning, metrics
        self._connection, self._topics = Connection(params), Topics.named(params)
        self._partitions = own_partitions({name: view.site.partition for name, view in views.items()})
        self._forwarder = Forwarder(self._connection, self._topics)
        self._inputs: dict[int, list[TopicPartition]] = {}
        self._membership = Membership(self._connection, self._inputs)
        self._stores: dict[str, KafkaStore] = {}
        self._fault: str | None = "connecting to Kafka"
        self._has_logged_in = False
        metrics.kafka_up.labels(params.kafka).set_function(lambda: self._fault is None)

    def problems(self) -> list[str]:
        if self._fault is not None:
            return [self._fault]
        if self._membership.owned is None:
            return ["joining the consumer group"]
        return [f"network {name} is being restored" for name in self._owned() if not self._views[name].served]

    async def submit(self, network: str, batch: Batch) -> Verdict:
        if self._fault is not None:
            raise KafkaAwayError(self._fault)
        return await self._forwarder.forward(self._views[network].site, self._partitions[network], batch)

    async def run(self, stop: asyncio.Event) -> None:
        while not stop.is_set():
            try:
                await self._log_in()
                async with self._connection.admin() as admin, self._forwarder:
                    await self._find_inputs(admin)
                    self._membership = Membership(self._connection, self._inputs)
                    async with self._membership.joined():
                        await self._supervise(admin, stop)
            except KafkaAwayError as error:
                self._report(str(error))
                await wait_for_event(stop, _RETRY_S)

    async def _log_in(self) -> None:
        try:
            await self._connection.check_login()
        except SettingsError as error:
            # Settings that once worked are not at fault; a broker that is starting may refuse them.
            if self._has_logged_in:
                raise KafkaAwayError(str(error)) from error
            raise
        self._has_logged_in = True

    async def _find_inputs(self, admin: AIOKafkaAdminClient) -> None:
        topics, needed = self._topics, max(self._partitions.values()) + 1
        counts = await ensure_topics(self._connection, admin, topics, topics.inputs + topics.outputs, needed)
        every = [TopicPartition(topic, number) for topic in topics.inputs for number in range(counts[topic])]
        alone = [view.site.partition for view in self._views.values()] == [None]
        self._inputs = {
            own: [each for each in every if alone or each.partition == own]
            for own in self._partitions.values()
        }
        if not alone and (spare := sorted({each.partition for each in every} - set(self._inputs))):
            get_logger().warning("no network here reads these partitions of the input", partitions=spare)

    async def _supervise(self, admin: AIOKafkaAdminClient, stop: asyncio.Event) -> None:
        serving: dict[str, tuple[asyncio.Task[None], asyncio.Event]] = {}
        watch = asyncio.create_task(self._watch(admin))
        try:
            while not (stop.is_set() and (self._fault or not serving)):
                owned = [] if stop.is_set() else self._owned()
                for name, (task, release) in list(serving.items()):
                    if task.done():
                        serving.pop(name)[0].result()
                    elif name not in owned:
                        release.set()
                for name in set(owned) - set(serving):
                    release = asyncio.Event()
                    serving[name] = asyncio.create_task(self._serve(name, admin, release)), release
                await asyncio.wait([watch], timeout=0.05)
                if watch.done():
                    watch.result()
        finally:
            await cancel_all([watch, *(task for task, _ in serving.values())])

    async def _watch(self, admin: AIOKafkaAdminClient) -> None:
        """A consumer says nothing when the broker is away, so this asks. It raises after a long silence."""
        loop = asyncio.get_running_loop()
        answered_at = loop.time()
        while True:
            try:
                async with self._connection.deadline("probing the broker", _PROBE_S):
                    await admin.describe_cluster()
            except KafkaAwayError as error:
                self._report(str(error))
                if loop.time() - answered_at > self._connection.params.kafka_timeout_s:
                    raise
            else:
                answered_at = loop.time()
                self._report(None)
                await self._membership.poll()
                positions = [store.positions for store in self._stores.values()]
                await self._membership.show_positions({key: each[key] for each in positions for key in each})
            await asyncio.sleep(_PROBE_EVERY_S)

    async def _serve(self, name: str, admin: AIOKafkaAdminClient, release: asyncio.Event) -> None:
        log, site = get_logger(name), self._views[name].site
        while not release.is_set():
            try:
                # An instance that was frozen must not fence the one that took its place.
                await self._membership.confirm(self._partitions[name])
                log.info("taking the network up")
                await self._work(
                    Place(self._connection, admin, self._topics, site, self._partitions[name]), release
                )
                log.info("network released")
            except KafkaAwayError as error:
                log.warning(
                    "fenced" if isinstance(error, FencedError) else "network interrupted", reason=str(error)
                )
                await wait_for_event(release, _RETRY_S)

    async def _work(self, place: Place, release: asyncio.Event) -> None:
        connection, name = self._connection, place.site.name
        transactional_id = f"{connection.params.topic_prefix}-{place.partition}"
        async with AsyncExitStack() as stack:
            folder = None
            if (state_dir := self._tuning.storage.state_dir) is not None:
                folder = stack.enter_context(closing(FolderWriter(state_dir / name, self._tuning.storage)))
            transactions = await stack.enter_async_context(
                connection.producer(transactional_id=transactional_id, transaction_timeout_ms=_TRANSACTION_MS)
            )
            plain = await stack.enter_async_context(connection.producer(compression_type=None))
            consumer = await stack.enter_async_context(connection.consumer(fetch_max_wait_ms=100))
            self._stores[name] = KafkaStore(place, transactions, plain, self._metrics)
            stack.callback(self._stores.pop, name)
            store: Store = self._stores[name] if folder is None else RecordedStore(self._stores[name], folder)
            inlet = KafkaInlet(connection, consumer, self._inputs[place.partition])
            await Worker(self._views[name], inlet, store, self._tuning, self._metrics).run(release)

    def _owned(self) -> list[str]:
        return [name for name, own in self._partitions.items() if own in (self._membership.owned or ())]

    def _report(self, fault: str | None) -> None:
        if fault is not None and fault != self._fault:
            get_logger().error("Kafka is away", reason=fault)
        elif fault is None and self._fault is not None:
            get_logger().info("Kafka answers")
        self._fault = fault
