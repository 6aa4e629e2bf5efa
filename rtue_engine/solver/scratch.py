"""Working arrays for the solver's kernels, one set for each thread."""

from typing import NamedTuple, Self

import numpy as np

from ..arrays import Flags, Floats, Indices, Ints
from ..graph import Graph


class Scratch(NamedTuple):
    # By vertex.
    least: Floats
    """The cost to the destination by the cheapest route."""
    mean: Floats
    """The cost of following the shares."""
    most: Floats
    """The cost by the dearest route in use."""
    best: Ints
    """The first arc of the cheapest route; within a sweep, its slot."""
    worst: Ints
    """The first slot of the dearest route in use."""
    load: Floats
    kept: Flags
    done: Flags
    first_draft: Ints
    cursor: Ints
    stack: Indices
    cost: Floats
    """By arc, as one bush sees it; within a sweep, the part that is not the link's, by slot."""
    # A bush that is being rebuilt: its arcs in any order, chained by tail.
    draft_arc: Indices
    draft_share: Floats
    next_draft: Ints
    # A binary heap of vertices.
    heap_key: Floats
    heap_vertex: Indices
    # The slots of two routes, from where they part to where they meet.
    cheap: Ints
    dear: Ints

    @classmethod
    def sized_for(cls, graph: Graph) -> Self:
        vertices, arcs = graph.vertex_count, graph.arc_count
        return cls(
            least=np.zeros(vertices),
            mean=np.zeros(vertices),
            most=np.zeros(vertices),
            best=np.zeros(vertices, dtype=np.int64),
            worst=np.zeros(vertices, dtype=np.int64),
            load=np.zeros(vertices),
            kept=np.zeros(vertices, dtype=np.bool_),
            done=np.zeros(vertices, dtype=np.bool_),
            first_draft=np.zeros(vertices, dtype=np.int64),
            cursor=np.zeros(vertices, dtype=np.int64),
            stack=np.zeros(vertices + 1, dtype=np.uint32),
            cost=np.zeros(arcs),
            draft_arc=np.zeros(arcs, dtype=np.uint32),
            draft_share=np.zeros(arcs),
            next_draft=np.zeros(arcs, dtype=np.int64),
            heap_key=np.zeros(2 * arcs + 1),
            heap_vertex=np.zeros(2 * arcs + 1, dtype=np.uint32),
            cheap=np.zeros(vertices, dtype=np.int64),
            dear=np.zeros(vertices, dtype=np.int64),
        )
