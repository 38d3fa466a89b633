"""Asks a solved model what a change would do, by solving it again from its optimum.

Where an optimum has many sets of duals, a dual can promise a gain that no change would bring. A
trial makes a small change h, and measures

    gain = c·(x − x_changed) / h                                                     (1)
"""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.sparse

from linoplan.model.blend import Blend
from linoplan.model.mine import FLOW
from linoplan.solver.methods.clock import Clock
from linoplan.solver.methods.engine import AT_LOWER, AT_UPPER, BASIC, Basis, Engine
from linoplan.solver.methods.objective import without_constants
from linoplan.solver.methods.program import Answer, Program, Status
from linoplan.solver.methods.scaling import Scaling, solve_scaled
from linoplan.solver.methods.stages import Stage, solve_stages
from linoplan.solver.ranking import Ranking, stages_of
from linoplan.solver.snapshot import Snapshot

MOST_PIVOTS = 1500
"""For one trial. A limit in seconds would make an explanation differ from run to run."""
SECONDS_FOR_WHOLE_NUMBERS = 5.0
STEP = 1e-3
"""A small change, in scaled units: a usual mass is about 128."""


class _Start(NamedTuple):
    """Where every trial begins."""

    basis: Basis
    optimum: np.ndarray | None
    """The point of that basis. None if simplex could not confirm it as optimal."""


