"""The capacity that incidents leave to each link."""

import math

import numpy as np

from ..compute.arrays import Floats
from ..events import Incident
from ..network.roads import Network

# On a link that is open at all, vehicles must get through in finite time.
_LEAST_FACTOR = 0.01


class Incidents:
    def __init__(self, network: Network) -> None:
        self._link_index = network.link_index
        self.factor = np.ones(len(network.link_ids))
        self.since = np.full_like(self.factor, -math.inf)
        self.until = np.full_like(self.factor, math.inf)

    def report(self, incident: Incident) -> None:
        """A link's newest incident stands, in whatever order they come."""
        link = self._link_index[incident.link]
        if incident.time >= self.since[link]:
            self.factor[link] = (
                max(incident.capacity_factor, _LEAST_FACTOR) if incident.capacity_factor else 0.0
            )
            self.since[link] = incident.time
            self.until[link] = incident.time + (incident.duration_s or math.inf)

    def capacity_factor(self, now: float) -> Floats:
        return np.where(now < self.until, self.factor, 1.0)

    def next_end(self, now: float) -> float:
        return float(self.until.min(where=self.until > now, initial=math.inf))
