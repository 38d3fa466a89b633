"""A program as min cost·x with matrix·x = right and 0 ≤ x ≤ top, and the way back."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from linoplan.solver.linear.blocks import NoShape
from linoplan.solver.program import Program


class Standard:
    """Fixed columns are left out, and a row with one column left becomes its bounds."""

    def __init__(self, program: Program) -> None:
        self.program, whole = program, program.matrix
        moves = program.lower < program.upper
        base = np.where(moves, 0, program.lower)
        low, high = (side - whole @ base for side in (program.row_lower, program.row_upper))
        live = np.append(0, np.cumsum(moves[whole.indices] & (whole.data != 0)))
        counts = np.diff(live[whole.indptr])
        self.single = np.flatnonzero(counts == 1)
        entry = np.searchsorted(live, live[whole.indptr[self.single]] + 1) - 1
        self.bounded, self.factor = whole.indices[entry], whole.data[entry]
        self.bounds = np.sort([low[self.single] / self.factor, high[self.single] / self.factor], 0)
        self.lower, self.upper = lower, upper = program.lower.copy(), program.upper.copy()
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

    def back(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The program's values and duals."""
        program = self.program
        values = self.base + np.bincount(
            self.columns, self.sign * x[: len(self.sign)], len(self.base)
        )
        duals = np.zeros(len(program.row_lower))
        duals[self.rows] = y
        # The price of a bound goes back to the first row that it came from.
        reduced, column = program.reduced_costs(duals)[self.bounded], self.bounded
        binds = np.where(
            reduced > 0, self.bounds[0] == self.lower[column], self.bounds[1] == self.upper[column]
        )
        first = np.flatnonzero(binds)[np.unique(column[binds], return_index=True)[1]]
        duals[self.single[first]] = reduced[first] / self.factor[first]
        return values, duals
