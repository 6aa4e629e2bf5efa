"""How true and how quick what-if plans are.

python -m benchmarks.what_if truth DATA/tntp/SiouxFalls --link-model queue --scale 0.4
python -m benchmarks.what_if speed DATA/tntp/Chicago-Sketch
"""

import time
from collections.abc import Callable, Sequence
from pathlib import Path

import click
import numpy as np

from rtue_engine import Demand, Engine, EngineParams, Event, Incident, Message, Plan
from rtue_engine.foresight.forecast import run_ahead
from rtue_engine.params import LinkModelName
from rtue_engine.readers import read_network, read_trips

NOW, HORIZON_S = 1800.0, 3600.0


@click.command()
@click.argument("measure", type=click.Choice(["truth", "speed"]))
@click.argument("folder", type=Path)
@click.option("--link-model", type=click.Choice(["bpr", "queue"]), default="bpr")
@click.option("--scale", default=1.0, help="Times the published trips depart each hour.")
@click.option("--plans", "count", default=8, help="How many plans to judge.")
def main(measure: str, folder: Path, link_model: LinkModelName, scale: float, count: int) -> None:
    network, trips = (
        read_network(next(folder.glob("*_net.tntp"))),
        read_trips(next(folder.glob("*_trips.tntp"))),
    )
    engine = Engine(
        network, EngineParams(link_model=link_model, threads=1, step_s=60 if measure == "speed" else None)
    )
    demand = Demand(trips.origin, trips.destination, (3 * scale * trips.vehicles).tolist(), 0, 3 * 3600)
    _advance(engine, [demand], 0, NOW)
    if measure == "truth":
        _judge(engine, _plans(engine, count))
    else:
        _time(engine, _plans(engine, 12))


def _advance(engine: Engine, messages: Sequence[Message], start: float, end: float) -> float:
    engine.apply(Event(start, messages))
    for _ in engine.run_until(end):
        pass
    engine.apply(Event(end))
    return engine.totals.total_travel_time_s


def _plans(engine: Engine, count: int) -> list[Plan]:
    """Four kinds in turn, on links drawn from the busier half of the roads."""
    network, entered = engine.network, engine.snapshot().entered * (engine.network.free_flow_s > 0)
    drawn = np.random.default_rng(0).choice(
        np.flatnonzero(entered > np.median(entered)), count, replace=False
    )
    kinds = [
        ("closed", 0.0, None, None),
        ("cut to a third", 1 / 3, None, None),
        ("closed for 30 min", 0.0, 1800.0, None),
        ("closed for 20 min, in 10", 0.0, 1200.0, NOW + 600),
    ]
    plans = []
    for number, link in enumerate(network.link_ids[at] for at in drawn):
        name, *how = kinds[number % len(kinds)]
        plans.append(Plan(f"{link} {name}", [Incident(NOW, link, *how)]))  # type: ignore[arg-type]
    return plans


def _judge(engine: Engine, plans: Sequence[Plan]) -> None:
    def really(plan: Plan) -> float:
        twin = Engine(engine.network, engine.params)
        twin.restore_state(engine.export_state())
        return _advance(twin, plan.messages, NOW, NOW + HORIZON_S)

    baseline_s = really(Plan("baseline"))
    for plan in plans:
        said_s, happened_s = engine.what_if([plan]).plans[0].extra_time_s, really(plan) - baseline_s
        hours = f"said {said_s / 3600:8.0f} h, happened {happened_s / 3600:8.0f} h"
        click.echo(f"{plan.name:32} {hours}, error {said_s / happened_s - 1:+.1%}")


def _time(engine: Engine, plans: Sequence[Plan]) -> None:
    """Processor time of this thread, so that a busy machine does not blur the ratios."""

    def least_s(work: Callable[[], object]) -> float:
        spans = []
        for _ in range(3):
            started = time.thread_time()
            work()
            spans.append(time.thread_time() - started)
        return min(spans)

    simulation = engine._simulation
    forecast_s = least_s(lambda: run_ahead(simulation, simulation.export_state(), 135.0))
    click.echo(
        f"one forecast: {forecast_s:.2f} s; the copy that an event waits for: {least_s(engine.fork):.3f} s"
    )
    for three in (plans[kind::4] for kind in range(4)):
        took_s = least_s(lambda: engine.what_if(three))  # noqa: B023
        kind = three[0].name.partition(" ")[2]
        click.echo(f"three plans, {kind}: {took_s:.2f} s, {took_s / forecast_s:.1f} forecasts")


if __name__ == "__main__":
    main()
