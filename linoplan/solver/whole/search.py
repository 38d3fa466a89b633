"""Programs with whole numbers: a good plan by rounding first, then HiGHS's search from it."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from linoplan.solver.clock import Clock
from linoplan.solver.engine import Engine, unbounded_or_infeasible
from linoplan.solver.linear.tuned import WorkingSet
from linoplan.solver.program import Answer, Program, Status
from linoplan.solver.proof import cleaned
from linoplan.solver.threads import SECONDS_TO_STOP
from linoplan.solver.whole.rounding import Rounder
from linoplan.wording import number

PROVEN_GAP = 1e-7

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
            return unbounded_or_infeasible(program, clock)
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
        return self.linear(replace(self.relaxed, lower=lower, upper=upper), work)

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
        answer = self.linear(replace(program, lower=lower, upper=upper, cost=cost), start.work)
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
        rounder = Rounder(self.program, self.clock)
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
        found = Engine(part, self.clock).branch(gap=0.01, seconds=self.clock.remaining / 4)
        if not found.has_values:
            return found
        columns = self.whole[fixed | group]
        return self.solve_with(columns, found.values[columns].round(), work)

    def branch(self) -> Status:
        engine = Engine(self.program, self.clock)
        # Some time is kept for HiGHS to stop, and for the last step below.
        reserve = min(self.seconds_to_settle + SECONDS_TO_STOP, 0.2 * self.clock.remaining)
        with self.clock.share(1 - reserve / max(self.clock.remaining, reserve, 1e-9)):
            answer = engine.branch(gap=PROVEN_GAP, start=self.best, on_better=self.hear)
        if answer.has_values:
            self.bound = max(self.bound, answer.bound)
            self.hear(answer.values, answer.bound)
        if self.latest is not None:
            exact = self.solve_with(self.whole, self.latest[self.whole].round(), self.work)
            if exact.has_values:
                self.offer(exact.values, even_if_equal=True)
        return answer.status
