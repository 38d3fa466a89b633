"""Ways to rank goals. Each is a list of objectives, minimised one after another."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse

from linoplan.case.reading import spelled
from linoplan.errors import bad_input
from linoplan.model.builder import Cost
from linoplan.schema import PRIORITIES, RANKINGS, Kind
from linoplan.solver.clock import Clock
from linoplan.solver.program import Answer, Program, Status
from linoplan.solver.scaling import Scaling, optimal_face, without_constants
from linoplan.solver.translation import Translation
from linoplan.wording import choose_from

GOALS = ("demand", "limits", "targets", "margin")
BY_PRIORITY = tuple(priority.code for priority in reversed(PRIORITIES))


@dataclass(frozen=True)
class Stage:
    name: str
    cost: np.ndarray
    kept: np.ndarray | None = None
    """The part of the cost that later stages may not worsen, if that is not all of it."""


@dataclass(frozen=True)
class Ranking:
    ranking: str
    order: tuple[str, ...]
    tolerance: float

    @classmethod
    def of(
        cls, ranking: str | None, order: str | Sequence[str] | None, tolerance: float
    ) -> Ranking:
        """From the user's options. An order alone means a strict ranking."""
        ranking = ranking or ("weighted" if order is None else "strict")
        if ranking not in RANKINGS:
            raise bad_input("ranking", f"{ranking!r} is unknown", choose_from(ranking, RANKINGS))
        if order and ranking != "strict":
            raise bad_input("order", f"has no effect on a {ranking} ranking", "Use strict.")
        if not 0 <= tolerance < np.inf:
            raise bad_input("tolerance", f"{tolerance} is not a share", "Give 0, or 0.01 for 1 %.")
        if tolerance and ranking == "weighted":
            fix = "Use a strict or balanced one."
            raise bad_input("tolerance", "has no effect on a weighted ranking", fix)
        levels = [
            name.strip() for name in (order.split(",") if isinstance(order, str) else order or ())
        ]
        levels = [x for name in levels for x in (BY_PRIORITY if name == "priority" else [name])]
        return cls(ranking, tuple(levels or (GOALS if ranking == "strict" else ())), tolerance)


def solve_ranked(
    translation: Translation, ranking: Ranking, solve: Callable[[Program], Answer], clock: Clock
) -> Answer:
    program = translation.program
    if ranking.ranking == "weighted":
        return solve(program)
    if ranking.ranking == "balanced":
        program, stages = _balanced(translation)
    else:
        stages = _strict(translation, ranking.order)

    best: Answer | None = None
    status = Status.OPTIMAL
    for number, stage in enumerate(stages, start=1):
        clock.say(f"Stage {number} of {len(stages)}: {stage.name}")
        program = replace(program, cost=stage.cost)
        # With whole numbers each stage would take all the time there is.
        with clock.share(1 / (len(stages) - number + 1) if program.integer.any() else 1):
            answer = solve(program)
        if best is not None and answer.status is Status.STOPPED:
            status = Status.FEASIBLE
            break
        if not answer.has_values:
            # The last stage's answer keeps every row, so 'infeasible' here is numerical.
            lost = best is not None and answer.status is Status.INFEASIBLE
            return Answer(Status.FAILED) if lost else answer
        best = answer
        if answer.status is Status.FEASIBLE:
            status = Status.FEASIBLE
        if stage.kept is not None:
            program, answer = replace(program, cost=stage.kept), replace(answer, duals=None)
        program = _holding(program, answer, ranking.tolerance)
    assert best is not None
    # The duals and bound of a stage say nothing of the weighted objective.
    return Answer(status, best.values[: len(translation.program.cost)])


