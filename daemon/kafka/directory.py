"""Asks the broker which topics there are. A topic's id tells it from an earlier one of the same name.

aiokafka stops short of the version of the request that gives ids, so this file spells it out.
"""

import asyncio
from collections.abc import Sequence
from typing import Any, NamedTuple

from aiokafka import errors
from aiokafka.conn import AIOKafkaConnection
from aiokafka.protocol.api import Request, RequestStruct, Response
from aiokafka.protocol.metadata import MetadataRequest_v5
from aiokafka.protocol.types import (
    Boolean,
    CompactArray,
    CompactString,
    Int16,
    Int32,
    Int64,
    Schema,
    TaggedFields,
)

from .connection import Connection

_TEXT, _NUMBERS, _TAGS = CompactString("utf-8"), CompactArray(Int32), ("tags", TaggedFields)
_ID = (("id_high", Int64), ("id_low", Int64))
_BROKER = (("node", Int32), ("host", _TEXT), ("port", Int32), ("rack", _TEXT), _TAGS)
_PARTITION = (
    *(("error_code", Int16), ("partition", Int32), ("leader", Int32), ("leader_epoch", Int32)),
    *(("replicas", _NUMBERS), ("in_sync", _NUMBERS), ("offline", _NUMBERS), _TAGS),
)
_TOPIC = (
    *(("error_code", Int16), ("topic", _TEXT), *_ID, ("is_internal", Boolean)),
    *(("partitions", CompactArray(*_PARTITION)), ("operations", Int32), _TAGS),
)


class _AnswerWithIds(Response):  # type: ignore[misc]
    API_KEY, API_VERSION = 3, 10
    SCHEMA = Schema(
        *(("throttle_ms", Int32), ("brokers", CompactArray(*_BROKER)), ("cluster", _TEXT)),
        *(("controller", Int32), ("topics", CompactArray(*_TOPIC)), ("operations", Int32), _TAGS),
    )


class _QuestionWithIds(RequestStruct):  # type: ignore[misc]
    API_KEY, API_VERSION, FLEXIBLE_VERSION, RESPONSE_TYPE = 3, 10, True, _AnswerWithIds
    SCHEMA = Schema(
        ("topics", CompactArray(*_ID, ("topic", _TEXT), _TAGS)),
        *(("may_create", Boolean), ("cluster_operations", Boolean), ("topic_operations", Boolean), _TAGS),
    )


class _Question(Request[MetadataRequest_v5 | _QuestionWithIds]):  # type: ignore[misc]
    API_KEY = 3

    def __init__(self, names: Sequence[str]) -> None:
        self._names = names

    def build(self, kind: Any) -> Any:
        if kind is _QuestionWithIds:
            return kind([(0, 0, name, {}) for name in self._names], False, False, False, {})
        return kind(self._names, False)


class Listing(NamedTuple):
    id: str
    """Empty before Kafka 2.8."""
    partitions: int


class Directory:
    """It keeps to one broker while it can, since two may learn of a change at different times."""

    def __init__(self, connection: Connection, names: Sequence[str]) -> None:
        self._connection, self.names = connection, names
        self._link: AIOKafkaConnection | None = None
        self._opening = asyncio.Lock()
        self.listed: dict[str, Listing] = {}
        """The topics that were there at the last look."""

    async def look(self, timeout_s: float | None = None) -> dict[str, Listing]:
        async with self._connection.deadline("looking at the topics", timeout_s):
            try:
                answer = await self._ask()
            except errors.KafkaConnectionError:
                # A broker hangs up on a login that has grown old, for one.
                answer = await self._ask()
            listed = {}
            for code, name, *fields in answer.topics:
                fault = errors.for_code(code)
                if fault is errors.NoError:
                    has_id = answer.API_VERSION == _AnswerWithIds.API_VERSION
                    identity = "".join(f"{half % 2**64:016x}" for half in fields[:2]) if has_id else ""
                    listed[name] = Listing(identity, len(fields[3 if has_id else 1]))
                elif fault is not errors.UnknownTopicOrPartitionError:
                    raise fault(name)
        self.listed = listed
        return listed

    def close(self) -> None:
        if self._link is not None:
            self._link.close()

    async def _ask(self) -> Any:
        async with self._opening:
            if self._link is None or not self._link.connected():
                self.close()
                self._link = await self._connection.open_link()
        link = self._link
        try:
            return await link.send(_Question(self.names))
        except asyncio.CancelledError:
            link.close()  # Its broker may be gone without a word, and another may answer.
            raise
