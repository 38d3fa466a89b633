"""Finds what has to give way for one delivery to do better, on the rows of the solved model.

The delivery is solved again by itself, with the rest of the plan as it is and some levers pulled.
A lever is a limit that is lifted, a heavier weight, or first place in the ranking of goals.
The least set of levers that helps is then tried on the whole model. If others take what was freed,
the search goes on from that new plan, so that causes which bind together are all found.

Programs and values here are in the scaled units of `Trials`.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from linoplan.model.declarations import GradeLimit, Limit
from linoplan.model.mine import FLOW
from linoplan.solver.methods.program import Program
from linoplan.solver.snapshot import Snapshot
from linoplan.solver.trials import STEP, Trials

Lever = Hashable
"""`WEIGHT`, `RANKING`, `ORE` for all the lots, the row of one hard grade, or any other `Limit`."""
WEIGHT = "weight"
RANKING = "ranking"
ORE = "ore"

LIFT = 1e6
"""How far a lifted limit moves. A finite lift keeps the delivery bounded."""
ROUNDS = 4
"""How often the search may go on from a new plan."""
NOTICEABLE = 0.01
"""The share of a delivery whose loss is worth a word, and by which a planner may overshoot."""
MOST_COLUMNS_TO_LIFT = 4000
"""In a larger model a lifted limit sets off too many changes for a quick solve."""


@dataclass(frozen=True)
class Trouble:
    """A shortfall or a grade off limit, as a sum of columns that should be smaller."""

    flows: np.ndarray
    """The columns of its delivery."""
    columns: np.ndarray
    factors: np.ndarray
    """The sum is that of `factors` times `columns`."""
    weight_column: int
    """The column whose cost is the trouble's weight."""
    is_grade: bool = False
    shortfall_column: int = -1
    """For a grade: the column of its delivery's shortfall, if it can have one."""


@dataclass
class Causes:
    """What has to give way. If nothing, the delivery could do better as it is, or not at all."""

    rows: list[int] = field(default_factory=list)
    """The rows of the limits to lift."""
    more_weight: float | None = None
    """How much more a unit of the trouble would have to cost."""
    ranking: bool = False
    """Whether its goal would have to rank higher."""
    lost_mass: float = 0.0
    """The mass that the delivery would lose at that weight, shortfall being cheaper."""


def causes_of(trials: Trials, trouble: Trouble, *, confirm: bool) -> Causes:
    """The causes of one trouble. With `confirm` they are tried on the whole model too."""
    search = _Search(trials, trouble)
    causes = search.causes
    is_large = len(trials.values) > MOST_COLUMNS_TO_LIFT
    for _ in range(ROUNDS):
        found = _Delivery(search).causes()
        if found == Causes():
            break
        search.add(found)
        if not confirm or causes.ranking or (causes.rows and is_large):
            break
        values = search.solve_whole_model(found.rows)
        if values is None or search.is_better(values):
            break
        search.values = values
    return causes


