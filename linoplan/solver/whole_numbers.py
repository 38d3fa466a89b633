"""Programs with whole numbers: a good plan by rounding first, then HiGHS's search from it."""

from __future__ import annotations

import math
from collections.abc import Callable
from copy import deepcopy
from dataclasses import replace

import numpy as np
import scipy.sparse

from linoplan.solver.clock import Clock
from linoplan.solver.highs import Highs
from linoplan.solver.program import Answer, Program, Status
from linoplan.solver.proof import cleaned
from linoplan.solver.threads import SECONDS_TO_STOP
from linoplan.solver.working_set import WorkingSet
from linoplan.wording import number

PROVEN_GAP = 1e-7
SECONDS_TO_ROUND = 2.0
STAY_TIGHT = 10.0
"""In rounding, a unit of slack in a tight row is as bad as moving this many whole numbers."""

Linear = Callable[[Program, WorkingSet | None], Answer]


def default_seconds(flows: int) -> float:
    """Enough to finish rounding: 30 s for the full-size quarters, two minutes for the months."""
    return max(30.0, round(flows / 400))


def solve_whole(
    program: Program,
    linear: Linear,
    clock: Clock,
    *,
    order: np.ndarray | None,
    start: np.ndarray | None,
    unit: float,
) -> Answer:
    """`order` numbers the groups in which columns are fixed; None leaves it all to HiGHS.

    `start` is a point that is known to be feasible, and `unit` the objective's, for messages.
    """
    search, status = _Search(program, linear, clock, unit), Status.STOPPED
    try:
        if start is not None:
            search.offer(start)
        if order is not None:
            status = search.round(order)
        if status not in (Status.INFEASIBLE, Status.UNBOUNDED) and not search.is_proven:
            status = search.branch()
        if status is Status.UNBOUNDED:  # which is the relaxation's word: whole numbers may not fit
            free = Highs(replace(program, cost=np.zeros_like(program.cost)), clock).run()
            return Answer(Status.UNBOUNDED if free.has_values else free.status)
    except KeyboardInterrupt:
        clock.stop.set()
        if search.best is None:
            raise
    if search.best is not None:
        status = Status.OPTIMAL if search.is_proven else Status.FEASIBLE
        return Answer(status, search.best, bound=min(search.bound, search.value))
    if status is Status.OPTIMAL and search.latest is not None:
        return Answer(Status.FAILED, search.latest)
    return Answer(status if status in (Status.INFEASIBLE, Status.FAILED) else Status.STOPPED)


