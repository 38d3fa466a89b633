"""Solves A·diag(θ)·Aᵀ·y = r by the model's shape.

Without the rows that tie deliveries together, the matrix falls into one small block for each. Those
are factored in one batch, and what they leave on the tying rows is factored in `Fronts`.
"""

from __future__ import annotations

from contextlib import nullcontext
from itertools import pairwise

import numpy as np
import scipy.sparse as sp
from scipy.linalg import lapack

from linoplan.solver.linear.fronts import ENTRY_FLOPS, FRONT_FLOPS, Fronts, subtract_square
from linoplan.solver.threads import blas_threads

MOST_BLOCK_ROWS, MOST_TYING_ROWS = 150, 30_000
MOST_ENTRIES = 1.2e8
"""In any one array, which is then about 1 GB."""
THREADED_FLOPS = 5e8
NONE, SEVERAL = -1, -2


class NoShape(Exception):
    """The program has no shape that would pay."""


def block_of_rows(matrix: sp.csr_array, delivery: np.ndarray) -> np.ndarray:
    """By row: the delivery that all of its columns serve, or -1 for a tying row.

    `delivery` is known for the flows, and spreads to other columns along the rows.
    """
    columns, by_column = delivery.copy(), matrix.T.tocsr()
    for _ in range(3):
        reached = _sole(by_column, _sole(matrix, columns))
        columns = np.where(columns == NONE, reached, columns)
    block = _sole(matrix, np.where(columns == NONE, SEVERAL, columns)).clip(-1)
    return np.where(np.bincount(block + 1)[block + 1] > MOST_BLOCK_ROWS, -1, block)


def _sole(matrix: sp.csr_array, labels: np.ndarray) -> np.ndarray:
    """By row: the one label of its labelled columns."""
    found, filled = np.full(matrix.shape[0], NONE), np.diff(matrix.indptr) > 0
    if filled.any():
        starts, theirs = matrix.indptr[:-1][filled], labels.astype(np.int32)[matrix.indices]
        high = np.maximum.reduceat(theirs, starts)
        low = np.minimum.reduceat(np.where(theirs == NONE, 2**31 - 1, theirs), starts)
        found[filled] = np.where((low == high) | (low == 2**31 - 1), high, SEVERAL)
    return found


