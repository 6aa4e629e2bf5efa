"""The links that each pair uses, and how their flows answer a change in its trips."""

from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.sparse import csc_array, csr_array, diags_array, eye_array, vstack
from scipy.sparse.linalg import splu

from ..compute.arrays import Floats, Ints

Sparse: TypeAlias = "csr_array[np.float64, tuple[int, int]]"

_LEAST_RESPONSE = 0.01
_LINKS_AT_ONCE = 256


def sparse(values: Floats, rows: Ints, columns: Ints, shape: tuple[int, int]) -> Sparse:
    return csr_array((values, (rows, columns)), shape=shape)


def ones_at(columns: Ints, width: int) -> Sparse:
    """A row for each of `columns`, with a 1 there."""
    return sparse(np.ones(len(columns)), np.arange(len(columns)), columns, (len(columns), width))


class Choices(NamedTuple):
    """The arcs in use. Every destination has vertices of its own, so that one graph holds all bushes."""

    tail: Ints
    head: Ints
    link: Ints
    share: Floats


class Routes:
    def __init__(self, choices: Choices, start: Ints, vertex_count: int, link_count: int) -> None:
        self._choices, self._start, self._vertex_count = choices, start, vertex_count
        self._onward = sparse(choices.share, choices.tail, choices.head, (vertex_count, vertex_count))
        self._passing = sparse(choices.share, choices.tail, choices.link, (vertex_count, link_count))
        self._link_count = link_count

    def shares(self, links: Ints) -> Sparse:
        """By link and pair: the share of the pair's trips that pass the link."""
        # Taken bush by bush, they stay in the processor's cache.
        order = np.argsort(self._start, kind="stable")
        shares = self._follow(ones_at(self._start[order], self._vertex_count), links)
        return csr_array((shares.data, order[shares.indices], shares.indptr), shares.shape)

    def response(self, links: Ints, vehicles: Floats, slope_s: Floats, indifference_s: float) -> Sparse:
        """By link and pair: the flow that one more trip adds, once other drivers have made way for it.

        That is (I + G D)⁻¹ A, for the shares A, the slopes D of the links' costs, and the fall G in each
        link's flow by each link's cost. A difference of `indifference_s` shifts a route's odds by a factor
        of e. At a strict equilibrium that is 0, but then a route with one vehicle could give up any number.
        """
        detours = self._detours(vehicles)
        avoidance = detours @ detours.T / max(indifference_s, 1e-9)
        factors = splu(csc_array(eye_array(self._link_count) + diags_array(slope_s) @ avoidance))
        rows = []
        for some in np.split(links, range(_LINKS_AT_ONCE, len(links), _LINKS_AT_ONCE)):
            weights = factors.solve(ones_at(some, self._link_count).toarray().T).T
            rows.append(csr_array(np.where(np.abs(weights) < _LEAST_RESPONSE, 0.0, weights)))
        by_link = csr_array(vstack(rows))
        involved = np.unique(by_link.indices).astype(np.int64)
        return pruned(by_link[:, involved] @ self.shares(involved), _LEAST_RESPONSE)

    def _detours(self, vehicles: Floats) -> Sparse:
        """By link and choice: its use less the mean choice's there, times the root of its flow."""
        tail, head, link, share = self._choices
        load = np.zeros(self._vertex_count)
        leaving = sparse(vehicles, np.zeros_like(self._start), self._start, (1, self._vertex_count))
        for standing in self._walk(leaving):
            load[standing.indices] += standing.data
        rival = (np.bincount(tail)[tail] > 1) & (load[tail] > 0)
        apart = ones_at(head[rival], self._vertex_count) - ones_at(tail[rival], self._vertex_count)
        use = self._follow(apart, np.arange(self._link_count)) + ones_at(link[rival], self._link_count).T
        return csr_array(pruned(use, 1e-4) @ diags_array(np.sqrt((load[tail] * share)[rival])))

    def _follow(self, standing: Sparse, links: Ints) -> Sparse:
        """By link and row of `standing`: what passes as its vehicles drive to their destinations."""
        passing = csr_array(self._passing @ ones_at(links, self._link_count).T)
        passed = [_product(now, passing).tocoo() for now in self._walk(standing)]
        values, rows, columns = (
            np.concatenate(part) for part in zip(*((p.data, p.row, p.col) for p in passed), strict=True)
        )
        return sparse(values, columns, rows, (len(links), standing.shape[0]))

    def _walk(self, standing: Sparse) -> Iterator[Sparse]:
        """Where the vehicles stand at first, and after each link."""
        yield standing
        while (standing := _product(standing, self._onward)).nnz:
            yield standing


def _product(few: Sparse, vast: Sparse) -> Sparse:
    """`few @ vast`. SciPy's own takes time for each of the millions of columns, however few are reached."""
    rows = vast[few.indices, :]
    values = rows.data * np.repeat(few.data, np.diff(rows.indptr))
    product = csr_array((values, rows.indices, rows.indptr[few.indptr]), (few.shape[0], vast.shape[1]))
    product.sum_duplicates()
    return product


def pruned(matrix: Sparse, least: float | Floats) -> Sparse:
    """Drops the small entries, in place."""
    matrix.data[np.abs(matrix.data) < least] = 0
    matrix.eliminate_zeros()
    return matrix
