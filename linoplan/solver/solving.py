"""Chooses the method for a model, and tells it what is known of the model's shape."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from linoplan.model.mine import FLOW
from linoplan.solver.methods.clock import Clock
from linoplan.solver.methods.conic import solve_conic
from linoplan.solver.methods.linear.blocks import Shape
from linoplan.solver.methods.linear.interior import interior_point
from linoplan.solver.methods.linear.plain import solve_plain
from linoplan.solver.methods.linear.tuned import WorkingSet, solve_tuned
from linoplan.solver.methods.program import Answer, Program, Status
from linoplan.solver.methods.scaling import Scaling, solve_scaled
from linoplan.solver.methods.stages import break_ties, solve_stages
from linoplan.solver.methods.whole.neighbourhoods import Places
from linoplan.solver.methods.whole.search import default_seconds, solve_whole
from linoplan.solver.options import Options
from linoplan.solver.ranking import stages_of
from linoplan.solver.snapshot import Snapshot
from linoplan.solver.ties import preferences
from linoplan.solver.tightening import whole_number_rows, with_rows
from linoplan.solver.warm_start import WarmStart


def solve_model(
    model: Snapshot, options: Options, clock: Clock, start: WarmStart | None = None
) -> Answer:
    delivery, is_whole = np.full(len(model.program.cost), -1), bool(model.program.integer.any())
    delivery[model.columns[FLOW].positions] = model.flows.delivery
    shape, is_tuned = Shape(delivery, len(model.case.periods)), options.is_tuned(len(model.flows))
    warm = start.working_set(model) if start and is_tuned and not is_whole else None
    searches = is_whole and options.method != "plain"
    # Those rows follow from the case, so they hold only while the constraints say what it says.
    follows_case = not (model.added and model.added.rewritten)
    implied = whole_number_rows(model) if searches and follows_case else None
    last: list[np.ndarray] = []
    if is_whole and options.time_limit is None:
        clock.limit = default_seconds(len(model.flows))

    def linear(program: Program, work: WorkingSet | None) -> Answer:
        if program.cones:
            guess = None if options.method == "plain" else interior_point(program, shape, clock)
            return solve_conic(program, linear, clock, guess[0] if guess else None)
        return solve_tuned(program, shape, clock, work) if is_tuned else solve_plain(program, clock)

    def method(scaled: Program, scaling: Scaling) -> Answer:
        if not is_whole:
            return linear(scaled, warm)
        first = last[-1] / scaling.column if last else None
        places = _places(model, shape) if searches else None
        return solve_whole(scaled, linear, clock, places=places, start=first, unit=scaling.cost)

    def solve(program: Program) -> Answer:
        answer = solve_scaled(with_rows(program, *implied) if implied else program, method)
        last.extend([answer.values] * answer.has_values)
        return answer

    def solve_linear(program: Program, work: WorkingSet | None) -> Answer:
        return solve_scaled(program, lambda scaled, _: linear(scaled, work))

    def finish(program: Program, answer: Answer) -> Answer:
        if answer.status is not Status.OPTIMAL or program.cones:
            return answer
        cost = np.pad(preferences(model), (0, len(program.cost) - len(delivery)))
        return replace(answer, values=break_ties(program, answer, cost, solve_linear))

    if options.ranking.ranking == "weighted":
        return finish(model.program, solve(model.program))
    program, stages = stages_of(model, options.ranking)
    answer = solve_stages(program, stages, solve, clock, options.ranking.tolerance, finish)
    return Answer(answer.status, answer.values[: len(model.program.cost)])


def _places(model: Snapshot, shape: Shape) -> Places:
    """Whole numbers are tried anew together if they are of one delivery, ship or day of trains."""
    case, flows = model.case, model.flows
    family = np.unique(case["primary_family"], return_inverse=True)[1]
    of_delivery = np.zeros(shape.delivery.max(initial=0) + 1, dtype=int)
    of_delivery[flows.delivery] = family[flows.primary]
    group = np.zeros(len(shape.delivery), dtype=int)
    for name, block in model.columns.items():
        if model.program.integer[block.positions].any():
            first, rest = np.divmod(block.cells, int(np.prod(block.shape[1:])))
            own = first if name == "loaded" else rest
            group[block.positions] = group.max() + 1 + own
            if name == "trains":
                group[block.positions] += family[first] * shape.periods
    return Places(shape, of_delivery, group)