class Normal:
    def __init__(self, matrix: sp.csr_array, block: np.ndarray, periods: int) -> None:
        """Blocks that are numbered within one run of `periods` mostly meet the same tying rows."""
        self.own, self.tied = np.flatnonzero(block >= 0), np.flatnonzero(block < 0)
        if len(self.tied) > MOST_TYING_ROWS:
            raise NoShape
        names, block = np.unique(block[self.own], return_inverse=True)
        own, tying = matrix[self.own].T.tocsr(), matrix[self.tied].T.tocsr()
        links = (np.diff(own.indptr) > 0) & (np.diff(tying.indptr) > 0)
        linking, inner = np.flatnonzero(links), np.flatnonzero(~links)
        long = own[linking]

        # Rows that no linking column touches come first, so only the last few meet the tying rows.
        is_long = np.bincount(long.indices, minlength=len(block)) > 0
        self.m = m = int(np.bincount(block).max(initial=1))
        self.r = r = int(np.bincount(block[is_long]).max(initial=1))
        slot = m - 1 - rank_within(block, ~is_long)
        self.count, self.cell = len(names), block * m + slot
        if self.count * m * m > MOST_ENTRIES:
            raise NoShape
        self.padding = np.ones((self.count, m))
        self.padding[block, slot] = 0
        i, j, columns, factors = _pairs(own[inner], inner)
        i, j = np.where(slot[i] < slot[j], [j, i], [i, j])
        self.inner = self.cell[i] * m + slot[j], columns, factors

        home = block[long.indices[long.indptr[:-1]]]
        line = self._batch(long, linking, home, slot - (m - r))
        self._tie(tying, linking, home, line, names // periods)
        self.tied = self.tied[self.fronts.order]
        self.Bt = sp.csr_array(
            (own.data, self.cell[own.indices], own.indptr), (len(links), self.count * m)
        )
        self.Et = sp.csr_array(
            (tying.data, self.fronts.rank[tying.indices], tying.indptr), tying.shape
        )
        self.B, self.E = self.Bt.T.tocsr(), self.Et.T.tocsr()
        self.Bt, self.Et = self.B.T, self.E.T

    def _batch(
        self, long: sp.csr_array, linking: np.ndarray, home: np.ndarray, slot: np.ndarray
    ) -> np.ndarray:
        """Lays the linking columns out densely, like widths together. Gives their lines."""
        width = np.bincount(home, minlength=self.count)
        kind = np.ceil(np.log(np.maximum(width, 8)) / np.log(1.3))
        first, lines, spans = np.zeros(self.count, dtype=np.intp), 0, []
        for blocks in (np.flatnonzero(kind == k) for k in np.unique(kind)):
            first[blocks] = lines + np.arange(len(blocks)) * (most := width[blocks].max())
            spans.append((blocks, np.s_[lines : (lines := lines + len(blocks) * most)], most))
        if lines * self.r > MOST_ENTRIES:
            raise NoShape
        line = first[home] + rank_within(home)
        self.dense, self.column = np.zeros((lines, self.r)), np.zeros(lines, dtype=np.intp)
        self.dense[line.repeat(np.diff(long.indptr)), slot[long.indices]] = long.data
        self.column[line] = linking
        self.weighted, self.reduced = np.empty_like(self.dense), np.empty_like(self.dense)
        arrays = self.dense, self.weighted, self.reduced
        self.batches: list[tuple[np.ndarray, ...]] = [
            (b, *(a[s].reshape(len(b), w, self.r) for a in arrays)) for b, s, w in spans
        ]
        return line

    def _tie(
        self,
        tying: sp.csr_array,
        linking: np.ndarray,
        home: np.ndarray,
        line: np.ndarray,
        run: np.ndarray,
    ) -> None:
        """Orders the tying rows, and groups the blocks whose terms on them are summed at once."""
        size, terms = tying.shape[1], tying[linking].tocoo()
        meets = sp.csr_array((np.ones(terms.nnz), (home[terms.row], terms.col)), (self.count, size))
        i, j, columns, factors = _pairs(tying, np.arange(tying.shape[0]))
        cliques = (meets.indices[a:b] for a, b in pairwise(meets.indptr))
        self.fronts = fronts = Fronts(size, cliques, np.array([i, j]))
        if fronts.size > MOST_ENTRIES:
            raise NoShape
        i, j = fronts.rank[i], fronts.rank[j]
        places = fronts.place(np.maximum(i, j), np.minimum(i, j))
        self.outer, self.rest = (places, columns, factors), np.empty(fronts.size)
        self.diagonal = fronts.place(*[np.arange(size)] * 2)

        block, rank = home[terms.row], fronts.rank[terms.col]
        earliest = np.full(self.count, size)
        np.minimum.at(earliest, block, rank)
        front = np.append(fronts.front_of, -1)[earliest]
        met = sp.csr_array((meets.data, fronts.rank[meets.indices], meets.indptr), meets.shape)

        def cost(group: np.ndarray) -> np.ndarray:
            rows = np.diff((_members(group) @ met).indptr)
            each = rows**2.0 * (self.r * np.bincount(group) + ENTRY_FLOPS) + FRONT_FLOPS / 4
            return np.bincount(front + 1, (each / np.bincount(group).clip(1))[group])

        apart = np.unique(run * (size + 2) + front + 1, return_inverse=True)[1]
        together = cost(front + 1) < cost(apart)
        group = np.unique(np.where(together[front + 1], -2 - front, apart), return_inverse=True)[1]
        rows = _members(group) @ met
        rows.sort_indices()
        if (np.diff(rows.indptr) ** 2.0).sum() / 2 > MOST_ENTRIES:
            raise NoShape
        counts, within = np.bincount(group), rank_within(group)
        starts = np.append(0, (np.diff(rows.indptr) * counts).cumsum())
        position = np.zeros(rows.shape, dtype=np.int32)
        position[rows.nonzero()] = rank_within(rows.nonzero()[0])
        at = (
            starts[group[block]]
            + position[group[block], rank] * counts[group[block]]
            + within[block]
        )
        spread = sp.csr_array((terms.data, (at, line[terms.row])), (starts[-1], len(self.dense)))
        self.groups = [
            (spread[starts[g] : starts[g + 1]], b - a, fronts.triangle(rows.indices[a:b]))
            for g, (a, b) in enumerate(pairwise(rows.indptr))
            if b > a
        ]

    def factor(self, theta: np.ndarray, safety: float, cores: int) -> None:
        """`safety` is added to the diagonal, as a share of it."""
        m, r, self.theta = self.m, self.r, theta
        places, columns, factors = self.inner
        blocks = (
            np.bincount(places, factors * theta[columns], self.count * m * m)
            .astype(float, copy=False)
            .reshape(-1, m, m)
        )
        np.multiply(self.dense, theta[self.column, None], out=self.weighted)
        for which, dense, weighted, _ in self.batches:
            blocks[which, -r:, -r:] += dense.mT @ weighted
        diagonal = np.einsum("bii->bi", blocks)
        diagonal += self.padding + safety * (diagonal + 100)
        self.inverse = np.linalg.cholesky(blocks)
        for block in self.inverse.mT:
            lapack.dtrtri(block, 0, 0, 1)
        for which, _, weighted, reduced in self.batches:
            np.matmul(weighted, self.inverse[which, -r:, -r:].mT.copy(), out=reduced)
        rest, (places, columns, factors) = self.rest, self.outer
        rest.fill(0)
        np.add.at(rest, places, factors * theta[columns])
        rest[self.diagonal] += 10 * safety * (rest[self.diagonal] + 10)
        for spread, rows, triangle in self.groups:
            subtract_square(rest, triangle, (spread @ self.reduced).reshape(rows, -1))
        with blas_threads(min(cores, 4)) if self.fronts.flops > THREADED_FLOPS else nullcontext():
            self.fronts.factor(rest)

    def _in_blocks(self, right: np.ndarray) -> np.ndarray:
        half = self.inverse @ right.reshape(self.count, self.m, 1)
        return (half.mT @ self.inverse).ravel()

    def solve(self, rows: np.ndarray | None, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The y and x = θ·(Aᵀ·y − columns) for which A·x = rows, or 0."""
        theta, right = self.theta, self.B @ (self.theta * columns)
        if rows is not None:
            right[self.cell] += rows[self.own]
        own = self._in_blocks(right)
        x = self.Bt @ own
        x -= columns
        x *= theta
        tied = self.fronts.solve((0 if rows is None else rows[self.tied]) - self.E @ x)
        pull = self.Et @ tied
        pull *= theta
        back = self._in_blocks(self.B @ pull)
        x += pull
        x -= theta * (self.Bt @ back)
        y = np.empty(len(self.own) + len(self.tied))
        y[self.tied], y[self.own] = tied, (own - back)[self.cell]
        return y, x


def rank_within(group: np.ndarray, later: np.ndarray | None = None) -> np.ndarray:
    order = np.argsort(group if later is None else 2 * group + later, kind="stable")
    rank = np.empty_like(order)
    rank[order] = np.arange(len(group)) - np.append(0, np.bincount(group).cumsum())[group[order]]
    return rank


def _members(group: np.ndarray) -> sp.csr_array:
    return sp.csr_array(
        (np.ones(len(group)), (group, np.arange(len(group)))),
        (group.max(initial=-1) + 1, len(group)),
    )


def _pairs(columns: sp.csr_array, names: np.ndarray) -> tuple[np.ndarray, ...]:
    """Each two entries of each column, and each with itself: their rows, column and product."""
    counts = np.diff(columns.indptr)
    if (counts**2.0).sum() > MOST_ENTRIES / 4:
        raise NoShape
    owner = np.repeat(np.arange(len(counts)), counts)
    partners = np.arange(columns.nnz) - columns.indptr[owner] + 1
    a = np.repeat(np.arange(columns.nnz), partners)
    b = a - (np.arange(len(a)) - np.repeat(partners.cumsum() - partners, partners))
    rows = columns.indices.astype(np.intp)
    return rows[a], rows[b], names[owner[a]], columns.data[a] * columns.data[b]
