"""Makes one reading of the values for several classes of vehicle. The class None is any vehicle."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import TypeAlias

from ..tables.findings import Findings, quoted
from ..tables.modes import TOTAL
from .measurement import Measurement

ByClass: TypeAlias = Mapping[str | None, float | None]


def total_of(by_class: ByClass) -> float | None:
    """That of any vehicle, which includes the classes. Failing it, their sum, if none is missing."""
    if None in by_class:
        return by_class[None]
    flows = [flow for flow in by_class.values() if flow is not None]
    return math.fsum(flows) if flows and len(flows) == len(by_class) else None


def mean_of(by_class: ByClass, flows: ByClass) -> float | None:
    if None in by_class:
        return by_class[None]
    weighted = [
        (value, flow) for name, value in by_class.items() if value is not None and (flow := flows.get(name))
    ]
    total = sum(flow for _, flow in weighted)
    return sum(value * flow for value, flow in weighted) / total if total else None


def join_classes(rows: Iterable[tuple[str, Measurement]], findings: Findings) -> Iterator[Measurement]:
    """The rows may come in any order, so all are held until the last has been read."""
    groups: dict[tuple[object, ...], dict[str | None, Measurement]] = defaultdict(dict)
    for name, found in rows:
        group = groups[found.site, found.link, found.lane, found.moment, found.duration_s]
        if group.setdefault(name if name and not TOTAL.fullmatch(name.title()) else None, found) is not found:
            text = f"the class {quoted(name)} is given twice for this place and time: the first row is used"
            findings.warn("repeated-reading", found.where, text)
    for group in groups.values():
        if len(group) == 1:
            yield from group.values()
            continue
        flows = {name: found.flow_vph for name, found in group.items()}
        yield next(iter(group.values()))._replace(
            flow_vph=total_of(flows),
            speed_kph=mean_of({name: found.speed_kph for name, found in group.items()}, flows),
            occupancy=total_of({name: found.occupancy for name, found in group.items()}),
            travel_time_s=mean_of({name: found.travel_time_s for name, found in group.items()}, flows),
        )
