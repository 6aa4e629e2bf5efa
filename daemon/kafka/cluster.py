"""Running on Kafka: join the group, serve the networks that it gives, and start over after any outage."""

import asyncio
from collections.abc import Mapping
from contextlib import closing
from functools import partial

from ..config.sections import KafkaParams
from ..live.committed import NetworkView
from ..live.isolation import keep_serving
from ..live.tasks import cancel_all, wait_for_event
from ..live.worker import Tuning
from ..telemetry.logs import get_logger
from ..telemetry.metrics import Metrics
from ..wire.inbound_lines import Batch, Verdict
from .connection import Connection, FencedError, KafkaAwayError
from .directory import Directory, Listing
from .forwarder import Forwarder
from .group import Membership
from .place import Place
from .tenure import Tenure, input_partitions
from .topics import Topics, ensure_topics, own_partitions, require_partitions

_RETRY_S = 1.0
_PROBE_EVERY_S = 1.0
_PROBE_S = 3.0
_PROBES_TO_FAIL = 2


class Cluster:
    queues = True

    def __init__(
        self, views: Mapping[str, NetworkView], params: KafkaParams, tuning: Tuning, metrics: Metrics
    ) -> None:
        self._views, self._tuning, self._metrics = views, tuning, metrics
        self._connection, self._topics = Connection(params), Topics.named(params)
        self._directory = Directory(self._connection, self._topics.inputs + self._topics.outputs)
        partitions = own_partitions({name: view.partition for name, view in views.items()})
        self._places = {
            name: Place(self._connection, self._topics, name, own) for name, own in partitions.items()
        }
        self._needed = max(partitions.values()) + 1
        self._reads_all = [view.partition for view in views.values()] == [None]
        self._forwarder = Forwarder(self._connection, self._topics)
        self._membership = Membership(self._connection, {})
        self._tenures: dict[str, Tenure] = {}
        self._prepared: Mapping[str, Listing] = {}
        self._unread_partitions: list[int] = []
        self._fault: str | None = "connecting to Kafka"
        metrics.kafka_up.labels(params.kafka).set_function(lambda: self._fault is None)

    def problems(self) -> list[str]:
        if self._fault is not None:
            return [self._fault]
        if self._membership.owned is None:
            return ["joining the consumer group"]
        return [
            f"network {view.name} is not served: {wait.detail}"
            if (wait := view.waits.foremost) and wait.reason == "kafka"
            else f"network {view.name} is being restored"
            for view in map(self._views.__getitem__, self._owned())
            if not (view.served or view.failure)
        ]

    async def submit(self, network: str, batch: Batch) -> Verdict:
        if self._fault is not None:
            raise KafkaAwayError(self._fault)
        return await self._forwarder.forward(
            self._views[network].site, self._places[network].partition, batch
        )

    async def run(self, stop: asyncio.Event) -> None:
        while not stop.is_set():
            try:
                await self._connection.check_login()
                with closing(self._directory):
                    listed = await self._prepare_topics()
                    if not self._connection.has_worked:
                        require_partitions(listed, self._needed)
                    inputs = {
                        place.partition: input_partitions(place, listed, every=self._reads_all)
                        for place in self._places.values()
                    }
                    self._membership = Membership(self._connection, inputs)
                    self._offer()
                    async with self._forwarder, self._membership.joined():
                        await self._supervise(stop)
            except KafkaAwayError as error:
                self._report(str(error))
                await wait_for_event(stop, _RETRY_S)

    async def _prepare_topics(self) -> Mapping[str, Listing]:
        self._prepared = await ensure_topics(self._connection, self._directory, self._topics, self._needed)
        return self._prepared

    def _offer(self) -> None:
        """A network whose files this instance could not read is left to the others."""
        self._membership.offer(
            {self._places[name].partition for name, view in self._views.items() if view.wanted}
        )

    async def _supervise(self, stop: asyncio.Event) -> None:
        serving: dict[str, tuple[asyncio.Task[None], asyncio.Event]] = {}
        watch = asyncio.create_task(self._watch())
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
                    serving[name] = asyncio.create_task(self._own(self._views[name], release)), release
                self._connection.has_worked |= not self.problems()
                await asyncio.wait([watch], timeout=0.05)
                if watch.done():
                    watch.result()
        finally:
            await cancel_all([watch, *(task for task, _ in serving.values())])

    async def _watch(self) -> None:
        """A consumer says nothing when the broker is away, so this asks. It raises after a long silence."""
        loop = asyncio.get_running_loop()
        answered_at, failures = loop.time(), 0
        while True:
            try:
                await self._look_at_topics()
            except KafkaAwayError as error:
                if (failures := failures + 1) >= _PROBES_TO_FAIL:
                    self._report(str(error))
                    if loop.time() - answered_at > self._connection.params.kafka_timeout_s:
                        raise
            else:
                answered_at, failures = loop.time(), 0
                self._report(None)
                self._offer()
                await self._membership.poll()
                tenures = list(self._tenures.values())
                await self._membership.show_positions(
                    {source: offset for tenure in tenures for source, offset in tenure.positions.items()}
                )
                await asyncio.gather(*(tenure.probe() for tenure in tenures))
            await asyncio.sleep(_PROBE_EVERY_S)

    async def _look_at_topics(self) -> None:
        listed: Mapping[str, Listing] = await self._directory.look(_PROBE_S)
        if listed != self._prepared or not self._connection.limits:
            listed = await self._prepare_topics()
        read = {place.partition for place in self._places.values()}
        unread = sorted(set(range(max(listed[topic].partitions for topic in self._topics.inputs))) - read)
        if unread != self._unread_partitions and unread and not self._reads_all:
            get_logger().warning("no network here reads these partitions of the input", partitions=unread)
        self._unread_partitions = unread

    async def _own(self, view: NetworkView, release: asyncio.Event) -> None:
        await keep_serving(view, self._views.values(), partial(self._serve, view, release), release)
        view.failure = None
        view.waits.end("network")

    async def _serve(self, view: NetworkView, release: asyncio.Event) -> None:
        log, place, kept = get_logger(view.name), self._places[view.name], None
        while not release.is_set():
            tenure = self._tenures[view.name] = Tenure(
                place, self._directory, reads_all=self._reads_all, kept=kept
            )
            del kept
            try:
                # An instance that was frozen must not fence the one that took its place.
                await self._membership.confirm(place.partition)
                log.info("taking the network up")
                await tenure.run(view, self._tuning, self._metrics, release)
                log.info("network released")
            except KafkaAwayError as error:
                log.warning(
                    "fenced" if isinstance(error, FencedError) else "network interrupted", reason=str(error)
                )
                view.waits.note("network", "kafka", str(error))
                await wait_for_event(release, _RETRY_S)
            finally:
                del self._tenures[view.name]
            kept = tenure.kept

    def _owned(self) -> list[str]:
        return [
            name for name, place in self._places.items() if place.partition in (self._membership.owned or ())
        ]

    def _report(self, fault: str | None) -> None:
        if fault is not None and fault != self._fault:
            get_logger().error("Kafka is away", reason=fault)
        elif fault is None and self._fault is not None:
            get_logger().info("Kafka answers")
        self._fault = fault
        for view in self._views.values():
            if fault is None:
                view.waits.end("transport")
            else:
                view.waits.note("transport", "kafka", fault)
