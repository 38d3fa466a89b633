"""The plain method: the whole program goes to HiGHS at once."""

from __future__ import annotations

from linoplan.solver.methods.clock import Clock
from linoplan.solver.methods.engine import Engine
from linoplan.solver.methods.program import Answer, Program, Status
from linoplan.solver.methods.proof import proven

PIVOTS_TO_DISAGREE = 1000


def solve_plain(program: Program, clock: Clock) -> Answer:
    """Interior point is several times faster here. Simplex is the second opinion."""
    answer = proven(program, Engine(program, clock).interior(presolve=True))
    if answer.status is Status.INFEASIBLE:  # simplex can take very long just to agree
        second = proven(program, Engine(program, clock).simplex(pivots=PIVOTS_TO_DISAGREE))
        return second if second.status in (Status.OPTIMAL, Status.UNBOUNDED) else answer
    if answer.status in (Status.FAILED, Status.UNBOUNDED):
        answer = proven(program, Engine(program, clock).simplex())
    return answer
