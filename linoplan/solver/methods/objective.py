"""Two uses of row prices: to take a constant out of an objective, and to hold it at its optimum.

For any prices y on equations A·x = b, every feasible x has

    c·x = (c − Aᵀ·y)·x + y·b                                                         (1)

so c − Aᵀ·y is as good a cost as c. And if y are optimal duals, then by complementary slackness

    x is optimal  ⇔  x is feasible, and on every bound and row that has a price      (2)
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from linoplan.solver.methods.program import Program
from linoplan.solver.methods.sizes import reach

DWARFING = 1000
"""A slack is all but constant if its row's limit is so many times the other terms' reach."""


def without_constants(program: Program) -> tuple[np.ndarray, np.ndarray]:
    """A cost that differs from the program's by a constant, and the prices y of (1) that give it.

    In x + s = 1e10 with x ≤ 100, the slack s is all but constant, and a cost on it would drown the
    rest of the objective. That cost becomes a reward for x. The cost of a fixed column is dropped.
    """
    equations = np.flatnonzero((program.row_lower == program.row_upper) & (program.row_upper != 0))
    entries = program.matrix[equations].tocoo()
    row, column, value = entries.row, entries.col, entries.data
    is_in_one_row = np.bincount(program.matrix.indices, minlength=len(program.cost)) == 1
    is_slack = is_in_one_row[column] & (program.cost[column] != 0) & (value != 0)

    prices = np.zeros(len(program.row_lower))
    if is_slack.any():
        other_terms = np.where(is_slack | (value == 0), 0, reach(program)[column]) * np.abs(value)
        others_reach = np.bincount(row, other_terms, len(equations))
        is_dwarfed = program.limit_sizes[equations] > DWARFING * others_reach
        has_one_slack = np.bincount(row, is_slack, len(equations)) == 1
        is_slack &= (is_dwarfed & has_one_slack)[row]
        prices[equations[row[is_slack]]] = program.cost[column[is_slack]] / value[is_slack]

    cost = program.reduced_costs(prices)  # (1)
    cost[column[is_slack]] = 0  # exactly, where rounding would leave a trace
    return np.where(program.lower < program.upper, cost, 0), prices


def optimal_face(program: Program, values: np.ndarray, duals: np.ndarray, floor: float) -> Program:
    """The program whose feasible points are those of (2). A price up to `floor` counts as none."""
    column_floor = floor + 1e-11 * program.price_sizes(duals)
    reduced = program.reduced_costs(duals)
    lower, upper = _closed(values, program.lower, program.upper, reduced, column_floor)
    activity = program.matrix @ values
    row_lower, row_upper = _closed(activity, program.row_lower, program.row_upper, duals, floor)
    return replace(program, lower=lower, upper=upper, row_lower=row_lower, row_upper=row_upper)


def _closed(
    level: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    price: np.ndarray,
    floor: np.ndarray | float,
) -> tuple[np.ndarray, np.ndarray]:
    """The bounds, with both set to the one that the level is on wherever that has a price."""
    near = 1e-7 + 1e-9 * np.abs(level)
    stays_at_lower = (price > floor) & (level - lower < near)
    stays_at_upper = (price < -floor) & (upper - level < near)
    return np.where(stays_at_upper, upper, lower), np.where(stays_at_lower, lower, upper)
