"""Our own arithmetic on an answer to a scaled program. Each row is judged at its own size."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from linoplan.solver.methods.program import Answer, Program, Status

DUST = (1e-9, 0.0, 1e-6)
"""Values this close to a bound are put on it. The first choice that keeps every row is taken."""
PRICE_NOISE = 1e-6


def proven(program: Program, answer: Answer) -> Answer:
    """The answer without dust, and with no better status than can be confirmed.

    A failed one keeps its values, which show where the scale was too coarse.
    """
    if not answer.has_values:
        return answer
    duals = answer.duals if answer.status is Status.OPTIMAL else None
    values = cleaned(program, answer.values, duals)
    if answer.status is Status.FEASIBLE:
        return Answer(Status.STOPPED) if values is None else Answer(answer.status, values)
    if values is None or duals is None or not _prices_fit(program, values, duals):
        return replace(answer, status=Status.FAILED)
    return replace(answer, values=values)


def cleaned(
    program: Program, values: np.ndarray, duals: np.ndarray | None = None
) -> np.ndarray | None:
    """The point within its bounds, whole where it must be; None if it then breaks a row."""
    if not np.isfinite(values).all():
        return None
    for dust in DUST:
        point = on_bounds(program, values, dust)
        point = program.cones.raised(point) if program.cones else point
        if not doubtful_rows(program, point, duals).any():
            return point
    return None


def on_bounds(program: Program, values: np.ndarray, dust: float = 0.0) -> np.ndarray:
    point = np.where(program.integer, values.round(), values)
    point = np.where(point < program.lower + dust, program.lower, point)
    return np.where(point > program.upper - dust, program.upper, point) + 0.0


def doubtful_rows(
    program: Program, values: np.ndarray, duals: np.ndarray | None = None
) -> np.ndarray:
    """By row: whether it is broken, or has a price though it is slack."""
    activity, terms = program.matrix @ values, program.magnitudes @ np.abs(values)
    noise = 1e-7 * program.limit_sizes + 1e-8 * terms
    above, below = activity - program.row_lower, program.row_upper - activity
    doubtful = (above < -noise) | (below < -noise)
    if duals is not None:
        doubtful |= np.where(duals > 0, above, below) > np.where(
            np.abs(duals) > PRICE_NOISE + 1e-13 * np.abs(duals).max(initial=0), noise, np.inf
        )
    return doubtful


def _prices_fit(program: Program, values: np.ndarray, duals: np.ndarray) -> bool:
    """Whether no column could gain by moving. With every priced row tight, that is the proof."""
    reduced = program.reduced_costs(duals)
    can_move = values != np.where(reduced > 0, program.lower, program.upper)
    return not (can_move & (abs(reduced) > PRICE_NOISE + 3e-9 * program.price_sizes(duals))).any()
