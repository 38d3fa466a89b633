"""A linear program as plain arrays, an answer to it, and the proof that the answer is right."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from enum import Enum
from typing import Any

import numpy as np
import scipy.sparse


@dataclass(frozen=True)
class Program:
    """Minimise cost·x, with row_lower ≤ matrix·x ≤ row_upper and lower ≤ x ≤ upper."""

    matrix: scipy.sparse.csr_array
    row_lower: np.ndarray
    row_upper: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    cost: np.ndarray
    integer: np.ndarray

    def part(self, rows: np.ndarray, columns: np.ndarray) -> Program:
        """Some rows and columns, by their positions. The other columns count as 0."""
        return Program(
            self.matrix[rows][:, columns],
            self.row_lower[rows],
            self.row_upper[rows],
            self.lower[columns],
            self.upper[columns],
            self.cost[columns],
            self.integer[columns],
        )

    def with_rows(
        self, matrix: scipy.sparse.sparray, lower: np.ndarray, upper: np.ndarray
    ) -> Program:
        return replace(
            self,
            matrix=scipy.sparse.vstack([self.matrix, matrix], format="csr"),
            row_lower=np.append(self.row_lower, lower),
            row_upper=np.append(self.row_upper, upper),
        )

    def with_columns(self, matrix: scipy.sparse.sparray, cost: np.ndarray) -> Program:
        """With further continuous columns, each 0 or more."""
        return replace(
            self,
            matrix=scipy.sparse.hstack([self.matrix, matrix], format="csr"),
            lower=np.append(self.lower, np.zeros(len(cost))),
            upper=np.append(self.upper, np.full(len(cost), np.inf)),
            cost=np.append(self.cost, cost),
            integer=np.append(self.integer, np.zeros(len(cost), bool)),
        )


class Status(Enum):
    OPTIMAL = "optimal"
    FEASIBLE = "feasible"
    """Stopped early, at a point that keeps every rule."""
    STOPPED = "stopped"
    """Stopped early, with no such point."""
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    FAILED = "failed"


@dataclass(frozen=True)
class Answer:
    status: Status
    values: np.ndarray = field(default_factory=lambda: np.empty(0))
    duals: np.ndarray | None = None
    """By row: the change of the objective for one more unit of the right-hand side."""
    bound: float = -math.inf
    """No point has a lower objective than this."""
    work: Any = None
    """The tuned method's last working set, from which a like program can start."""

    @property
    def has_values(self) -> bool:
        return self.status in (Status.OPTIMAL, Status.FEASIBLE)


TOLERANCE = 1e-6
"""Relative, on a program in the units of `Scaling`."""


SMALLEST_COST, LARGEST_COST = 1e-2, 1e10


def broken_rows(program: Program, values: np.ndarray) -> np.ndarray:
    """By row: whether `values` break it."""
    activity = program.matrix @ values
    slack = TOLERANCE * (10 + 0.01 * (abs(program.matrix) @ np.abs(values)))
    return (activity < program.row_lower - slack) | (activity > program.row_upper + slack)


def is_feasible(program: Program, values: np.ndarray) -> bool:
    slack = TOLERANCE * (10 + 0.01 * np.abs(values))
    whole = values[program.integer]
    return bool(
        np.isfinite(values).all()
        and (values >= program.lower - slack).all()
        and (values <= program.upper + slack).all()
        and (np.abs(whole - whole.round()) <= 10 * TOLERANCE).all()
        and not broken_rows(program, values).any()
    )


def is_optimal(program: Program, values: np.ndarray, duals: np.ndarray) -> bool:
    """Whether `duals` prove `values` optimal over all rows and columns, by weak duality."""
    if not is_feasible(program, values):
        return False
    reduced = program.cost - program.matrix.T @ duals
    noise = TOLERANCE * (1 + 1e-3 * (np.abs(program.cost) + abs(program.matrix).T @ np.abs(duals)))
    sides = (
        (reduced, noise, values, program.lower, program.upper),
        (duals, TOLERANCE, program.matrix @ values, program.row_lower, program.row_upper),
    )
    gap = 0.0
    for price, allowed, level, lower, upper in sides:
        # A price belongs to the bound that it pushes against, which must exist.
        bound = np.where(price > 0, lower, upper)
        priced = np.abs(price) > allowed
        if not np.isfinite(bound[priced]).all():
            return False
        gap += float(price[priced] @ (level - bound)[priced])
    size = float(np.abs(program.cost) @ np.abs(values))
    return gap <= 0.1 * TOLERANCE * size + 100 * TOLERANCE


@dataclass(frozen=True)
class Scaling:
    """HiGHS's tolerances are absolute, so masses and costs are brought to a usual size first.

    The factors are powers of two, which change no digit.
    """

    row: np.ndarray
    column: np.ndarray
    cost: float

    @classmethod
    def of(cls, program: Program, typical_mass: float) -> Scaling:
        mass = _power_of_two(typical_mass / 128)
        column = np.where(program.integer, 1.0, mass)
        row = np.full(program.matrix.shape[0], mass)
        if program.integer.any():
            row[abs(program.matrix) @ (~program.integer).astype(float) == 0] = 1.0
        costs = np.abs(program.cost * column)[(program.cost != 0) & (program.lower < program.upper)]
        if not costs.size:
            return cls(row, column, 1.0)
        # Beside a few huge weights, the small ones must not sink below the tolerances.
        keeps_smallest = max(costs.min() / SMALLEST_COST, costs.max() / LARGEST_COST)
        return cls(row, column, _power_of_two(min(np.median(costs) / 32, keeps_smallest)))

    def apply(self, program: Program) -> Program:
        matrix = program.matrix
        if program.integer.any():
            rows, columns = map(scipy.sparse.diags_array, (1 / self.row, self.column))
            matrix = (rows @ matrix @ columns).tocsr()
        return replace(
            program,
            matrix=matrix,
            row_lower=program.row_lower / self.row,
            row_upper=program.row_upper / self.row,
            lower=program.lower / self.column,
            upper=program.upper / self.column,
            cost=program.cost * self.column / self.cost,
        )

    def undo(self, answer: Answer) -> Answer:
        if not answer.has_values:
            return answer
        return replace(
            answer,
            values=answer.values * self.column,
            duals=None if answer.duals is None else answer.duals * self.cost / self.row,
            bound=answer.bound * self.cost,
        )


def _power_of_two(value: float) -> float:
    return float(2.0 ** round(math.log2(value)))
