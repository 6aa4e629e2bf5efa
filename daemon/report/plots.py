"""The report's plots, as the lines that report.js draws."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from rtue_engine.compute.arrays import Floats

from .run import Run

BUSIEST_LINKS = 6
MOST_POINTS = 1500
RUN_COLOURS = ("accent", "second")
RUN_LETTERS = ("A", "B")


@dataclass(frozen=True)
class Line:
    label: str
    colour: str
    time: list[float]
    values: list[float]
    dashed: bool = False


@dataclass(frozen=True)
class Plot:
    title: str
    lines: list[Line]
    format: Literal["count", "scientific"] = "count"


def traffic_plots(runs: Sequence[Run]) -> list[Plot]:
    if not all(run.events for run in runs):
        return []
    departed = _event_lines(runs, "vehicles_departed", "Departed")
    arrived = _event_lines(runs, "vehicles_arrived", "Arrived", dashed=True)
    plots = [
        Plot("Vehicles departed and arrived, cumulative", departed + arrived),
        Plot("Vehicles on the road", _event_lines(runs, "vehicles_en_route", "On the road")),
    ]
    if any((run.events["vehicles_held"] > 0).any() for run in runs):
        plots.append(Plot("Vehicles held by closures", _event_lines(runs, "vehicles_held", "Held")))
    return plots


def solver_plots(runs: Sequence[Run]) -> list[Plot]:
    if not all(run.events for run in runs):
        return []
    return [
        Plot("Iterations of each event", _event_lines(runs, "iterations", "Iterations")),
        Plot("Solve time of each event, ms", _event_lines(runs, "solve_s", "Time", scale=1000)),
        Plot("Relative gap reached", _event_lines(runs, "gap", "Gap"), "scientific"),
    ]


def link_plots(runs: Sequence[Run], link: str) -> list[Plot]:
    def lines(label: str, by_link: Callable[[Run], Floats]) -> list[Line]:
        return [
            _line(runs, run, label, run.period_starts, by_link(run)[run.links[link]])
            for run in runs
            if link in run.links
        ]

    return [
        Plot("Flow, veh/h", lines("Flow", lambda run: run.inflow_vph)),
        Plot("Travel time, s", lines("Time", lambda run: run.travel_time_s)),
    ]


def busiest_links(runs: Sequence[Run]) -> list[str]:
    """By the vehicles that entered. Connectors, which take no time, come last."""
    busy: dict[str, tuple[bool, float]] = {}
    for run in runs:
        is_road, vehicles = (run.free_flow_s > 0).tolist(), run.vehicles.tolist()
        for link, row in run.links.items():
            if vehicles[row] > 0:
                busy[link] = max(busy.get(link, (False, 0.0)), (is_road[row], vehicles[row]))
    return sorted(busy, key=busy.__getitem__, reverse=True)[:BUSIEST_LINKS]


def _event_lines(
    runs: Sequence[Run], column: str, label: str, *, scale: float = 1, dashed: bool = False
) -> list[Line]:
    return [_line(runs, run, label, run.events["time"], scale * run.events[column], dashed) for run in runs]


def _line(
    runs: Sequence[Run], run: Run, label: str, time: Floats, values: Floats, dashed: bool = False
) -> Line:
    index = runs.index(run)
    if time.size > MOST_POINTS:
        # The highest of each stretch stands for it, so that no peak is lost.
        stretches = np.array_split(np.arange(time.size), MOST_POINTS)
        kept = [rows[np.nan_to_num(values[rows], nan=-np.inf).argmax()] for rows in stretches]
        time, values = time[kept], values[kept]
    label = label if len(runs) == 1 else f"{label}, {RUN_LETTERS[index]}"
    return Line(label, RUN_COLOURS[index], time.tolist(), [float(f"{value:.6g}") for value in values], dashed)
