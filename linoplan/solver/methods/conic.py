"""Programs with cones, solved as linear ones by HiGHS.

Tangents make a larger program, whose optimum is a bound. Within a small box around a good point,
slightly steeper tangents make a smaller one, whose every point keeps the cones. The two close in.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from linoplan.solver.methods.clock import Clock
from linoplan.solver.methods.linear.tuned import WorkingSet
from linoplan.solver.methods.program import Answer, Program, Status
from linoplan.solver.methods.proof import cleaned, doubtful_rows
from linoplan.text.language import tr
from linoplan.text.wording import fixed

PROVEN_GAP, AIMED_GAP = 1e-4, 2e-5
BOX, DUST = 3e-3, 1e-4
"""As a share of each value. In scaled units, a usual mass is about 128."""
MOST_ROUNDS, ROUNDS_BEFORE_BOXING = 300, 3

Linear = Callable[[Program, WorkingSet | None], Answer]


def with_tangents(
    program: Program,
    values: np.ndarray,
    which: np.ndarray | slice,
    steeper: np.ndarray | float = 1.0,
) -> Program:
    assert program.cones
    rows, upper = program.cones.tangents(values, steeper)
    return program.with_rows(rows[which], np.full(len(upper), -np.inf)[which], upper[which])


def solve_conic(program: Program, linear: Linear, clock: Clock, guess: np.ndarray | None) -> Answer:
    """`guess` is a point close to the optimum. The duals are those of the bound."""
    cones = program.cones
    assert cones
    height = len(program.row_lower)
    outer = program if guess is None else with_tangents(program, guess, np.s_[:])
    best, work, tried_at = Answer(Status.STOPPED), None, np.inf
    for _ in range(MOST_ROUNDS):
        answer = linear(replace(outer, cones=None), work)
        if answer.status is not Status.OPTIMAL or answer.duals is None:
            return best if best.has_values or answer.has_values else answer
        values, bound, work = answer.values, float(program.cost @ answer.values), answer.work
        duals, norms = answer.duals[:height], cones.norms(values)
        prices, lack = program.reduced_costs(duals)[cones.bound], norms - values[cones.bound]
        noise = 1e-9 * float(abs(program.cost) @ abs(values)) + 1e-9
        found = cleaned(program, values)
        # A box costs a solve, so it is tried only where it promises to end the search.
        loss = prices.clip(0) @ lack.clip(0)
        if found is None and (
            guess is not None or loss < min(AIMED_GAP * abs(bound), tried_at / 4)
        ):
            centre, tried_at = (values, loss) if guess is None else (guess, tried_at)
            found, guess = _inside(program, linear, centre, prices > 1e-7), None
        if found is not None and (not best.has_values or program.cost @ (found - best.values) < 0):
            best = Answer(Status.FEASIBLE, found)
        if best.has_values:
            gap = float(program.cost @ best.values) - bound - noise
            status = Status.OPTIMAL if gap <= 0.9 * PROVEN_GAP * abs(bound) else Status.FEASIBLE
            best = Answer(status, best.values, duals if status is Status.OPTIMAL else None, bound)
            if status is Status.OPTIMAL:
                return best
            percent = fixed(100 * gap / max(abs(bound), 1e-9), 3)
            clock.say(tr("The plan is within {gap} % of the best", gap=percent))
        if not (broken := lack > 1e-10 * norms).any():
            break
        outer = with_tangents(outer, values, broken)
    return best if best.has_values else Answer(Status.FAILED)


def _inside(
    program: Program, linear: Linear, centre: np.ndarray, boxed: np.ndarray
) -> np.ndarray | None:
    """A point that keeps every cone. Those with no price are boxed only if cuts do not do."""
    cones = program.cones
    assert cones
    centre = np.where(centre > DUST, centre, 0).clip(program.lower, program.upper)
    steeper, cut = np.sqrt(1 + (BOX / (1 - BOX)) ** 2), program
    for turn in range(ROUNDS_BEFORE_BOXING + 5):
        held = cones.squares.T @ boxed > 0
        lower = np.where(held, np.maximum(program.lower, centre * (1 - BOX)), program.lower)
        upper = np.where(held, np.minimum(program.upper, centre * (1 + BOX)), program.upper)
        inner = with_tangents(cut, centre, np.s_[:], steeper)
        answer = linear(replace(inner, lower=lower, upper=upper, cones=None), None)
        if not answer.has_values:
            return None
        if (found := cleaned(program, answer.values)) is not None:
            return found
        rows = doubtful_rows(program, cones.raised(answer.values))
        broken = (program.magnitudes.T @ rows)[cones.bound] > 0
        cut = with_tangents(cut, answer.values, broken & ~boxed, 1.01)
        boxed = boxed | (broken & (turn >= ROUNDS_BEFORE_BOXING))
    return None
