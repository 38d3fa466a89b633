"""The plain method: the whole program goes to HiGHS at once."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from linoplan.solver.clock import Clock
from linoplan.solver.highs import Highs
from linoplan.solver.program import Answer, Program, Status, is_feasible, is_optimal

# Interior point is several times faster here; crossover then gives a plan of few flows. Simplex
# is the second opinion on anything but a proven optimum.
ATTEMPTS: tuple[dict[str, Any], ...] = (
    {"solver": "ipx", "run_crossover": "on"},
    {"solver": "simplex", "presolve": "off"},
)


def solve_plain(program: Program, clock: Clock) -> Answer:
    for options in ATTEMPTS:
        answer = proven(program, Highs(program, clock).run(**options))
        if answer.status not in (Status.FAILED, Status.UNBOUNDED):
            break
    return answer


def proven(program: Program, answer: Answer) -> Answer:
    """The answer, with no better status than our own arithmetic confirms."""
    if answer.status is Status.OPTIMAL:
        holds = answer.duals is not None and is_optimal(program, answer.values, answer.duals)
        return answer if holds else Answer(Status.FAILED)
    if answer.status is Status.FEASIBLE:
        holds = is_feasible(program, answer.values)
        return replace(answer, duals=None) if holds else Answer(Status.STOPPED)
    return answer
