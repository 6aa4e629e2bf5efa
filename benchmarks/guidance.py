"""How steady and how good guidance is, beside the baselines. Run with `python -m benchmarks.guidance`."""

from collections.abc import Iterator

import numpy as np

from rtue_engine import Engine, EngineParams, Event, EventResult
from rtue_engine.params import Routing
from rtue_engine.readers import Profile, demand_messages

from .speed.measure import header, row
from .speed.work import load, tntp_file

STEADY, PEAK = "0:1,180:1", "0:0.3,30:1.2,60:1.2,90:0.6,120:0"
ROUTINGS: tuple[Routing, ...] = ("equilibrium", "fastest", "free-flow")


def play(engine: Engine, name: str, profile: str) -> Iterator[EventResult]:
    for demand in demand_messages(load(name)[1], Profile.parse(profile), slice_s=60):
        yield from engine.run_until(demand.start_time)
        yield engine.apply(Event(demand.start_time, [demand]))
    engine.end_input()
    yield from engine.run_until()


def steady(name: str, routing: Routing) -> tuple[str, str]:
    """The error and swing of flows in the last 30 of 180 minutes, over the sum of the published flows."""
    engine = Engine(load(name)[0], EngineParams(step_s=30, routing=routing))
    flows = [
        engine.snapshot().inflow_vph for result in play(engine, name, STEADY) if 9000 < result.time <= 10_800
    ]
    published = np.loadtxt(tntp_file(name, "flow"), skiprows=1)[:, 2]
    error, swing = abs(np.mean(flows, axis=0) - published).sum(), np.std(flows, axis=0).sum()
    return f"{error / published.sum():.2%}", f"{swing / published.sum():.2%}"


def peak(routing: Routing) -> tuple[str, str]:
    engine = Engine(load("SiouxFalls")[0], EngineParams(step_s=30, routing=routing), evaluate=True)
    list(play(engine, "SiouxFalls", PEAK))
    return f"{engine.hindsight_gap():.2%}", f"{engine.totals.total_travel_time_s / 3600:,.0f}"


if __name__ == "__main__":
    header(
        "routing",
        "SiouxFalls: error",
        "swing",
        "Anaheim: error",
        "swing",
        "peak: hindsight gap",
        "vehicle-hours",
    )
    for routing in ROUTINGS:
        row(routing, *steady("SiouxFalls", routing), *steady("Anaheim", routing), *peak(routing))
