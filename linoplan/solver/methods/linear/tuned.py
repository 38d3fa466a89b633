"""The tuned method: `interior` finds the optimum of a linear program, and HiGHS a basis for it.

Most members of a block are 0 at the optimum, so HiGHS is given only a working set of columns. With
y the duals of the rows, the reduced costs are

    d = c − Aᵀ·y                                                                     (1)

At the interior point, a member whose d exceeds its value is idle. The working set has every column
but the dearest idle members of each block. HiGHS's crossover, which goes from the point to a basis,
wants equations and a complementary point. So each inequality gains a column s for its activity,

    A·x − s = 0,   row_lower ≤ s ≤ row_upper                                         (2)

and each column is either put on a bound or loses its price:

    x ← lower if d > x − lower,   x ← upper if −d > upper − x,   else d ← 0          (3)

Simplex finishes from that basis. Any column left out for which

    d < 0                                                                            (4)

then joins the working set, and simplex goes on until there is none. This is column generation, and
its optimum is that of the whole program. On any trouble the plain method takes over.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import scipy.sparse

from linoplan.solver.methods.clock import Clock
from linoplan.solver.methods.engine import AT_LOWER, BASIC, Basis, Engine
from linoplan.solver.methods.linear.blocks import Shape, rank_within
from linoplan.solver.methods.linear.interior import Point, interior_point
from linoplan.solver.methods.linear.plain import solve_plain
from linoplan.solver.methods.program import Answer, Program, Status
from linoplan.solver.methods.proof import proven
from linoplan.text.language import tr, translatable

SPARE_COLUMNS = 100
"""Idle members kept in each block. With few, crossover moves y to where others would gain."""
WARM_PIVOTS = 1500
"""A start from another program's basis is given up after so many."""
MOST_ROUNDS = 30
LEAST_GAIN = 1e-7
"""In (4), a d that is no further below 0 is rounding."""
FALLING_BACK = translatable("Solving the whole model by HiGHS")


@dataclass(frozen=True)
class WorkingSet:
    """The columns that HiGHS is given, and a basis. The other columns count as 0."""

    columns: np.ndarray
    """By column of the whole program: whether it is in the set."""
    basis: Basis


def solve_tuned(
    program: Program, shape: Shape, clock: Clock, start: WorkingSet | None = None
) -> Answer:
    """Solve and prove. `start`, the `work` of the answer to a like program, is tried first."""
    answer = Answer(Status.FAILED)
    if start:
        answer = _generate_columns(program, start, clock, WARM_PIVOTS)
    if answer.status not in (Status.OPTIMAL, Status.INFEASIBLE) and clock.remaining:
        answer = _solve_cold(program, shape, clock)
    answer = proven(program, answer)
    if answer.status is not Status.FAILED:
        return answer
    clock.say(tr(FALLING_BACK))
    return solve_plain(program, clock)


def _solve_cold(program: Program, shape: Shape, clock: Clock) -> Answer:
    """With no start. While the plain method still has time, only an optimum will do."""
    point = interior_point(program, shape, clock)
    if not point:
        return Answer(Status.FAILED)
    answer = _from_point(program, shape, clock, point)
    if answer.status is not Status.OPTIMAL and clock.remaining:
        return Answer(Status.FAILED)
    return answer


def _from_point(program: Program, shape: Shape, clock: Clock, point: Point) -> Answer:
    """From an interior point to an optimal basis of the whole program."""
    clock.say(tr("Finding the optimal basis"))
    reduced = program.reduced_costs(point.duals)  # (1)
    is_chosen = _promising_columns(program, shape, point.values, reduced)
    columns = np.flatnonzero(is_chosen)

    # (2)
    inequalities = np.flatnonzero(program.row_lower < program.row_upper)
    equations = _as_equations(program.part(None, columns), inequalities)
    x = np.append(point.values[columns], (program.matrix @ point.values)[inequalities])
    d = np.append(reduced[columns], point.duals[inequalities])
    x, d = _complementary(equations, x, d)

    engine = Engine(equations, clock)
    if not engine.cross_over(x, point.duals, d):
        return Answer(Status.FAILED)
    pivots = len(point.duals) + WARM_PIVOTS
    answer = engine.simplex(pivots=pivots)
    if answer.status is not Status.OPTIMAL:
        return Answer(Status.FAILED)

    # Undo (2): an inequality that is not basic takes the status of its s.
    of_rows, of_columns = engine.basis()
    of_activities = of_columns[len(columns) :]
    of_rows[inequalities] = np.where(of_rows[inequalities] == BASIC, BASIC, of_activities)
    answer, basis = _in_whole_program(answer, Basis(of_rows, of_columns), is_chosen)
    return _generate_columns(program, WorkingSet(is_chosen, basis), clock, pivots, answer)


