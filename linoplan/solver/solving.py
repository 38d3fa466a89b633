"""Solves a model: chooses the methods, and tells them what is known of the model's shape.

This is where the planner's words become those of `methods`:

- a delivery is a *block*, and its flows are the block's *members*;
- the deliveries to one product or ship, period by period, are a *series*;
- the deliveries of one family, which compete for its ores, are a *cluster*.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from linoplan.model.mine import FLOW
from linoplan.solver.methods.clock import Clock
from linoplan.solver.methods.conic import solve_conic
from linoplan.solver.methods.linear.blocks import NONE, Shape
from linoplan.solver.methods.linear.interior import interior_point
from linoplan.solver.methods.linear.plain import solve_plain
from linoplan.solver.methods.linear.tuned import WorkingSet, solve_tuned
from linoplan.solver.methods.program import Answer, Program, Status
from linoplan.solver.methods.scaling import Scaling, solve_scaled
from linoplan.solver.methods.stages import break_ties, solve_stages
from linoplan.solver.methods.whole.neighbourhoods import Kinship
from linoplan.solver.methods.whole.search import solve_whole
from linoplan.solver.options import Options
from linoplan.solver.ranking import stages_of
from linoplan.solver.snapshot import Snapshot
from linoplan.solver.ties import preferences
from linoplan.solver.tightening import whole_number_rows, with_rows
from linoplan.solver.warm_start import WarmStart


def solve_model(
    model: Snapshot, options: Options, clock: Clock, start: WarmStart | None = None
) -> Answer:
    """Find the best plan by the options' ranking, and break its ties.

    With whole numbers and no time limit in the options, it gives the clock a default one.
    """
    solver = _Solver(model, options, clock, start)
    if solver.has_whole_numbers and options.time_limit is None:
        clock.limit = default_seconds(len(model.flows))

    if options.ranking.ranking == "weighted":
        answer = solver.solve(model.program)
        return solver.break_ties(model.program, answer)

    program, stages = stages_of(model, options.ranking)
    tolerance = options.ranking.tolerance
    answer = solve_stages(program, stages, solver.solve, clock, tolerance, solver.break_ties)
    own_values = answer.values[: len(model.program.cost)]  # a ranking may have added columns
    return Answer(answer.status, own_values)


def default_seconds(flows: int) -> float:
    """The time for whole numbers: 30 s for a full-size year in quarters, and 2 min in months."""
    return max(30.0, round(flows / 400))


class _Solver:
    """Solves a model's program, or those that a ranking makes of it."""

    def __init__(
        self, model: Snapshot, options: Options, clock: Clock, start: WarmStart | None
    ) -> None:
        self.model = model
        self.clock = clock
        self.shape = _shape(model)
        self.has_whole_numbers = bool(model.program.integer.any())
        self.is_plain = options.method == "plain"
        self.is_tuned = options.is_tuned(len(model.flows))

        self.warm_start = None
        if start and self.is_tuned and not self.has_whole_numbers:
            self.warm_start = start.working_set(model)

        self.kinship = None
        self.tightening = None
        if self.has_whole_numbers and not self.is_plain:
            self.kinship = _kinship(model, self.shape)
            # These rows follow from the case, so they hold only while the model says what it says.
            if not (model.added and model.added.rewritten):
                self.tightening = whole_number_rows(model)

        self.last_values: np.ndarray | None = None
        """From the stage before. They are feasible in the next, so a search starts from them."""

    def solve(self, program: Program) -> Answer:
        """Minimise one objective."""
        if not self.has_whole_numbers:
            return self._solve_linear(program, self.warm_start)
        if self.tightening:
            program = with_rows(program, *self.tightening)
        answer = solve_scaled(program, self._search_scaled)
        if answer.has_values:
            self.last_values = answer.values
        return answer

    def break_ties(self, program: Program, answer: Answer) -> Answer:
        """Of the plans as good as an optimal answer, the one that `ties` prefers."""
        if answer.status is not Status.OPTIMAL or program.cones:
            return answer
        cost = preferences(self.model)
        cost = np.pad(cost, (0, len(program.cost) - len(cost)))
        return replace(answer, values=break_ties(program, answer, cost, self._solve_linear))

    def _solve_linear(self, program: Program, start: WorkingSet | None) -> Answer:
        return solve_scaled(program, lambda scaled, _: self._solve_linear_scaled(scaled, start))

    def _solve_linear_scaled(self, program: Program, start: WorkingSet | None) -> Answer:
        if program.cones:
            point = None if self.is_plain else interior_point(program, self.shape, self.clock)
            guess = point.values if point else None
            return solve_conic(program, self._solve_linear_scaled, self.clock, guess)
        if self.is_tuned:
            return solve_tuned(program, self.shape, self.clock, start)
        return solve_plain(program, self.clock)

    def _search_scaled(self, program: Program, scaling: Scaling) -> Answer:
        start = None if self.last_values is None else self.last_values / scaling.column
        return solve_whole(
            program,
            self._solve_linear_scaled,
            self.clock,
            kinship=self.kinship,
            start=start,
            unit=scaling.cost,
        )


def _shape(model: Snapshot) -> Shape:
    delivery = np.full(len(model.program.cost), NONE)
    delivery[model.columns[FLOW].positions] = model.flows.delivery
    return Shape(block=delivery, series_length=len(model.case.periods))


def _kinship(model: Snapshot, shape: Shape) -> Kinship:
    _, family_of_primary = np.unique(model.case["primary_family"], return_inverse=True)
    family_of_delivery = np.zeros(shape.block.max(initial=0) + 1, dtype=int)
    family_of_delivery[model.flows.delivery] = family_of_primary[model.flows.primary]
    return Kinship(shape, family_of_delivery, _groups(model, family_of_primary))


def _groups(model: Snapshot, family_of_primary: np.ndarray) -> np.ndarray:
    """By column: a number that is shared by the whole numbers that can stand in for one another."""
    group = np.zeros(len(model.program.cost), dtype=int)
    for name, block in model.columns.items():
        if not model.program.integer[block.positions].any():
            continue
        on_first_dim, on_other_dims = np.divmod(block.cells, math.prod(block.shape[1:]))
        if name == "loaded":  # the periods of one ship
            within = on_first_dim
        elif name == "trains":  # the ores of one family, in one period
            within = family_of_primary[on_first_dim] * len(model.case.periods) + on_other_dims
        else:  # such as the ores in one delivery
            within = on_other_dims
        group[block.positions] = group.max() + 1 + within
    return group
