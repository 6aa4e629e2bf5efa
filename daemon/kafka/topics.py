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
from .connection import INPUT_RECORD_BYTES, Connection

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


@dataclass(frozen=True)
class Topics:
    demand: str
    detectors: str
    guidance: str
    forecast: str
    dead_letter: str
    journal: str
    checkpoints: str

    @classmethod
    def named(cls, params: KafkaParams) -> Self:
        prefix = params.topic_prefix
        topics = cls(
            params.demand_topic or f"{prefix}.demand",
            params.detector_topic or f"{prefix}.detectors",
            params.guidance_topic or f"{prefix}.guidance",
            *(f"{prefix}.{name}" for name in ("forecast", "dead-letter", "journal", "checkpoints")),
        )
        if (
            len(set(astuple(topics))) < len(topics.inputs) + len(topics.outputs)
            or topics.guidance in topics.inputs
        ):
            raise SettingsError("only the two input topics may have one name; the others each need their own")
        return topics

    @property
    def inputs(self) -> list[str]:
        return list(dict.fromkeys((self.demand, self.detectors)))

    @property
    def outputs(self) -> list[str]:
        return [self.guidance, self.forecast, self.dead_letter, self.journal, self.checkpoints]

    def config(self, topic: str) -> dict[str, str]:
        if topic in self.inputs:
            return _INPUT
        if topic in (self.guidance, self.forecast):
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
    connection: Connection, admin: AIOKafkaAdminClient, topics: Topics, names: Sequence[str], partitions: int
) -> dict[str, int]:
    """Returns how many partitions each has."""
    async with connection.deadline("preparing the topics"):
        present = set(await admin.list_topics())
        if missing := [name for name in names if name not in present]:
            await _create(
                admin, [NewTopic(name, partitions, -1, {}, topics.config(name)) for name in missing]
            )
            while not set(missing) <= set(await admin.list_topics()):  # noqa: ASYNC110 - only polling can tell
                await asyncio.sleep(0.05)
        counts = {each["topic"]: len(each["partitions"]) for each in await admin.describe_topics(list(names))}
        await _warn_of_configs(admin, topics, [name for name in names if name in present])
    for name, count in counts.items():
        if count < partitions:
            how = f"kafka-topics.sh --alter --topic {name} --partitions {partitions}"
            raise SettingsError(
                f"the topic {name} has {count} of the {partitions} partitions needed; run {how}"
            )
    return counts


async def _create(admin: AIOKafkaAdminClient, wanted: list[NewTopic]) -> None:
    for name, code, *detail in (await admin.create_topics(wanted)).topic_errors:
        fault = errors.for_code(code)
        if fault is errors.NoError:
            get_logger().info("topic created", topic=name)
        elif fault.retriable:
            raise fault(name)
        elif fault is not errors.TopicAlreadyExistsError:
            why = next(iter(detail), None) or fault.message
            raise SettingsError(f"the topic {name} is missing, and Kafka would not create it: {why}")


async def _warn_of_configs(admin: AIOKafkaAdminClient, topics: Topics, names: Sequence[str]) -> None:
    resources = [ConfigResource(ConfigResourceType.TOPIC, name) for name in names]
    for response in await admin.describe_configs(resources) if resources else ():
        for _, _, _, name, entries in response.resources:
            for key, value, *_ in entries:
                if key in _VITAL and (wanted := topics.config(name).get(key, value)) != value:
                    get_logger().warning(
                        "topic setting differs", topic=name, key=key, found=value, wanted=wanted
                    )
