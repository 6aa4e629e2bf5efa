"""Working arrays for the solver's kernels, one set for each thread."""

from typing import NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..compute.arrays import Flags, Floats, Indices, Ints, zeros
from ..compute.vectors import STRANDS
from ..network.graph import Graph

# By bundle, vertex and strand: the first arc of the shortest path, or NONE.
BestArcs: TypeAlias = NDArray[np.int32]


class BundleScratch(NamedTuple):
    # By vertex and strand.
    shortest: Floats
    """The cost to the destination by the shortest path."""
    expected: Floats
    """The cost of following the shares."""
    # A binary heap of vertices.
    heap_key: Floats
    heap_vertex: Indices
    queued_at: Floats
    """By vertex: the key that it waits under, or infinity."""

    @classmethod
    def sized_for(cls, graph: Graph) -> Self:
        vertices, most_pushes = graph.vertex_count, (STRANDS + 1) * graph.arc_count
        return cls(
            shortest=zeros((vertices, STRANDS)),
            expected=zeros((vertices, STRANDS)),
            heap_key=np.zeros(most_pushes + 1),
            heap_vertex=np.zeros(most_pushes + 1, dtype=np.uint32),
            queued_at=np.full(vertices, np.inf),
        )


class Scratch(NamedTuple):
    """For one bush."""

    # By vertex.
    least: Floats
    """The cost to the destination by the cheapest route in the bush."""
    most: Floats
    """The cost by the dearest route in use."""
    best: Ints
    """The first arc of the shortest path; within a sweep, the first slot of the cheapest route."""
    worst: Ints
    """The first slot of the dearest route in use."""
    load: Floats
    kept: Flags
    done: Flags
    first_draft: Ints
    cursor: Ints
    stack: Indices
    cost: Floats
    """By slot: the part of an arc's cost that is not its link's."""
    # A bush that is being rebuilt: its arcs in any order, chained by tail.
    draft_arc: Indices
    draft_share: Floats
    next_draft: Ints
    old_tails: Indices
    # The slots of two routes, from where they part to where they meet.
    cheap: Ints
    dear: Ints

    @classmethod
    def sized_for(cls, graph: Graph) -> Self:
        vertices, arcs = graph.vertex_count, graph.arc_count
        return cls(
            least=np.zeros(vertices),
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
            old_tails=np.zeros(arcs, dtype=np.uint32),
            cheap=np.zeros(vertices, dtype=np.int64),
            dear=np.zeros(vertices, dtype=np.int64),
        )
