"""Constraints of the form ‖weights·x‖ ≤ one column, and the tangents that stand in for them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.sparse as sp


@dataclass(frozen=True)
class Cones:
    """Σ squares·x² + held ≤ x[bound]², for each row of `squares`."""

    squares: sp.csr_array
    bound: np.ndarray
    held: np.ndarray

    def __len__(self) -> int:
        return len(self.bound)

    @cached_property
    def owner(self) -> np.ndarray:
        return np.repeat(np.arange(len(self)), np.diff(self.squares.indptr))

    def norms(self, values: np.ndarray) -> np.ndarray:
        return np.sqrt(self.squares @ values**2 + self.held)

    def raised(self, values: np.ndarray) -> np.ndarray:
        """The point with each bounding column at least as large as it has to be."""
        raised = values.copy()
        raised[self.bound] = np.maximum(values[self.bound], self.norms(values))
        return raised

    def tangents(
        self, values: np.ndarray, steeper: np.ndarray | float = 1.0
    ) -> tuple[sp.csr_array, np.ndarray]:
        """Rows and their upper limits. Unless made `steeper`, they cut off no point of a cone."""
        norms, squares = self.norms(values), self.squares
        per = np.divide(steeper, norms, out=np.zeros(len(self)), where=norms > 0)
        slopes = squares.data * values[squares.indices] * per[self.owner]
        rows = sp.csr_array((slopes, squares.indices, squares.indptr), squares.shape)
        return rows - sp.eye_array(len(values), format="csr")[self.bound], -self.held * per

    def part(self, columns: np.ndarray, others: np.ndarray | None = None) -> Cones:
        """Those that these columns bound. The other columns are at `others`, or at 0."""
        position = np.full(self.squares.shape[1], -1)
        position[columns] = np.arange(len(columns))
        kept = np.flatnonzero(position[self.bound] >= 0)
        held = self.held if others is None else self.held + self.squares @ others**2
        return Cones(self.squares[kept][:, columns], position[self.bound[kept]], held[kept])

    def widened(self, width: int) -> Cones:
        squares = self.squares
        arrays = squares.data, squares.indices, squares.indptr
        return replace(self, squares=sp.csr_array(arrays, (len(self), width)))

    def scaled(self, column: np.ndarray | float, row: np.ndarray) -> Cones:
        """With x in units of `column`, and each norm in units of `row`."""
        squares = (self.squares * np.square(column) / row[:, None] ** 2).tocsr()
        return Cones(squares, self.bound, self.held / row**2)
