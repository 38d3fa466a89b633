"""Brings each row and column to a usual size, solves, and gives the answer in the first units.

HiGHS's tolerances are absolute, so they would be too loose for a small row and too tight for a
large one. With a factor R for each row, C for each column and γ for the objective:

    A′ = R⁻¹·A·C,   row limits′ = R⁻¹·row limits,   bounds′ = C⁻¹·bounds,   c′ = C·c/γ   (1)
    x = C·x′,   y = γ·R⁻¹·y′                                                             (2)

The factors are powers of two, which change no digit. With m the median size of a column, the factor
of a row or column that `sizes` estimates at s is the nearest to

    clip(m / USUAL,  s / LARGEST,  s / SMALLEST)                                         (3)

So all share one factor, as long as their sizes are alike.

One run can tell costs apart only within a range. Those below it are called tiny. They are left out
at first, and then minimised over the points that are optimal for the others.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse

from linoplan.solver.methods.objective import optimal_face, without_constants
from linoplan.solver.methods.program import Answer, Program, Status
from linoplan.solver.methods.proof import PRICE_NOISE, doubtful_rows, on_bounds, proven
from linoplan.solver.methods.sizes import reach, sizes

# The sizes of rows and columns after scaling.
SMALLEST = 4.0
USUAL = 128.0
LARGEST = 16384.0

# The sizes of costs after scaling, and the ratio between costs that one run can tell apart.
SMALLEST_COST = 1e-2
USUAL_COST = 32.0
COST_RANGE = 1e9
COST_RANGE_WITH_WHOLE_NUMBERS = 1e12

ATTEMPTS = 4


@dataclass(frozen=True)
class Scaling:
    """The factors R, C and γ."""

    row: np.ndarray
    column: np.ndarray
    cost: float

    @classmethod
    def of(cls, program: Program, row_caps: np.ndarray | None = None) -> Scaling:
        """Choose the factors. `row_caps` limits the size of some rows, for a finer scale."""
        if not program.units:
            row, column = _row_and_column_factors(program, row_caps)
            return cls(row, column, _cost_factor(program, column))

        by_units = cls(_power_of_two(program.units.row), _power_of_two(program.units.column), 1.0)
        if row_caps is not None:
            row_caps = row_caps / by_units.row
        by_sizes = cls.of(by_units.apply(program), row_caps)
        return cls(by_units.row * by_sizes.row, by_units.column * by_sizes.column, by_sizes.cost)

    def apply(self, program: Program) -> Program:
        """Equation (1)."""
        matrix = program.matrix
        ratio = self.column[matrix.indices] / np.repeat(self.row, np.diff(matrix.indptr))
        arrays = (matrix.data * ratio, matrix.indices, matrix.indptr)
        cones = program.cones
        return replace(
            program,
            matrix=scipy.sparse.csr_array(arrays, matrix.shape),
            row_lower=program.row_lower / self.row,
            row_upper=program.row_upper / self.row,
            lower=program.lower / self.column,
            upper=program.upper / self.column,
            cost=program.cost * self.column / self.cost,
            cones=cones.scaled(self.column, self.column[cones.bound]) if cones else None,
            units=None,
        )

    def undo(self, answer: Answer) -> Answer:
        """Equation (2)."""
        if not answer.has_values:
            return answer
        return replace(
            answer,
            values=answer.values * self.column,
            duals=None if answer.duals is None else answer.duals * self.cost / self.row,
            bound=answer.bound * self.cost,
            relaxed=answer.relaxed * self.cost,
        )


def _row_and_column_factors(
    program: Program, row_caps: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]:
    """R and C, by (3). A whole number keeps its unit, or it would not stay whole."""
    row_sizes, column_sizes = sizes(program, row_caps)
    known = column_sizes[np.isfinite(column_sizes) & ~program.integer]
    median = np.median(known) if known.size else USUAL

    def factors(estimates: np.ndarray) -> np.ndarray:
        estimates = np.where(np.isfinite(estimates), estimates, median)
        return _power_of_two(np.clip(median / USUAL, estimates / LARGEST, estimates / SMALLEST))

    row = factors(row_sizes)
    column = np.where(program.integer, 1.0, factors(column_sizes))
    if program.integer.any():
        # A row on whole numbers alone is counted in steps of its largest coefficient.
        step = program.magnitudes.max(axis=1).toarray().ravel()
        is_count = ~program.rows_holding(~program.integer) & (step > 0)
        row[is_count] = np.minimum(_power_of_two(step[is_count]), USUAL * row[is_count])
    return row, column


def _cost_factor(program: Program, column: np.ndarray) -> float:
    """γ: it makes the median cost usual, as far as that keeps the others within range."""
    matters = (program.cost != 0) & (program.lower < program.upper)
    costs = np.abs(program.cost * column)[matters]
    if not costs.size:
        return 1.0
    cost_range = COST_RANGE_WITH_WHOLE_NUMBERS if program.integer.any() else COST_RANGE
    least_in_range = costs.max() / cost_range
    in_range = costs[costs >= least_in_range]
    factor = min(np.median(in_range) / USUAL_COST, in_range.min() / SMALLEST_COST)
    return float(_power_of_two(max(factor, least_in_range / SMALLEST_COST)))


def _power_of_two(values: np.ndarray | float) -> np.ndarray:
    """The nearest one."""
    return np.exp2(np.log2(values).round())


Method = Callable[[Program, Scaling], Answer]
"""Solves a scaled program, and proves its answer. It is also given the scaling."""


def solve_scaled(program: Program, method: Method) -> Answer:
    """Solve a program of any magnitudes, by a method that needs usual ones."""
    if (program.lower > program.upper).any():
        return Answer(Status.INFEASIBLE)
    cost, prices = without_constants(program)
    answer = _solve_ever_finer(replace(program, cost=cost), method)
    if not answer.has_values:
        return answer
    constant = float((program.cost - cost) @ answer.values)
    return replace(
        answer,
        duals=None if answer.duals is None else answer.duals + prices,
        bound=answer.bound + constant,
        relaxed=answer.relaxed + constant,
    )


def _solve_ever_finer(program: Program, method: Method) -> Answer:
    """If an answer fails its proof, the rows at fault get a finer scale for another attempt."""
    row_caps = None
    for _ in range(ATTEMPTS):
        scaling = Scaling.of(program, row_caps)
        scaled = scaling.apply(program)
        tiny_cost = np.where(np.abs(scaled.cost) < SMALLEST_COST / 2, scaled.cost, 0)
        without_tiny = replace(scaled, cost=scaled.cost - tiny_cost)
        answer = method(without_tiny, scaling)
        if answer.status is not Status.FAILED:
            break
        finer = _sizes_at_fault(scaled, answer) * scaling.row
        if row_caps is None:
            row_caps = finer
        elif (finer >= row_caps).all():
            break
        else:
            row_caps = np.minimum(row_caps, finer)

    if answer.has_values and tiny_cost.any():
        answer = _with_tiny_costs(without_tiny, tiny_cost, answer, method)
    return scaling.undo(answer)


def _sizes_at_fault(program: Program, answer: Answer) -> np.ndarray:
    """By row: its size at the failed point if it failed there, and else infinity.

    If the answer points at no row, every row gets the size of its limit.
    """
    found = program.limit_sizes
    has_point = len(answer.values) == len(program.cost) and np.isfinite(answer.values).all()
    if has_point:
        point = on_bounds(program, answer.values)
        is_doubtful = doubtful_rows(program, point, answer.duals)
        if is_doubtful.any():
            at_point = program.limit_sizes + program.magnitudes @ np.abs(point)
            found = np.where(is_doubtful, at_point, 0)
    return np.where(found > 0, found, np.inf)


def _with_tiny_costs(
    program: Program, tiny_cost: np.ndarray, answer: Answer, method: Method
) -> Answer:
    """From the answer to a program, the answer when the tiny costs are added to it."""
    if answer.duals is None or program.cones:
        return _allowing_for_tiny_costs(program, tiny_cost, answer)

    # Hold whatever has a price far above the tiny costs, and minimise the cost that is left.
    floor = max(1e4 * np.abs(tiny_cost).max(), PRICE_NOISE)
    face = optimal_face(program, answer.values, answer.duals, floor)
    large_duals = np.where(np.abs(answer.duals) > floor, answer.duals, 0)
    cost_left = program.reduced_costs(large_duals)
    is_rounding = np.abs(cost_left) <= 1e-12 * program.price_sizes(large_duals)
    cost_left[is_rounding] = 0
    cost_left = np.where(face.lower < face.upper, cost_left + tiny_cost, 0)
    if np.abs(cost_left).max() > np.abs(program.cost).max() / 2:  # it would recur without end
        return Answer(Status.FAILED)

    finer = solve_scaled(replace(face, cost=cost_left), method)
    if finer.duals is None or finer.status is not Status.OPTIMAL:
        return Answer(Status.FEASIBLE, answer.values)
    combined = replace(answer, values=finer.values, duals=large_duals + finer.duals)
    return proven(replace(program, cost=program.cost + tiny_cost), combined)


def _allowing_for_tiny_costs(program: Program, tiny_cost: np.ndarray, answer: Answer) -> Answer:
    """Whole numbers and cones have no exact prices to hold, so only the bound can be corrected."""
    largest_values = np.minimum(abs(answer.values) + LARGEST, reach(program))
    doubt = float(np.abs(tiny_cost) @ largest_values)
    objective = (program.cost + tiny_cost) @ answer.values
    if doubt <= 1e-7 * abs(objective):
        return answer
    return replace(answer, status=Status.FEASIBLE, bound=answer.bound - doubt)
