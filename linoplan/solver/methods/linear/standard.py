"""Writes a program in the standard form of an interior point method, and its answer back.

    minimise c·x,   with A·x = b and 0 ≤ x ≤ u                                       (1)

The method needs points strictly within the bounds, so whatever cannot move is taken out first [1].
With v the program's columns, within `lower` and `upper`:

    a forcing row:     Σ aⱼ·vⱼ ≤ h, with aⱼ ≥ 0 and Σ aⱼ·lowerⱼ ≥ h,  fixes each vⱼ   (2)
    a singleton row:   l ≤ a·vⱼ ≤ h,  becomes bounds on vⱼ                           (3)

Each column that is left counts up from its lower bound, or down from its upper one, or, if it has
neither, as two columns both ways from 0:

    v = base + sign·x                                                                (4)

Each row that is not an equation gains a slack s, with 0 ≤ s ≤ h − l:

    a·v + s = h,   or, if there is no h,   a·v − s = l                               (5)

Each cone is one more row: its tangent, which `move_tangents` keeps at the present point.

References
----------
[1] E. D. Andersen and K. D. Andersen, "Presolving in linear programming",
    Mathematical Programming 71, 1995.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from linoplan.solver.methods.linear.blocks import NoShape
from linoplan.solver.methods.program import Program

NO_ROOM = 1e-9
"""A column whose bounds are no further apart is fixed."""


class _Singletons(NamedTuple):
    """The rows of (3), each with its one column, its coefficient, and the bounds that it sets."""

    rows: np.ndarray
    columns: np.ndarray
    factors: np.ndarray
    lower: np.ndarray
    upper: np.ndarray


class Standard:
    """A program as (1), with `cost` for c, `matrix` for A, `right` for b and `top` for u.

    The columns of A are those of (4), which make up `structural`, and then the slacks of (5).
    `columns` and `rows` give their positions in the program. Raises `NoShape` if bounds conflict,
    as it is for HiGHS to say that a program is infeasible.
    """

    def __init__(self, program: Program) -> None:
        self.cones = program.cones
        self._own_row_count = len(program.row_lower)
        if self.cones:
            tangents, limits = self.cones.tangents(np.ones(len(program.cost)))
            program = program.with_rows(tangents, np.full(len(limits), -np.inf), limits)
        self._program = program

        is_row_left = self._presolve()
        self._shift_columns()
        self._add_slacks(is_row_left)

    def _presolve(self) -> np.ndarray:
        """Tighten the bounds by (2) and (3). Returns, by row, whether it is still needed."""
        program = self._program
        matrix = program.matrix

        # (2)
        self._forcing = _forcing_rows(program)
        is_forced = abs(matrix[self._forcing]).sum(axis=0) > 0
        lower = program.lower.copy()
        upper = np.where(is_forced, program.lower, program.upper)

        # (3)
        can_move = lower < upper
        is_live = can_move[matrix.indices] & (matrix.data != 0)
        live_before = np.append(0, np.cumsum(is_live))  # by entry
        live_in_row = np.diff(live_before[matrix.indptr])
        live_in_row[self._own_row_count :] = 2  # a tangent changes, so it must stay a row
        rows = np.flatnonzero(live_in_row == 1)
        entries = np.searchsorted(live_before, live_before[matrix.indptr[rows]] + 1) - 1
        columns = matrix.indices[entries]
        factors = matrix.data[entries]
        low, high = _limits_beside(program, np.where(can_move, 0, lower))
        least, most = np.sort([low[rows] / factors, high[rows] / factors], axis=0)
        np.maximum.at(lower, columns, least)
        np.minimum.at(upper, columns, most)
        if (lower > upper + NO_ROOM).any():
            raise NoShape

        self._singletons = _Singletons(rows, columns, factors, least, most)
        self._lower = lower
        self._upper = upper
        return live_in_row > 1

    def _shift_columns(self) -> None:
        """Choose the base and the sign of (4)."""
        has_lower = np.isfinite(self._lower)
        has_upper = np.isfinite(self._upper)
        can_move = self._upper - self._lower > NO_ROOM
        rising = np.flatnonzero(can_move & (has_lower | ~has_upper))
        falling = np.flatnonzero(can_move & ~has_lower)
        self.columns = np.append(rising, falling)
        self._sign = np.repeat([1.0, -1.0], [len(rising), len(falling)])
        self._base = np.select([has_lower, has_upper], [self._lower, self._upper], 0)

    def _add_slacks(self, is_row_left: np.ndarray) -> None:
        """Put (4) into the rows that are left, and make equations of them by (5)."""
        program = self._program
        low, high = _limits_beside(program, self._base)
        self.rows = np.flatnonzero(is_row_left & (np.isfinite(low) | np.isfinite(high)))
        low = low[self.rows]
        high = high[self.rows]
        self.structural = program.matrix[self.rows][:, self.columns]
        self.structural.data *= self._sign[self.structural.indices]

        inequalities = np.flatnonzero(low < high)
        self._slack_count = len(inequalities)
        signs = np.where(np.isfinite(high), 1.0, -1.0)[inequalities]
        positions = (inequalities, np.arange(self._slack_count))
        slacks = sp.csr_array((signs, positions), (len(self.rows), self._slack_count))

        self.matrix = sp.hstack([self.structural, slacks], format="csr")
        self.right = np.where(np.isfinite(high), high, low)
        self.cost = np.append(program.cost[self.columns] * self._sign, np.zeros(self._slack_count))
        self.top = np.append((self._upper - self._lower)[self.columns], (high - low)[inequalities])

    def move_tangents(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Make the last rows the cones' tangents at x.

        Returns the diagonal of the cones' curvature, by column, weighted by their prices in y.
        """
        cones = self.cones
        assert cones
        count = len(cones)
        values = self._values(x)
        tangents, limits = cones.tangents(values)
        slacks = self.matrix[-count:, len(self.columns) :]
        new_rows = sp.hstack([tangents[:, self.columns], slacks], format="csr")
        self.matrix = sp.vstack([self.matrix[:-count], new_rows], format="csr")
        self.right[-count:] = limits - tangents @ self._base

        prices = (-y[-count:]).clip(0)
        curvature = cones.squares.T @ (prices / (cones.norms(values) + 1e-12))
        return np.pad(curvature[self.columns], (0, self._slack_count))

    def postsolve(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The values and duals of the program, from those of (1)."""
        duals = np.zeros(len(self._program.row_lower))
        duals[self.rows] = y
        self._price_singletons(duals)
        self._price_forcing_rows(duals)
        return self._values(x), duals[: self._own_row_count]

    def _values(self, x: np.ndarray) -> np.ndarray:
        """Equation (4)."""
        moves = self._sign * x[: len(self.columns)]
        return self._base + np.bincount(self.columns, moves, len(self._base))

    def _price_singletons(self, duals: np.ndarray) -> None:
        """Undo (3): the price of a bound goes back to the first row that it came from."""
        rows, columns, factors, lower, upper = self._singletons
        reduced = self._program.reduced_costs(duals)[columns]
        binds = np.where(reduced > 0, lower == self._lower[columns], upper == self._upper[columns])
        _, first_of_column = np.unique(columns[binds], return_index=True)
        chosen = np.flatnonzero(binds)[first_of_column]
        duals[rows[chosen]] = reduced[chosen] / factors[chosen]

    def _price_forcing_rows(self, duals: np.ndarray) -> None:
        """Undo (2): each row takes the price at which none of its columns would gain by rising."""
        program = self._program
        entries = program.matrix[self._forcing].tocoo()
        was_fixed = program.lower == program.upper
        entries.data[was_fixed[entries.col]] = 0
        entries.eliminate_zeros()
        prices = program.reduced_costs(duals)[entries.col] / entries.data
        np.minimum.at(duals, self._forcing[entries.row], prices)


def _forcing_rows(program: Program) -> np.ndarray:
    """The rows of (2): at their upper limit already, with no column that could lower them."""
    at_lower_bounds = program.matrix @ np.nan_to_num(program.lower, neginf=-1e30)
    can_fall = (program.matrix < 0) @ (program.lower < program.upper)
    return np.flatnonzero((at_lower_bounds >= program.row_upper) & ~can_fall)


def _limits_beside(program: Program, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The lower and upper limits of the rows, less what these values take up."""
    activity = program.matrix @ values
    return program.row_lower - activity, program.row_upper - activity
