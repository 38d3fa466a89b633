"""Finds what has to give way for one delivery to do better, on the rows of the solved model.

The delivery is solved again by itself, with the rest of the plan as it is and some limits lifted.
The least set of limits that helps is then tried on the whole model. If others take what was freed,
the search goes on from that new plan, so that causes which bind together are all found.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from linoplan.model.declarations import GradeLimit
from linoplan.model.mine import FLOW
from linoplan.solver.methods.program import Program
from linoplan.solver.snapshot import Snapshot
from linoplan.solver.trials import STEP, Trials

WEIGHT, RANKING, ORE = "weight", "ranking", "ore"
LIFT = 1e6
"""In scaled units. A finite lift keeps the delivery bounded."""
ROUNDS = 4
NOTICEABLE = 0.01
"""The share of a delivery whose loss is worth a word, and by which a planner may overshoot."""
MOST_COLUMNS_TO_LIFT = 4000
"""In a larger model a lifted limit sets off too many changes for a quick solve."""


@dataclass(frozen=True)
class Trouble:
    """A sum of columns that should be smaller, such as a shortfall."""

    flows: np.ndarray
    """The columns of its delivery."""
    columns: np.ndarray
    factors: np.ndarray
    charged: int
    """The column that bears its weight."""
    is_grade: bool = False
    shortfall: int = -1
    """For a grade: the column of its delivery's shortfall, if it can have one."""


@dataclass
class Causes:
    """With none of these, the delivery could do better as it is, or not at all."""

    rows: list[int] = field(default_factory=list)
    """Of limits that have to give way."""
    more_weight: float | None = None
    """How much more a unit of the trouble would have to cost."""
    ranking: bool = False
    lost: float = 0.0
    """The mass that the delivery would lose at that weight, shortfall being cheaper."""


def causes_of(trials: Trials, trouble: Trouble, *, confirm: bool) -> Causes:
    causes, values, program = Causes(), trials.values, trials.program
    measure = np.zeros(len(values))
    measure[trouble.columns] = trouble.factors * trials.scaling.column[trouble.columns]
    measure /= (unit := np.abs(measure).max())
    weight_unit = trials.scaling.cost / unit
    stage = next((n for n, cost in enumerate(trials.stages) if cost[trouble.charged]), -1)
    more, masses = 0.0, trials.scaling.column[trouble.flows]

    def level(values: np.ndarray) -> float:
        """A grade is judged as a grade: by the mass that the plan has now, not by a smaller one."""
        mass, now = (masses @ point[trouble.flows] for point in (values, trials.values))
        return float(measure @ values) * (
            now / mass if trouble.is_grade and mass > 1e-9 * now else 1
        )

    def lost_at(values: np.ndarray) -> float:
        return _lost(masses @ trials.values[trouble.flows], masses @ values[trouble.flows])

    for _ in range(ROUNDS):
        stages = _pressing(trials.stages, stage, more * measure)
        found = _Delivery(trials, program, stages, stage, values, trouble, measure).search()
        if found == Causes():
            break
        causes.rows += found.rows
        causes.ranking |= found.ranking
        if found.more_weight is not None:
            causes.more_weight = (more + found.more_weight) * weight_unit
            causes.lost = max(causes.lost, found.lost) if trouble.is_grade else 0.0
            more += 1.001 * found.more_weight + 1e-3
        if not confirm or causes.ranking or (causes.rows and len(values) > MOST_COLUMNS_TO_LIFT):
            break
        program = _lifted(program, _in_every_period(trials.model, found.rows))
        pressed = _pressing(trials.stages, stage, more * measure)
        after = trials.optimum(program, pressed)
        if after is not None and trouble.is_grade and more and lost_at(after):
            causes.lost = max(causes.lost, lost_at(after))
            program = _committed(program, trouble.shortfall, trials.values)
            after = trials.optimum(program, pressed)
        if after is None or _helps(level(trials.values), level(after)):
            break
        values = after
    return causes