class _Search:
    def __init__(self, program: Program, linear: Linear, clock: Clock, unit: float) -> None:
        self.program, self.linear, self.clock, self.unit = program, linear, clock, unit
        self.relaxed = replace(program, integer=np.zeros_like(program.integer))
        self.whole = np.flatnonzero(program.integer)
        self.best: np.ndarray | None = None
        self.latest: np.ndarray | None = None
        """HiGHS's own best point, which is whole and feasible only to its tolerances."""
        self.value, self.bound = math.inf, -math.inf
        self.work: WorkingSet | None = None
        self.seconds_to_settle = 0.0
        # Steeper than the dearest thing that one train or ship could change.
        mass = abs(program.matrix[:, self.whole]).max(axis=0).toarray().ravel()
        self.pull = 2 * np.abs(program.cost).max() * np.maximum(mass, 1)

    @property
    def is_proven(self) -> bool:
        return (
            self.best is not None
            and self.value - self.bound <= 5 * PROVEN_GAP * abs(self.value) + 1e-6
        )

    def offer(self, values: np.ndarray, *, even_if_equal: bool = False) -> None:
        if (point := cleaned(self.program, values)) is None:
            return
        value = float(self.program.cost @ point)
        slack = PROVEN_GAP * abs(value) + 1e-6 if even_if_equal else 0
        if value < self.value + slack:
            self.best, self.value = point, value
            gap = (value - self.bound) / max(abs(value), 1e-9)
            proven = f", within {100 * gap:.2f} % of the best" if math.isfinite(gap) else ""
            self.clock.say(f"Plan of {number(value * self.unit)}{proven}. Ctrl-C keeps it")

    def hear(self, values: np.ndarray, bound: float) -> None:
        """From a search under way. Only its end may prove a plan the best."""
        value = float(self.program.cost @ values)
        if bound < value - 10 * PROVEN_GAP * abs(value) - 1e-5:
            self.bound = max(self.bound, bound)
        if value < self.value:
            self.latest = values
            self.offer(values)

    def solve_with(
        self, columns: np.ndarray, values: np.ndarray, work: WorkingSet | None
    ) -> Answer:
        """The relaxation with some columns fixed."""
        lower, upper = self.program.lower.copy(), self.program.upper.copy()
        lower[columns] = upper[columns] = values
        return self.linear(replace(self.relaxed, lower=lower, upper=upper), deepcopy(work))

    def move_to(
        self, start: Answer, which: np.ndarray, rounded: np.ndarray, fixed: np.ndarray
    ) -> Answer:
        """The relaxation with the whole numbers `which` at their rounded values.

        They are pulled there by a steep cost and not fixed at once. The last point then stays
        feasible, and prices bring in the flows that the new values need.
        """
        columns, moving = self.whole[which], which & ~fixed
        point, program = start.values[self.whole], self.relaxed
        lower, upper, cost = program.lower.copy(), program.upper.copy(), program.cost.copy()
        rises, falls = moving & (rounded > point), moving & (rounded < point)
        lower[self.whole[which & ~rises]] = rounded[which & ~rises]
        upper[self.whole[which & ~falls]] = rounded[which & ~falls]
        cost[self.whole] += self.pull * (falls.astype(float) - rises)
        answer = self.linear(
            replace(program, lower=lower, upper=upper, cost=cost), deepcopy(start.work)
        )
        if answer.status is Status.STOPPED:
            return answer
        if answer.has_values and np.allclose(
            answer.values[columns], rounded[which], rtol=0, atol=1e-9
        ):
            return answer
        return self.solve_with(columns, rounded[which], answer.work or start.work)

    def round(self, order: np.ndarray) -> Status:
        """Round all at once, for a first plan; then group by group, so that the rest can adapt."""
        started = self.clock.elapsed
        answer = self.linear(self.relaxed, None)
        if answer.status is not Status.OPTIMAL:
            return answer.status
        self.bound, self.work = float(self.program.cost @ answer.values), answer.work
        self.seconds_to_settle = self.clock.elapsed - started
        rounder = _Rounder(self.program, self.clock)
        fixed = np.zeros(len(self.whole), dtype=bool)
        if (rounded := rounder.nearest(answer.values[self.whole], fixed)) is not None:
            first = self.move_to(answer, ~fixed, rounded, fixed)
            if first.has_values:
                self.offer(first.values)

        groups, pace = order[self.whole], self.clock.elapsed - started - self.seconds_to_settle
        while not fixed.all() and not self.is_proven:
            point, started = answer.values[self.whole], self.clock.elapsed
            if (rounded := rounder.nearest(point, fixed)) is None:
                break
            # Several groups go together if time would run out before the last.
            left = np.unique(groups[~fixed])
            steps = max(1.0, min(len(left), 0.8 * self.clock.remaining / max(pace, 1e-3)))
            now = groups <= left[math.ceil(len(left) / steps) - 1]
            step = self.move_to(answer, now, rounded, fixed)
            if step.status is Status.INFEASIBLE:
                step = self.branch_on(now & ~fixed, fixed, point, answer.work)
            if not step.has_values:
                break
            answer, fixed, pace = step, now, (pace + self.clock.elapsed - started) / 2
        if fixed.all():
            self.offer(answer.values)
        return Status.FEASIBLE

    def branch_on(
        self, group: np.ndarray, fixed: np.ndarray, point: np.ndarray, work: WorkingSet | None
    ) -> Answer:
        """Where rounding breaks a rule: let HiGHS find this group, with later ones relaxed."""
        lower, upper = self.program.lower.copy(), self.program.upper.copy()
        lower[self.whole[fixed]] = upper[self.whole[fixed]] = point[fixed].round()
        integer = np.zeros_like(self.program.integer)
        integer[self.whole[group]] = True
        part = replace(self.program, lower=lower, upper=upper, integer=integer)
        found = Highs(part, self.clock).run(self.clock.remaining / 4, mip_rel_gap=0.01)
        if not found.has_values:
            return found
        columns = self.whole[fixed | group]
        return self.solve_with(columns, found.values[columns].round(), work)

    def branch(self) -> Status:
        highs = Highs(self.program, self.clock)
        if self.best is not None:
            highs.start_from(self.best)
        highs.on_improvement(self.hear)
        # Some time is kept for HiGHS to stop, and for the last step below.
        reserve = min(self.seconds_to_settle + SECONDS_TO_STOP, 0.2 * self.clock.remaining)
        with self.clock.share(1 - reserve / max(self.clock.remaining, reserve, 1e-9)):
            answer = highs.run(mip_rel_gap=PROVEN_GAP, mip_abs_gap=1e-7)
        if answer.has_values:
            self.bound = max(self.bound, answer.bound)
            self.hear(answer.values, answer.bound)
        if self.latest is not None:
            exact = self.solve_with(self.whole, self.latest[self.whole].round(), self.work)
            if exact.has_values:
                self.offer(exact.values, even_if_equal=True)
        return answer.status


class _Rounder:
    """The nearest whole numbers that keep every row on whole numbers alone."""

    def __init__(self, program: Program, clock: Clock) -> None:
        alone = abs(program.matrix) @ (~program.integer).astype(float) == 0
        self.program = program.part(np.flatnonzero(alone), np.flatnonzero(program.integer))
        self.clock = clock

    def nearest(self, point: np.ndarray, fixed: np.ndarray) -> np.ndarray | None:
        program, size = self.program, len(point)
        floor = np.floor(point + 1e-6)
        activity = program.matrix @ point
        # A row that the relaxation fills is worth filling: most often it is a family's demand.
        tight = (program.row_upper - activity < 1e-6).astype(float) - (
            activity - program.row_lower < 1e-6
        )
        reward = STAY_TIGHT * (program.matrix.T @ tight)
        # From the floor: one step up to the ceiling, then further steps up, and steps down.
        base = program.matrix @ floor
        up, down = (
            np.where(fixed, 0, program.upper - floor),
            np.where(fixed, 0, floor - program.lower),
        )
        steps = Program(
            scipy.sparse.hstack([program.matrix, program.matrix, -program.matrix], format="csr"),
            program.row_lower - base,
            program.row_upper - base,
            np.zeros(3 * size),
            np.concatenate([np.clip(up, 0, 1), np.clip(up - 1, 0, 2), np.clip(down, 0, 2)]),
            np.concatenate([1 - 2 * (point - floor) - reward, 1.5 - reward, 1.5 + reward]),
            np.ones(3 * size, dtype=bool),
        )
        answer = Highs(steps, self.clock).run(SECONDS_TO_ROUND)
        if not answer.has_values:
            return None
        return floor + answer.values.round().reshape(3, size).T @ np.array([1.0, 1.0, -1.0])
