"""Checks an answer to a scaled program with our own arithmetic, so that no method is trusted.

By the duality of linear programs, a point x within its bounds is optimal if there are duals y,
with reduced costs d = c − Aᵀ·y, for which

    row_lower ≤ A·x ≤ row_upper                                                      (1)
    a row is at its lower limit if y > 0, and at its upper one if y < 0              (2)
    a column is at its lower bound if d > 0, and at its upper one if d < 0           (3)

Each row and column is judged at its own size, so a large one hides no fault in a small one.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from linoplan.solver.methods.program import Answer, Program, Status

DUST = (1e-9, 0.0, 1e-6)
"""Values this close to a bound are put on it. The first choice that keeps every row is taken."""
PRICE_NOISE = 1e-6
"""A dual or a reduced cost that is no larger counts as 0."""


def proven(program: Program, answer: Answer) -> Answer:
    """The answer with its values cleaned, and with no better status than can be confirmed.

    One that fails keeps its values, which show where the scale was too coarse.
    """
    if not answer.has_values:
        return answer
    if answer.status is Status.FEASIBLE:
        values = cleaned(program, answer.values)
        return Answer(Status.STOPPED) if values is None else Answer(Status.FEASIBLE, values)

    values = cleaned(program, answer.values, answer.duals)
    if values is None or answer.duals is None or _could_gain(program, values, answer.duals):
        return replace(answer, status=Status.FAILED)
    return replace(answer, values=values)


def cleaned(
    program: Program, values: np.ndarray, duals: np.ndarray | None = None
) -> np.ndarray | None:
    """The point within its bounds and cones, and whole where it must be.

    None if it then breaks (1) or, where there are duals, (2).
    """
    if not np.isfinite(values).all():
        return None
    for dust in DUST:
        point = on_bounds(program, values, dust)
        if program.cones:
            point = program.cones.raised(point)
        if not doubtful_rows(program, point, duals).any():
            return point
    return None


def on_bounds(program: Program, values: np.ndarray, dust: float = 0.0) -> np.ndarray:
    """Round the whole numbers, and put on its bound each value beyond it or within `dust` of it."""
    point = np.where(program.integer, values.round(), values)
    point = np.where(point < program.lower + dust, program.lower, point)
    point = np.where(point > program.upper - dust, program.upper, point)
    return point + 0.0  # which turns -0.0 into 0.0


def doubtful_rows(
    program: Program, values: np.ndarray, duals: np.ndarray | None = None
) -> np.ndarray:
    """By row: whether it breaks (1) or, where there are duals, (2)."""
    activity = program.matrix @ values
    noise = 1e-7 * program.limit_sizes + 1e-8 * (program.magnitudes @ np.abs(values))
    room_below = activity - program.row_lower
    room_above = program.row_upper - activity
    is_broken = (room_below < -noise) | (room_above < -noise)  # (1)
    if duals is None:
        return is_broken
    has_price = np.abs(duals) > PRICE_NOISE + 1e-13 * np.abs(duals).max(initial=0)
    is_slack = np.where(duals > 0, room_below, room_above) > noise
    return is_broken | (has_price & is_slack)  # (2)


def _could_gain(program: Program, values: np.ndarray, duals: np.ndarray) -> bool:
    """Whether some column breaks (3), and so could lower the objective by moving."""
    reduced = program.reduced_costs(duals)
    has_price = abs(reduced) > PRICE_NOISE + 3e-9 * program.price_sizes(duals)
    can_move = values != np.where(reduced > 0, program.lower, program.upper)
    return bool((has_price & can_move).any())
