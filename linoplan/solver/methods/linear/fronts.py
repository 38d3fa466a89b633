"""Cholesky factors of a sparse matrix that fills in, as a tree of dense fronts."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
from scipy.linalg import blas, lapack

FRONT_FLOPS, ENTRY_FLOPS = 4e6, 60
"""What the calls for one more front, and the moving of one entry, cost in arithmetic."""


@dataclass(eq=False)
class _Front:
    pivots: np.ndarray
    rest: np.ndarray
    """The rows that are eliminated later, and that these fill in."""
    children: list[_Front] = field(default_factory=list)


class Fronts:
    """The matrix is a flat array with a place for each entry of the factor, at `place(i, j)`."""

    def __init__(self, size: int, cliques: Iterable[np.ndarray], pairs: np.ndarray) -> None:
        """Its entries join all rows of each clique, and the two rows of each pair."""
        fronts = _merged(_least_degree(size, cliques, pairs), size)
        self.order = np.concatenate([np.empty(0, dtype=np.intp), *(f.pivots for f in fronts)])
        self.rank = np.argsort(self.order)
        self.rests = [np.sort(self.rank[f.rest]) for f in fronts]
        self.widths = np.array([len(f.pivots) for f in fronts], dtype=np.intp)
        self.heights = np.array([len(f.rest) for f in fronts], dtype=np.intp)
        self.firsts = np.append(0, self.widths.cumsum())
        self.starts = np.append(0, (self.widths * (self.widths + self.heights)).cumsum())
        self.size = int(self.starts[-1])
        self.flops = float(sum(map(_flops, self.widths, self.heights)))
        self.front_of = np.repeat(np.arange(len(fronts)), self.widths)
        self._line = np.zeros((len(fronts), size), dtype=np.intp)
        self._stride = np.zeros((len(fronts), size), dtype=np.int32)
        for n, (first, rest) in enumerate(zip(self.firsts, self.rests, strict=False)):
            k, own = self.widths[n], np.s_[first : first + self.widths[n]]
            self._line[n, own] = self.starts[n] + np.arange(k)
            self._line[n, rest] = self.starts[n] + k * k + np.arange(len(rest))
            self._stride[n, own], self._stride[n, rest] = k, len(rest)
        self._updates: list[np.ndarray] = []
        self._factors: list[tuple[slice, np.ndarray, np.ndarray, np.ndarray]] = []

    def place(self, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        """By ranks, with i ≥ j."""
        front = self.front_of[j]
        return self._line[front, i] + self._stride[front, i] * (j - self.firsts[front])

    def triangle(self, ranks: np.ndarray) -> np.ndarray:
        """The places of a packed lower triangle on these rising ranks."""
        parts, fronts = [np.empty(0, dtype=np.intp)], self.front_of[ranks]
        for n in np.unique(fronts):
            first, end = np.searchsorted(fronts, [n, n + 1])
            rows, columns = ranks[first:], ranks[first:end, None] - self.firsts[n]
            places = self._line[n, rows] + self._stride[n, rows] * columns
            parts.append(places[np.arange(len(rows)) >= np.arange(end - first)[:, None]])
        return np.concatenate(parts)

    def factor(self, matrix: np.ndarray) -> None:
        """In place."""
        self._updates, self._factors = self._updates or [*map(self.triangle, self.rests)], []
        for n, (k, rest) in enumerate(zip(self.widths, self.rests, strict=True)):
            start = self.starts[n]
            own = matrix[start : start + k * k].reshape((k, k), order="F")
            below = matrix[start + k * k : self.starts[n + 1]].reshape((-1, k), order="F")
            if lapack.dpotrf(own, lower=1, clean=0, overwrite_a=1)[1]:
                raise np.linalg.LinAlgError
            if rest.size:
                blas.dtrsm(1.0, own, below, side=1, lower=1, trans_a=1, overwrite_b=1)
                subtract(matrix, self._updates[n], blas.dsyrk(1.0, below, lower=1))
            self._factors.append((np.s_[self.firsts[n] : self.firsts[n + 1]], rest, own, below))

    def solve(self, ranked: np.ndarray) -> np.ndarray:
        """In place."""
        for pivots, rest, own, below in self._factors:
            ranked[pivots] = blas.dtrsv(own, ranked[pivots], lower=1)
            ranked[rest] -= below @ ranked[pivots]
        for pivots, rest, own, below in reversed(self._factors):
            known = ranked[pivots] - ranked[rest] @ below
            ranked[pivots] = blas.dtrsv(own, known, lower=1, trans=1)
        return ranked


def subtract(matrix: np.ndarray, triangle: np.ndarray, square: np.ndarray) -> None:
    """The lower half of a square, from the places of a triangle."""
    np.subtract.at(matrix, triangle, lapack.dtrttp(square, uplo="L")[0])


def _flops(k: int, u: int) -> float:
    return k**3 / 3 + k * u * (k + u) + ENTRY_FLOPS * (u * u / 2 + k * (k + 2 * u)) + FRONT_FLOPS


def _least_degree(size: int, cliques: Iterable[np.ndarray], pairs: np.ndarray) -> list[_Front]:
    """The row with the fewest neighbours goes first, with all that have no others."""
    words = -(-size // 64)

    def bits(rows: np.ndarray) -> np.ndarray:
        chosen = np.zeros(64 * words, dtype=bool)
        chosen[rows] = True
        return np.packbits(chosen, bitorder="little").view(np.uint64)

    near, own = np.zeros((size, words), dtype=np.uint64), np.arange(size)
    for i, j in (pairs, pairs[::-1], (own, own)):
        np.bitwise_or.at(near.ravel(), i * words + j // 64, np.uint64(1) << (j % 64).astype("u8"))
    for rows in cliques:
        near[rows] |= bits(rows)
    degree, fronts = np.bitwise_count(near).sum(axis=1, dtype=np.intp), []
    while size and degree[least := degree.argmin()] <= size:
        front = near[least]
        rows = np.flatnonzero(np.unpackbits(front.view(np.uint8), bitorder="little"))
        joined = near[rows] | front
        counts = np.bitwise_count(joined).sum(axis=1, dtype=np.intp)
        pivots = rows[counts == len(rows)]
        near[rows], degree[rows] = joined & ~bits(pivots), counts - len(pivots)
        degree[pivots] = size + 1
        fronts.append(_Front(pivots, rows[counts > len(rows)]))
    return fronts


def _merged(fronts: list[_Front], size: int) -> list[_Front]:
    """A front joins its parent where a few zeros cost less than keeping them apart."""
    owner, kept = np.zeros(size, dtype=np.intp), dict.fromkeys(fronts)
    for n, front in enumerate(fronts):
        owner[front.pivots] = n
    for front in fronts:
        for child in sorted(front.children, key=lambda child: -len(child.rest)):
            (k, u), (ck, cu) = ((len(f.pivots), len(f.rest)) for f in (front, child))
            if _flops(k + ck, u) <= _flops(k, u) + _flops(ck, cu):
                front.pivots = np.append(child.pivots, front.pivots)
                del kept[child]
        if front.rest.size:
            fronts[owner[front.rest].min()].children.append(front)
    return list(kept)
