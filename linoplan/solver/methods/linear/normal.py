"""Solves A·diag(θ)·Aᵀ·y = r by the model's shape.

The deliveries' blocks are factored in batches, and what they leave on the tying rows in `Fronts`.
A large model's blocks are in two lanes, whatever the machine, so that the sums keep one order.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from contextlib import nullcontext
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.linalg import lapack

from linoplan.solver.methods.linear.blocks import NoShape, rank_within
from linoplan.solver.methods.linear.fronts import ENTRY_FLOPS, FRONT_FLOPS, Fronts, subtract
from linoplan.solver.methods.threads import blas_threads

MOST_TYING_ROWS = 30_000
MOST_ENTRIES = 1.2e8
"""In any one array, which is then about 1 GB."""
ENTRIES_FOR_TWO_LANES, THREADED_FLOPS = 200_000, 5e8

Map = Callable[[Callable[[Any], Any], list[Any]], Iterable[Any]]


@dataclass
class _Lane:
    blocks: slice
    matrix: sp.csr_array
    """Its blocks' rows, padded to one height."""
    batches: list[tuple[np.ndarray, ...]] = field(default_factory=list)
    """Blocks of like width: which, their columns, their dense terms, and room for as many."""
    groups: list[tuple[sp.csr_array, int, np.ndarray]] = field(default_factory=list)
    """Blocks whose terms on the tying rows are summed at once."""
    inverse: np.ndarray = field(init=False)

    def __post_init__(self) -> None:
        self.turned = self.matrix.T

    def solve(self, columns: np.ndarray, rows: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
        right = (self.matrix @ columns).reshape(*self.inverse.shape[:2], 1)
        right += 0 if rows is None else rows[self.blocks, :, None]
        y = ((self.inverse @ right).mT @ self.inverse).ravel()
        return y, self.turned @ y


class Normal:
    def __init__(self, matrix: sp.csr_array, block: np.ndarray, periods: int, each: Map) -> None:
        """`each` maps a function over the lanes."""
        self.own, self.tied, self.each = np.flatnonzero(block >= 0), np.flatnonzero(block < 0), each
        names, block = np.unique(block[self.own], return_inverse=True)
        rows = matrix[self.own]
        own, tying = rows.T.tocsr(), matrix[self.tied].T.tocsr()
        links = (np.diff(own.indptr) > 0) & (np.diff(tying.indptr) > 0)
        linking, inner = np.flatnonzero(links), np.flatnonzero(~links)
        long = own[linking]

        # Rows that no linking column touches come first, so only the last few meet the tying rows.
        is_long = np.bincount(long.indices, minlength=len(block)) > 0
        self.m = m = int(np.bincount(block).max(initial=1))
        self.r = int(np.bincount(block[is_long]).max(initial=1))
        slot = m - 1 - rank_within(block, ~is_long)
        self.count, self.cell = len(names), block * m + slot
        if len(self.tied) > MOST_TYING_ROWS or self.count * m * m > MOST_ENTRIES:
            raise NoShape
        self.padding = np.ones((self.count, m))
        self.padding[block, slot] = 0
        i, j, columns, factors = _pairs(own[inner], inner)
        i, j = np.where(slot[i] < slot[j], [j, i], [i, j])
        self.inner = self.cell[i] * m + slot[j], columns, factors

        run, home = names // periods, block[long.indices[long.indptr[:-1]]]
        middle = [int(np.searchsorted(run, run[int(np.median(home))]))] if home.size else []
        ends = sorted({0, *middle * (matrix.nnz > ENTRIES_FOR_TWO_LANES), self.count})
        source = np.full(self.count * m, len(self.own))
        source[self.cell] = np.arange(len(self.own))
        rows.resize(len(self.own) + 1, rows.shape[1])
        self.lanes = [_Lane(np.s_[a:b], rows[source[a * m : b * m]]) for a, b in pairwise(ends)]
        lane = np.searchsorted(ends, np.arange(self.count), side="right") - 1
        line = self._batch(long, linking, home, lane, slot - (m - self.r))
        self._tie(tying, linking, home, line, lane, run)
        self.tied = self.tied[self.fronts.order]
        self.tying = matrix[self.tied]
        self.turned = self.tying.T

    def _batch(
        self,
        long: sp.csr_array,
        linking: np.ndarray,
        home: np.ndarray,
        lane: np.ndarray,
        slot: np.ndarray,
    ) -> np.ndarray:
        """Lays the linking columns out densely, like widths together. Gives their lines."""
        width = np.bincount(home, minlength=self.count)
        kind = 2 * np.ceil(np.log(np.maximum(width, 8)) / np.log(1.3)) + lane
        first, lines, spans = np.zeros(self.count, dtype=np.intp), 0, []
        for blocks in (np.flatnonzero(kind == k) for k in np.unique(kind)):
            first[blocks] = lines + np.arange(len(blocks)) * (most := width[blocks].max())
            spans.append((blocks, np.s_[lines : (lines := lines + len(blocks) * most)], most))
        if lines * self.r > MOST_ENTRIES:
            raise NoShape
        line = first[home] + rank_within(home)
        dense, column = np.zeros((lines, self.r)), np.zeros((lines, 1), dtype=np.intp)
        dense[line.repeat(np.diff(long.indptr)), slot[long.indices]] = long.data
        column[line, 0], self.reduced = linking, np.empty_like(dense)
        for blocks, span, most in spans:
            ours, arrays = self.lanes[lane[blocks[0]]], (column, dense, self.reduced)
            shaped = (a[span].reshape(len(blocks), most, a.shape[1]) for a in arrays)
            ours.batches.append((blocks - ours.blocks.start, *shaped))
        return line

    def _tie(
        self,
        tying: sp.csr_array,
        linking: np.ndarray,
        home: np.ndarray,
        line: np.ndarray,
        lane: np.ndarray,
        run: np.ndarray,
    ) -> None:
        """Orders the tying rows, and groups the blocks: by product, or all those of a front."""
        size, terms = tying.shape[1], tying[linking].tocoo()
        meets = sp.csr_array((np.ones(terms.nnz), (home[terms.row], terms.col)), (self.count, size))
        i, j, columns, factors = _pairs(tying, np.arange(tying.shape[0]))
        cliques = (meets.indices[a:b] for a, b in pairwise(meets.indptr))
        self.fronts = fronts = Fronts(size, cliques, np.array([i, j]))
        if fronts.size > MOST_ENTRIES / 2:
            raise NoShape
        i, j = fronts.rank[i], fronts.rank[j]
        self.outer = fronts.place(np.maximum(i, j), np.minimum(i, j)), columns, factors
        self.diagonal = fronts.place(*[np.arange(size)] * 2)
        self.rests = [np.empty(fronts.size) for _ in range(len(self.lanes) or 1)]

        block, rank, earliest = home[terms.row], fronts.rank[terms.col], np.full(self.count, size)
        np.minimum.at(earliest, block, rank)
        front = 2 * (np.append(fronts.front_of, -1)[earliest] + 1) + lane
        met = sp.csr_array((meets.data, fronts.rank[meets.indices], meets.indptr), meets.shape)

        def cost(group: np.ndarray) -> np.ndarray:
            rows = np.diff((_members(group) @ met).indptr)
            each = rows**2.0 * (self.r * np.bincount(group) + ENTRY_FLOPS) + FRONT_FLOPS / 2
            return np.bincount(front, (each / np.bincount(group).clip(1))[group])

        apart = np.unique(run * (2 * size + 4) + front, return_inverse=True)[1]
        together = cost(front) < cost(apart)
        keys = np.where(together[front], -1 - front, apart)
        _, first, group = np.unique(keys, return_index=True, return_inverse=True)
        rows = _members(group) @ met
        rows.sort_indices()
        if (np.diff(rows.indptr) ** 2.0).sum() / 2 > MOST_ENTRIES:
            raise NoShape
        counts, within, ours = np.bincount(group), rank_within(group), group[block]
        starts = np.append(0, (np.diff(rows.indptr) * counts).cumsum())
        position = np.zeros(rows.shape, dtype=np.int32)
        position[rows.nonzero()] = rank_within(rows.nonzero()[0])
        at = starts[ours] + position[ours, rank] * counts[ours] + within[block]
        spread = sp.csr_array((terms.data, (at, line[terms.row])), (starts[-1], len(self.reduced)))
        for g, (a, b) in enumerate(pairwise(rows.indptr)):
            if b > a:
                part, triangle = (
                    spread[starts[g] : starts[g + 1]],
                    fronts.triangle(rows.indices[a:b]),
                )
                self.lanes[lane[first[g]]].groups.append((part, b - a, triangle))

    def factor(self, theta: np.ndarray, safety: float, cores: int) -> None:
        """`safety` is added to the diagonal, as a share of it."""
        m, r, self.theta, (places, columns, factors) = self.m, self.r, theta, self.inner
        every = np.zeros((self.count, m, m))
        np.add.at(every.ravel(), places, factors * theta[columns])
        rest, (places, columns, factors) = self.rests[0], self.outer
        rest.fill(0)
        np.add.at(rest, places, factors * theta[columns])
        rest[self.diagonal] += 10 * safety * (rest[self.diagonal] + 10)

        def factor_lane(number: int) -> None:
            lane, rest = self.lanes[number], self.rests[number]
            blocks, weighted = every[lane.blocks], []
            for which, column, dense, _ in lane.batches:
                weighted.append(dense * theta[column])
                blocks[which, -r:, -r:] += dense.mT @ weighted[-1]
            diagonal = np.einsum("bii->bi", blocks)
            diagonal += self.padding[lane.blocks] + safety * (diagonal + 100)
            lane.inverse = np.linalg.cholesky(blocks)
            for block in lane.inverse.mT:
                lapack.dtrtri(block, 0, 0, 1)
            for (which, _, _, reduced), terms in zip(lane.batches, weighted, strict=True):
                np.matmul(terms, lane.inverse[which, -r:, -r:].mT.copy(), out=reduced)
            if number:
                rest.fill(0)
            for spread, rows, triangle in lane.groups:
                root = (spread @ self.reduced).reshape(rows, -1)
                subtract(rest, triangle, (root @ root.T).T)

        list(self.each(factor_lane, [*range(len(self.lanes))]))
        for other in self.rests[1:]:
            rest += other
        with blas_threads(min(cores, 4)) if self.fronts.flops > THREADED_FLOPS else nullcontext():
            self.fronts.factor(rest)

    def _in_blocks(self, columns: np.ndarray, rows: np.ndarray | None) -> tuple[np.ndarray, Any]:
        parts = list(self.each(lambda lane: lane.solve(columns, rows), self.lanes))
        return np.concatenate([[], *(y for y, _ in parts)]), sum(x for _, x in parts)

    def solve(self, rows: np.ndarray | None, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The y and x = θ·(Aᵀ·y − columns) for which A·x = rows, or 0."""
        theta, padded = self.theta, None
        if rows is not None:
            padded = np.zeros((self.count, self.m))
            padded.ravel()[self.cell] = rows[self.own]
        own, x = self._in_blocks(theta * columns, padded)
        x = (x - columns) * theta
        tied = self.fronts.solve((0 if rows is None else rows[self.tied]) - self.tying @ x)
        pull = (self.turned @ tied) * theta
        back, push = self._in_blocks(pull, None)
        x += pull - theta * push
        y = np.empty(len(self.own) + len(self.tied))
        y[self.tied], y[self.own] = tied, (own - back)[self.cell]
        return y, x


def _members(group: np.ndarray) -> sp.csr_array:
    shape = group.max(initial=-1) + 1, len(group)
    return sp.csr_array((np.ones(len(group)), (group, np.arange(len(group)))), shape)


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