class Trials:
    """Trials on one plan. Programs and points are in the units of `scaling`, and gains are not."""

    def __init__(self, model: Snapshot, blend: Blend, ranking: Ranking) -> None:
        self.model = model
        self.blend = blend
        self.clock = Clock()
        cost, self._prices_of_constants = without_constants(model.program)
        unscaled = replace(model.program, cost=cost)
        self.scaling = Scaling.of(unscaled)
        self.program = self.scaling.apply(unscaled)
        self.stages = [self.program.cost]
        """The objectives, first to last. A balanced plan has the shortfall of the weighted one."""
        if ranking.ranking == "strict":
            _, stages = stages_of(model, ranking)
            self.stages = [stage.cost * self.scaling.column / self.scaling.cost for stage in stages]

    @cached_property
    def values(self) -> np.ndarray:
        """The plan's flows and decisions, and the best values of the other columns beside them."""
        model = self.model
        values = np.zeros(len(self.program.cost))
        is_known = np.zeros(len(values), dtype=bool)

        flow_columns = model.columns[FLOW].positions
        in_model = model.flows.find(self.blend.flows)
        is_found = in_model >= 0
        values[flow_columns[in_model[is_found]]] = self.blend.mass[is_found]
        is_known[flow_columns] = True
        for name, decided in self.blend.decisions.items():
            if model.case.decides_making and name in model.columns:
                block = model.columns[name]
                values[block.positions] = decided[block.cells]
                is_known[block.positions] = True
        values /= self.scaling.column

        others = np.flatnonzero(~is_known)
        of_others, _ = self.program.around(values, others)
        answer = Engine(of_others, self.clock).solve()
        if answer.has_values:
            values[others] = answer.values
        return values

    def optimum(self, program: Program, stages: list[np.ndarray]) -> np.ndarray | None:
        """Minimise these objectives in turn, over `self.program` with changes or a part of it."""
        has_same_matrix = program.matrix is self.program.matrix
        if len(stages) > 1:
            answer = self._solve_in_stages(program, stages)
        elif has_same_matrix and not program.integer.any():
            answer = self._solve_warm(replace(program, cost=stages[0]))
        else:
            answer = self._solve_cold(replace(program, cost=stages[0]))
        return answer.values if answer.has_values else None

    def gain_of_limit(self, rows: np.ndarray, direction: int) -> float | None:
        """Equation (1) for the input that these rows state, raised (+1) or lowered (-1).

        It is minus infinity if the change leaves no plan, and None if the trial does not end.
        """
        program = self.program
        moves = direction * self._per_unit[rows] / self.scaling.row[rows]
        if not moves.any():
            return 0.0
        step = STEP / np.abs(moves).max()

        limit = self.model.limit_of[rows[0]]
        if limit.slack:
            # The input also stands in every other row that holds its slack. To move it in all of
            # them, the slack's bound moves instead, and what that saves on the slack is no gain.
            all_slacks = self.model.columns[limit.slack].positions
            slacks = np.intersect1d(program.matrix[rows].indices, all_slacks)
            lower = program.lower.copy()
            lower[slacks] -= direction * step / self.scaling.column[slacks]
            changed = replace(program, lower=lower)
            saved_on_slack = direction * float(self.model.program.cost[slacks].sum())
        else:
            shift = np.zeros(len(program.row_lower))
            shift[rows] = moves * step
            changed = replace(
                program, row_lower=program.row_lower + shift, row_upper=program.row_upper + shift
            )
            saved_on_slack = 0.0

        fall = self._fall_of_objective(changed)
        return None if fall is None else fall / step - saved_on_slack

    def gain_of_columns(self, matrix: scipy.sparse.sparray, cost: np.ndarray) -> float | None:
        """Equation (1) for mass sent through any of these further flows, which are not scaled."""
        unit = float(np.median(self.scaling.column))
        cost = (cost - matrix.T @ self._prices_of_constants) * unit / self.scaling.cost
        matrix = scipy.sparse.diags_array(unit / self.scaling.row) @ matrix
        wider = self.program.with_columns(matrix, cost)
        is_new = np.arange(len(wider.cost)) >= len(self.program.cost)
        fall = self._fall_of_objective(wider.with_row(is_new.astype(float), upper=STEP))
        return None if fall is None else fall / (STEP * unit)

    @cached_property
    def _per_unit(self) -> np.ndarray:
        return self.model.per_unit(self.blend)

    def _fall_of_objective(self, changed: Program) -> float | None:
        """The numerator of (1), or 0 if it is within rounding."""
        answer = self._solve_warm(changed)
        before = self._start.optimum
        if answer.status is Status.INFEASIBLE:
            return -np.inf
        if answer.status is not Status.OPTIMAL or before is None:
            return None
        change = answer.values - np.pad(before, (0, len(answer.values) - len(before)))
        fall = -float(changed.cost @ change)
        size_of_change = float(np.abs(changed.cost) @ np.abs(change))
        size_of_objective = float(np.abs(changed.cost) @ np.abs(answer.values))
        if abs(fall) > 1e-9 * size_of_change + 1e-14 * size_of_objective:
            return fall * self.scaling.cost
        return 0.0

    def _solve_in_stages(self, program: Program, costs: list[np.ndarray]) -> Answer:
        def solve_stage(stage: Program) -> Answer:
            return solve_scaled(stage, lambda scaled, _: self._solve_cold(scaled))

        stages = [Stage("", cost) for cost in costs if cost.any()]
        if not stages:
            stages = [Stage("", costs[0])]
        return solve_stages(program, stages, solve_stage, self.clock, tolerance=0.0)

    def _solve_cold(self, program: Program) -> Answer:
        engine = Engine(program, self.clock)
        if program.integer.any():
            return engine.branch(gap=1e-9, seconds=SECONDS_FOR_WHOLE_NUMBERS)
        return engine.simplex()

    def _solve_warm(self, program: Program) -> Answer:
        basis = self._start.basis.extended(*program.matrix.shape)
        return Engine(program, self.clock).simplex(basis, pivots=MOST_PIVOTS)

    @cached_property
    def _start(self) -> _Start:
        """A plan is a vertex, so what lies between its bounds is most of an optimal basis."""
        program = self.program
        guess = Basis(
            rows=_statuses(program.matrix @ self.values, program.row_lower, program.row_upper),
            columns=_statuses(self.values, program.lower, program.upper),
        )
        engine = Engine(program, self.clock)
        answer = engine.simplex(guess, kind="primal", pivots=20 * MOST_PIVOTS)
        if answer.status is Status.OPTIMAL:
            return _Start(engine.basis(), answer.values)
        return _Start(guess, None)


def _statuses(level: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    at_bound = [level <= lower + 1e-7, level >= upper - 1e-7]
    return np.select(at_bound, [AT_LOWER, AT_UPPER], BASIC)
