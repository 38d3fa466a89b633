"""Asks a solved model what a change would do, by solving it again from its optimum."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np
import scipy.sparse

from linoplan.model.blend import Blend
from linoplan.model.mine import FLOW
from linoplan.solver.methods.clock import Clock
from linoplan.solver.methods.engine import AT_LOWER, AT_UPPER, BASIC, Basis, Engine
from linoplan.solver.methods.program import Answer, Program, Status
from linoplan.solver.methods.scaling import Scaling, solve_scaled, without_constants
from linoplan.solver.methods.stages import Stage, solve_stages
from linoplan.solver.ranking import Ranking, stages_of
from linoplan.solver.snapshot import Snapshot

MOST_PIVOTS = 1500
"""For one trial. A limit in seconds would make an explanation differ from run to run."""
SECONDS_FOR_WHOLE_NUMBERS = 5.0
STEP = 1e-3
"""A small change, in scaled units: a usual mass is about 128."""


class Trials:
    """Everything here is in the scaled units of `scaling`."""

    def __init__(self, model: Snapshot, blend: Blend, ranking: Ranking) -> None:
        self.model, self.blend, self.clock = model, blend, Clock()
        varying = replace(model.program, cost=without_constants(model.program)[0])
        self.scaling = scaling = Scaling.of(varying)
        self.program = scaling.apply(varying)
        self.stages = [self.program.cost]
        """The objectives, first to last. A balanced plan has the shortfall of the weighted one."""
        if ranking.ranking == "strict":
            stages = stages_of(model, ranking)[1]
            self.stages = [stage.cost * scaling.column / scaling.cost for stage in stages]

    @cached_property
    def values(self) -> np.ndarray:
        """The plan's flows and decisions, and the best values of the other columns beside them."""
        program, values = self.program, np.zeros(len(self.program.cost))
        flows = self.model.columns[FLOW].positions
        used = self.model.flows.find(self.blend.flows)
        values[flows[used[used >= 0]]] = self.blend.mass[used >= 0]
        known = [flows]
        for name, decided in self.blend.decisions.items():
            if block := self.model.case.decides_making and self.model.columns.get(name):
                values[block.positions] = decided[block.cells]
                known.append(block.positions)
        values /= self.scaling.column
        others = np.setdiff1d(np.arange(len(values)), np.concatenate(known))
        rest = Engine(program.around(values, others)[0], self.clock).solve()
        if rest.has_values:
            values[others] = rest.values
        return values

    def optimum(self, program: Program, stages: list[np.ndarray]) -> np.ndarray | None:
        """Of the whole program or a part of it, with other bounds or costs."""

        def solve(program: Program) -> Answer:
            engine = Engine(program, self.clock)
            if program.integer.any():
                return engine.branch(gap=1e-9, seconds=SECONDS_FOR_WHOLE_NUMBERS)
            return engine.simplex()

        is_whole = program.matrix is self.program.matrix
        if len(stages) > 1:
            levels = [Stage("", cost) for cost in stages if cost.any()] or [Stage("", stages[0])]
            answer = solve_stages(
                program, levels, lambda p: solve_scaled(p, lambda q, _: solve(q)), self.clock, 0.0
            )
        elif is_whole and not program.integer.any():
            answer = self._warm(replace(program, cost=stages[0]))
        else:
            answer = solve(replace(program, cost=stages[0]))
        return answer.values if answer.has_values else None

    def gain_of_limit(self, rows: np.ndarray, direction: int) -> float | None:
        """The fall of the objective for a unit's change of the input that these rows state."""
        program, limit = self.program, self.model.limit_of[rows[0]]
        moves = direction * self._per_unit[rows] / self.scaling.row[rows]
        if not moves.any():
            return 0.0
        step, paid = STEP / np.abs(moves).max(), 0.0
        shift = np.zeros(len(program.row_lower))
        shift[rows] = moves * step
        changed = replace(
            program, row_lower=program.row_lower + shift, row_upper=program.row_upper + shift
        )
        if limit.slack:  # the input also stands in every other row that holds its slack
            slack = np.intersect1d(
                program.matrix[rows].indices, self.model.columns[limit.slack].positions
            )
            lower = program.lower.copy()
            lower[slack] -= direction * step / self.scaling.column[slack]
            changed = replace(program, lower=lower)
            paid = direction * float(self.model.program.cost[slack].sum())
        gain = self._gain(changed)
        return None if gain is None else gain / step - paid

    def gain_of_columns(self, matrix: scipy.sparse.sparray, cost: np.ndarray) -> float | None:
        """The same for the first unit sent through any of these further flows."""
        cost = cost - matrix.T @ without_constants(self.model.program)[1]
        unit = float(np.median(self.scaling.column))
        matrix = scipy.sparse.diags_array(unit / self.scaling.row) @ matrix
        wider = self.program.with_columns(matrix, cost * unit / self.scaling.cost)
        is_new = np.arange(len(wider.cost)) >= len(self.program.cost)
        gain = self._gain(wider.with_row(is_new.astype(float), upper=STEP))
        return None if gain is None else gain / (STEP * unit)

    @cached_property
    def _per_unit(self) -> np.ndarray:
        return self.model.per_unit(self.blend)

    def _gain(self, changed: Program) -> float | None:
        answer, start = self._warm(changed), self._start[1]
        if answer.status is Status.INFEASIBLE:
            return -np.inf
        if answer.status is not Status.OPTIMAL or start is None:
            return None
        change = answer.values - np.pad(start, (0, len(answer.values) - len(start)))
        gain, size = -float(changed.cost @ change), float(np.abs(changed.cost) @ np.abs(change))
        noise = 1e-9 * size + 1e-14 * float(np.abs(changed.cost) @ np.abs(answer.values))
        return gain * self.scaling.cost if abs(gain) > noise else 0.0

    def _warm(self, program: Program) -> Answer:
        (rows, columns), _ = self._start
        rows = np.pad(rows, (0, len(program.row_lower) - len(rows)), constant_values=BASIC)
        columns = np.pad(columns, (0, len(program.cost) - len(columns)), constant_values=AT_LOWER)
        return Engine(program, self.clock).simplex(Basis(rows, columns), pivots=MOST_PIVOTS)

    @cached_property
    def _start(self) -> tuple[Basis, np.ndarray | None]:
        """A plan is a vertex, so what lies between its bounds is most of an optimal basis."""

        def statuses(level: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
            at_bound = [level <= lower + 1e-7, level >= upper - 1e-7]
            return np.select(at_bound, [AT_LOWER, AT_UPPER], BASIC)

        program, engine = self.program, Engine(self.program, self.clock)
        rows = statuses(program.matrix @ self.values, program.row_lower, program.row_upper)
        guess = Basis(rows, statuses(self.values, program.lower, program.upper))
        answer = engine.simplex(guess, kind="primal", pivots=20 * MOST_PIVOTS)
        return (engine.basis(), answer.values) if answer.status is Status.OPTIMAL else (guess, None)
