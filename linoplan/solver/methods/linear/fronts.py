"""Solves S·y = r for a sparse, positive definite S, by Cholesky factors S = L·Lᵀ.

`elimination` groups the rows into fronts, so that all the work is on dense matrices [1]. With p
the pivots of a front and b its border, the fronts are factored first to last:

    L_pp·L_ppᵀ = S_pp                                                                (1)
    L_bp = S_bp·L_pp⁻ᵀ                                                               (2)
    S_bb ← S_bb − L_bp·L_bpᵀ                                                         (3)

Then y is found in the place of r, first to last by (4) and last to first by (5):

    r_p ← L_pp⁻¹·r_p,   r_b ← r_b − L_bp·r_p                                         (4)
    r_p ← L_pp⁻ᵀ·(r_p − L_bpᵀ·r_b)                                                   (5)

Unlike in [1], (3) goes straight to the later fronts, and not on a stack of updates.

References
----------
[1] I. S. Duff and J. K. Reid, "The multifrontal solution of indefinite sparse symmetric linear
    equations", ACM Transactions on Mathematical Software 9(3), 1983.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack

from linoplan.solver.methods.linear.elimination import front_flops, fronts_of


class _Factor(NamedTuple):
    """One front's part of L."""

    pivots: slice
    border: np.ndarray
    square: np.ndarray
    """L_pp."""
    below: np.ndarray
    """L_bp."""


class Fronts:
    """The factors of matrices that have one pattern of entries.

    A row is known by its rank, which is its position in the order of elimination. S is one flat
    array of length `size`, which the caller fills at `place(i, j)` and `factor` turns into L.
    It holds S_pp and then S_bp for each front, both column by column.
    """

    def __init__(self, size: int, cliques: Iterable[np.ndarray], pairs: np.ndarray) -> None:
        """The entries join all the rows of each clique, and the two in each column of `pairs`."""
        fronts = fronts_of(size, cliques, pairs)
        no_rows = np.empty(0, dtype=np.intp)
        self.order = np.concatenate([no_rows, *(front.pivots for front in fronts)])
        """By rank: the row."""
        self.rank = np.argsort(self.order)
        """By row."""
        self.widths = np.array([len(front.pivots) for front in fronts], dtype=np.intp)
        """By front: its number of pivots."""
        self.front_of = np.repeat(np.arange(len(fronts)), self.widths)
        """By rank: the front that it is a pivot of."""

        heights = np.array([len(front.border) for front in fronts], dtype=np.intp)
        self._borders = [np.sort(self.rank[front.border]) for front in fronts]
        self._first_rank = np.append(0, self.widths.cumsum())
        self._first_place = np.append(0, (self.widths * (self.widths + heights)).cumsum())
        self.size = int(self._first_place[-1])
        self.flops = float(sum(map(front_flops, self.widths, heights)))

        # By front and rank: the row's place in the first column, and the step to the next column.
        self._row_start = np.zeros((len(fronts), size), dtype=np.intp)
        self._stride = np.zeros((len(fronts), size), dtype=np.int32)
        for front, border in enumerate(self._borders):
            pivots = self._pivots(front)
            width = self.widths[front]
            start = self._first_place[front]
            self._row_start[front, pivots] = start + np.arange(width)
            self._stride[front, pivots] = width
            self._row_start[front, border] = start + width * width + np.arange(len(border))
            self._stride[front, border] = len(border)
        self._factors: list[_Factor] = []

    def place(self, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        """Where the flat array holds the entries of ranks i and j, with i ≥ j."""
        front = self.front_of[j]
        return self._row_start[front, i] + self._stride[front, i] * (j - self._first_rank[front])

    def triangle(self, ranks: np.ndarray) -> np.ndarray:
        """The places of the lower triangle on these rising ranks, column by column."""
        parts = [np.empty(0, dtype=np.intp)]
        fronts = self.front_of[ranks]
        for front in np.unique(fronts):
            first, end = np.searchsorted(fronts, [front, front + 1])
            rows = ranks[first:]
            columns = ranks[first:end, None] - self._first_rank[front]
            places = self._row_start[front, rows] + self._stride[front, rows] * columns
            is_in_lower_half = np.arange(len(rows)) >= np.arange(end - first)[:, None]
            parts.append(places[is_in_lower_half])
        return np.concatenate(parts)

    def factor(self, matrix: np.ndarray) -> None:
        """Overwrite S with L. Raises `LinAlgError` if S is not positive definite."""
        self._factors = []
        for front, border in enumerate(self._borders):
            width = self.widths[front]
            entries = matrix[self._first_place[front] : self._first_place[front + 1]]
            square = entries[: width * width].reshape((width, width), order="F")
            below = entries[width * width :].reshape((-1, width), order="F")

            _, failed = lapack.dpotrf(square, lower=1, clean=0, overwrite_a=1)  # (1)
            if failed:
                raise np.linalg.LinAlgError
            if border.size:
                blas.dtrsm(1.0, square, below, side=1, lower=1, trans_a=1, overwrite_b=1)  # (2)
                places = self._border_triangles[front]
                subtract(matrix, places, blas.dsyrk(1.0, below, lower=1))  # (3)
            self._factors.append(_Factor(self._pivots(front), border, square, below))

    def solve(self, right: np.ndarray) -> np.ndarray:
        """Overwrite r with y, both by rank, and return it."""
        for pivots, border, square, below in self._factors:  # (4)
            right[pivots] = blas.dtrsv(square, right[pivots], lower=1)
            right[border] -= below @ right[pivots]
        for pivots, border, square, below in reversed(self._factors):  # (5)
            remainder = right[pivots] - right[border] @ below
            right[pivots] = blas.dtrsv(square, remainder, lower=1, trans=1)
        return right

    def _pivots(self, front: int) -> slice:
        return slice(self._first_rank[front], self._first_rank[front + 1])

    @cached_property
    def _border_triangles(self) -> list[np.ndarray]:
        """By front: the places of S_bb. They are large, so they wait for the first `factor`."""
        return [self.triangle(border) for border in self._borders]


def subtract(matrix: np.ndarray, triangle: np.ndarray, square: np.ndarray) -> None:
    """Subtract the lower half of a dense square from the places that `Fronts.triangle` gave."""
    packed, _ = lapack.dtrttp(square, uplo="L")
    np.subtract.at(matrix, triangle, packed)
