"""The plain method: the whole program goes to HiGHS at once."""

from __future__ import annotations

from typing import Any

from linoplan.solver.clock import Clock
from linoplan.solver.highs import Highs
from linoplan.solver.program import Answer, Program, Status
from linoplan.solver.proof import proven

# Interior point is several times faster here; crossover then gives a plan of few flows. Simplex
# is the second opinion on anything but a proven optimum.
ATTEMPTS: tuple[dict[str, Any], ...] = (
    {"solver": "ipx", "run_crossover": "on"},
    {"solver": "simplex", "presolve": "off"},
)


def solve_plain(program: Program, clock: Clock) -> Answer:
    for options in ATTEMPTS:
        answer = proven(program, Highs(program, clock).run(**options))
        if answer.status not in (Status.FAILED, Status.UNBOUNDED, Status.INFEASIBLE):
            break
    return answer
