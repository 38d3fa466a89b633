"""The plain method: HiGHS solves the whole linear program, and `proof` checks its answer."""

from __future__ import annotations

from linoplan.solver.methods.clock import Clock
from linoplan.solver.methods.engine import Engine
from linoplan.solver.methods.program import Answer, Program, Status
from linoplan.solver.methods.proof import proven

PIVOTS_TO_DISAGREE = 1000
"""What simplex gets to overturn 'infeasible'. It can take very long just to agree."""


def solve_plain(program: Program, clock: Clock) -> Answer:
    """Solve by interior point, which is several times faster, with simplex as a second opinion."""
    answer = proven(program, Engine(program, clock).interior(presolve=True))
    if answer.status is Status.INFEASIBLE:
        second = proven(program, Engine(program, clock).simplex(pivots=PIVOTS_TO_DISAGREE))
        if second.status in (Status.OPTIMAL, Status.UNBOUNDED):
            return second
    elif answer.status in (Status.FAILED, Status.UNBOUNDED):
        return proven(program, Engine(program, clock).simplex())
    return answer
