"""Solves a program with cones as a series of linear ones, from outside and from inside.

The *outer* program has tangents in place of the cones (see `cones`). It allows every point that
they do, so its optimum is a lower bound. Each round adds tangents where that optimum breaks a
cone, which is the cutting-plane method [1].

Those optima keep the cones only in the limit, so feasible points come from an *inner* program. It
confines the cones' columns to a box around a good point p, and makes the tangents at p steeper:

    (1 − BOX)·p ≤ x ≤ (1 + BOX)·p                                                    (1)
    σ = √(1 + (BOX / (1 − BOX))²)                                                    (2)

Within the box, the angle between x and p is so small that such a tangent implies its cone.

A box costs a solve, so it waits until it promises to end the search. With d the reduced cost of a
cone's bounding column, mending the outer optimum x should cost about

    Σ max(0, d)·max(0, N(x) − x_bound)                                               (3)

The search ends when the best feasible point is close to the bound:

    c·x − bound ≤ PROVEN_GAP·|bound|                                                 (4)

References
----------
[1] J. E. Kelley, "The cutting-plane method for solving convex programs",
    Journal of the Society for Industrial and Applied Mathematics 8(4), 1960.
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

PROVEN_GAP = 1e-4
AIMED_GAP = 2e-5
"""A box is tried once (3) is less than this share of the bound."""
MOST_ROUNDS = 300

BOX = 3e-3
DUST = 1e-4
"""A smaller value counts as 0 in the centre of a box. A usual scaled value is about 128."""
INNER_ROUNDS = 8
ROUNDS_BEFORE_BOXING = 3
"""A cone with no price gets so many rounds of cuts before its columns are confined too."""

LinearMethod = Callable[[Program, WorkingSet | None], Answer]
"""Solves and proves a scaled program that has no whole numbers, perhaps from a start."""


def with_tangents(
    program: Program,
    values: np.ndarray,
    which: np.ndarray | None = None,
    steeper: np.ndarray | float = 1.0,
) -> Program:
    """The program with a row for the tangent at this point of each cone, or of some."""
    assert program.cones
    rows, upper = program.cones.tangents(values, steeper)
    if which is not None:
        rows = rows[which]
        upper = upper[which]
    return program.with_rows(rows, np.full(len(upper), -np.inf), upper)


def solve_conic(
    program: Program, linear: LinearMethod, clock: Clock, guess: np.ndarray | None
) -> Answer:
    """Solve to within (4). The duals are those of the outer program.

    `guess` is a point close to the optimum. With a good one, a single round is enough.
    """
    cones = program.cones
    assert cones
    outer = program if guess is None else with_tangents(program, guess)
    incumbent = _Incumbent(program, linear, guess)
    best = Answer(Status.STOPPED)
    work = None
    for _ in range(MOST_ROUNDS):
        answer = linear(replace(outer, cones=None), work)
        if answer.status is not Status.OPTIMAL or answer.duals is None:
            # A point at which the outer program was stopped need not keep the cones.
            return best if best.has_values or answer.has_values else answer
        work = answer.work
        duals = answer.duals[: len(program.row_lower)]
        norms = cones.norms(answer.values)
        excess = norms - answer.values[cones.bound]

        incumbent.look_near(answer.values, duals, excess)
        if incumbent.values is not None:
            best = _judged(program, incumbent.values, answer.values, duals, clock)
            if best.status is Status.OPTIMAL:
                return best

        is_broken = excess > 1e-10 * norms
        if not is_broken.any():
            break
        outer = with_tangents(outer, answer.values, is_broken)
    return best if best.has_values else Answer(Status.FAILED)


def _judged(
    program: Program, values: np.ndarray, outer_values: np.ndarray, duals: np.ndarray, clock: Clock
) -> Answer:
    """A feasible point as an answer, which is optimal if it meets (4) with a little to spare."""
    bound = float(program.cost @ outer_values)
    rounding = 1e-9 * float(abs(program.cost) @ abs(outer_values)) + 1e-9
    gap = float(program.cost @ values) - bound - rounding
    if gap <= 0.9 * PROVEN_GAP * abs(bound):
        return Answer(Status.OPTIMAL, values, duals, bound)
    percent = fixed(100 * gap / max(abs(bound), 1e-9), 3)
    clock.say(tr("The plan is within {gap} % of the best", gap=percent))
    return Answer(Status.FEASIBLE, values, bound=bound)


class _Incumbent:
    """The best point so far that keeps every cone."""

    def __init__(self, program: Program, linear: LinearMethod, guess: np.ndarray | None) -> None:
        self.values: np.ndarray | None = None
        self._program = program
        self._linear = linear
        self._unused_guess = guess
        self._loss_at_last_box = np.inf

    def look_near(self, outer_values: np.ndarray, duals: np.ndarray, excess: np.ndarray) -> None:
        """Try the outer optimum itself, and then a box. `excess` is N(x) − x_bound there."""
        program = self._program
        assert program.cones
        found = cleaned(program, outer_values)
        if found is None:
            prices = program.reduced_costs(duals)[program.cones.bound]
            loss = prices.clip(0) @ excess.clip(0)  # (3)
            centre = self._next_centre(outer_values, loss)
            if centre is not None:
                found = _solve_inner(program, self._linear, centre, is_boxed=prices > 1e-7)
        if found is None:
            return
        if self.values is None or program.cost @ (found - self.values) < 0:
            self.values = found

    def _next_centre(self, outer_values: np.ndarray, loss: float) -> np.ndarray | None:
        """The guess at first. Later the outer optimum, if (3) is small and has fallen well."""
        if self._unused_guess is not None:
            centre = self._unused_guess
            self._unused_guess = None
            return centre
        bound = float(self._program.cost @ outer_values)
        if loss < min(AIMED_GAP * abs(bound), self._loss_at_last_box / 4):
            self._loss_at_last_box = loss
            return outer_values
        return None


def _solve_inner(
    program: Program, linear: LinearMethod, centre: np.ndarray, is_boxed: np.ndarray
) -> np.ndarray | None:
    """A point near the centre that keeps every cone, or None.

    `is_boxed` says by cone whether (1) confines its columns. The others are first tried with cuts.
    """
    cones = program.cones
    assert cones
    centre = np.where(centre > DUST, centre, 0).clip(program.lower, program.upper)
    box_lower = np.maximum(program.lower, centre * (1 - BOX))  # (1)
    box_upper = np.minimum(program.upper, centre * (1 + BOX))
    steeper = np.sqrt(1 + (BOX / (1 - BOX)) ** 2)  # (2)

    with_cuts = program
    for round_number in range(INNER_ROUNDS):
        is_confined = cones.squares.T @ is_boxed > 0
        inner = replace(
            with_tangents(with_cuts, centre, steeper=steeper),
            lower=np.where(is_confined, box_lower, program.lower),
            upper=np.where(is_confined, box_upper, program.upper),
            cones=None,
        )
        answer = linear(inner, None)
        if not answer.has_values:
            return None
        found = cleaned(program, answer.values)
        if found is not None:
            return found

        # A cone is at fault if raising its bounding column breaks a row.
        is_row_broken = doubtful_rows(program, cones.raised(answer.values))
        is_at_fault = (program.magnitudes.T @ is_row_broken)[cones.bound] > 0
        with_cuts = with_tangents(with_cuts, answer.values, is_at_fault & ~is_boxed, steeper=1.01)
        if round_number >= ROUNDS_BEFORE_BOXING:
            is_boxed = is_boxed | is_at_fault
    return None
