"""The tuned method: guess which flows and rows matter, solve those, and add what was missed.

It ends only when no row is broken and no flow left out would lower the objective, so its optimum
is that of the whole program. Every limit counts iterations and not seconds, so that a case gives
the same plan on every run.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from linoplan.solver.clock import Clock
from linoplan.solver.engine import Basis, Engine
from linoplan.solver.linear.hints import Hints, ShortRows
from linoplan.solver.linear.plain import solve_plain
from linoplan.solver.linear.working_set import WorkingSet
from linoplan.solver.program import Answer, Program, Status
from linoplan.solver.proof import proven
from linoplan.wording import count

FEWEST_FLOWS = 1500
"""Below this the plain method is as quick."""
GUESS_ITERATIONS = (600, 1300)
"""For a small case and for a large one."""
FLOWS_PER_DELIVERY = 12
NEARLY_TIGHT = 0.1
SIMPLEX_ADDITIONS = 500
SIMPLEX_ITERATIONS = 5000
"""Past either of these, a fresh interior point solve is quicker than going on from the basis."""
FEW_ROWS, ROUNDS_OF_BROKEN_ROWS = 20, 2
"""Where many plans tie, each round breaks other rows. After these rounds, all rows come in."""
MOST_ROUNDS = 40
NOISE = 1e-7
DOUBTED = (Status.FAILED, Status.UNBOUNDED)

Step = Callable[[Engine, Basis], Answer]
INTERIOR: Step = lambda engine, _: engine.interior()  # noqa: E731
DUAL: Step = partial(Engine.simplex, kind="dual", pivots=SIMPLEX_ITERATIONS)
PRIMAL: Step = partial(Engine.simplex, kind="primal", pivots=SIMPLEX_ITERATIONS)
WARM: Step = partial(Engine.simplex, pivots=SIMPLEX_ITERATIONS // 2)


def solve_tuned(
    program: Program, hints: Hints, clock: Clock, start: WorkingSet | None = None
) -> Answer:
    short = ShortRows(program, hints)
    answer = _Search(short, hints, clock).run(start)
    if answer.duals is not None and answer.has_values:
        answer = replace(answer, duals=short.duals_of_rows(answer.duals))
    answer = proven(program, answer)
    return solve_plain(program, clock) if answer.status in DOUBTED else answer


class _Search:
    def __init__(self, short: ShortRows, hints: Hints, clock: Clock) -> None:
        self.short, self.program, self.clock = short, short.program, clock
        self.reduced = self.program.cost
        self.movable = (self.program.lower != 0) | (self.program.upper != 0)
        # Only a column that may rest at 0 can be left out.
        optional = (self.program.lower == 0)[hints.flows] & self.movable[hints.flows]
        self.hints = replace(
            hints,
            flows=hints.flows[optional],
            delivery=hints.delivery[optional],
            loading=hints.loading[optional],
        )

    def run(self, start: WorkingSet | None) -> Answer:
        program = self.program
        work, step = (start, WARM) if start else (self.guess(), INTERIOR)
        work.columns = (work.columns | (program.lower != 0)) & self.movable
        best, rounds_broken = Answer(Status.STOPPED), 0
        for _ in range(MOST_ROUNDS):
            flows = int(work.columns[self.hints.flows].sum())
            self.clock.say(f"Solving with {flows:,} of {count(len(self.hints.flows), 'flow')}")
            answer = work.solve(program, self.clock, step)
            if answer.status is not Status.OPTIMAL or answer.duals is None:
                if self.clock.remaining == 0:
                    return best
                hopeless = answer.status is Status.INFEASIBLE or step is INTERIOR
                if hopeless and not (self.movable & ~work.columns).any():
                    return answer
                if hopeless:  # perhaps for want of a flow left out: a few more first, then all
                    more = self.likely(self.reduced, 3 * FLOWS_PER_DELIVERY)
                    work.columns[self.movable if work.columns[more].all() else more] = True
                step = INTERIOR
                continue

            activity = program.matrix @ answer.values
            outside = np.maximum(program.row_lower - activity, activity - program.row_upper)
            broken = ~work.rows & (outside > NOISE)
            reduced = program.reduced_costs(answer.duals)
            missed = self.movable & ~work.columns & (reduced < -NOISE)
            if not broken.any():
                if not missed.any():
                    return replace(answer, work=work)
                best = Answer(Status.FEASIBLE, answer.values)

            if broken.any():
                work.rows |= broken
                work.rows[self.short.likely(answer.values, answer.duals)] = True
            rounds_broken += int(broken.sum() > FEW_ROWS)
            if gives_up := rounds_broken > ROUNDS_OF_BROKEN_ROWS:
                work.rows[:], rounds_broken = True, 0
            if gives_up or broken.sum() + missed.sum() > SIMPLEX_ADDITIONS:
                self.widen(work, answer.values, answer.duals)
                work.columns[self.likely(np.where(missed, reduced, np.inf))] = True
                step = INTERIOR
            elif broken.any():
                step = DUAL
            else:
                work.columns |= missed
                step = PRIMAL
        return Answer(Status.FAILED)

    def guess(self) -> WorkingSet:
        """A first-order method is far from exact after a moment, but it ranks the flows well."""
        program, hints = self.program, self.hints
        self.clock.say(f"Ranking {count(len(hints.flows), 'flow')}")
        work = WorkingSet.of(np.ones(len(program.row_lower), dtype=bool), self.movable.copy())
        work.rows[self.short.rows] = False
        if rough := self.rough(work.rows):
            work.columns[hints.flows] = rough[0][hints.flows] > 0
            work.rows[hints.often_slack] = False
            self.widen(work, *rough)
        return work

    def widen(self, work: WorkingSet, values: np.ndarray, duals: np.ndarray) -> None:
        """Bring in the flows and rows that are close to mattering at this point."""
        self.reduced = self.program.reduced_costs(duals)
        work.columns[self.likely(self.reduced)] = True
        work.rows[self.nearly_tight(values, duals)] = True
        work.rows[self.short.likely(values, duals)] = True

    def rough(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
        program = self.program

        iterations = np.interp(len(self.hints.flows), (10_000, 40_000), GUESS_ITERATIONS)
        engine = Engine(
            program.part(np.flatnonzero(rows), np.arange(len(program.cost))), self.clock
        )
        answer = engine.estimate(int(iterations))
        if answer.duals is None or len(answer.duals) != rows.sum():
            return None
        duals = np.zeros(len(rows))
        duals[rows] = answer.duals
        return (answer.values, duals) if np.isfinite(duals).all() else None

    def likely(self, reduced: np.ndarray, each: int = 0) -> np.ndarray:
        """The flows of least reduced cost for each delivery, and for each period's trains."""
        hints, chosen, each = self.hints, [], each or FLOWS_PER_DELIVERY
        price = reduced[hints.flows]
        for group, most in ((hints.delivery, each), (hints.loading, max(1, each // 3))):
            order = np.lexsort((price, group))
            rank = np.arange(len(order)) - np.searchsorted(group[order], group[order])
            chosen.append(order[(rank < most) & (group[order] >= 0) & np.isfinite(price[order])])
        return hints.flows[np.concatenate(chosen)]

    def nearly_tight(self, values: np.ndarray, duals: np.ndarray) -> np.ndarray:
        program, rows = self.program, self.hints.often_slack
        matrix = program.matrix[rows]
        activity = matrix @ values
        slack = np.minimum(activity - program.row_lower[rows], program.row_upper[rows] - activity)
        tight = slack <= NEARLY_TIGHT * (abs(matrix) @ np.abs(values))
        return rows[tight | (duals[rows] != 0)]
