"""Pushing demand through the shares, which gives feasible flows for any demand."""

from ..compute.arrays import Floats, Masks
from ..compute.compiled import kernel
from ..compute.vectors import STRANDS, add, get, put, total, where
from ..compute.workers import Batch, take_from
from ..network.graph import Arcs
from .bundles import entries_of
from .bushes import BushArrays
from .scratch import BundleScratch
from .weaving import BundleArrays


@kernel
def load_slots(arcs: Arcs, bushes: BushArrays, row: int, demand: Floats, flow: Floats, load: Floats) -> None:
    """Fill `flow`, by slot, for one bush."""
    bush, share = bushes.arc[row], bushes.share[row]
    for vertex in range(len(load)):
        load[vertex] = demand[row // STRANDS, vertex, row % STRANDS]
    for slot in range(bushes.size[row] - 1, -1, -1):
        arc = bush[slot]
        flow[slot] = carried = load[arcs.tail[arc]] * share[slot]
        load[arcs.head[arc]] += carried


@kernel
def load_arcs(
    arcs: Arcs,
    bundles: BundleArrays,
    demand: Floats,
    block_flow: Floats,
    strands: Masks,
    batch: Batch,
    scratch: BundleScratch,
) -> None:
    """Add the flows in these strands to their block's total for each arc."""
    for bundle, block in take_from(batch):
        load_bundle(
            arcs, bundles, bundle, strands[bundle], demand[bundle], block_flow[block], scratch.expected
        )


@kernel
def load_bundle(
    arcs: Arcs,
    bundles: BundleArrays,
    bundle: int,
    strands: int,
    demand: Floats,
    arc_flow: Floats,
    load: Floats,
) -> None:
    for vertex in range(len(load)):
        put(load[vertex], where(strands, get(demand[vertex]), 0.0))
    entry_arc, kind, shares = entries_of(bundles, bundle)
    for entry in range(len(entry_arc) - 1, -1, -1):
        arc = entry_arc[entry]
        carried = get(load[arcs.tail[arc]]) * get(shares[kind[entry]])
        add(load[arcs.head[arc]], carried)
        arc_flow[arc] += total(carried)
