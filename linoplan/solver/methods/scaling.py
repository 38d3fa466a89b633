"""HiGHS's tolerances are absolute, so each row and column is first brought to a usual size.

The factors are powers of two, which change no digit.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse

from linoplan.solver.methods.program import Answer, Program, Status
from linoplan.solver.methods.proof import PRICE_NOISE, doubtful_rows, on_bounds, proven

SMALLEST, USUAL, LARGEST = 4.0, 128.0, 16384.0
"""Scaled sizes. Rows and columns within this range share one factor, as in most cases all do."""
SMALLEST_COST, USUAL_COST = 1e-2, 32.0
COST_RANGE, COST_RANGE_WITH_WHOLE_NUMBERS = 1e9, 1e12
"""What one run can tell apart. Smaller costs are 'sunken', and wait for a run of their own."""
ATTEMPTS = 4


@dataclass(frozen=True)
class Scaling:
    row: np.ndarray
    column: np.ndarray
    cost: float

    @classmethod
    def of(cls, program: Program, at_most: np.ndarray | None = None) -> Scaling:
        """`at_most` caps the size of some rows, and with that of the columns in them."""
        if program.units:
            first = cls(_power_of_two(program.units.row), _power_of_two(program.units.column), 1.0)
            then = cls.of(first.apply(program), None if at_most is None else at_most / first.row)
            return cls(first.row * then.row, first.column * then.column, then.cost)
        rows, columns = _sizes(program, at_most)
        known = columns[np.isfinite(columns) & ~program.integer]
        usual = np.median(known) / USUAL if known.size else 1.0

        def factors(sizes: np.ndarray) -> np.ndarray:
            sizes = np.where(np.isfinite(sizes), sizes, usual * USUAL)
            return _power_of_two(np.clip(usual, sizes / LARGEST, sizes / SMALLEST))

        row, column = factors(rows), np.where(program.integer, 1.0, factors(columns))
        if program.integer.any():  # a row on whole numbers alone counts in them
            step = program.magnitudes.max(axis=1).toarray().ravel()
            alone = (program.magnitudes @ (~program.integer).astype(float) == 0) & (step > 0)
            row[alone] = np.minimum(_power_of_two(step[alone]), USUAL * row[alone])
        costs = np.abs(program.cost * column)[(program.cost != 0) & (program.lower < program.upper)]
        if not costs.size:
            return cls(row, column, 1.0)
        span = COST_RANGE_WITH_WHOLE_NUMBERS if program.integer.any() else COST_RANGE
        seen = costs[costs >= costs.max() / span]
        unit = min(np.median(seen) / USUAL_COST, seen.min() / SMALLEST_COST)
        return cls(row, column, float(_power_of_two(max(unit, seen.max() / span / SMALLEST_COST))))

    def apply(self, program: Program) -> Program:
        matrix = program.matrix
        ratio = self.column[matrix.indices] / np.repeat(self.row, np.diff(matrix.indptr))
        return replace(
            program,
            matrix=scipy.sparse.csr_array(
                (matrix.data * ratio, matrix.indices, matrix.indptr), matrix.shape
            ),
            row_lower=program.row_lower / self.row,
            row_upper=program.row_upper / self.row,
            lower=program.lower / self.column,
            upper=program.upper / self.column,
            cost=program.cost * self.column / self.cost,
            cones=program.cones
            and program.cones.scaled(self.column, self.column[program.cones.bound]),
            units=None,
        )

    def undo(self, answer: Answer) -> Answer:
        if not answer.has_values:
            return answer
        return replace(
            answer,
            values=answer.values * self.column,
            duals=None if answer.duals is None else answer.duals * self.cost / self.row,
            bound=answer.bound * self.cost,
            relaxed=answer.relaxed * self.cost,
        )


Method = Callable[[Program, Scaling], Answer]
"""Solves a program that has been scaled so, and proves its answer."""


def solve_scaled(program: Program, method: Method) -> Answer:
    """If an answer fails its proof, the rows at fault get a finer scale for another attempt."""
    if (program.lower > program.upper).any():
        return Answer(Status.INFEASIBLE)
    cost, prices = without_constants(program)
    varying, at_most = replace(program, cost=cost), None
    for _ in range(ATTEMPTS):
        scaling = Scaling.of(varying, at_most)
        scaled = scaling.apply(varying)
        sunken = np.where(np.abs(scaled.cost) < SMALLEST_COST / 2, scaled.cost, 0)
        seen = replace(scaled, cost=scaled.cost - sunken)
        answer = method(seen, scaling)
        if answer.status is not Status.FAILED:
            break
        finer = _sizes_at_fault(scaled, answer) * scaling.row
        if at_most is not None and (finer >= at_most).all():
            break
        at_most = finer if at_most is None else np.minimum(at_most, finer)
    if answer.has_values and sunken.any():
        answer = _with_sunken_costs(seen, sunken, answer, method)
    answer = scaling.undo(answer)
    if not answer.has_values:
        return answer
    constant = float((program.cost - cost) @ answer.values)
    return replace(
        answer,
        duals=None if answer.duals is None else answer.duals + prices,
        bound=answer.bound + constant,
        relaxed=answer.relaxed + constant,
    )


def without_constants(program: Program) -> tuple[np.ndarray, np.ndarray]:
    """A cost that differs from the program's by a constant, and the row prices that make it so.

    The shortfall of a demand of 1e10 is all but constant, and would drown the rest of the
    objective. Its cost moves onto the other terms of its row, as a reward for delivering.
    """
    prices = np.zeros(len(program.row_lower))
    alone = np.bincount(program.matrix.indices, minlength=len(program.cost)) == 1
    equal = np.flatnonzero((program.row_lower == program.row_upper) & (program.row_upper != 0))
    entries = program.matrix[equal].tocoo()
    row, column, value = entries.row, entries.col, entries.data
    slack = alone[column] & (program.cost[column] != 0) & (value != 0)
    if slack.any():
        terms = np.where(slack | (value == 0), 0, _reach(program)[column]) * np.abs(value)
        dwarfs = program.limit_sizes[equal] > 1000 * np.bincount(row, terms, len(equal))
        slack &= (dwarfs & (np.bincount(row, slack, len(equal)) == 1))[row]
        prices[equal[row[slack]]] = program.cost[column[slack]] / value[slack]
    cost = program.reduced_costs(prices)
    cost[column[slack]] = 0
    return np.where(program.lower < program.upper, cost, 0), prices


def optimal_face(program: Program, values: np.ndarray, duals: np.ndarray, floor: float) -> Program:
    """With every bound and row closed that the point is on, and that has a price above `floor`."""

    def pressed(
        level: np.ndarray,
        lower: np.ndarray,
        upper: np.ndarray,
        price: np.ndarray,
        noise: np.ndarray | float,
    ) -> tuple[np.ndarray, np.ndarray]:
        near = 1e-7 + 1e-9 * np.abs(level)
        down, up = (
            (price > noise) & (level - lower < near),
            (price < -noise) & (upper - level < near),
        )
        return np.where(up, upper, lower), np.where(down, lower, upper)

    noise = floor + 1e-11 * program.price_sizes(duals)
    lower, upper = pressed(
        values, program.lower, program.upper, program.reduced_costs(duals), noise
    )
    row_lower, row_upper = pressed(
        program.matrix @ values, program.row_lower, program.row_upper, duals, floor
    )
    return replace(program, lower=lower, upper=upper, row_lower=row_lower, row_upper=row_upper)


def _with_sunken_costs(seen: Program, sunken: np.ndarray, answer: Answer, method: Method) -> Answer:
    """They are minimised next, with all that has a much higher price held where it is."""
    whole, values = replace(seen, cost=seen.cost + sunken), answer.values
    if answer.duals is None or seen.cones:
        # Whole numbers have no prices to hold, so the bound allows for what was not seen.
        doubt = float(np.abs(sunken) @ np.minimum(abs(values) + LARGEST, _reach(seen)))
        if doubt <= 1e-7 * abs(whole.cost @ values):
            return answer
        return replace(answer, status=Status.FEASIBLE, bound=answer.bound - doubt)
    floor = max(1e4 * np.abs(sunken).max(), PRICE_NOISE)
    face = optimal_face(seen, values, answer.duals, floor)
    held = np.where(np.abs(answer.duals) > floor, answer.duals, 0)
    rest = seen.reduced_costs(held)
    rest[np.abs(rest) <= 1e-12 * seen.price_sizes(held)] = 0
    rest = np.where(face.lower < face.upper, rest + sunken, 0)
    if np.abs(rest).max() > np.abs(seen.cost).max() / 2:  # no progress
        return Answer(Status.FAILED)
    finer = solve_scaled(replace(face, cost=rest), method)
    if finer.duals is None or finer.status is not Status.OPTIMAL:
        return Answer(Status.FEASIBLE, values)
    return proven(whole, replace(answer, values=finer.values, duals=held + finer.duals))


def _sizes_at_fault(program: Program, answer: Answer) -> np.ndarray:
    """By row: its size at a point that failed on it or, with no such point, that of its limit."""
    sizes = program.limit_sizes
    if len(answer.values) == len(program.cost) and np.isfinite(answer.values).all():
        point = on_bounds(program, answer.values)
        if (doubtful := doubtful_rows(program, point, answer.duals)).any():
            sizes = doubtful * (sizes + program.magnitudes @ np.abs(point))
    return np.where(sizes > 0, sizes, np.inf)


def _reach(program: Program) -> np.ndarray:
    """By column: about how large its bounds and rows let it be. Infinite if they do not say."""
    matrix, limits = program.matrix, program.limit_sizes
    row = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
    reach = np.maximum(np.abs(program.lower), np.abs(program.upper))
    sides = []
    for sign, limit in ((1, program.row_upper), (-1, program.row_lower)):
        pushes = np.isfinite(limit)[row] & (sign * matrix.data > 0)
        pulls = np.isfinite(limit)[row] & (sign * matrix.data < 0)
        sides.append([(row[m], matrix.indices[m], np.abs(matrix.data[m])) for m in (pushes, pulls)])
    for _ in range(3):
        for (rows, columns, values), (their_rows, theirs, their_values) in sides:
            room = limits + np.bincount(their_rows, their_values * reach[theirs], len(limits))
            np.minimum.at(reach, columns, room[rows] / values)
    return reach


def _sizes(program: Program, at_most: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
    """A row is as large as its limit or else its usual term, and a column as it can get."""
    entries = program.magnitudes.tocoo()
    given = entries.data > 0
    row, column, value = entries.row[given], entries.col[given], entries.data[given]
    columns = _reach(program)
    caps = np.full(len(program.row_lower), np.inf) if at_most is None else at_most
    np.minimum.at(columns, column, caps[row] / value)
    unused = columns == 0
    columns[unused] = np.inf
    rows = np.where(program.limit_sizes > 0, program.limit_sizes, np.inf)
    for _ in range(4):  # a column that nothing limits takes its size from its rows
        open_rows = np.isinf(rows)[row] & np.isfinite(columns)[column]
        r, terms = row[open_rows], value[open_rows] * columns[column[open_rows]]
        count = np.bincount(r, minlength=len(rows))
        sized = count > 0
        rows[sized] = np.exp(np.bincount(r, np.log(terms), len(rows))[sized] / count[sized])
        waiting = (np.isinf(columns) & ~unused)[column]
        if not waiting.any():
            break
        np.minimum.at(columns, column[waiting], rows[row[waiting]] / value[waiting])
    # A column that stays at 0 must still not stand out in any row.
    rows, idle = np.minimum(rows, caps), unused[column]
    np.minimum.at(columns, column[idle], rows[row[idle]] / value[idle])
    return rows, columns


def _power_of_two(values: np.ndarray | float) -> np.ndarray:
    return np.exp2(np.log2(values).round())