def _strict(translation: Translation, order: tuple[str, ...]) -> list[Stage]:
    """Each term of the objective goes to the first level that names its goal or its class."""
    costs = translation.builder.costs
    goals = list(dict.fromkeys([*GOALS, *(cost.goal for cost in costs)]))
    left = [np.ones(len(cost.labels), dtype=bool) for cost in costs]
    stages = []
    for level in (*order, None):
        vector = np.zeros_like(translation.program.cost)
        names = [] if level is None else [_goal_or_class(name, goals) for name in level.split("+")]
        for cost, open_terms in zip(costs, left, strict=True):
            chosen = open_terms.copy()
            if level is not None and cost.goal not in names:
                chosen &= False if cost.classes is None else np.isin(cost.classes, names)
            np.add.at(vector, translation.columns_of(cost)[chosen], cost.weights[chosen])
            open_terms &= ~chosen
        stages.append(
            Stage(level or "the rest", vector if level else vector + translation.other_cost)
        )
    return [stage for stage in stages if stage.cost.any()] or stages[-1:]


def _goal_or_class(name: str, goals: list[str]) -> str:
    known = name.strip() if name.strip() in goals else spelled(Kind.PRIORITY, name)
    if not known:
        fix = choose_from(name, [*goals, "priority", *BY_PRIORITY])
        raise bad_input("order", f"{name!r} is neither a goal nor a priority class", fix)
    return known


def _balanced(translation: Translation) -> tuple[Program, list[Stage]]:
    """Shortfall is first held at its weighted level: shipping less would shrink any deviation."""
    program, costs = translation.program, translation.builder.costs
    measured = [cost for cost in costs if cost.deviations is not None and len(cost.labels)]
    groups = {
        "worst deviation": [cost for cost in measured if cost.goal != "demand"],
        "worst shortfall": [cost for cost in measured if cost.goal == "demand"],
    }
    names = [name for name, group in groups.items() if group]
    for name in names:
        program = _with_ceiling(program, translation, groups[name])
    width = len(program.cost)
    shortfall = np.append(translation.cost_vector(groups["worst shortfall"]), np.zeros(len(names)))
    worst = [
        Stage(name, np.eye(1, width, width - len(names) + i)[0]) for i, name in enumerate(names)
    ]
    return program, [Stage("demand", program.cost, shortfall), *worst, Stage("total", program.cost)]


def _with_ceiling(program: Program, translation: Translation, costs: list[Cost]) -> Program:
    """One more column, which none of these weighted deviations may exceed."""
    terms = [(cost.deviations, translation.columns_of(cost), cost.weights) for cost in costs]
    deviations, columns, weights = map(np.concatenate, zip(*terms, strict=True))
    numbers, rows = np.unique(deviations, return_inverse=True)
    height, width = program.matrix.shape
    weighted = scipy.sparse.csr_array(
        (weights / np.median(weights), (rows, columns)), shape=(len(numbers), width)
    )
    ceiling = scipy.sparse.hstack([weighted, scipy.sparse.csr_array(-np.ones((len(numbers), 1)))])
    wider = program.with_columns(scipy.sparse.csr_array((height, 1)), np.zeros(1))
    return wider.with_rows(ceiling, np.full(len(numbers), -np.inf), np.zeros(len(numbers)))


def _holding(program: Program, answer: Answer, tolerance: float) -> Program:
    """The program with its present objective held at the level reached."""
    cost, prices = without_constants(program)
    if not cost.any():
        return program
    if tolerance or answer.duals is None:
        level = float(cost @ answer.values + tolerance * abs(program.cost @ answer.values))
        level += 1e-12 * float(np.abs(cost) @ np.abs(answer.values))
        row = scipy.sparse.csr_array(cost[None])
        return program.with_rows(row, np.array([-np.inf]), np.array([level]))
    # A point is optimal exactly when it keeps every priced bound and row tight. Fixing those
    # leaves no slack for a later goal to turn into dust, and makes later stages smaller.
    varying = replace(program, cost=cost)
    scaling = Scaling.of(varying)
    scaled = scaling.apply(varying)
    costs = np.abs(scaled.cost[cost != 0])
    floor = 1e-8 * min(float(np.median(costs)), 100 * float(costs.min()))
    face = optimal_face(scaled, (answer.duals - prices) * scaling.row / scaling.cost, floor)
    return replace(
        program,
        lower=face.lower * scaling.column,
        upper=face.upper * scaling.column,
        row_lower=face.row_lower * scaling.row,
        row_upper=face.row_upper * scaling.row,
    )
