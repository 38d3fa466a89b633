"""What the tuned method knows of the model. Hints change its speed, never its answer."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from linoplan.solver.program import Program


@dataclass(frozen=True)
class Hints:
    flows: np.ndarray
    """Columns of which few are used."""
    delivery: np.ndarray
    """For each of them, the delivery for which it competes."""
    loading: np.ndarray
    """For each of them, the primary and period whose trains it would fill, or -1."""

    often_slack: np.ndarray
    """Rows."""
    short_rows: np.ndarray
    """Rows that are only a bound on one of the `capped` columns while there is no shortfall."""
    capped: np.ndarray


class ShortRows:
    """Rows a·x + b·y ≤ c with a, b, y ≥ 0, as the bounds x ≤ c ÷ a that they imply.

    HiGHS handles a bound for free. The row is needed again only where y, the shortfall, is not 0.
    """

    def __init__(self, program: Program, hints: Hints) -> None:
        rows = hints.short_rows[np.isneginf(program.row_lower[hints.short_rows])]
        entries = program.matrix[rows].tocoo()
        row, column, value = entries.row, entries.col, entries.data
        is_capped = np.isin(column, hints.capped)
        unfit = (value < 0) | (program.lower[column] < 0)
        fits = (np.bincount(row, is_capped, len(rows)) == 1) & (
            np.bincount(row, unfit, len(rows)) == 0
        )
        chosen = is_capped & fits[row]
        self.rows, self._columns, self._factor = rows[row[chosen]], column[chosen], value[chosen]
        self._original = program
        self._bound = program.row_upper[self.rows] / self._factor
        upper = program.upper.copy()
        np.minimum.at(upper, self._columns, self._bound)
        self.program = replace(program, upper=upper)
        """The same program, with the implied bounds."""

    def likely(self, values: np.ndarray, duals: np.ndarray) -> np.ndarray:
        """The rows that are half full, where y is above 0 or nearly worth its cost."""
        program, matrix = self._original, self._original.matrix[self.rows]
        reduced = program.reduced_costs(duals)
        tempting = (values > 1e-6) | (reduced < 0.5 * program.cost)
        tempting[self._columns] = False
        half_full = matrix @ values > 0.5 * program.row_upper[self.rows]
        # An x that costs nothing would take whatever room a missing row left it.
        is_free = (program.cost[self._columns] == 0) & tempting[matrix.indices].any()
        return self.rows[is_free | (half_full & (matrix @ tempting.astype(float) > 0))]

    def duals_of_rows(self, duals: np.ndarray) -> np.ndarray:
        """The price of each implied bound goes back to its row."""
        program = self._original
        reduced = program.reduced_costs(duals)[self._columns]
        implied = self._bound < program.upper[self._columns]
        moved = duals.copy()
        moved[self.rows] += np.where(implied, np.minimum(reduced, 0), 0) / self._factor
        return moved
