"""SUMO's tazRelation format: the vehicles between two zones in each interval."""

from array import array
from dataclasses import replace

import numpy as np

from ...events import MAX_DURATION_S, MAX_TIME_S
from ..tables.options import ReadOptions
from ..tables.times import elapsed_s
from ..tables.xml import read_elements
from .trip_rows import DemandRows, DemandTable


def read_relations(rows: DemandRows, options: ReadOptions) -> DemandTable:
    periods = array("d")
    interval: dict[str, str] = {}
    elements = read_elements(
        rows.path, ("tazRelation",), options.encoding, rows.findings, openings=("interval",)
    )
    for where, element in elements:
        value = element.attrib
        if element.tag == "interval":
            interval = value
            continue
        try:
            start_s, end_s = elapsed_s(interval["begin"]), elapsed_s(interval["end"])
            if not (abs(start_s) <= MAX_TIME_S and 0 <= end_s - start_s <= MAX_DURATION_S):
                raise ValueError(f"an interval from {start_s:g} to {end_s:g}")
            if rows.add(value["from"], value["to"], float(value[options.matrix or "count"]), where.line or 0):
                periods.extend((start_s, end_s - start_s))
        except KeyError as error:
            rows.findings.error(
                "bad-value", where, f"<tazRelation> or its <interval> lacks the attribute {error}"
            )
        except ValueError as error:
            rows.findings.error(
                "bad-value", where, f"<tazRelation> or its <interval> holds a bad value: {error}"
            )
    starts_s, lengths_s = np.array(periods).reshape(-1, 2).T
    return replace(rows.table(), start_s=starts_s, duration_s=lengths_s)
