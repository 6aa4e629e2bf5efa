"""Encoding: the records that go out, the same bytes for Kafka, server-sent events and files."""

from collections.abc import Iterator
from typing import NamedTuple

import orjson

from rtue_engine import Advice

from .batches import Rejection

VERSION = 1


class Record(NamedTuple):
    key: bytes
    value: bytes


def guidance_records(network: str, advice: Advice) -> Iterator[Record]:
    head = {
        "type": "guidance",
        "version": VERSION,
        "network": network,
        "sequence": advice.sequence,
        "time": advice.time,
        "destination": advice.destination,
    }
    for part in advice.parts():
        key = f"{network}/{advice.destination}/{part['part']}"
        yield Record(key.encode(), orjson.dumps(head | part, option=orjson.OPT_SERIALIZE_NUMPY))


def rejection_record(network: str, rejection: Rejection) -> Record:
    return Record(network.encode(), orjson.dumps({"network": network} | rejection.describe()))
