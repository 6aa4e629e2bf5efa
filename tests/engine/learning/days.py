"""A road of six 1 km links whose readings follow a formula, so that what should be learned is known."""

from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from rtue_engine import Engine, EngineParams, Event, Reading, learn_usual_day
from tests.engine.helpers import roads

ZONE = "Europe/Paris"
LINKS = ("ab", "bc", "cd", "de", "ef", "fg")
HOURS = (6, 11)


def road(capacity_vph=4000):
    """The file says 100 km/h."""
    return roads(*((*link, 36, capacity_vph) for link in LINKS), length_m=1000, lanes=2)


def at(date, hour):
    return (datetime.fromisoformat(date).replace(tzinfo=ZoneInfo(ZONE)) + timedelta(hours=hour)).timestamp()


def peak(hour):
    """1 from 08:00 to 09:00, and 0 more than half an hour from that."""
    return float(np.interp(hour, [7.5, 8, 9, 9.5], [0, 1, 1, 0]))


def usual_kph(hour, busy=1.0):
    return 90 - 50 * busy * peak(hour)


def usual_vph(hour, busy=1.0):
    return 1500 + 1500 * busy * peak(hour)


def day(date, *, busy=1.0, kph_off=0.0, links=LINKS, hours=HOURS):
    """Readings of 5 minutes, a little noisy."""
    dice = np.random.default_rng(int(at(date, 0)))
    for end in np.arange(12 * hours[0] + 1, 12 * hours[1] + 1) / 12:
        middle = end - 1 / 24
        for link in links:
            yield Reading(
                time=round(at(date, end)),
                link=link,
                duration_s=300,
                flow_vph=usual_vph(middle, busy) + dice.normal(0, 20),
                speed_kph=usual_kph(middle, busy) + kph_off + dice.normal(0, 0.5),
            )


def learn(*days, network=None, **options):
    return learn_usual_day(network or road(), days, time_zone=ZONE, **options)


def engine_with(usual_day, network=None, **params):
    settings = EngineParams(**{"step_s": 60, "forecast_s": 0, "threads": 1, **params})
    return Engine(network or road(), settings, history=usual_day)


def feed(engine, readings):
    by_time = {}
    for reading in readings:
        by_time.setdefault(reading.time, []).append(reading)
    results = []
    for time, together in by_time.items():
        results += [*engine.run_until(time), engine.apply(Event(time, together))]
    return results


def alone_at(usual_day, time, **params):
    """The snapshot after a quarter of an hour with no message at all."""
    engine = engine_with(usual_day, **params)
    engine.apply(Event(time - 900))
    list(engine.run_until(time + 1))
    return engine.snapshot()


def kph(times_s):
    return 3600 / np.asarray(times_s)
