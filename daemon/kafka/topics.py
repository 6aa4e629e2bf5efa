"""The topics of a deployment, and making those that are missing."""

import asyncio
from collections.abc import Mapping, Sequence
from dataclasses import astuple, dataclass
from typing import Self

from aiokafka import errors
from aiokafka.admin import AIOKafkaAdminClient, NewTopic
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType

from ..config.sections import KafkaParams
from ..errors import SettingsError
from ..telemetry.logs import get_logger
from ..wire.limits import MIB
from .connection import INPUT_RECORD_BYTES, RECORD_BYTES, Connection
from .directory import Directory, Listing

_INPUT = {"max.message.bytes": str(INPUT_RECORD_BYTES)}
# Compaction leaves the open segment alone, so short segments keep a newcomer's read short.
_LATEST = {"cleanup.policy": "compact", "segment.bytes": str(128 * MIB), "segment.ms": "600000"}
# The daemon itself deletes what it no longer needs.
_STATE = {
    "cleanup.policy": "delete",
    "retention.ms": "-1",
    "retention.bytes": "-1",
    "segment.bytes": str(128 * MIB),
}
_VITAL = ("cleanup.policy", "retention.ms", "retention.bytes")
_SET_ON_THE_TOPIC = 1


@dataclass(frozen=True)
class Topics:
    demand: str
    detectors: str
    guidance: str
    forecast: str
    dead_letter: str
    journal: str
    checkpoints: str
    links: str | None = None

    @classmethod
    def named(cls, params: KafkaParams) -> Self:
        prefix = params.topic_prefix
        topics = cls(
            params.demand_topic or f"{prefix}.demand",
            params.detector_topic or f"{prefix}.detectors",
            params.guidance_topic or f"{prefix}.guidance",
            f"{prefix}.forecast",
            f"{prefix}.dead-letter",
            f"{prefix}.journal",
            f"{prefix}.checkpoints",
            params.link_topic,
        )
        if (
            len(set(astuple(topics)) - {None}) < len(topics.inputs) + len(topics.outputs)
            or topics.guidance in topics.inputs
        ):
            raise SettingsError("only the two input topics may have one name; the others each need their own")
        return topics

    @property
    def inputs(self) -> list[str]:
        return list(dict.fromkeys((self.demand, self.detectors)))

    @property
    def outputs(self) -> list[str]:
        return [*self.pictures, self.dead_letter, self.journal, self.checkpoints]

    @property
    def pictures(self) -> list[str]:
        """Those whose latest record for each key makes up the present picture."""
        return [self.guidance, self.forecast, *([self.links] if self.links else [])]

    def config(self, topic: str) -> dict[str, str]:
        if topic in self.inputs:
            return _INPUT
        if topic in self.pictures:
            return _LATEST
        return _STATE if topic in (self.journal, self.checkpoints) else {}


def own_partitions(wanted: Mapping[str, int | None]) -> dict[str, int]:
    """Each network's partition, from the settings."""
    partitions = {name: partition or 0 for name, partition in wanted.items()}
    owners: dict[int, str] = {}
    for name, partition in partitions.items():
        if owners.setdefault(partition, name) != name:
            raise SettingsError(
                f"the networks {owners[partition]} and {name} both have partition {partition}"
            )
    return partitions


async def ensure_topics(
    connection: Connection, directory: Directory, topics: Topics, partitions: int
) -> dict[str, Listing]:
    """Creates those of the directory's topics that are missing, and reads the settings of all."""
    listed = await directory.look()
    async with connection.admin() as admin, connection.deadline("preparing the topics"):
        if missing := [name for name in directory.names if name not in listed]:
            wanted = [NewTopic(name, partitions, -1, {}, topics.config(name)) for name in missing]
            await _create(connection, admin, wanted)
            while len(listed := await directory.look()) < len(directory.names):  # noqa: ASYNC110
                await asyncio.sleep(0.05)
        await _check_settings(connection, admin, topics, directory.names)
    return listed


def require_partitions(listed: Mapping[str, Listing], partitions: int) -> None:
    for name, (_, count) in listed.items():
        if count < partitions:
            how = f"kafka-topics.sh --alter --topic {name} --partitions {partitions}"
            raise SettingsError(
                f"the topic {name} has {count} of the {partitions} partitions needed; run {how}"
            )


async def _create(connection: Connection, admin: AIOKafkaAdminClient, wanted: list[NewTopic]) -> None:
    for name, code, *detail in (await admin.create_topics(wanted)).topic_errors:
        fault = errors.for_code(code)
        if fault is errors.NoError:
            get_logger().info("topic created", topic=name)
        elif fault.retriable:
            raise fault(name)
        elif fault is not errors.TopicAlreadyExistsError:
            why = next(iter(detail), None) or fault.message
            raise connection.refusal(f"the topic {name} is missing, and Kafka would not create it: {why}")


async def _check_settings(
    connection: Connection, admin: AIOKafkaAdminClient, topics: Topics, names: Sequence[str]
) -> None:
    resources = [ConfigResource(ConfigResourceType.TOPIC, name) for name in names]
    for response in await admin.describe_configs(resources):
        for _, _, _, name, entries in response.resources:
            found = {key: value for key, value, *_ in entries}
            wanted = {key: value for key, value in topics.config(name).items() if key in _VITAL}
            differing = {key: value for key, value in wanted.items() if found.get(key, value) != value}
            is_bare = not any(source == _SET_ON_THE_TOPIC for _, _, _, source, *_ in entries)
            if differing and is_bare and connection.has_worked:
                # A broker that creates topics by itself has made this one, after ours was deleted.
                await admin.alter_configs(
                    [ConfigResource(ConfigResourceType.TOPIC, name, topics.config(name))]
                )
                get_logger().warning("topic settings restored", topic=name)
                differing = {}
            connection.limits[name] = int(found.get("max.message.bytes", MIB))
            if name in topics.pictures and connection.limits[name] < RECORD_BYTES:
                differing["max.message.bytes"] = str(MIB)
            for key, value in differing.items():
                get_logger().warning(
                    "topic setting differs", topic=name, key=key, found=found[key], wanted=value
                )