class _Search:
    """The whole model, with the levers that have been pulled so far."""

    def __init__(self, trials: Trials, trouble: Trouble) -> None:
        self.trials = trials
        self.trouble = trouble
        self.causes = Causes()
        self.program = trials.program
        self.values = trials.values
        self.extra_weight = 0.0

        measure = np.zeros(len(self.values))
        measure[trouble.columns] = trouble.factors * trials.scaling.column[trouble.columns]
        largest = np.abs(measure).max()
        self.measure = measure / largest
        """`measure @ values` is the size of the trouble."""
        self.weight_unit = trials.scaling.cost / largest
        """From a weight on `measure` to one in the case's units."""

        weighing = (
            stage for stage, cost in enumerate(trials.stages) if cost[trouble.weight_column]
        )
        self.stage = next(weighing, -1)
        """Which of the ranked objectives weighs the trouble."""

    @property
    def stages(self) -> list[np.ndarray]:
        """The objectives, first to last, with the extra weight on the trouble."""
        return _with_extra_cost(self.trials.stages, self.stage, self.extra_weight * self.measure)

    def add(self, found: Causes) -> None:
        """Take in the causes of one more round."""
        self.causes.rows += found.rows
        self.causes.ranking |= found.ranking
        if found.more_weight is not None:
            self.causes.more_weight = (self.extra_weight + found.more_weight) * self.weight_unit
            self.causes.lost_mass = max(self.causes.lost_mass, found.lost_mass)
            self.extra_weight += 1.001 * found.more_weight + 1e-3  # a little past the tie

    def solve_whole_model(self, rows: list[int]) -> np.ndarray | None:
        """The best plan once these rows are lifted too, if there is one."""
        self.program = _lifted(self.program, _in_every_period(self.trials.model, rows))
        values = self.trials.optimum(self.program, self.stages)
        if values is None or not self.trouble.is_grade or not self.extra_weight:
            return values

        lost_mass = _lost_mass(self.mass_at(self.trials.values), self.mass_at(values))
        if not lost_mass:
            return values
        # The grade was mended by shipping less. Note that, and look for a true cure.
        self.causes.lost_mass = max(self.causes.lost_mass, lost_mass)
        self.program = _no_shorter(self.program, self.trouble.shortfall_column, self.trials.values)
        return self.trials.optimum(self.program, self.stages)

    def is_better(self, values: np.ndarray) -> bool:
        """Whether the trouble is smaller at these values than in the plan."""
        return _is_smaller(self.size_at(values), self.size_at(self.trials.values))

    def size_at(self, values: np.ndarray) -> float:
        """The trouble's size. A grade's is scaled to the plan's mass, so that less is no cure."""
        size = float(self.measure @ values)
        mass = self.mass_at(values)
        planned_mass = self.mass_at(self.trials.values)
        if self.trouble.is_grade and mass > 1e-9 * planned_mass:
            return size * (planned_mass / mass)
        return size

    def mass_at(self, values: np.ndarray) -> float:
        """The delivery's mass, in the case's units."""
        flows = self.trouble.flows
        return float(self.trials.scaling.column[flows] @ values[flows])


