"""Minimises several objectives one after another, and chooses among equally good points.

This is lexicographic optimisation. Once a stage has its optimum x*, its cost c is held for all
later stages. With a tolerance τ that takes one more row:

    c·x ≤ c·x* + τ·|c·x*|                                                            (1)

With no tolerance, and duals at hand, it takes none:

    x stays on every bound and row that has a price at x*                            (2)

That leaves exactly the optimal points (see `objective`). Unlike (1), it leaves no rounding slack
that a later stage could turn into tiny values, and it makes the later stages smaller.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from linoplan.solver.methods.clock import Clock
from linoplan.solver.methods.linear.tuned import WorkingSet
from linoplan.solver.methods.objective import optimal_face, without_constants
from linoplan.solver.methods.program import Answer, Program, Status
from linoplan.solver.methods.scaling import Scaling
from linoplan.text.language import tr

LEAST_TOLERANCE_WITH_CONES = 1e-5
"""The optimum on a cone is a single point, which no later stage could find again."""


@dataclass(frozen=True)
class Stage:
    """One objective, with a name for messages."""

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
    finish: Callable[[Program, Answer], Answer] | None = None,
) -> Answer:
    """Minimise each stage by `solve`, with `tolerance` for τ. `finish` may refine the last answer.

    The answer has no duals and no bound, as those of a stage say nothing of the program's own cost.
    """
    values = None
    status = Status.OPTIMAL
    for number, stage in enumerate(stages, start=1):
        name = tr(stage.name)
        clock.say(tr("Stage {n} of {count}: {name}", n=number, count=len(stages), name=name))
        program = replace(program, cost=stage.cost)
        with clock.reserving(_seconds_for_later(program, len(stages) - number, clock)):
            answer = solve(program)
        if not answer.has_values:
            return answer if values is None else _after_failed_stage(answer, values)

        if answer.status is Status.FEASIBLE:
            status = Status.FEASIBLE
        if finish and stage is stages[-1]:
            answer = finish(program, answer)
        values = answer.values
        if stage.kept is not None:
            program = replace(program, cost=stage.kept)
            answer = replace(answer, duals=None)  # they are those of the whole cost
        program = _holding(program, answer, tolerance)
    assert values is not None
    return Answer(status, values)


def _seconds_for_later(program: Program, later_stages: int, clock: Clock) -> float:
    """A search for whole numbers takes all the time there is, so the stages get equal shares."""
    if not later_stages or not program.integer.any():
        return 0
    return later_stages / (later_stages + 1) * clock.remaining


def _after_failed_stage(answer: Answer, earlier_values: np.ndarray) -> Answer:
    if answer.status is Status.STOPPED:
        return Answer(Status.FEASIBLE, earlier_values)
    if answer.status is Status.INFEASIBLE:  # the earlier values keep every row, so it is rounding
        return Answer(Status.FAILED)
    return answer


def break_ties(
    program: Program,
    answer: Answer,
    cost: np.ndarray,
    solve: Callable[[Program, WorkingSet | None], Answer],
) -> np.ndarray:
    """Of the points as good as the answer, with its whole numbers, the one of least `cost`.

    On any trouble it returns the answer's own values.
    """
    values = answer.values
    if program.integer.any():  # fix them, and solve again for the duals that (2) needs
        lower = np.where(program.integer, values, program.lower)
        upper = np.where(program.integer, values, program.upper)
        program = replace(program.relaxed(), lower=lower, upper=upper)
        answer = solve(program, None)
    if answer.status is not Status.OPTIMAL or answer.duals is None:
        return values

    face = replace(_holding(program, answer, 0.0), cost=cost)
    chosen = solve(face, _start_on(face, answer.work))
    if chosen.status is Status.OPTIMAL and _is_as_good(program, chosen.values, values):
        return chosen.values
    return values


def _start_on(face: Program, work: WorkingSet | None) -> WorkingSet | None:
    """The optimal basis is a good start only if few columns outside it are free to move."""
    free_count = np.sum(face.lower < face.upper) + np.sum(face.row_lower < face.row_upper)
    if work and free_count < 1.1 * len(face.row_lower) + 100:
        return replace(work, columns=face.upper != 0)
    return None


def _is_as_good(program: Program, new: np.ndarray, old: np.ndarray) -> bool:
    """Beside huge costs, prices are too coarse to hold the small ones. Those are checked apart."""
    cost, _ = without_constants(program)
    small_cost = np.where(abs(cost) < 1e-8 * abs(cost).max(), cost, 0)
    return all(part @ (new - old) <= 1e-9 * (abs(part) @ abs(old)) for part in (cost, small_cost))


def _holding(program: Program, answer: Answer, tolerance: float) -> Program:
    """The program with its present objective held at the level of the answer."""
    cost, prices = without_constants(program)
    if not cost.any():
        return program
    if program.cones:
        tolerance = max(tolerance, LEAST_TOLERANCE_WITH_CONES)
    if not tolerance and answer.duals is not None:
        return _on_face(program, cost, answer.values, answer.duals - prices)

    # (1)
    level = float(cost @ answer.values + tolerance * abs(program.cost @ answer.values))
    rounding = 1e-12 * float(np.abs(cost) @ np.abs(answer.values))
    return program.with_row(cost, upper=level + rounding)


def _on_face(program: Program, cost: np.ndarray, values: np.ndarray, duals: np.ndarray) -> Program:
    """Equation (2) for this cost. What counts as a price is judged in scaled units."""
    with_cost = replace(program, cost=cost)
    scaling = Scaling.of(with_cost)
    scaled = scaling.apply(with_cost)
    costs = np.abs(scaled.cost[cost != 0])
    floor = 1e-8 * min(float(np.median(costs)), 100 * float(costs.min()))
    face = optimal_face(scaled, values / scaling.column, duals * scaling.row / scaling.cost, floor)
    return replace(
        program,
        lower=face.lower * scaling.column,
        upper=face.upper * scaling.column,
        row_lower=face.row_lower * scaling.row,
        row_upper=face.row_upper * scaling.row,
    )
