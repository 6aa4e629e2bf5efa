"""The output of SUMO's induction loops (E1)."""

from collections.abc import Iterator, Mapping

from ...errors import FileError
from ..tables.findings import Where
from ..tables.times import Moment, elapsed_s
from ..tables.xml import read_elements
from .measurement import Measurement, Source, measured


def read_sumo_loops(source: Source) -> Iterator[Measurement]:
    for where, interval in read_elements(
        source.path, ("interval",), source.options.encoding, source.findings
    ):
        if "flow" not in interval.attrib and "nVehContrib" not in interval.attrib:
            raise FileError(f"{where}: this is the output of an area detector, not of an induction loop (E1)")
        try:
            yield _measurement(where, interval.attrib)
        except (KeyError, ValueError) as error:
            source.findings.warn("bad-value", where, f"<interval> lacks a value or has a bad one: {error}")


def _measurement(where: Where, values: Mapping[str, str]) -> Measurement:
    begin, end = elapsed_s(values["begin"]), elapsed_s(values["end"])
    flow, speed, percent = (measured(float(values.get(name, -1))) for name in ("flow", "speed", "occupancy"))
    return Measurement(
        where,
        Moment(end, dated=False),
        end - begin,
        values["id"],
        flow_vph=flow,
        speed_kph=None if speed is None else 3.6 * speed,
        # Vehicles that overlap the loop together can take it past 100%.
        occupancy=None if percent is None else min(percent / 100, 1.0),
        surely_at_end=True,
    )
