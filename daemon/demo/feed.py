"""The messages that the demo's city sends.

A second engine plays the real road. The daemon is told neither its trips nor the mishaps that nobody
reports, and sees it only through noisy detectors.
"""

import dataclasses
from typing import Any

import numpy as np

from rtue_engine import Demand, DetectorSite, Engine, EngineParams, Event, Incident, Network, Reading
from rtue_engine.compute.arrays import Floats
from rtue_engine.events import Message

from .day import DEMAND_PERIOD_S, HOUR_S, TODAY, demand_from, mishaps_at

STEP_S = 10
READING_PERIOD_S = 60
NOISE = 0.04
_TYPES = {Incident: "incident", Reading: "detector"}


class Feed:
    def __init__(self, city: Network, start_time: float) -> None:
        self.time = start_time
        """The start of the next step."""
        self.detectors = _place_detectors(city)
        self._city = city
        self._road = Engine(city, EngineParams(step_s=STEP_S, gap=1e-3, threads=1, forecast_s=0))
        self._random = np.random.default_rng(1995)
        self._departed_until = start_time
        self._passed = np.zeros(len(city.link_ids))
        self._known_factor = np.ones(len(city.link_ids))

    def step(self, known_factor: Floats | None = None) -> list[dict[str, Any]]:
        """The messages of the next step. `known_factor` is each link's capacity as the daemon has it."""
        mishaps = mishaps_at(self.time)
        real: list[Message] = [
            *self._departures(),
            *self._follow_operator(known_factor),
            *(each.incident(self.time) for each in mishaps),
        ]
        self._road.apply(Event(self.time, real))

        sent: list[Message] = [each.incident(self.time) for each in mishaps if each.reported]
        if self.time % READING_PERIOD_S == 0:
            sent += self._read_detectors()
        self.time += STEP_S
        return [*map(as_fields, sent), {"type": "tick", "time": self.time}]

    def _departures(self) -> list[Demand]:
        if self.time < self._departed_until:
            return []
        self._departed_until += DEMAND_PERIOD_S
        return [demand_from(self.time, TODAY)]

    def _follow_operator(self, known_factor: Floats | None) -> list[Incident]:
        """A link that is closed from the page closes on the real road too."""
        if known_factor is None:
            return []
        changed = np.flatnonzero(known_factor != self._known_factor)
        self._known_factor = known_factor
        return [Incident(self.time, self._city.link_ids[link], float(known_factor[link])) for link in changed]

    def _read_detectors(self) -> list[Reading]:
        road = self._road.snapshot()
        passed = road.entered - road.vehicles / 2
        flow_vph = (passed - self._passed).clip(0) * HOUR_S / READING_PERIOD_S
        self._passed = passed
        readings = []
        for detector, site in self.detectors.items():
            link = self._city.link_index[site.link]
            flow_noise, speed_noise = self._random.lognormal(sigma=NOISE, size=2).tolist()
            speed_kph = float(3.6 * self._city.length_m[link] / road.travel_time_s[link])
            # The bridges have single loops, which only count.
            has_speed = "Bridge" not in site.link and flow_vph[link] >= 1
            reading = Reading(
                time=self.time,
                detector=detector,
                duration_s=READING_PERIOD_S,
                flow_vph=round(float(flow_vph[link]) * flow_noise),
                speed_kph=round(speed_kph * speed_noise, 1) if has_speed else None,
            )
            readings.append(reading)
        return readings


def _place_detectors(city: Network) -> dict[str, DetectorSite]:
    """On the bridges, and on every third section of the ring road, in both directions."""
    ring = [link for link in city.link_ids if link.startswith("Ring Road")]
    links = [link for link in city.link_ids if "Bridge" in link] + ring[2::6] + ring[3::6]
    return {f"loop {number}": DetectorSite(link) for number, link in enumerate(links, 1)}


def as_fields(message: Message) -> dict[str, Any]:
    values = ((field, getattr(message, field.name)) for field in dataclasses.fields(message))
    given = {field.name: value for field, value in values if value != field.default}
    return {"type": _TYPES[type(message)], **given}
