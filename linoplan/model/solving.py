"""Chooses the method for a model, and tells it what is known of the model's shape."""

from __future__ import annotations

import numpy as np

from linoplan.algebra.mine import FLOW
from linoplan.model.model import Model
from linoplan.model.options import Options
from linoplan.model.ranking import stages_of
from linoplan.model.tightening import rounding_order, whole_number_rows, with_rows
from linoplan.model.warm_start import WarmStart
from linoplan.solver.clock import Clock
from linoplan.solver.linear import tuned
from linoplan.solver.linear.interior import Shape
from linoplan.solver.linear.plain import solve_plain
from linoplan.solver.linear.tuned import WorkingSet
from linoplan.solver.program import Answer, Program
from linoplan.solver.scaling import Scaling, solve_scaled
from linoplan.solver.stages import solve_stages
from linoplan.solver.whole.search import default_seconds, solve_whole


def solve_model(
    model: Model, options: Options, clock: Clock, start: WarmStart | None = None
) -> Answer:
    delivery, is_whole = np.full(len(model.program.cost), -1), bool(model.program.integer.any())
    delivery[model.columns[FLOW].positions] = model.flows.delivery
    shape = Shape(delivery, len(model.case.periods))
    is_tuned = options.is_tuned(len(model.flows))
    warm = start.working_set(model) if start and is_tuned and not is_whole else None
    rounds = is_whole and options.method != "plain"
    implied = whole_number_rows(model) if rounds else None
    last: list[np.ndarray] = []
    if is_whole and options.time_limit is None:
        clock.limit = default_seconds(len(model.flows))

    def linear(program: Program, work: WorkingSet | None) -> Answer:
        if is_tuned:
            return tuned.solve_tuned(program, shape, clock, work)
        return solve_plain(program, clock)

    def method(scaled: Program, scaling: Scaling) -> Answer:
        if not is_whole:
            return linear(scaled, warm)
        order = rounding_order(model, len(scaled.cost)) if rounds else None
        first = last[-1] / scaling.column if last else None
        return solve_whole(scaled, linear, clock, order=order, start=first, unit=scaling.cost)

    def solve(program: Program) -> Answer:
        answer = solve_scaled(with_rows(program, *implied) if implied else program, method)
        last.extend([answer.values] * answer.has_values)
        return answer

    if options.ranking.ranking == "weighted":
        return solve(model.program)
    program, stages = stages_of(model, options.ranking)
    answer = solve_stages(program, stages, solve, clock, options.ranking.tolerance)
    return Answer(answer.status, answer.values[: len(model.program.cost)])
