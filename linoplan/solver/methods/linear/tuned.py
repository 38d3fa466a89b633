"""The tuned method: our interior point finds the optimum, and HiGHS a basis for it.

HiGHS sees only the flows that are near to being used. Any other that would lower the objective is
then added, so the optimum is that of the whole program. On any trouble the plain method takes over.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import scipy.sparse

from linoplan.solver.methods.clock import Clock
from linoplan.solver.methods.engine import AT_LOWER, BASIC, Basis, Engine
from linoplan.solver.methods.linear.blocks import Shape, rank_within
from linoplan.solver.methods.linear.interior import interior_point
from linoplan.solver.methods.linear.plain import solve_plain
from linoplan.solver.methods.program import Answer, Program, Status
from linoplan.solver.methods.proof import proven
from linoplan.text.language import tr, translatable

FEWEST_FLOWS = 1000
"""Below this the plain method is as quick."""
SPARE_FLOWS = 100
"""For each delivery. With few, crossover moves the duals to where the others would gain."""
WARM_PIVOTS, MOST_ROUNDS = 1500, 30
NOISE = 1e-7
FALLING_BACK = translatable("Solving the whole model by HiGHS")


@dataclass(frozen=True)
class WorkingSet:
    """The columns that HiGHS is given, and a basis. The other columns count as 0."""

    columns: np.ndarray
    basis: Basis


def solve_tuned(
    program: Program, shape: Shape, clock: Clock, start: WorkingSet | None = None
) -> Answer:
    """`start` is the `work` of the answer to a like program."""
    answer = _priced(program, start, clock, WARM_PIVOTS) if start else Answer(Status.FAILED)
    if answer.status not in (Status.OPTIMAL, Status.INFEASIBLE) and clock.remaining:
        point = interior_point(program, shape, clock)
        answer = _from_point(program, shape, clock, *point) if point else Answer(Status.FAILED)
        if answer.status is not Status.OPTIMAL and clock.remaining:
            answer = Answer(Status.FAILED)
    answer = proven(program, answer)
    if answer.status is not Status.FAILED:
        return answer
    clock.say(tr(FALLING_BACK))
    return solve_plain(program, clock)


def _from_point(
    program: Program, shape: Shape, clock: Clock, values: np.ndarray, duals: np.ndarray
) -> Answer:
    """Crossover wants equations, and each column either on a bound or without a price."""
    clock.say(tr("Finding the optimal basis"))
    reduced, flows = program.reduced_costs(duals), np.flatnonzero(shape.delivery >= 0)
    idle = flows[(reduced[flows] > values[flows]) & (program.lower[flows] == 0)]
    idle = idle[np.argsort(reduced[idle], kind="stable")]
    chosen = np.ones(len(values), dtype=bool)
    chosen[idle[rank_within(shape.delivery[idle]) >= SPARE_FLOWS]] = False
    columns = np.flatnonzero(chosen)
    part = program.part(None, columns)
    loose = np.flatnonzero(program.row_lower < program.row_upper)
    slacks = -scipy.sparse.eye_array(len(duals), format="csr")[:, loose]
    level = np.where(program.row_lower < program.row_upper, 0, program.row_lower)
    equal = replace(
        part.with_columns(slacks, np.zeros(len(loose))),
        row_lower=level,
        row_upper=level,
        lower=np.append(part.lower, program.row_lower[loose]),
        upper=np.append(part.upper, program.row_upper[loose]),
    )
    x = np.append(values[columns], (program.matrix @ values)[loose]).clip(equal.lower, equal.upper)
    z = np.append(reduced[columns], duals[loose])
    low, high = z > x - equal.lower, -z > equal.upper - x
    engine = Engine(equal, clock)
    x = np.where(low, equal.lower, np.where(high, equal.upper, x))
    if not engine.cross_over(x, duals, np.where(low | high, z, 0)):
        return Answer(Status.FAILED)
    answer = engine.simplex(pivots=len(duals) + WARM_PIVOTS)
    if answer.status is not Status.OPTIMAL:
        return Answer(Status.FAILED)
    rows, own = engine.basis()
    rows[loose] = np.where(rows[loose] == BASIC, BASIC, own[len(columns) :])
    statuses, values = np.full(len(chosen), AT_LOWER), np.zeros(len(chosen))
    statuses[columns], values[columns] = own[: len(columns)], answer.values[: len(columns)]
    work = WorkingSet(chosen, Basis(rows, statuses))
    return _priced(program, work, clock, len(duals) + WARM_PIVOTS, replace(answer, values=values))


def _priced(
    program: Program, work: WorkingSet, clock: Clock, pivots: int, best: Answer | None = None
) -> Answer:
    """Simplex from the basis, until no column left out would gain. `best` is its answer."""
    chosen, basis = work.columns | (program.lower != 0) | (work.basis.columns == BASIC), work.basis
    basis = basis._replace(
        rows=np.pad(
            basis.rows, (0, len(program.row_lower) - len(basis.rows)), constant_values=BASIC
        )
    )
    movable = program.upper > 0
    kind: Literal["either", "primal"] = "either"
    for _ in range(MOST_ROUNDS):
        if best and best.duals is not None:
            missed = movable & ~chosen & (program.reduced_costs(best.duals) < -NOISE)
            if not missed.any():
                return replace(best, work=WorkingSet(chosen, basis))
            chosen, kind = chosen | missed, "primal"
        columns = np.flatnonzero(chosen)
        engine = Engine(program.part(None, columns), clock)
        answer = engine.simplex(Basis(basis.rows, basis.columns[columns]), kind=kind, pivots=pivots)
        pivots -= engine.pivots
        if answer.status is Status.INFEASIBLE and not best:
            if not (movable & ~chosen).any():
                return answer
            chosen = chosen | movable  # perhaps for want of a flow left out
            continue
        if answer.status is not Status.OPTIMAL:
            break
        values, statuses = np.zeros(len(chosen)), np.full(len(chosen), AT_LOWER)
        values[columns], (rows, statuses[columns]) = answer.values, engine.basis()
        best, basis = replace(answer, values=values), Basis(rows, statuses)
    return Answer(Status.FEASIBLE, best.values) if best else Answer(Status.STOPPED)
