"""Second-order cones, and the tangents that stand in for them in a linear program.

A cone says that one column, its bound, is at least a weighted norm of others:

    N(x) = √(Σ qⱼ·xⱼ² + h) ≤ x_bound                                                 (1)

Its tangent at the point p, made steeper by a factor σ, is the row

    σ·(Σ qⱼ·pⱼ·xⱼ + h) / N(p) ≤ x_bound                                              (2)

With σ = 1, every point that meets (1) meets (2), by the Cauchy-Schwarz inequality.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.sparse as sp


@dataclass(frozen=True)
class Cones:
    """Several constraints of the form (1)."""

    squares: sp.csr_array
    """q, by cone and column."""
    bound: np.ndarray
    """By cone: the column on the right."""
    constant: np.ndarray
    """h, by cone. It comes from columns that are fixed outside this program."""

    def __len__(self) -> int:
        return len(self.bound)

    def norms(self, values: np.ndarray) -> np.ndarray:
        """N(x), by cone."""
        return np.sqrt(self.squares @ values**2 + self.constant)

    def raised(self, values: np.ndarray) -> np.ndarray:
        """The point with each bounding column at least as large as (1) asks."""
        raised = values.copy()
        raised[self.bound] = np.maximum(values[self.bound], self.norms(values))
        return raised

    def tangents(
        self, values: np.ndarray, steeper: np.ndarray | float = 1.0
    ) -> tuple[sp.csr_array, np.ndarray]:
        """The rows (2) at this point, with `steeper` for σ, and their upper limits."""
        squares = self.squares
        norms = self.norms(values)
        per_norm = np.divide(steeper, norms, out=np.zeros(len(self)), where=norms > 0)
        slopes = squares.data * values[squares.indices] * per_norm[self._cone_of_entry]
        left = sp.csr_array((slopes, squares.indices, squares.indptr), squares.shape)
        right = sp.eye_array(len(values), format="csr")[self.bound]
        return left - right, -self.constant * per_norm

    def part(self, columns: np.ndarray, others: np.ndarray | None = None) -> Cones:
        """The cones whose bounds are among these columns. The rest are at `others`, or at 0."""
        position = np.full(self.squares.shape[1], -1)
        position[columns] = np.arange(len(columns))
        kept = np.flatnonzero(position[self.bound] >= 0)
        constant = self.constant
        if others is not None:
            constant = constant + self.squares @ others**2
        return Cones(self.squares[kept][:, columns], position[self.bound[kept]], constant[kept])

    def widened(self, width: int) -> Cones:
        """The same cones, in a program that has grown to so many columns."""
        arrays = (self.squares.data, self.squares.indices, self.squares.indptr)
        return replace(self, squares=sp.csr_array(arrays, (len(self), width)))

    def scaled(self, column: np.ndarray | float, row: np.ndarray) -> Cones:
        """With x in units of `column`, and each norm in units of `row`."""
        squares = (self.squares * np.square(column) / row[:, None] ** 2).tocsr()
        return Cones(squares, self.bound, self.constant / row**2)

    @cached_property
    def _cone_of_entry(self) -> np.ndarray:
        return np.repeat(np.arange(len(self)), np.diff(self.squares.indptr))
