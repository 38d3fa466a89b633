"""Several objectives, minimised one after another."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from linoplan.solver.methods.clock import Clock
from linoplan.solver.methods.program import Answer, Program, Status
from linoplan.solver.methods.scaling import Scaling, optimal_face, without_constants
from linoplan.text.language import tr


@dataclass(frozen=True)
class Stage:
    name: str
    cost: np.ndarray
    kept: np.ndarray | None = None
    """The part of the cost that later stages may not worsen, if that is not all of it."""


def solve_stages(
    program: Program,
    stages: list[Stage],
    solve: Callable[[Program], Answer],
    clock: Clock,
    tolerance: float,
    finish: Callable[[Program, Answer], Answer] = lambda _, answer: answer,
) -> Answer:
    """A later stage may worsen an earlier one by `tolerance`, a share of its optimum."""
    best: Answer | None = None
    status = Status.OPTIMAL
    for number, stage in enumerate(stages, start=1):
        name = tr(stage.name)
        clock.say(tr("Stage {n} of {count}: {name}", n=number, count=len(stages), name=name))
        program = replace(program, cost=stage.cost)
        # With whole numbers each stage would take all the time there is.
        later = (len(stages) - number) / (len(stages) - number + 1)
        with clock.keeping(later * clock.remaining if later and program.integer.any() else 0):
            answer = solve(program)
        if best is not None and answer.status is Status.STOPPED:
            status = Status.FEASIBLE
            break
        if not answer.has_values:
            # The last stage's answer keeps every row, so 'infeasible' here is numerical.
            lost = best is not None and answer.status is Status.INFEASIBLE
            return Answer(Status.FAILED) if lost else answer
        best = finish(program, answer) if stage is stages[-1] else answer
        if answer.status is Status.FEASIBLE:
            status = Status.FEASIBLE
        if stage.kept is not None:
            program, answer = replace(program, cost=stage.kept), replace(answer, duals=None)
        program = _holding(program, answer, tolerance)
    assert best is not None
    # The duals and bound of a stage say nothing of the weighted objective.
    return Answer(status, best.values)


def break_ties(
    program: Program,
    answer: Answer,
    cost: np.ndarray,
    solve: Callable[[Program, Any], Answer],
) -> np.ndarray:
    """Of the points as good as the answer, with its whole numbers, the one of least `cost`."""
    values, whole = answer.values, program.integer
    if whole.any():
        lower, upper = (np.where(whole, values, side) for side in (program.lower, program.upper))
        program = replace(program, lower=lower, upper=upper, integer=np.zeros_like(whole))
        answer = solve(program, None)
    if answer.status is not Status.OPTIMAL or answer.duals is None:
        return values
    face = replace(_holding(program, answer, 0.0), cost=cost)
    # The basis is a good start only if few columns outside it are free to move.
    free = np.sum(face.lower < face.upper) + np.sum(face.row_lower < face.row_upper)
    is_near = answer.work and free < 1.1 * len(face.row_lower) + 100
    chosen = solve(face, replace(answer.work, columns=face.upper != 0) if is_near else None)
    if chosen.status is not Status.OPTIMAL:
        return values
    varying = without_constants(program)[0]
    # Beside huge costs, the prices are too coarse to hold the small ones.
    parts = varying, np.where(abs(varying) < 1e-8 * abs(varying).max(), varying, 0)
    is_equal = all(c @ (chosen.values - values) <= 1e-9 * (abs(c) @ abs(values)) for c in parts)
    return chosen.values if is_equal else values


def _holding(program: Program, answer: Answer, tolerance: float) -> Program:
    """The program with its present objective held at the level reached."""
    cost, prices = without_constants(program)
    if not cost.any():
        return program
    if program.cones:  # their optimum is one point, which no later stage could find again
        tolerance = max(tolerance, 1e-5)
    if tolerance or answer.duals is None:
        level = float(cost @ answer.values + tolerance * abs(program.cost @ answer.values))
        level += 1e-12 * float(np.abs(cost) @ np.abs(answer.values))
        return program.with_row(cost, upper=level)
    # A point is optimal exactly when it keeps every priced bound and row tight. Fixing those
    # leaves no slack for a later goal to turn into dust, and makes later stages smaller.
    varying = replace(program, cost=cost)
    scaling = Scaling.of(varying)
    scaled = scaling.apply(varying)
    costs = np.abs(scaled.cost[cost != 0])
    floor = 1e-8 * min(float(np.median(costs)), 100 * float(costs.min()))
    face = optimal_face(
        scaled,
        answer.values / scaling.column,
        (answer.duals - prices) * scaling.row / scaling.cost,
        floor,
    )
    return replace(
        program,
        lower=face.lower * scaling.column,
        upper=face.upper * scaling.column,
        row_lower=face.row_lower * scaling.row,
        row_upper=face.row_upper * scaling.row,
    )
