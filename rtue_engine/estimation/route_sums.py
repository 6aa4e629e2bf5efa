"""The reverse of loading: the sum of a value for each link along the routes from each vertex."""

from ..compute.arrays import Floats
from ..compute.compiled import kernel
from ..compute.vectors import add, get, put
from ..network.graph import Arcs
from ..solver.bundles import entries_of
from ..solver.weaving import BundleArrays


@kernel
def sum_along_routes(arcs: Arcs, bundles: BundleArrays, values: Floats, sums: Floats) -> None:
    """Fills `sums`, by bundle, vertex and strand."""
    for bundle in range(len(sums)):
        onward = sums[bundle]
        for vertex in range(len(onward)):
            put(onward[vertex], 0.0)
        entry_arc, kind, shares = entries_of(bundles, bundle)
        for entry in range(len(entry_arc)):
            arc = entry_arc[entry]
            beyond = get(onward[arcs.head[arc]]) + float(values[arcs.link[arc]])
            add(onward[arcs.tail[arc]], get(shares[kind[entry]]) * beyond)