class _Delivery:
    """One delivery's flows and the columns that serve them, with every other flow fixed."""

    def __init__(self, search: _Search) -> None:
        trials, trouble = search.trials, search.trouble
        self.trials = trials
        self.is_grade = trouble.is_grade
        self.stage = search.stage

        is_flow = np.zeros(len(search.values), dtype=bool)
        is_flow[trials.model.columns[FLOW].positions] = True
        # A balance leads on to other decisions. A limit is shared with those that are fixed.
        whole = trials.program
        is_balance = (whole.row_lower == whole.row_upper) | ~trials.model.rows_where(bool)
        columns = whole.reached_from(trouble.flows, is_balance, is_flow)
        part, self.rows = whole.around(search.values, columns)
        self.is_flow = is_flow[columns]
        self.values = search.values[columns]
        self.measure = search.measure[columns]

        is_lifted = search.program.row_lower[self.rows] != whole.row_lower[self.rows]
        is_lifted |= search.program.row_upper[self.rows] != whole.row_upper[self.rows]
        self.rows_by_lever = self._binding_limits(part, is_lifted)

        # Shipping less is no cure for a grade, so one more row keeps the mass from falling.
        self.masses = np.where(self.is_flow, trials.scaling.column[columns], 0)
        mass_row = self.masses / self.masses.max()
        part = _lifted(part, np.flatnonzero(is_lifted))
        self.program = part.with_row(mass_row, mass_row @ self.values)

        stages = search.stages
        costs = [cost[columns] for cost in stages]
        largest = max(np.abs(cost).max() for cost in costs)
        self.weight = abs(stages[self.stage][trouble.weight_column])
        self.heavy_weight = 1e4 * (1 + largest)
        # A tie is no help, so a small reward for the trouble breaks ties against mending it.
        tie_breaker = -(1e-5 + 1e-9 * largest) * self.measure
        self.stages = _with_extra_cost(costs, -1, tie_breaker)

    def _binding_limits(self, part: Program, is_lifted: np.ndarray) -> dict[Lever, list[int]]:
        """The rows of the limits that may be in the way, by the lever that lifts them."""
        activity = part.matrix @ self.values
        slack = np.minimum(activity - part.row_lower, part.row_upper - activity)
        # A limit that is not reached may still leave no room for one more train.
        may_bind = (slack <= 1e-5) | part.integer.any()
        rows_by_lever: dict[Lever, list[int]] = {}
        for row in np.flatnonzero(may_bind & ~is_lifted).tolist():
            limit = self.trials.model.limit_of[self.rows[row]]
            if limit and limit.cause:
                rows_by_lever.setdefault(_lever_of(limit, row), []).append(row)
        return rows_by_lever

    def causes(self) -> Causes:
        """The fewest levers that help. One cause is preferred to several."""
        if self.helps([]):
            return Causes()
        levers: list[Lever] = [WEIGHT]
        if len(self.stages) > 1:
            levers.append(RANKING)
        levers += sorted(self.rows_by_lever, key=_order_of_trying)

        for lever in levers:
            if self.helps([lever]):
                return self.as_causes([lever])
        if not self.helps(levers):
            return Causes()
        needed = levers
        for lever in reversed(levers):
            fewer = [other for other in needed if other != lever]
            if len(fewer) > 1 and self.helps(fewer):
                needed = fewer
        return self.as_causes(needed)

    def helps(self, levers: list[Lever]) -> bool:
        values = self.optimum_with(levers)
        if values is None:
            return False
        size = self.measure @ self.values
        if self.program.cones:  # such a plan is only near its optimum
            size -= 0.01 * abs(size)
        return _is_smaller(self.measure @ values, size)

    def optimum_with(self, levers: list[Lever]) -> np.ndarray | None:
        stages = self.stages
        if RANKING in levers:
            stages = [self.measure, *stages]
        elif WEIGHT in levers:
            stages = _with_extra_cost(stages, self.stage, self.heavy_weight * self.measure)
        return self.trials.optimum(_lifted(self.program, self.rows_of(levers)), stages)

    def rows_of(self, levers: Iterable[Lever]) -> list[int]:
        return [row for lever in levers for row in self.rows_by_lever.get(lever, ())]

    def as_causes(self, levers: list[Lever]) -> Causes:
        """From levers that help to the very rows that they cross, and the weight that it takes."""
        mended = self.optimum_with(levers)
        assert mended is not None
        rows = self.crossed_rows(levers, mended)
        causes = Causes(self.rows[rows].tolist(), ranking=RANKING in levers)
        if WEIGHT in levers:
            causes.more_weight = self.cost_of_first_step(rows, mended)
            if self.is_grade:
                causes.lost_mass = self.mass_lost_at(causes.more_weight, rows)
        return causes

    def crossed_rows(self, levers: list[Lever], mended: np.ndarray) -> list[int]:
        """Of the rows that these levers lift, those that the mended delivery goes beyond."""
        program, case = self.program, self.trials.model.case
        activity = program.matrix @ mended
        is_crossed = np.maximum(program.row_lower - activity, activity - program.row_upper) > 1e-7
        if case.decides_making or case.gives("route_cost"):
            # Making and moving ore would cross some lifted limits anyway, for their own gain.
            anyway = self.optimum_with_flows_fixed(levers)
            if anyway is not None:
                for_the_trouble = is_crossed & (abs(activity - program.matrix @ anyway) > 1e-7)
                if for_the_trouble.any():
                    is_crossed = for_the_trouble
        return [row for row in self.rows_of(levers) if is_crossed[row]]

    def optimum_with_flows_fixed(self, levers: list[Lever]) -> np.ndarray | None:
        lifted = _lifted(self.program, self.rows_of(levers))
        lower = np.where(self.is_flow, self.values, lifted.lower)
        upper = np.where(self.is_flow, self.values, lifted.upper)
        return self.trials.optimum(replace(lifted, lower=lower, upper=upper), self.stages)

    def cost_of_first_step(self, rows: list[int], mended: np.ndarray) -> float:
        """What the first unit less of the trouble costs, with these rows lifted."""
        lifted = _lifted(self.program, rows)
        size = self.measure @ self.values
        smaller = size - min(STEP, size - self.measure @ mended)
        start = self.trials.optimum(lifted.with_row(self.measure, size), self.stages)
        end = self.trials.optimum(lifted.with_row(self.measure, upper=smaller), self.stages)
        if start is None:
            start = self.values
        if end is None:
            end = mended
        change = end - start
        cost = self.stages[self.stage] @ change
        return max(0.0, cost / max(-self.measure @ change, size - smaller))

    def mass_lost_at(self, more_weight: float, rows: list[int]) -> float:
        """What is no longer delivered at a little over that weight, if the mass is free to fall."""
        overshoot = 2 * NOTICEABLE * (self.weight + more_weight)
        stages = _with_extra_cost(self.stages, self.stage, (more_weight + overshoot) * self.measure)
        mass_row = len(self.rows)
        values = self.trials.optimum(_lifted(self.program, [*rows, mass_row]), stages)
        if values is None:
            return 0.0
        return _lost_mass(self.masses @ self.values, self.masses @ values)


