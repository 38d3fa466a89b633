"""Turns a ranking of the goals into stages: objectives that are minimised one after another.

- A *weighted* ranking is the model's own objective, and needs no stages.
- A *strict* one has a stage for each level of its order, and a last one for whatever is left.
- A *balanced* one minimises the worst deviation of a grade, then the worst shortfall, then the sum.
  To minimise the worst of some deviations d with weights w, it adds a column t and the rows

      w·d ≤ t,   for each deviation                                                  (1)
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy.sparse

from linoplan.case.schema import PRIORITIES, RANKINGS, Kind
from linoplan.errors import bad_input
from linoplan.io.checks.spelling import standard_spelling
from linoplan.model.builder import Charge
from linoplan.solver.methods.program import Program
from linoplan.solver.methods.stages import Stage
from linoplan.solver.snapshot import Snapshot
from linoplan.text.language import tr, translatable
from linoplan.text.wording import choose_from

GOALS = ("demand", "limits", "targets", "margin")
"""The built-in goals, in the default order of a strict ranking."""
BY_PRIORITY = tuple(priority.code for priority in reversed(PRIORITIES))
"""The levels that 'priority' stands for in an order: the classes, from the highest down."""


@dataclass(frozen=True)
class Ranking:
    """How the goals are set against one another."""

    ranking: str
    """'weighted', 'strict' or 'balanced'."""
    order: tuple[str, ...]
    """The levels of a strict ranking. Each is a goal or a class, or several joined by '+'."""
    tolerance: float
    """The share of its optimum by which a later stage may worsen an earlier one."""

    @classmethod
    def of(
        cls, ranking: str | None, order: str | Sequence[str] | None, tolerance: float
    ) -> Ranking:
        """From the user's options. An order alone means a strict ranking."""
        if not ranking:
            ranking = "weighted" if order is None else "strict"
        _check_ranking(ranking, order)
        _check_tolerance(ranking, tolerance)
        levels = _levels(order)
        if ranking == "strict" and not levels:
            levels = GOALS
        return cls(ranking, levels, tolerance)


def _check_ranking(ranking: str, order: str | Sequence[str] | None) -> None:
    if ranking not in RANKINGS:
        problem = tr("{name!r} is unknown", name=ranking)
        raise bad_input("ranking", problem, choose_from(ranking, RANKINGS))
    if order and ranking != "strict":
        problem = tr("has no effect on a {ranking} ranking", ranking=ranking)
        raise bad_input("order", problem, tr("Use strict."))


def _check_tolerance(ranking: str, tolerance: float) -> None:
    if not 0 <= tolerance < np.inf:
        problem = tr("{tolerance} is not a share", tolerance=tolerance)
        raise bad_input("tolerance", problem, tr("Give 0, or 0.01 for 1 %."))
    if tolerance and ranking == "weighted":
        problem = tr("has no effect on a weighted ranking")
        raise bad_input("tolerance", problem, tr("Use a strict or balanced one."))


def _levels(order: str | Sequence[str] | None) -> tuple[str, ...]:
    """From a list of levels, or from text such as 'demand, limits+targets'."""
    if isinstance(order, str):
        order = order.split(",")
    levels: list[str] = []
    for written in order or ():
        level = written.strip()
        if level == "priority":
            levels.extend(BY_PRIORITY)
        else:
            levels.append(level)
    return tuple(levels)


def stages_of(model: Snapshot, ranking: Ranking) -> tuple[Program, list[Stage]]:
    """For a strict or a balanced ranking. The program may have gained rows and columns."""
    if ranking.ranking == "balanced":
        return _balanced(model)
    return model.program, _strict(model, ranking.order)


def _strict(model: Snapshot, order: tuple[str, ...]) -> list[Stage]:
    """Each term of the objective goes to the first level that names its goal or its class."""
    charges = model.charges
    goals = list(dict.fromkeys([*GOALS, *(charge.goal for charge in charges)]))
    terms_left = [np.ones(len(charge.columns), dtype=bool) for charge in charges]

    def take(names: list[str]) -> np.ndarray:
        """The cost of the terms of these goals and classes that no earlier level has taken."""
        cost = np.zeros_like(model.program.cost)
        for charge, is_left in zip(charges, terms_left, strict=True):
            is_named = True if charge.goal in names else np.isin(charge.classes, names)
            is_taken = is_left & is_named
            np.add.at(cost, charge.columns[is_taken], charge.weights[is_taken])
            is_left[is_taken] = False
        return cost

    stages = []
    for level in order:
        names = [_goal_or_class(name, goals) for name in level.split("+")]
        stages.append(Stage(level, take(names)))
    rest = Stage(translatable("the rest"), take(goals) + model.other_cost)
    with_costs = [stage for stage in (*stages, rest) if stage.cost.any()]
    return with_costs or [rest]


def _goal_or_class(name: str, goals: list[str]) -> str:
    """The goal, or the code of the priority class, that the user means."""
    known = name.strip() if name.strip() in goals else standard_spelling(Kind.PRIORITY, name)
    if not known:
        problem = tr("{name!r} is neither a goal nor a priority class", name=name)
        raise bad_input("order", problem, choose_from(name, [*goals, "priority", *BY_PRIORITY]))
    return known


def _balanced(model: Snapshot) -> tuple[Program, list[Stage]]:
    """Shortfall is first held at its weighted level: shipping less would shrink any deviation."""
    deviations = [charge for charge in model.charges if charge.deviation and len(charge.columns)]
    shortfalls = [charge for charge in deviations if charge.goal == "demand"]
    others = [charge for charge in deviations if charge.goal != "demand"]

    program = model.program
    column_of_stage = {}
    for name, charges in (
        (translatable("worst deviation"), others),
        (translatable("worst shortfall"), shortfalls),
    ):
        if charges:
            column_of_stage[name] = len(program.cost)
            program = _with_worst(program, charges)

    shortfall_cost = np.pad(model.cost_of(shortfalls), (0, len(column_of_stage)))
    stages = [Stage("demand", program.cost, kept=shortfall_cost)]
    for name, column in column_of_stage.items():
        cost = np.zeros(len(program.cost))
        cost[column] = 1
        stages.append(Stage(name, cost))
    stages.append(Stage(translatable("total"), program.cost))
    return program, stages


def _with_worst(program: Program, charges: list[Charge]) -> Program:
    """The program with the column t and the rows (1), for the deviations of these charges."""
    # Terms of one kind of deviation and one cell share a key, and so a row.
    number_of_kind = {charge.deviation: number for number, charge in enumerate(charges)}
    keys = [charge.cells + np.int64(number_of_kind[charge.deviation] << 32) for charge in charges]
    distinct, rows = np.unique(np.concatenate(keys), return_inverse=True)
    count = len(distinct)
    columns = np.concatenate([charge.columns for charge in charges])
    weights = np.concatenate([charge.weights for charge in charges])

    height, width = program.matrix.shape
    entries = (weights / np.median(weights), (rows, columns))
    weighted = scipy.sparse.csr_array(entries, shape=(count, width))
    minus_t = scipy.sparse.csr_array(-np.ones((count, 1)))
    with_t = program.with_columns(scipy.sparse.csr_array((height, 1)), cost=np.zeros(1))
    new_rows = scipy.sparse.hstack([weighted, minus_t])
    return with_t.with_rows(new_rows, np.full(count, -np.inf), np.zeros(count))
