"""The fastest time to a destination through link times that change, worked backwards in time."""

import math
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Indices
from ..compiled import kernel
from ..graph import Arcs, Graph
from ..solver.bushes import END, BushArrays

NEVER = 1e15


class Timetable(NamedTuple):
    """For each sample and arc: its time, and between which samples a vehicle that enters then comes out."""

    time: Floats
    arc_s: NDArray[np.float32]
    exit_sample: Indices
    exit_fraction: NDArray[np.float32]

    @classmethod
    def of(cls, graph: Graph, time: Floats, link_times: Floats) -> Self:
        """After the last sample, times stay as they are."""
        shape = (len(time), graph.arc_count)
        table = cls(
            time, np.empty(shape, np.float32), np.empty(shape, np.uint32), np.empty(shape, np.float32)
        )
        for sample, times in enumerate(link_times):
            table.arc_s[sample] = arc_s = np.minimum(graph.arc_costs(times), NEVER)
            position = np.interp(time[sample] + arc_s, time, np.arange(len(time)))
            table.exit_fraction[sample], table.exit_sample[sample] = np.modf(position)
        return table


@kernel
def fill_time_to_go(
    arcs: Arcs,
    bushes: BushArrays,
    row: int,
    table: Timetable,
    cut_off: bool,
    tolerance_s: float,
    to_go: Floats,
) -> None:
    """V(v, t) = min over arcs out of v of τ(t) + V(head, t + τ(t)). `to_go` has one spare row.

    With `cut_off`, time after the last sample does not count.
    """
    role, bush, last = bushes.role[row], bushes.arc[row], len(table.time) - 1
    to_go[last + 1] = 0.0
    for sample in range(last, -1, -1):
        now = to_go[sample]
        for vertex in range(len(role)):
            if role[vertex] == END or (cut_off and sample == last):
                now[vertex] = 0.0
            elif sample == last:
                now[vertex] = NEVER
            else:  # To wait is always possible.
                now[vertex] = table.time[sample + 1] - table.time[sample] + to_go[sample + 1, vertex]
        # The bush gives good values in one pass, which leaves little for the passes over all arcs.
        for slot in range(bushes.size[row]):
            _relax(arcs, table, to_go, sample, bush[slot])
        improvement = math.inf
        while improvement > tolerance_s:
            improvement = 0.0
            for arc in range(len(arcs.tail)):
                improvement = max(improvement, _relax(arcs, table, to_go, sample, arc))


@kernel
def on_arrival(table: Timetable, to_go: Floats, sample: int, arc: int, head: int) -> float:
    """The time to go from an arc's head, when a vehicle that enters it at this sample gets there."""
    before = table.exit_sample[sample, arc]
    return float(
        to_go[before, head]
        + table.exit_fraction[sample, arc] * (to_go[before + 1, head] - to_go[before, head])
    )


@kernel
def _relax(arcs: Arcs, table: Timetable, to_go: Floats, sample: int, arc: int) -> float:
    tail = arcs.tail[arc]
    through = table.arc_s[sample, arc] + on_arrival(table, to_go, sample, arc, arcs.head[arc])
    improvement = to_go[sample, tail] - through
    to_go[sample, tail] = min(to_go[sample, tail], through)
    return float(improvement)
