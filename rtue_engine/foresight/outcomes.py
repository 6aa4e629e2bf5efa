"""What a run ahead comes to, and how plans compare with the baseline."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields

import numpy as np

from ..compute.arrays import Floats
from ..network.roads import Network
from ..presenting.frames import Columns, Tabular
from ..presenting.reprs import short_repr

_MOST_CHANGES = 10
_LEAST_CHANGE_VPH = 1.0


@dataclass(frozen=True, slots=True)
class LinkChange:
    link: str
    flow_vph: float
    baseline_flow_vph: float
    travel_time_s: float
    baseline_travel_time_s: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Outcome(Tabular):
    """Totals over the horizon, and each link's means."""

    name: str
    total_travel_time_s: float
    """Of all vehicles, moving or waiting."""
    delay_s: float
    """The part of it that is beyond the free-flow time of the links driven."""
    distance_km: float
    vehicles_departed: float
    vehicles_arrived: float
    vehicles_en_route: float
    """At the end."""
    vehicles_stranded: float
    """The most at one time that wait because no way is open."""
    vehicles_unroutable: float
    """Those that no path would serve even with every link open."""
    flow_vph: Floats
    travel_time_s: Floats
    """While it is open; infinite if it never is."""
    extra_time_s: float = 0.0
    """The total time less the baseline's."""
    gaining_links: tuple[LinkChange, ...] = ()
    """Those whose flow rises most, like `losing_links` the largest first."""
    losing_links: tuple[LinkChange, ...] = ()
    _network: Network = field(repr=False)

    __repr__ = short_repr

    def totals(self) -> dict[str, float]:
        return {each.name: getattr(self, each.name) for each in fields(self) if each.type is float}

    def columns(self) -> Columns:
        links = list(self._network.link_ids)
        return {"link": links, "flow_vph": self.flow_vph, "travel_time_s": self.travel_time_s}

    def changes_from(self, baseline: "Outcome", sign: int) -> tuple[LinkChange, ...]:
        change = sign * (self.flow_vph - baseline.flow_vph)
        columns = self.flow_vph, baseline.flow_vph, self.travel_time_s, baseline.travel_time_s
        return tuple(
            LinkChange(self._network.link_ids[link], *(float(column[link]) for column in columns))
            for link in np.argsort(-change, kind="stable")[:_MOST_CHANGES].tolist()
            if change[link] >= _LEAST_CHANGE_VPH
        )


@dataclass(frozen=True, eq=False)
class WhatIf(Tabular):
    sequence: int
    time: float
    horizon_s: float
    baseline: Outcome
    plans: Sequence[Outcome]

    __repr__ = short_repr

    def columns(self) -> Columns:
        """A row for the baseline, and one for each plan."""
        rows = [{"name": each.name, **each.totals()} for each in (self.baseline, *self.plans)]
        return {name: [row[name] for row in rows] for name in rows[0]}
