"""The incidents that an operator sees: reported, planned, and suspected from detectors."""

import math
from dataclasses import dataclass
from typing import Literal

from ..events import Incident
from ..simulation import Simulation


@dataclass(frozen=True, slots=True, kw_only=True)
class ListedIncident:
    id: str
    """It stays the same across restarts, and when the incident is revised."""
    link: str
    kind: Literal["reported", "planned", "suspected"]
    active: bool
    capacity_factor: float
    start_time: float
    end_time: float
    """Infinite until further notice."""
    report_time: float

    def withdrawal(self, time: float) -> Incident:
        """The message that takes it back."""
        start_time = self.start_time if self.kind == "planned" else None
        return Incident(max(time, self.report_time), self.link, 1.0, start_time=start_time, withdrawn=True)


def list_incidents(simulation: Simulation) -> tuple[ListedIncident, ...]:
    """Those in force or still to come, by start. A suspicion that a report has confirmed is left out."""
    network, now = simulation.bushes.graph.network, simulation.clock.now
    spells = [spell for spell in simulation.incidents.spells(now) if spell.end > spell.start]
    listed = [
        ListedIncident(
            id=(f"planned:{spell.start!r}:" if spell.planned else "reported:") + network.link_ids[spell.link],
            link=network.link_ids[spell.link],
            kind="planned" if spell.planned else "reported",
            active=spell.start <= now,
            capacity_factor=spell.factor,
            start_time=spell.start if spell.planned else spell.reported,
            end_time=spell.end,
            report_time=spell.reported,
        )
        for spell in spells
    ]
    confirmed = {spell.link for spell in spells if not spell.planned}
    listed += [
        ListedIncident(
            id=f"suspected:{network.link_ids[blockage.link]}",
            link=network.link_ids[blockage.link],
            kind="suspected",
            active=True,
            capacity_factor=min(float(blockage.limit_vph / network.capacity_vph[blockage.link]), 1.0),
            start_time=float(blockage.since),
            end_time=math.inf,
            report_time=float(blockage.revised_at),
        )
        for blockage in simulation.estimator.blockages.found
        if now < blockage.until and blockage.link not in confirmed
    ]
    return tuple(sorted(listed, key=lambda each: each.start_time))
