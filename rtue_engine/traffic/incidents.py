"""The capacity that incidents leave to each link, now and as far ahead as it is known."""

import math
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ..compute.arrays import Floats, Ints
from ..events import Incident
from ..network.roads import Network

# On a link that is open at all, vehicles must get through in finite time.
LEAST_FACTOR = 0.01


class Spell(NamedTuple):
    """One incident: from `start` until `end`, the link has `factor` of its capacity."""

    link: int
    start: float
    end: float
    factor: float
    reported: float
    planned: bool


class PlanColumns(NamedTuple):
    link: Ints
    start: Floats
    end: Floats
    factor: Floats
    reported: Floats


class Incidents:
    """Where several incidents on a link overlap, the worst holds.

    A report with no start time replaces all that is in force on its link. A planned one replaces the plan
    with the same start, and once it begins, ends those that had no end.
    """

    def __init__(self, network: Network) -> None:
        self._link_index = network.link_index
        self.factor = np.ones(len(network.link_ids))
        """With `since` and `until`, the newest report on each link that had no start time."""
        self.since = np.full_like(self.factor, -math.inf)
        self.until = np.full_like(self.factor, math.inf)
        self.plans: list[Spell] = []
        self.revision = 0
        """Goes up with every report."""
        self._spells: list[Spell] | None = None

    def report(self, incident: Incident) -> None:
        """The newest report stands, in whatever order they come."""
        link, time = self._link_index[incident.link], float(incident.time)
        factor = max(float(incident.capacity_factor), LEAST_FACTOR) if incident.capacity_factor else 0.0
        duration_s = incident.duration_s or math.inf
        if incident.withdrawn:
            self._withdraw(link, incident.start_time, time)
        elif incident.start_time is not None:
            start = float(incident.start_time)
            self._plan(Spell(link, start, start + duration_s, factor, time, planned=True))
        elif time >= self.since[link]:
            self.factor[link], self.since[link], self.until[link] = factor, time, time + duration_s
        self._changed()

    def spells(self, now: float) -> list[Spell]:
        """Those in force or still to come, by link and start, with the ends that later reports give them."""
        if self._spells is None:
            self._spells = self._all_spells()
        return [spell for spell in self._spells if spell.end > now]

    def capacity_factor(self, time: float) -> Floats:
        factor = np.ones_like(self.factor)
        for link, spells in groupby(self.spells(time), key=lambda spell: spell.link):
            factor[link] = _factor_at(list(spells), time)
        return factor

    def eases_at(self, time: float) -> Floats:
        """When each link that is cut at this time next has more capacity; -inf for the others."""
        eases_at = np.full_like(self.factor, -math.inf)
        for link, of_link in groupby(self.spells(time), key=lambda spell: spell.link):
            spells = list(of_link)
            if (factor := _factor_at(spells, time)) < 1:
                ends = (spell.end for spell in spells if _factor_at(spells, spell.end) > factor)
                eases_at[link] = min(ends, default=math.inf)
        return eases_at

    def next_end(self, now: float) -> float:
        """When an incident next begins or ends."""
        return min(
            (each.start if each.start > now else each.end for each in self.spells(now)), default=math.inf
        )

    def forget_until(self, now: float) -> None:
        """Drop a link's plans once nothing is left on it, since until then one may end another."""
        if self.plans:
            live = {spell.link for spell in self.spells(now)}
            live |= {plan.link for plan in self.plans if plan.start > now}
            if over := {plan.link for plan in self.plans} - live:
                self.factor[list(over)], self._spells = 1.0, None
                self.plans = [plan for plan in self.plans if plan.link not in over]

    @property
    def stored_plans(self) -> PlanColumns:
        link, *others = np.array([plan[:-1] for plan in self.plans], np.float64).reshape(-1, 5).T
        return PlanColumns(link.astype(np.int64), *others)

    @stored_plans.setter
    def stored_plans(self, columns: PlanColumns) -> None:
        rows = zip(*(column.tolist() for column in columns), strict=True)
        self.plans, self._spells = sorted(Spell._make((*row, True)) for row in rows), None

    def _changed(self) -> None:
        self.revision, self._spells = self.revision + 1, None

    def _withdraw(self, link: int, start: float | None, time: float) -> None:
        """A withdrawal does not reach a report that is newer than itself."""
        if start is not None:
            self.plans = [plan for plan in self.plans if plan[:2] != (link, start) or plan.reported > time]
        elif time >= self.since[link]:
            self.factor[link], self.until[link] = 1.0, math.inf

    def _plan(self, new: Spell) -> None:
        if not any(plan[:2] == new[:2] and plan.reported > new.reported for plan in self.plans):
            self.plans = sorted([*(plan for plan in self.plans if plan[:2] != new[:2]), new])

    def _all_spells(self) -> list[Spell]:
        cut = np.flatnonzero(self.factor != 1)
        columns = (cut, self.since[cut], self.until[cut], self.factor[cut], self.since[cut])
        unplanned = [
            Spell._make((*row, False)) for row in zip(*(each.tolist() for each in columns), strict=True)
        ]
        spells = []
        for link, of_link in groupby(sorted([*unplanned, *self.plans]), key=lambda spell: spell.link):
            together, newest = list(of_link), float(self.since[link])
            for spell in together:
                ends = [plan.start for plan in together if _replaces(plan, spell)]
                if spell.planned and max(spell.start, spell.reported) < newest:
                    ends.append(newest)
                if spell.factor != 1:
                    # An event takes in the reports of its whole step, and they count from the event.
                    start = spell.start if spell.planned else -math.inf
                    spells.append(spell._replace(start=start, end=min([spell.end, *ends])))
        return spells


def _replaces(plan: Spell, spell: Spell) -> bool:
    """Roadworks that were planned long ago do not clear a crash."""
    is_later = plan.start > spell.start if spell.planned else plan.reported >= spell.reported
    return plan.planned and math.isinf(spell.end) and is_later


def _factor_at(spells: list[Spell], time: float) -> float:
    return min((spell.factor for spell in spells if spell.start <= time < spell.end), default=1.0)