def _promising_columns(
    program: Program, shape: Shape, values: np.ndarray, reduced: np.ndarray
) -> np.ndarray:
    """By column: whether it is in the first working set."""
    members = np.flatnonzero(shape.block >= 0)
    is_idle = (reduced[members] > values[members]) & (program.lower[members] == 0)
    idle = members[is_idle]
    cheapest_first = idle[np.argsort(reduced[idle], kind="stable")]
    left_out = cheapest_first[rank_within(shape.block[cheapest_first]) >= SPARE_COLUMNS]
    is_chosen = np.ones(len(values), dtype=bool)
    is_chosen[left_out] = False
    return is_chosen


def _as_equations(program: Program, inequalities: np.ndarray) -> Program:
    """Equation (2)."""
    activities = -scipy.sparse.eye_array(len(program.row_lower), format="csr")[:, inequalities]
    right = program.row_lower.copy()
    right[inequalities] = 0
    return replace(
        program.with_columns(activities, np.zeros(len(inequalities))),
        row_lower=right,
        row_upper=right,
        lower=np.append(program.lower, program.row_lower[inequalities]),
        upper=np.append(program.upper, program.row_upper[inequalities]),
    )


def _complementary(program: Program, x: np.ndarray, d: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Equation (3)."""
    x = x.clip(program.lower, program.upper)
    at_lower = d > x - program.lower
    at_upper = -d > program.upper - x
    x = np.select([at_lower, at_upper], [program.lower, program.upper], x)
    return x, np.where(at_lower | at_upper, d, 0)


def _generate_columns(
    program: Program, work: WorkingSet, clock: Clock, pivots: int, best: Answer | None = None
) -> Answer:
    """Run simplex from a working set, and add to it by (4), within so many pivots in all.

    `best` is the optimum over that working set, if it is known.
    """
    basis = work.basis.extended(len(program.row_lower), len(work.basis.columns))
    is_chosen = work.columns | (program.lower != 0) | (basis.columns == BASIC)
    can_rise = program.upper > 0
    kind: Literal["either", "primal"] = "either"
    for _ in range(MOST_ROUNDS):
        if best and best.duals is not None:
            would_gain = program.reduced_costs(best.duals) < -LEAST_GAIN  # (4)
            is_missing = can_rise & ~is_chosen & would_gain
            if not is_missing.any():
                return replace(best, work=WorkingSet(is_chosen, basis))
            is_chosen = is_chosen | is_missing
            kind = "primal"  # new columns leave the basis feasible

        columns = np.flatnonzero(is_chosen)
        engine = Engine(program.part(None, columns), clock)
        answer = engine.simplex(Basis(basis.rows, basis.columns[columns]), kind=kind, pivots=pivots)
        pivots -= engine.pivots
        if answer.status is Status.OPTIMAL:
            best, basis = _in_whole_program(answer, engine.basis(), is_chosen)
        elif answer.status is Status.INFEASIBLE and not best:
            if not (can_rise & ~is_chosen).any():
                return answer
            is_chosen = is_chosen | can_rise  # perhaps it only lacked a column
        else:
            break
    return Answer(Status.FEASIBLE, best.values) if best else Answer(Status.STOPPED)


def _in_whole_program(answer: Answer, basis: Basis, is_chosen: np.ndarray) -> tuple[Answer, Basis]:
    """Put the columns that were left out back in, at 0, and drop any s of (2)."""
    count = np.count_nonzero(is_chosen)
    values = np.zeros(len(is_chosen))
    values[is_chosen] = answer.values[:count]
    statuses = np.full(len(is_chosen), AT_LOWER)
    statuses[is_chosen] = basis.columns[:count]
    return replace(answer, values=values), Basis(basis.rows, statuses)