def _lever_of(limit: Limit, row: int) -> Lever:
    if isinstance(limit, GradeLimit):
        return row
    return ORE if limit.cause == ORE else limit


def _order_of_trying(lever: Lever) -> int:
    """Hard grades come first. More ore would mend most things, so it comes last."""
    if isinstance(lever, int):
        return 0
    if isinstance(lever, Limit):
        return 2 if lever.whole else 1
    return 3


def _lost_mass(before: float, after: float) -> float:
    """The fall of a delivery's mass, or 0 if it is too small to mention."""
    return float(before - after) if after < (1 - NOTICEABLE) * before else 0.0


def _no_shorter(program: Program, shortfall_column: int, values: np.ndarray) -> Program:
    """The program with a delivery's shortfall at most what it is in `values`."""
    if shortfall_column < 0:
        return program
    upper = program.upper.copy()
    upper[shortfall_column] = values[shortfall_column] + 1e-7
    return replace(program, upper=upper)


def _in_every_period(model: Snapshot, rows: list[int]) -> np.ndarray:
    """These rows, and the same limits' rows for the other periods and lots.

    A planner who is told of a terminal, or of an ore, gives it room for the whole horizon.
    """
    chosen = np.zeros(len(model.program.row_lower))
    chosen[rows] = 1
    time_dims = (model.case.time, "origin")
    for block in model.rows.values():
        time_axes = tuple(
            axis for axis, coord in enumerate(block.coords) if coord.name in time_dims
        )
        in_any_period = block.on_grid(chosen, 0).any(axis=time_axes, keepdims=True)
        chosen[block.positions] = np.broadcast_to(in_any_period, block.shape).ravel()[block.cells]
    return np.flatnonzero(chosen)


def _is_smaller(after: float, before: float) -> bool:
    """By more than the solver's noise."""
    return after < before - 1e-5 - 1e-9 * abs(before)


def _with_extra_cost(stages: list[np.ndarray], stage: int, cost: np.ndarray) -> list[np.ndarray]:
    stages = list(stages)
    stages[stage] = stages[stage] + cost
    return stages


def _lifted(program: Program, rows: list[int] | np.ndarray) -> Program:
    """The program with both bounds of these rows moved out of the way."""
    lift = np.zeros(len(program.row_lower))
    lift[rows] = LIFT
    return replace(program, row_lower=program.row_lower - lift, row_upper=program.row_upper + lift)
