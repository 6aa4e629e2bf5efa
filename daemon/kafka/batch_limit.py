"""Holds what one fetch unpacks to within a limit. aiokafka unpacks a batch whole, however large it grows."""

import asyncio
import struct
from collections.abc import Iterator
from typing import NamedTuple

import cramjam
import numpy as np
from aiokafka.record.default_records import DefaultRecordBatchBuilder

from ..wire.limits import MAX_KAFKA_BATCH_BYTES

_HEADER = struct.Struct(">qiibIhiqqqhii")
_BEFORE_LENGTH_ENDS = 12
_CODEC, _TRANSACTIONAL = 0x07, 0x10
_NONE, _GZIP, _SNAPPY, _LZ4, _ZSTD = range(5)
_XERIAL, _XERIAL_HEADER_BYTES = b"\x82SNAPPY\0", 16


class _Header(NamedTuple):
    """Of a record batch in Kafka's format 2."""

    base_offset: int
    length: int
    leader_epoch: int
    magic: int
    crc: int
    attributes: int
    last_offset_delta: int
    first_timestamp: int
    max_timestamp: int
    producer_id: int
    producer_epoch: int
    base_sequence: int
    records: int


class BatchLimit:
    def __init__(self) -> None:
        self._refusals: dict[tuple[str, int], dict[int, str]] = {}
        """By topic and partition: the offsets of the empty records that stand in for batches, and why."""

    def take_refusals(self, partition: tuple[str, int], through: int) -> dict[int, str]:
        refusals = self._refusals.get(partition, {})
        return {offset: refusals.pop(offset) for offset in list(refusals) if offset <= through}

    async def edit(self, topic: str, partition: int, fetched: bytes) -> bytes:
        if all(header.attributes & _CODEC == _NONE for header, _ in _batches(fetched)):
            return fetched
        kept, refused = await asyncio.to_thread(_within_limit, fetched)
        if refused is not None:
            last = refused.base_offset + refused.last_offset_delta
            self._refusals.setdefault((topic, partition), {})[last] = (
                f"the batch of offsets {refused.base_offset} to {last} unpacks to more than "
                f"{MAX_KAFKA_BATCH_BYTES:,} bytes, or is damaged; none of its messages is taken"
            )
        return kept


def _within_limit(fetched: bytes) -> tuple[bytes, _Header | None]:
    """The first batches that fit, since the rest is fetched again. If not even one does, its stand-in."""
    room = np.empty(MAX_KAFKA_BATCH_BYTES, np.uint8)  # Only the pages that are written take memory.
    used = end = 0
    for header, packed in _batches(fetched):
        size = _unpacked_size(header.attributes & _CODEC, packed, room[: len(room) - used])
        if size is None:
            return (fetched[:end], None) if end else (_stand_in(header), header)
        used, end = used + size, end + _HEADER.size + len(packed)
    return fetched[:end], None


def _batches(fetched: bytes) -> Iterator[tuple[_Header, memoryview]]:
    """A fetch may end in part of a batch."""
    start = 0
    while start + _HEADER.size <= len(fetched):
        header = _Header(*_HEADER.unpack_from(fetched, start))
        end = start + _BEFORE_LENGTH_ENDS + header.length
        if header.magic != 2 or end > len(fetched):
            return
        yield header, memoryview(fetched)[start + _HEADER.size : end]
        start = end


def _unpacked_size(codec: int, packed: memoryview, room: np.ndarray) -> int | None:
    """None if it does not fit."""
    try:
        if codec in (_NONE, _SNAPPY):
            size = len(packed) if codec == _NONE else _snappy_size(packed)
            return size if size <= len(room) else None
        unpack = {_GZIP: cramjam.gzip, _LZ4: cramjam.lz4, _ZSTD: cramjam.zstd}[codec].decompress_into
        return int(unpack(packed, room))
    except (cramjam.DecompressionError, KeyError):
        return None


def _snappy_size(packed: memoryview) -> int:
    """Each block states its own."""
    if packed[: len(_XERIAL)] != _XERIAL:
        return cramjam.snappy.decompress_raw_len(packed)
    size, start = 0, _XERIAL_HEADER_BYTES
    while start < len(packed):
        end = start + 4 + int.from_bytes(packed[start : start + 4])
        size, start = size + cramjam.snappy.decompress_raw_len(packed[start + 4 : end]), end
    return size


def _stand_in(header: _Header) -> bytes:
    """It keeps the batch's producer, so that it is passed over if that one's transaction was aborted."""
    producer = header.producer_id, header.producer_epoch, header.base_sequence
    builder = DefaultRecordBatchBuilder(2, _NONE, bool(header.attributes & _TRANSACTIONAL), *producer, 1024)
    builder.append(0, header.max_timestamp, None, b"", [])
    return (header.base_offset + header.last_offset_delta).to_bytes(8) + bytes(builder.build())[8:]
