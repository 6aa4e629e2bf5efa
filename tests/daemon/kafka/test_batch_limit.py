import re
import resource
from pathlib import Path

import pytest
from aiokafka.record.default_records import DefaultRecordBatchBuilder
from aiokafka.record.memory_records import MemoryRecords

from rtue_daemon.kafka.batch_limit import BatchLimit
from rtue_daemon.wire.limits import MAX_KAFKA_BATCH_BYTES, MIB
from tests.support.daemon import STILL_CLOCK, Running
from tests.support.feeds import SEVEN, demand, tick

CODECS = {"gzip": 1, "snappy": 2, "lz4": 3, "zstd": 4}


def packed(codec, offset, *sizes):
    builder = DefaultRecordBatchBuilder(2, CODECS[codec], False, -1, -1, -1, 2**30)
    for index, size in enumerate(sizes):
        builder.append(index, 0, None, bytes(size), [])
    return offset.to_bytes(8) + bytes(builder.build())[8:]


def unpacked(fetched):
    records, found = MemoryRecords(fetched), []
    while records.has_next():
        batch = records.next_batch()
        assert batch.validate_crc()
        found += [(record.offset, len(record.value)) for record in batch]
    return found


@pytest.mark.parametrize("codec", CODECS)
async def test_a_fetch_ends_where_it_would_unpack_to_too_much(codec, monkeypatch):
    monkeypatch.setattr("rtue_daemon.kafka.batch_limit.MAX_KAFKA_BATCH_BYTES", 100_000)
    limit, batches = (
        BatchLimit(),
        [packed(codec, 0, 60_000), packed(codec, 1, 60_000), packed(codec, 2, 60_000, 60_000)],
    )
    fetches = [await limit.edit("topic", 0, b"".join(batches[first:])) for first in range(3)]
    assert list(map(unpacked, fetches)) == [[(0, 60_000)], [(1, 60_000)], [(3, 0)]]
    assert "offsets 2 to 3" in limit.take_refusals(("topic", 0), 3)[3]


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="only Linux limits another process")
def test_a_batch_that_unpacks_to_400_mb_is_refused_under_a_memory_cap(kafka):
    with Running(*SEVEN, *kafka.flags, *STILL_CLOCK) as daemon:
        kafka.send("demand", [demand(0, 1), tick(100)], compression_type="zstd")
        daemon.wait_time(100)
        cap = int(daemon.metric("rtue_process_virtual_memory_bytes")) + 350 * MIB
        resource.prlimit(daemon.process.pid, resource.RLIMIT_AS, (cap, cap))
        resident = daemon.metric("rtue_process_resident_memory_bytes")
        packing = {"compression_type": "zstd", "max_request_size": 2**30}
        kafka.send("demand", [bytes(2 * MAX_KAFKA_BATCH_BYTES)], abort=True, **packing)
        kafka.send("demand", [bytes(400 * 10**6)], **packing)
        kafka.send("demand", [demand(100, 2), tick(200)])
        status = daemon.wait_time(200)
        peak_kb = int(re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{daemon.process.pid}/status").read_text())[1])

    assert (status["vehicles_departed"], status["messages_rejected"]) == (3, 1)
    assert "unpacks to more than 33,554,432 bytes" in kafka.values("dead-letter")[0]["reason"]
    assert peak_kb * 1024 - resident < 100 * MIB
