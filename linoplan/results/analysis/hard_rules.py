"""The rows of a model that decide whether a plan exists, without those that only measure goals."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from linoplan.model.builder import NOTHING
from linoplan.model.declarations import Limit
from linoplan.model.mine import FLOW
from linoplan.solver.methods.clock import Clock
from linoplan.solver.methods.infeasibility import has_point
from linoplan.solver.methods.scaling import Scaling
from linoplan.solver.snapshot import Cell, Snapshot

NOT_DEVIATIONS = {FLOW, NOTHING, "shortfall", "ship_shortfall", "safety", "ship_safety"}
"""Variables that stand in the rows that measure goals, but are not what those rows measure."""
YES_OR_NO = ("in_blend", "ship_in_blend")
"""Variables whose bounds, 0 and 1, are no rule of anyone's."""


def has_plan(model: Snapshot, clock: Clock) -> bool:
    """Whether the model's rules can all hold."""
    program = model.program
    if (program.lower > program.upper).any():
        return False
    return has_point(Scaling.of(program).apply(program), clock)


class HardRules:
    """Those rows as a scaled program. A row here is a position in that program."""

    def __init__(self, model: Snapshot) -> None:
        self.model = model
        self.model_rows = _hard_rows(model)
        """By row: its position in the model."""
        self.limit_of = model.limit_of[self.model_rows]
        """By row: the limit that it states, or None."""
        unscaled = model.program.part(self.model_rows, np.arange(len(model.program.cost)))
        self.scaling = Scaling.of(unscaled)
        self.program = self.scaling.apply(unscaled)

    def cell(self, row: int) -> Cell:
        return self.model.cell(self.model_rows[row])

    def rows_where(self, test: Callable[[Limit], object]) -> np.ndarray:
        """By row: whether it states a limit that passes the test."""
        return self.model.rows_where(test)[self.model_rows]

    def bounded_variables(self, rows: np.ndarray) -> list[str]:
        """The variables in these rows that have a bound of their own, beyond being 0 or more."""
        program = self.program
        is_bounded = np.zeros(len(program.cost), dtype=bool)
        is_bounded[program.matrix[rows].indices] = True
        is_bounded &= np.isfinite(program.upper) | (program.lower > 0)
        return [
            name
            for name, block in self.model.columns.items()
            if name not in (NOTHING, *YES_OR_NO) and is_bounded[block.positions].any()
        ]


def _hard_rows(model: Snapshot) -> np.ndarray:
    """Rows that measure goals hold for any flows, unless the user has limited a deviation."""
    program = model.program
    measures = np.zeros(len(program.row_lower), dtype=bool)
    for block in model.rows.values():
        measures[block.positions] = block.measures

    is_deviation = np.zeros(len(program.cost), dtype=bool)
    is_deviation[program.matrix[measures].indices] = True
    for name in NOT_DEVIATIONS & model.columns.keys():
        is_deviation[model.columns[name].positions] = False

    has_bound = np.isfinite(program.upper) | (program.lower > 0)
    in_hard_rows = program.matrix[~measures].indices
    if has_bound[is_deviation].any() or is_deviation[in_hard_rows].any():
        return np.arange(len(measures))
    return np.flatnonzero(~measures)
