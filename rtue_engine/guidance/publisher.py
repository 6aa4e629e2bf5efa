"""Deciding which destinations' advice has changed enough to go out again."""

import math
from functools import partial
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ..arrays import Flags, Floats, Indices, Ints, State, with_shape
from ..compiled import kernel
from ..graph import Arcs, Graph
from ..params import EngineParams
from ..solver.arc_costs import ArcCosts, fill_costs
from ..solver.bushes import BushArrays, Bushes
from ..stateful import Stateful
from ..workers import Workers
from .advice import SHARE_UNITS, Advice, Layout

# A time that moves by less than this is no news, however short it was.
_LEAST_CHANGE_S = 1.0


class Published(NamedTuple):
    """The rows last sent for each bush, in the bush's order."""

    arc: Indices
    units: NDArray[np.uint16]
    time_s: NDArray[np.float32]
    size: Ints
    time: Floats
    sequence: Ints


class Scratch(NamedTuple):
    to_go_s: Floats
    """By vertex. The rest are by arc, and `units` is all zero between uses."""
    units: Ints
    time_s: Floats
    arc_times: Floats

    @classmethod
    def sized_for(cls, graph: Graph) -> Self:
        return cls(
            np.zeros(graph.vertex_count),
            np.zeros(graph.arc_count, dtype=np.int64),
            *np.zeros((2, graph.arc_count)),
        )


class Publisher(Stateful):
    saved = ("published",)

    def __init__(self, bushes: Bushes, params: EngineParams) -> None:
        graph = bushes.graph
        self._bushes = bushes
        self._params = params
        self._layout = Layout(graph, params.guidance_nodes)
        self._workers = Workers(params.threads, graph.arc_count, partial(Scratch.sized_for, graph))
        self.published = Published(
            *(np.zeros((0, 0), dtype=kind) for kind in (np.uint32, np.uint16, np.float32)),
            *(np.zeros(0, dtype=kind) for kind in (np.int64, np.float64, np.int64)),
        )
        self.current: dict[str, Advice] = {}
        """The whole published picture. It is replaced, never changed, so other threads may hold it."""

    def publish(self, rows: Ints, arc_times: ArcCosts, time: float, sequence: int) -> tuple[Advice, ...]:
        """A closed link's time is infinite."""
        bushes, params = self._bushes, self._params
        if params.guidance_destinations:
            rows = rows[
                np.isin(np.array(bushes.destinations, dtype=np.str_)[rows], params.guidance_destinations)
            ]
        shape = bushes.arrays.arc.shape
        published = self.published = Published._make(
            with_shape(old, shape[: old.ndim]) for old in self.published
        )
        changed = published.sequence == 0
        thresholds = (params.share_threshold * SHARE_UNITS, float(params.time_threshold))
        arcs = bushes.graph.arcs
        self._workers.run(
            _renew,
            arcs,
            bushes.arrays,
            arc_times,
            self._layout.shown,
            thresholds,
            published,
            changed,
            rows=rows,
        )
        rows = rows[changed[rows]]
        published.time[rows], published.sequence[rows] = time, sequence
        return self._take_up(rows)

    def restore_state(self, state: State) -> None:
        super().restore_state(state)
        self._take_up(np.flatnonzero(self.published.sequence))

    def _take_up(self, rows: Ints) -> tuple[Advice, ...]:
        arc, units, time_s, sizes, times, sequences = self.published
        renewed = tuple(
            Advice(
                self._bushes.destinations[row],
                time,
                sequence,
                self._layout,
                row,
                arc[row, :size].copy(),
                units[row, :size].copy(),
                time_s[row, :size].copy(),
            )
            for row, size, time, sequence in zip(
                rows.tolist(),
                sizes[rows].tolist(),
                times[rows].tolist(),
                sequences[rows].tolist(),
                strict=True,
            )
        )
        if renewed:
            self.current = self.current | {advice.destination: advice for advice in renewed}
        return renewed


@kernel
def _renew(
    arcs: Arcs,
    bushes: BushArrays,
    all_times: ArcCosts,
    shown: Flags,
    thresholds: tuple[float, float],
    published: Published,
    changed: Flags,
    rows: Ints,
    scratch: Scratch,
) -> None:
    units, time_s, arc_times = scratch.units, scratch.time_s, scratch.arc_times
    for row in rows:
        bush = bushes.arc[row, : bushes.size[row]]
        fill_costs(all_times, row, arc_times)
        _write_rows(arcs, bush, bushes.share[row], bushes.core[row], arc_times, scratch)
        changed[row] |= _differs(bush, arc_times, shown, thresholds, published, row, scratch)
        if changed[row]:
            size = 0
            for arc in bush:
                published.arc[row, size], published.units[row, size] = arc, units[arc]
                published.time_s[row, size] = time_s[arc]
                size += units[arc] > 0
            published.size[row] = size
        for arc in bush:
            units[arc] = 0


@kernel
def _write_rows(
    arcs: Arcs, bush: Indices, share: Floats, core: int, arc_times: Floats, scratch: Scratch
) -> None:
    to_go_s, units = scratch.to_go_s, scratch.units
    to_go_s[:] = 0.0
    for slot in range(len(bush)):
        arc = bush[slot]
        scratch.time_s[arc] = time = arc_times[arc] + to_go_s[arcs.head[arc]]
        to_go_s[arcs.tail[arc]] += share[slot] * time
        units[arc] = SHARE_UNITS
    # Rounding the running sum makes the shares at a vertex add up exactly.
    running, given, previous = 0.0, 0, -1
    for slot in range(core):
        arc = bush[slot]
        if arcs.tail[arc] != previous:
            running, given, previous = 0.0, 0, arcs.tail[arc]
        running += share[slot]
        units[arc] = int(running * SHARE_UNITS + 0.5) - given
        given += units[arc]


@kernel
def _differs(
    bush: Indices,
    arc_times: Floats,
    shown: Flags,
    thresholds: tuple[float, float],
    published: Published,
    row: int,
    scratch: Scratch,
) -> bool:
    most_units, most_fraction = thresholds
    balance = 0
    for index in range(published.size[row]):
        arc, old_units, old_s = (
            published.arc[row, index],
            published.units[row, index],
            published.time_s[row, index],
        )
        units = scratch.units[arc]
        moved = abs(units - old_units) > most_units
        slowed = units > 0 and abs(scratch.time_s[arc] - old_s) > max(most_fraction * old_s, _LEAST_CHANGE_S)
        if shown[arc] and (moved or slowed or arc_times[arc] == math.inf):
            return True
        balance += old_units * shown[arc]
    for arc in bush:
        balance -= scratch.units[arc] * shown[arc]
    # Each vertex has the same number of units, so any that are left over belong to one that is new.
    return balance != 0
