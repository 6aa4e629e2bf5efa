"""Whole events on Chicago-Sketch, half an hour into its demand: from `apply` to the new guidance."""

from collections.abc import Callable
from functools import partial

import numpy as np

from rtue_engine import Demand, Engine, EngineParams, Event, Incident, Message, Reading

from . import peer_aequilibrae
from .measure import header, row, timed
from .work import at_hourly_rate, load

GAP = 1e-4
LOADED_AT = 1800.0


def loaded_engine(threads: int | None = None) -> Engine:
    network, trips = load("Chicago-Sketch")
    engine = Engine(network, EngineParams(gap=GAP, threads=threads, forecast_s=0))
    engine.apply(Event(0, [at_hourly_rate(trips, 0, 3600)]))
    for time in np.arange(60, LOADED_AT - 60, 60).tolist():
        engine.apply(Event(time))
    list(engine.run_until(LOADED_AT + 1))
    return engine


def report() -> None:
    network, trips = load("Chicago-Sketch")
    peer_s = peer_aequilibrae.solve("Chicago-Sketch", GAP).seconds
    cold_s, cold = timed(lambda: Engine(network).apply(Event(0, [at_hourly_rate(trips, 0, 3600)])))
    print(f"AequilibraE, cold: {peer_s:.2f} s.")
    print(f"Our first event, cold: {1e3 * cold_s:.0f} ms, {cold.iterations} iterations.\n")

    engine = loaded_engine()
    state, loaded = dict(engine.export_state()), engine.snapshot()
    roads = np.flatnonzero(network.free_flow_s > 0)
    busy = roads[np.argsort(-loaded.inflow_vph[roads])[:50]]
    random = np.random.default_rng(0)

    def one_pair(now: float) -> Message:
        pair = int(random.integers(len(trips.vehicles)))
        return Demand([trips.origin[pair]], [trips.destination[pair]], [random.uniform(1, 40)], now, 300)

    def one_reading(now: float) -> Message:
        link = random.choice(roads)
        seconds = loaded.travel_time_s[link] * random.uniform(0.8, 1.6)
        return Reading(time=now, link=network.link_ids[link], duration_s=60, travel_time_s=seconds)

    kinds: dict[str, tuple[Callable[[float], Message], int, bool]] = {
        "one pair's demand": (one_pair, 200, False),
        "one reading": (one_reading, 200, False),
        "a whole trip table, 10% more": (lambda now: at_hourly_rate(trips, now, 300, 0.1), 20, True),
        "a busy link closes": (lambda now: Incident(now, network.link_ids[random.choice(busy)], 0), 20, True),
    }
    header("event", "clock moves", "median", "p99", "mean iterations", "worst gap", "AequilibraE / median")
    for kind, (message_at, count, each_afresh) in kinds.items():
        for step_s in (0.0, engine.step_s):
            seconds, results = [], []
            for index in range(count):
                if index == 0 or each_afresh:
                    engine, now = Engine(network, engine.params), LOADED_AT
                    engine.restore_state(state)
                    engine.apply(Event(now := now + engine.step_s))  # Touches its memory.
                now += step_s
                took, result = timed(partial(engine.apply, Event(now, [message_at(now)])))
                seconds.append(took)
                results.append(result)
            median, p99 = np.percentile(seconds, [50, 99])
            row(
                kind,
                f"{step_s:g} s",
                f"{1e3 * median:.1f} ms",
                f"{1e3 * p99:.0f} ms",
                f"{np.mean([result.iterations for result in results]):.1f}",
                f"{max(result.gap for result in results):.1e}",
                f"{peer_s / median:.0f}",
            )
