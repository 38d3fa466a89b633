"""For a program with no feasible point: a minimal set of rows that conflict, and least relief."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import scipy.sparse

from linoplan.solver.clock import Clock
from linoplan.solver.engine import CONE_NOISE, Engine
from linoplan.solver.program import Answer, Program, Status

NEGLIGIBLE = 1e-9
SECONDS_FOR_WHOLE_NUMBERS = 10.0
"""After this, a relief that is enough is taken though it may not be the least."""


class Undecided(Exception):
    """HiGHS ran out of time, or failed, on one of the questions."""


class NoConflict(Exception):
    """All the rows can hold."""


def has_point(program: Program, clock: Clock) -> bool:
    engine = Engine(replace(program, cost=np.zeros_like(program.cost)), clock)
    return _decided(engine.solve()).has_values


def minimal_conflict(program: Program, clock: Clock) -> np.ndarray:
    """Rows that cannot all hold within the bounds, though all but any one of them can."""
    try:
        rows, chunk = _suspects(program, clock), 1
    except NoConflict:
        if not program.integer.any() or has_point(program, clock):
            raise
        # It lies in the whole numbers, where there are no prices to point at rows.
        rows = np.arange(len(program.row_lower))
        chunk = len(rows)
    touched = np.union1d(program.matrix[rows].indices, [0])  # HiGHS wants a column
    part = program.part(rows, touched)
    engine = Engine(replace(part, cost=np.zeros(len(touched))), clock)
    if _decided(engine.solve()).has_values:
        raise Undecided
    # Rows are dropped for good whenever the others still conflict without them.
    waiting = np.array_split(np.arange(len(rows)), max(1, len(rows) // chunk))[::-1]
    needed: list[int] = []
    while waiting:
        some = waiting.pop()
        engine.set_row_bounds(some, np.full(len(some), -np.inf), np.full(len(some), np.inf))
        if _decided(engine.solve()).has_values:
            engine.set_row_bounds(some, part.row_lower[some], part.row_upper[some])
            waiting += np.array_split(some, 2)[::-1] if len(some) > 1 else []
            needed += some.tolist() if len(some) == 1 else []
    return rows[np.array(needed, dtype=np.intp)]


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
    answer = _decided(Engine(giving, clock).solve())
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
    answer = _decided(Engine(elastic, clock).solve(SECONDS_FOR_WHOLE_NUMBERS))
    if not answer.has_values:
        return None
    width = len(program.cost)
    change = np.bincount(rows, signs * answer.values[width:], len(cost))
    return np.where(np.abs(change) > NEGLIGIBLE, change, 0.0), answer.values[:width]


def _decided(answer: Answer) -> Answer:
    if not answer.has_values and answer.status is not Status.INFEASIBLE:
        raise Undecided
    return answer
