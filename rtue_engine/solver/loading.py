"""Pushing demand through the shares, which gives feasible flows for any demand."""

from ..arrays import Floats, Ints
from ..compiled import kernel
from ..graph import Arcs
from ..workers import block_of
from .bushes import BushArrays
from .scratch import Scratch


@kernel
def load_slots(arcs: Arcs, bushes: BushArrays, row: int, demand: Floats, flow: Floats, load: Floats) -> None:
    """Fill `flow`, by slot, for one bush."""
    bush, share = bushes.arc[row], bushes.share[row]
    for vertex in range(len(demand)):
        load[vertex] = demand[vertex]
    for slot in range(bushes.size[row] - 1, -1, -1):
        arc = bush[slot]
        flow[slot] = carried = load[arcs.tail[arc]] * share[slot]
        load[arcs.head[arc]] += carried


@kernel
def load_arcs(
    arcs: Arcs, bushes: BushArrays, demand: Floats, block_flow: Floats, rows: Ints, scratch: Scratch
) -> None:
    """Add each bush's flows to its block's total for each arc."""
    flow = scratch.draft_share
    for row in rows:
        load_slots(arcs, bushes, row, demand[row], flow, scratch.load)
        bush, total = bushes.arc[row], block_flow[block_of(row)]
        for slot in range(bushes.size[row]):
            total[bush[slot]] += flow[slot]
