"""For a program with no feasible point: a minimal set of rows that conflict, and least relief."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import scipy.sparse

from linoplan.solver.methods.clock import Clock
from linoplan.solver.methods.engine import CONE_NOISE, Engine
from linoplan.solver.methods.program import Answer, Program, Status

NEGLIGIBLE = 1e-9
SECONDS_FOR_WHOLE_NUMBERS = 10.0
"""After this, a relief that is enough is taken though it may not be the least."""


class Undecided(Exception):
    """HiGHS ran out of time, or failed, on one of the questions."""


class NoConflict(Exception):
    """All the rows can hold."""


def has_point(program: Program, clock: Clock) -> bool:
    return _solved(replace(program, cost=np.zeros_like(program.cost)), clock).has_values


def minimal_conflict(program: Program, clock: Clock) -> np.ndarray:
    """Rows that cannot all hold within the bounds, though all but any one of them can."""
    try:
        suspects = _suspects(program, clock)
        return _narrowed(program, suspects, clock, at_once=1)
    except (NoConflict, Undecided):
        # The prices pointed at no conflict: it lies in the whole numbers, or within their noise.
        rows = np.arange(len(program.row_lower))
        return _narrowed(program, rows, clock, at_once=len(rows))


def _narrowed(program: Program, rows: np.ndarray, clock: Clock, at_once: int) -> np.ndarray:
    """Rows are dropped for good whenever the others still conflict without them."""
    touched = np.union1d(program.matrix[rows].indices, [0])  # HiGHS wants a column
    part = replace(program.part(rows, touched), cost=np.zeros(len(touched)))
    engine = Engine(part, clock)
    is_dropped = np.zeros(len(rows), dtype=bool)

    def conflict_without(some: np.ndarray) -> bool:
        engine.set_row_bounds(some, np.full(len(some), -np.inf), np.full(len(some), np.inf))
        answer = engine.solve()
        if not _is_decided(answer):  # a basis that many changes have worn out
            kept = np.setdiff1d(np.flatnonzero(~is_dropped), some)
            answer = _solved(part.part(kept, np.arange(len(touched))), clock)
        if answer.has_values:
            engine.set_row_bounds(some, part.row_lower[some], part.row_upper[some])
        return not answer.has_values

    if not conflict_without(np.empty(0, dtype=np.intp)):
        raise NoConflict
    waiting = np.array_split(np.arange(len(rows)), max(1, len(rows) // max(1, at_once)))[::-1]
    while waiting:
        some = waiting.pop()
        if conflict_without(some):
            is_dropped[some] = True
        elif len(some) > 1:
            waiting += np.array_split(some, 2)[::-1]
    return rows[~is_dropped]


def _suspects(program: Program, clock: Clock) -> np.ndarray:
    """The rows that carry a price when all rows give way alike: a small, sharp conflict."""
    above, below = (np.flatnonzero(np.isfinite(b)) for b in (program.row_upper, program.row_lower))
    rows, signs = np.append(above, below), np.repeat([1.0, -1.0], [len(above), len(below)])
    one_sided = replace(
        program,
        matrix=(scipy.sparse.diags_array(signs) @ program.matrix[rows]).tocsr(),
        row_lower=np.full(len(rows), -np.inf),
        row_upper=np.append(program.row_upper[above], -program.row_lower[below]),
        cost=np.zeros_like(program.cost),
        integer=np.zeros_like(program.integer),
    )
    giving = one_sided.with_columns(scipy.sparse.csr_array(-np.ones((len(rows), 1))), np.ones(1))
    answer = _solved(giving, clock)
    if answer.duals is None or not answer.has_values:
        raise Undecided
    if answer.values[-1] <= 0:
        raise NoConflict
    return np.unique(rows[np.abs(answer.duals) > NEGLIGIBLE])


def least_relief(
    program: Program, cost: np.ndarray, rise: np.ndarray, fall: np.ndarray, clock: Clock
) -> tuple[np.ndarray, np.ndarray] | None:
    """The cheapest change of right-hand sides that leaves a feasible point, and that point.

    `cost` is that of a unit of change in each row; `rise` and `fall` say which rows may.
    """
    up = np.flatnonzero(rise & np.isfinite(program.row_upper))
    down = np.flatnonzero(fall & np.isfinite(program.row_lower))
    rows, signs = np.append(up, down), np.repeat([1.0, -1.0], [len(up), len(down)])
    slack = scipy.sparse.csr_array((-signs, (rows, np.arange(len(rows)))), (len(cost), len(rows)))
    elastic = replace(program, cost=np.zeros_like(program.cost)).with_columns(slack, cost[rows])
    if cones := elastic.cones:  # the cuts stop a little short, and the relief must still be enough
        elastic = replace(elastic, cones=cones.scaled(1 + 20 * CONE_NOISE, np.ones(len(cones))))
    answer = _solved(elastic, clock, SECONDS_FOR_WHOLE_NUMBERS)
    if not answer.has_values:
        return None
    width = len(program.cost)
    change = np.bincount(rows, signs * answer.values[width:], len(cost))
    return np.where(np.abs(change) > NEGLIGIBLE, change, 0.0), answer.values[:width]


def _solved(program: Program, clock: Clock, seconds: float = np.inf) -> Answer:
    """Where simplex ends in doubt, the interior point method is asked."""
    answer = Engine(program, clock).solve(seconds)
    if not _is_decided(answer) and not program.integer.any():
        answer = Engine(program, clock).interior(presolve=True)
    if not _is_decided(answer):
        raise Undecided
    return answer


def _is_decided(answer: Answer) -> bool:
    return answer.has_values or answer.status is Status.INFEASIBLE
