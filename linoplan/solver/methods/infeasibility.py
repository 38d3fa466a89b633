"""Explains a program that has no feasible point: which rows conflict, and what would mend it.

A minimal conflict is a set of rows that cannot all hold, though all but any one of them can. To
find a small one, every row is first allowed to give way by the same amount t:

    minimise t,   with row_lower − t ≤ A·x ≤ row_upper + t and t ≥ 0                 (1)

The rows that have a price at that optimum conflict. A deletion filter [1] then drops each of them
without which the others still do.

The least relief lets chosen limits rise by p or fall by q, at a cost w for each unit:

    minimise w·(p + q),   with row_lower ≤ A·x − p + q ≤ row_upper and p, q ≥ 0      (2)

References
----------
[1] J. W. Chinneck and E. W. Dravnieks, "Locating minimal infeasible constraint sets in linear
    programs", ORSA Journal on Computing 3(2), 1991.
"""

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
    """Whether the program is feasible. Raises `Undecided` if HiGHS cannot say."""
    return _decided(program.without_cost(), clock).has_values


def minimal_conflict(program: Program, clock: Clock) -> np.ndarray:
    """The rows of a minimal conflict, within the bounds. Raises `NoConflict` or `Undecided`."""
    try:
        suspects = _suspects(program, clock)
        return _deletion_filter(program, suspects, clock, at_once=1)
    except (NoConflict, Undecided):
        # The prices pointed at no conflict: it lies in the whole numbers, or within their noise.
        rows = np.arange(len(program.row_lower))
        return _deletion_filter(program, rows, clock, at_once=len(rows))


def _suspects(program: Program, clock: Clock) -> np.ndarray:
    """The rows that have a price at the optimum of (1), with no regard for whole numbers."""
    with_upper = np.flatnonzero(np.isfinite(program.row_upper))
    with_lower = np.flatnonzero(np.isfinite(program.row_lower))
    rows, signs = _signed(with_upper, with_lower)
    upper_limits_only = replace(
        program.without_cost().relaxed(),
        matrix=(scipy.sparse.diags_array(signs) @ program.matrix[rows]).tocsr(),
        row_lower=np.full(len(rows), -np.inf),
        row_upper=np.append(program.row_upper[with_upper], -program.row_lower[with_lower]),
    )
    t_column = scipy.sparse.csr_array(-np.ones((len(rows), 1)))
    answer = _decided(upper_limits_only.with_columns(t_column, cost=np.ones(1)), clock)
    if answer.duals is None or not answer.has_values:
        raise Undecided
    if answer.values[-1] <= 0:
        raise NoConflict
    return np.unique(rows[np.abs(answer.duals) > NEGLIGIBLE])


def _deletion_filter(program: Program, rows: np.ndarray, clock: Clock, at_once: int) -> np.ndarray:
    """Drop rows for good whenever the others still conflict without them, and return the rest.

    It tries to drop `at_once` rows at a time, and halves any such batch that cannot go.
    """
    columns = np.union1d(program.matrix[rows].indices, [0])  # HiGHS wants at least one
    part = program.part(rows, columns).without_cost()
    engine = Engine(part, clock)
    is_dropped = np.zeros(len(rows), dtype=bool)

    def try_to_drop(batch: np.ndarray) -> bool:
        engine.set_row_bounds(batch, np.full(len(batch), -np.inf), np.full(len(batch), np.inf))
        answer = engine.solve()
        if not _is_decided(answer):  # many changes can wear a basis out, so start afresh
            others = np.setdiff1d(np.flatnonzero(~is_dropped), batch)
            answer = _decided(part.part(others, np.arange(len(columns))), clock)
        if answer.has_values:
            engine.set_row_bounds(batch, part.row_lower[batch], part.row_upper[batch])
            return False
        is_dropped[batch] = True
        return True

    all_conflict = try_to_drop(np.empty(0, dtype=np.intp))
    if not all_conflict:
        raise NoConflict
    batch_count = max(1, len(rows) // max(1, at_once))
    stack = np.array_split(np.arange(len(rows)), batch_count)[::-1]
    while stack:
        batch = stack.pop()
        if not try_to_drop(batch) and len(batch) > 1:
            first_half, second_half = np.array_split(batch, 2)
            stack += [second_half, first_half]
    return rows[~is_dropped]


def least_relief(
    program: Program, cost: np.ndarray, rise: np.ndarray, fall: np.ndarray, clock: Clock
) -> tuple[np.ndarray, np.ndarray] | None:
    """Solve (2). Returns the change p − q of each row's limit and the point x, or None.

    `cost` is w. `rise` and `fall` say by row whether its limit may.
    """
    rising = np.flatnonzero(rise & np.isfinite(program.row_upper))
    falling = np.flatnonzero(fall & np.isfinite(program.row_lower))
    rows, signs = _signed(rising, falling)
    positions = (rows, np.arange(len(rows)))
    reliefs = scipy.sparse.csr_array((-signs, positions), (len(cost), len(rows)))
    elastic = program.without_cost().with_columns(reliefs, cost[rows])
    if elastic.cones:  # the cuts stop a little short, and the relief must still be enough
        stricter = elastic.cones.scaled(1 + 20 * CONE_NOISE, np.ones(len(elastic.cones)))
        elastic = replace(elastic, cones=stricter)

    answer = _decided(elastic, clock, SECONDS_FOR_WHOLE_NUMBERS)
    if not answer.has_values:
        return None
    point, amounts = np.split(answer.values, [len(program.cost)])
    change = np.bincount(rows, signs * amounts, len(cost))
    return np.where(np.abs(change) > NEGLIGIBLE, change, 0.0), point


def _signed(positive: np.ndarray, negative: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Two lists of rows as one, with a sign for each that says which it came from."""
    return np.append(positive, negative), np.repeat([1.0, -1.0], [len(positive), len(negative)])


def _decided(program: Program, clock: Clock, seconds: float = np.inf) -> Answer:
    """A point or 'infeasible'. Where simplex ends in doubt, the interior point method is asked."""
    answer = Engine(program, clock).solve(seconds)
    if not _is_decided(answer) and not program.integer.any():
        answer = Engine(program, clock).interior(presolve=True)
    if not _is_decided(answer):
        raise Undecided
    return answer


def _is_decided(answer: Answer) -> bool:
    return answer.has_values or answer.status is Status.INFEASIBLE
