"""A program as min cost·x with matrix·x = right and 0 ≤ x ≤ top, and the way back."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from linoplan.solver.methods.linear.blocks import NoShape
from linoplan.solver.methods.program import Program


class Standard:
    """Fixed columns are left out, and a row with one column left becomes its bounds.

    Each cone is one more row, its tangent, which `turn_tangents` keeps at the present point.
    """

    def __init__(self, program: Program) -> None:
        self.cones, self.height = program.cones, len(program.row_lower)
        if self.cones:
            rows, limit = self.cones.tangents(np.ones(len(program.cost)))
            program = program.with_rows(rows, limit - np.inf, limit)
        self.program, whole = program, program.matrix
        # Positive terms that may add up to no more than their least are all at their least.
        least = whole @ np.nan_to_num(program.lower, neginf=-1e30)
        pulls = (whole < 0) @ (program.lower < program.upper)
        self.forcing = np.flatnonzero((least >= program.row_upper) & ~pulls)
        forced = abs(whole[self.forcing]).sum(axis=0) > 0
        self.lower = lower = program.lower.copy()
        self.upper = upper = np.where(forced, program.lower, program.upper)
        moves = lower < upper
        base = np.where(moves, 0, lower)
        low, high = (side - whole @ base for side in (program.row_lower, program.row_upper))
        live = np.append(0, np.cumsum(moves[whole.indices] & (whole.data != 0)))
        counts = np.diff(live[whole.indptr])
        counts[self.height :] = 2
        self.single = np.flatnonzero(counts == 1)
        entry = np.searchsorted(live, live[whole.indptr[self.single]] + 1) - 1
        self.bounded, self.factor = whole.indices[entry], whole.data[entry]
        self.bounds = np.sort([low[self.single] / self.factor, high[self.single] / self.factor], 0)
        np.maximum.at(lower, self.bounded, self.bounds[0])
        np.minimum.at(upper, self.bounded, self.bounds[1])
        if (lower > upper + 1e-9).any():
            raise NoShape

        # A column counts from its lower bound, or down from its upper one, or both ways from 0.
        moves = upper - lower > 1e-9
        rises = np.flatnonzero(moves & (np.isfinite(lower) | np.isinf(upper)))
        falls = np.flatnonzero(moves & np.isinf(lower))
        self.columns, self.sign = (
            np.append(rises, falls),
            np.repeat([1.0, -1], [len(rises), len(falls)]),
        )
        self.base = np.where(np.isfinite(lower), lower, np.where(np.isfinite(upper), upper, 0))
        low, high = (side - whole @ self.base for side in (program.row_lower, program.row_upper))
        self.rows = np.flatnonzero((counts > 1) & (np.isfinite(low) | np.isfinite(high)))
        self.structural = whole[self.rows][:, self.columns]
        self.structural.data *= self.sign[self.structural.indices]
        low, high = low[self.rows], high[self.rows]
        self.loose = np.flatnonzero(low < high)
        self.side = np.where(np.isfinite(high), 1.0, -1.0)[self.loose]
        shape = len(self.rows), len(self.loose)
        slacks = sp.csr_array((self.side, (self.loose, np.arange(shape[1]))), shape)
        self.matrix = sp.hstack([self.structural, slacks], format="csr")
        self.right = np.where(np.isfinite(high), high, low)
        self.cost = np.append(program.cost[self.columns] * self.sign, np.zeros(shape[1]))
        self.top = np.append((upper - lower)[self.columns], (high - low)[self.loose])

    def turn_tangents(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Gives the diagonal of the cones' curvature, by column, weighted by their prices."""
        cones = self.cones
        assert cones
        values, count = self._values(x), len(cones)
        rows, limit = cones.tangents(values)
        slacks = self.matrix[-count:, len(self.columns) :]
        turned = sp.hstack([rows[:, self.columns], slacks], format="csr")
        self.matrix = sp.vstack([self.matrix[:-count], turned], format="csr")
        self.right[-count:] = limit - rows @ self.base
        bent = cones.squares.T @ ((-y[-count:]).clip(0) / (cones.norms(values) + 1e-12))
        return np.pad(bent[self.columns], (0, len(self.loose)))

    def _values(self, x: np.ndarray) -> np.ndarray:
        return self.base + np.bincount(
            self.columns, self.sign * x[: len(self.sign)], len(self.base)
        )

    def back(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The program's values and duals."""
        program = self.program
        duals = np.zeros(len(program.row_lower))
        duals[self.rows] = y
        # The price of a bound goes back to the first row that it came from.
        reduced, column = program.reduced_costs(duals)[self.bounded], self.bounded
        binds = np.where(
            reduced > 0, self.bounds[0] == self.lower[column], self.bounds[1] == self.upper[column]
        )
        first = np.flatnonzero(binds)[np.unique(column[binds], return_index=True)[1]]
        duals[self.single[first]] = reduced[first] / self.factor[first]
        terms = program.matrix[self.forcing].tocoo()
        terms.data[(program.lower == program.upper)[terms.col]] = 0
        terms.eliminate_zeros()
        prices = program.reduced_costs(duals)[terms.col] / terms.data
        np.minimum.at(duals, self.forcing[terms.row], prices)
        return self._values(x), duals[: self.height]