class _Delivery:
    """Its flows and the columns that serve them, with every other flow held."""

    def __init__(
        self,
        trials: Trials,
        whole: Program,
        stages: list[np.ndarray],
        stage: int,
        values: np.ndarray,
        trouble: Trouble,
        measure: np.ndarray,
    ) -> None:
        self.trials, self.stage, self.is_grade = trials, stage, trouble.is_grade
        self.weight = abs(stages[stage][trouble.charged])
        base, is_flow = trials.program, np.zeros(len(values), dtype=bool)
        is_flow[trials.model.columns[FLOW].positions] = True
        # A balance leads on to other decisions. A limit is shared with those that are held.
        balances = (base.row_lower == base.row_upper) | ~trials.model.rows_where(bool)
        columns = base.reached_from(trouble.flows, balances, is_flow)
        self.is_flow = is_flow[columns]
        part, self.rows = base.around(values, columns)
        lifted = whole.row_lower[self.rows] != base.row_lower[self.rows]
        lifted |= whole.row_upper[self.rows] != base.row_upper[self.rows]
        self.values, self.measure = values[columns], measure[columns]
        # Shipping less is no cure for a grade.
        self.masses = np.where(is_flow[columns], trials.scaling.column[columns], 0)
        mass = self.masses / self.masses.max()
        self.program = _lifted(part, np.flatnonzero(lifted)).with_row(mass, mass @ self.values)
        largest = max(np.abs(cost[columns]).max() for cost in stages)
        self.heavy = 1e4 * (1 + largest)
        # A tie is no help.
        tie = -(1e-5 + 1e-9 * largest) * self.measure
        self.stages = _pressing([cost[columns] for cost in stages], -1, tie)

        activity = part.matrix @ self.values
        slack = np.minimum(activity - part.row_lower, part.row_upper - activity)
        self.groups: dict[Hashable, list[int]] = {}
        # A limit that is not reached may still leave no room for one more train.
        for row in np.flatnonzero(((slack <= 1e-5) | part.integer.any()) & ~lifted).tolist():
            if (limit := trials.model.limit_of[self.rows[row]]) and limit.cause:
                alone = isinstance(limit, GradeLimit)
                key = row if alone else ORE if limit.cause == ORE else limit
                self.groups.setdefault(key, []).append(row)

    def search(self) -> Causes:
        """One cause is preferred to several. More ore would mend most things, so it comes last."""
        limits = sorted(
            self.groups,
            key=lambda key: (key == ORE, getattr(key, "whole", 0), type(key) is not int),
        )
        levers = [WEIGHT, *[RANKING] * (len(self.stages) > 1), *limits]
        if self.helped_by([]) is not None:
            return Causes()
        needed = next(([one] for one in levers if self.helped_by([one]) is not None), None)
        if needed is None:
            if self.helped_by(needed := levers) is None:
                return Causes()
            for lever in reversed(levers):
                fewer = [other for other in needed if other != lever]
                needed = fewer if len(fewer) > 1 and self.helped_by(fewer) is not None else needed
        return self.described(needed)

    def helped_by(self, levers: Iterable[Hashable]) -> np.ndarray | None:
        stages = self.stages
        if RANKING in levers:
            stages = [self.measure, *stages]
        elif WEIGHT in levers:
            stages = _pressing(stages, self.stage, self.heavy * self.measure)
        after = self.trials.optimum(_lifted(self.program, self.rows_of(levers)), stages)
        now = self.measure @ self.values
        now -= 0.01 * abs(now) * bool(self.program.cones)  # such a plan is only near its optimum
        helps = after is not None and _helps(now, self.measure @ after)
        return after if helps else None

    def rows_of(self, levers: Iterable[Hashable]) -> list[int]:
        return [row for lever in levers for row in self.groups.get(lever, ())]

    def described(self, levers: list[Hashable]) -> Causes:
        after, program = self.helped_by(levers), self.program
        assert after is not None
        activity = program.matrix @ after
        crossed = np.maximum(program.row_lower - activity, activity - program.row_upper) > 1e-7
        if self.trials.model.case.decides_making or self.trials.model.case.gives("route_cost"):
            # Making and moving ore would cross some lifted limits anyway, for their own gain.
            lifted, held = _lifted(program, self.rows_of(levers)), self.is_flow
            lower, upper = (np.where(held, self.values, b) for b in (lifted.lower, lifted.upper))
            anyway = self.trials.optimum(replace(lifted, lower=lower, upper=upper), self.stages)
            ours = crossed & (anyway is None or abs(activity - program.matrix @ anyway) > 1e-7)
            crossed = ours if ours.any() else crossed
        rows = [row for row in self.rows_of(levers) if crossed[row]]
        causes = Causes(self.rows[rows].tolist(), ranking=RANKING in levers)
        if WEIGHT in levers:  # what the first step toward it costs
            lifted, cost = _lifted(program, rows), self.stages[self.stage]
            now = self.measure @ self.values
            level = now - min(STEP, now - self.measure @ after)
            start = self.trials.optimum(lifted.with_row(self.measure, now), self.stages)
            step = self.trials.optimum(lifted.with_row(self.measure, upper=level), self.stages)
            change = (after if step is None else step) - (self.values if start is None else start)
            causes.more_weight = max(
                0.0, (cost @ change) / max(-self.measure @ change, now - level)
            )
            causes.lost = self.lost_at(causes.more_weight, rows) if self.is_grade else 0.0
        return causes

    def lost_at(self, more_weight: float, rows: list[int]) -> float:
        """What is no longer delivered at a little over that weight, if the mass is free to fall."""
        more = more_weight + 2 * NOTICEABLE * (self.weight + more_weight)
        free = _lifted(self.program, [*rows, len(self.rows)])
        after = self.trials.optimum(free, _pressing(self.stages, self.stage, more * self.measure))
        return 0.0 if after is None else _lost(self.masses @ self.values, self.masses @ after)


def _lost(before: float, after: float) -> float:
    return float(before - after) if after < (1 - NOTICEABLE) * before else 0.0


def _committed(program: Program, shortfall: int, values: np.ndarray) -> Program:
    """With a delivery no shorter than it is in the plan."""
    if shortfall < 0:
        return program
    upper = program.upper.copy()
    upper[shortfall] = values[shortfall] + 1e-7
    return replace(program, upper=upper)


def _in_every_period(model: Snapshot, rows: list[int]) -> np.ndarray:
    """A planner who is told of a terminal, or of an ore, gives it room for the whole horizon."""
    chosen = np.zeros(len(model.program.row_lower))
    chosen[rows] = 1
    for block in model.rows.values():
        axes = tuple(n for n, c in enumerate(block.coords) if c.name in (model.case.time, "origin"))
        hit = block.on_grid(chosen, 0).any(axis=axes, keepdims=True)
        chosen[block.positions] = np.broadcast_to(hit, block.shape).ravel()[block.cells]
    return np.flatnonzero(chosen)


def _helps(before: float, after: float) -> bool:
    return after < before - 1e-5 - 1e-9 * abs(before)


def _pressing(stages: list[np.ndarray], stage: int, cost: np.ndarray) -> list[np.ndarray]:
    return [ours + cost if n == stage % len(stages) else ours for n, ours in enumerate(stages)]


def _lifted(program: Program, rows: list[int] | np.ndarray) -> Program:
    lift = np.zeros(len(program.row_lower))
    lift[rows] = LIFT
    return replace(program, row_lower=program.row_lower - lift, row_upper=program.row_upper + lift)
