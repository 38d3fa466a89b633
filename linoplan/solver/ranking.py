"""Ways to rank goals. Each is a list of objectives, minimised one after another."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy.sparse

from linoplan.case.schema import PRIORITIES, RANKINGS, Kind
from linoplan.errors import bad_input
from linoplan.io.checks.spelling import spelled
from linoplan.model.builder import Charge
from linoplan.solver.methods.program import Program
from linoplan.solver.methods.stages import Stage
from linoplan.solver.snapshot import Snapshot
from linoplan.text.language import tr, translatable
from linoplan.text.wording import choose_from

GOALS = ("demand", "limits", "targets", "margin")
BY_PRIORITY = tuple(priority.code for priority in reversed(PRIORITIES))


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
            raise bad_input(
                "ranking", tr("{name!r} is unknown", name=ranking), choose_from(ranking, RANKINGS)
            )
        if order and ranking != "strict":
            raise bad_input(
                "order",
                tr("has no effect on a {ranking} ranking", ranking=ranking),
                tr("Use strict."),
            )
        if not 0 <= tolerance < np.inf:
            raise bad_input(
                "tolerance",
                tr("{tolerance} is not a share", tolerance=tolerance),
                tr("Give 0, or 0.01 for 1 %."),
            )
        if tolerance and ranking == "weighted":
            fix = tr("Use a strict or balanced one.")
            raise bad_input("tolerance", tr("has no effect on a weighted ranking"), fix)
        levels = [
            name.strip() for name in (order.split(",") if isinstance(order, str) else order or ())
        ]
        levels = [x for name in levels for x in (BY_PRIORITY if name == "priority" else [name])]
        return cls(ranking, tuple(levels or (GOALS if ranking == "strict" else ())), tolerance)


def stages_of(model: Snapshot, ranking: Ranking) -> tuple[Program, list[Stage]]:
    """For a strict or a balanced ranking. The program may have gained rows and columns."""
    if ranking.ranking == "balanced":
        return _balanced(model)
    return model.program, _strict(model, ranking.order)


def _strict(model: Snapshot, order: tuple[str, ...]) -> list[Stage]:
    """Each term of the objective goes to the first level that names its goal or its class."""
    costs = model.charges
    goals = list(dict.fromkeys([*GOALS, *(cost.goal for cost in costs)]))
    left = [np.ones(len(cost.columns), dtype=bool) for cost in costs]
    stages = []
    for level in (*order, None):
        vector = np.zeros_like(model.program.cost)
        names = [] if level is None else [_goal_or_class(name, goals) for name in level.split("+")]
        for cost, open_terms in zip(costs, left, strict=True):
            chosen = open_terms.copy()
            if level is not None and cost.goal not in names:
                chosen &= np.isin(cost.classes, names)
            np.add.at(vector, cost.columns[chosen], cost.weights[chosen])
            open_terms &= ~chosen
        stages.append(
            Stage(level or translatable("the rest"), vector if level else vector + model.other_cost)
        )
    return [stage for stage in stages if stage.cost.any()] or stages[-1:]


def _goal_or_class(name: str, goals: list[str]) -> str:
    known = name.strip() if name.strip() in goals else spelled(Kind.PRIORITY, name)
    if not known:
        fix = choose_from(name, [*goals, "priority", *BY_PRIORITY])
        raise bad_input(
            "order", tr("{name!r} is neither a goal nor a priority class", name=name), fix
        )
    return known


def _balanced(model: Snapshot) -> tuple[Program, list[Stage]]:
    """Shortfall is first held at its weighted level: shipping less would shrink any deviation."""
    program, costs = model.program, model.charges
    measured = [cost for cost in costs if cost.deviation and len(cost.columns)]
    groups = {
        translatable("worst deviation"): [cost for cost in measured if cost.goal != "demand"],
        translatable("worst shortfall"): [cost for cost in measured if cost.goal == "demand"],
    }
    names = [name for name, group in groups.items() if group]
    for name in names:
        program = _with_ceiling(program, groups[name])
    width = len(program.cost)
    shortfall = np.append(model.cost_of(groups["worst shortfall"]), np.zeros(len(names)))
    worst = [
        Stage(name, np.eye(1, width, width - len(names) + i)[0]) for i, name in enumerate(names)
    ]
    return program, [
        Stage("demand", program.cost, shortfall),
        *worst,
        Stage(translatable("total"), program.cost),
    ]


def _with_ceiling(program: Program, costs: list[Charge]) -> Program:
    """One more column, which none of these weighted deviations may exceed."""
    kinds = {cost.deviation: n for n, cost in enumerate(costs)}
    terms = [(c.cells + np.int64(kinds[c.deviation] << 32), c.columns, c.weights) for c in costs]
    deviations, columns, weights = map(np.concatenate, zip(*terms, strict=True))
    numbers, rows = np.unique(deviations, return_inverse=True)
    height, width = program.matrix.shape
    weighted = scipy.sparse.csr_array(
        (weights / np.median(weights), (rows, columns)), shape=(len(numbers), width)
    )
    ceiling = scipy.sparse.hstack([weighted, scipy.sparse.csr_array(-np.ones((len(numbers), 1)))])
    wider = program.with_columns(scipy.sparse.csr_array((height, 1)), np.zeros(1))
    return wider.with_rows(ceiling, np.full(len(numbers), -np.inf), np.zeros(len(numbers)))
