"""The present state of every link, as records for signs and dashboards."""

import numpy as np
import orjson

from rtue_engine import Snapshot

from .outbound_records import VERSION, Record

_PART_BYTES = 2**19
_ROW_BYTES_BESIDE_ID = 72


def link_records(network: str, snapshot: Snapshot) -> list[Record]:
    """None before the first event. What is infinite or unknown is null."""
    if snapshot.time is None:
        return []
    head = {
        "type": "links",
        "version": VERSION,
        "network": network,
        "sequence": snapshot.sequence,
        "time": snapshot.time,
    }
    ids, length_m = snapshot.network.link_ids, snapshot.network.length_m
    times = np.where(snapshot.capacity_factor > 0, snapshot.travel_time_s, np.inf)
    has_speed = (length_m > 0) & (times > 0) & np.isfinite(times)
    measures = {
        "travel_time_s": times,
        "speed_kph": np.divide(3.6 * length_m, times, out=np.full_like(times, np.nan), where=has_speed),
        "inflow_vph": snapshot.inflow_vph,
        "vehicles": snapshot.vehicles,
        "capacity_factor": snapshot.capacity_factor,
    }
    part_of = np.cumsum([len(link.encode()) + _ROW_BYTES_BESIDE_ID for link in ids]) // _PART_BYTES
    records = []
    for part in range(part_of[-1] + 1):
        links = slice(*np.searchsorted(part_of, [part, part + 1]))
        columns = {name: values[links].round(2).tolist() for name, values in measures.items()}
        value = orjson.dumps(head | {"part": part, "link": ids[links]} | columns)
        records.append(Record(f"{network}/{part}".encode(), value))
    return records
