"""A program as plain arrays, which every method takes, and the answer that every method gives.

    minimise c·x,   with row_lower ≤ A·x ≤ row_upper and lower ≤ x ≤ upper           (1)

Some columns may have to be whole numbers, and some may be bound by `cones`. A row's dual y is also
called its price. The price of a column is its reduced cost,

    d = c − Aᵀ·y                                                                     (2)
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from enum import Enum
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from linoplan.solver.methods.cones import Cones


class Units(NamedTuple):
    """By row and by column: the amount of it that is comparable to 1 of the usual unit."""

    row: np.ndarray
    column: np.ndarray


@dataclass(frozen=True)
class Program:
    """Equation (1), with `matrix` for A and `cost` for c. Its methods give changed copies."""

    matrix: scipy.sparse.csr_array
    row_lower: np.ndarray
    row_upper: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    cost: np.ndarray
    integer: np.ndarray
    """By column: whether it must be a whole number."""
    cones: Cones | None = None
    units: Units | None = None
    """A hint for scaling. It changes the speed of a solve, never its answer."""

    @cached_property
    def magnitudes(self) -> scipy.sparse.csr_array:
        """|A|, entry by entry."""
        return abs(self.matrix)

    @cached_property
    def by_column(self) -> scipy.sparse.csc_array:
        return self.matrix.tocsc()

    @cached_property
    def limit_sizes(self) -> np.ndarray:
        """By row: the size of its right-hand side."""
        sides = np.abs([self.row_lower, self.row_upper])
        return np.where(np.isfinite(sides), sides, 0).max(axis=0)

    def rows_holding(self, is_chosen: np.ndarray) -> np.ndarray:
        """By row: whether it holds any of the chosen columns."""
        return self.magnitudes @ is_chosen.astype(float) != 0

    def reduced_costs(self, duals: np.ndarray) -> np.ndarray:
        """Equation (2)."""
        return self.cost - self.matrix.T @ duals

    def price_sizes(self, duals: np.ndarray) -> np.ndarray:
        """By column: the size of the terms of (2), against which its rounding is judged."""
        return np.abs(self.cost) + self.magnitudes.T @ np.abs(duals)

    def relaxed(self) -> Program:
        """With its whole numbers free to be fractions."""
        return replace(self, integer=np.zeros_like(self.integer))

    def without_cost(self) -> Program:
        """With every feasible point optimal."""
        return replace(self, cost=np.zeros_like(self.cost))

    def part(self, rows: np.ndarray | None, columns: np.ndarray) -> Program:
        """Some rows, or all, and some columns, by their positions. The others count as 0."""
        which = slice(None) if rows is None else rows
        matrix = self.matrix if rows is None else self.matrix[rows]
        return Program(
            matrix[:, columns],
            self.row_lower[which],
            self.row_upper[which],
            self.lower[columns],
            self.upper[columns],
            self.cost[columns],
            self.integer[columns],
            self.cones.part(columns) if self.cones else None,
            Units(self.units.row[which], self.units.column[columns]) if self.units else None,
        )

    def around(self, values: np.ndarray, columns: np.ndarray) -> tuple[Program, np.ndarray]:
        """The program of these columns while the others stay at `values`, and the rows in it."""
        rows = np.unique(self.by_column[:, columns].indices)
        others = values.copy()
        others[columns] = 0
        taken_by_others = self.matrix[rows] @ others
        part = self.part(rows, columns)
        part = replace(
            part,
            row_lower=part.row_lower - taken_by_others,
            row_upper=part.row_upper - taken_by_others,
            cones=self.cones.part(columns, others) if self.cones else None,
        )
        return part, rows

    def reached_from(self, columns: np.ndarray, rows: np.ndarray, barred: np.ndarray) -> np.ndarray:
        """These columns, and all that a chain of rows or a cone joins to them.

        `rows` says by row whether a chain may pass through it, and `barred` says by column whether
        a chain must stop short of it.
        """
        if self.cones:
            is_touched = self.cones.squares[:, columns].sum(axis=1) > 0
            columns = np.union1d(columns, self.cones.bound[is_touched])
        newest = columns
        while newest.size:
            their_rows = np.unique(self.by_column[:, newest].indices)
            neighbours = self.matrix[their_rows[rows[their_rows]]].indices
            newest = np.setdiff1d(neighbours[~barred[neighbours]], columns)
            columns = np.union1d(columns, newest)
        return columns

    def with_rows(
        self, matrix: scipy.sparse.sparray, lower: np.ndarray, upper: np.ndarray
    ) -> Program:
        """With further rows, between these limits."""
        return replace(
            self,
            matrix=scipy.sparse.vstack([self.matrix, matrix], format="csr"),
            row_lower=np.append(self.row_lower, lower),
            row_upper=np.append(self.row_upper, upper),
            units=self._units_with(rows=matrix.shape[0]),
        )

    def with_row(self, terms: np.ndarray, lower: float = -np.inf, upper: float = np.inf) -> Program:
        """With one further row, given by a coefficient for each column."""
        return self.with_rows(scipy.sparse.csr_array(terms[None]), np.array(lower), np.array(upper))

    def with_columns(self, matrix: scipy.sparse.sparray, cost: np.ndarray) -> Program:
        """With further continuous columns, each 0 or more."""
        return replace(
            self,
            matrix=scipy.sparse.hstack([self.matrix, matrix], format="csr"),
            lower=np.append(self.lower, np.zeros(len(cost))),
            upper=np.append(self.upper, np.full(len(cost), np.inf)),
            cost=np.append(self.cost, cost),
            integer=np.append(self.integer, np.zeros(len(cost), bool)),
            cones=self.cones.widened(len(self.cost) + len(cost)) if self.cones else None,
            units=self._units_with(columns=len(cost)),
        )

    def _units_with(self, rows: int = 0, columns: int = 0) -> Units | None:
        if not self.units:
            return None
        row, column = self.units
        return Units(np.append(row, np.ones(rows)), np.append(column, np.ones(columns)))


class Status(Enum):
    """How a solve ended."""

    OPTIMAL = "optimal"
    FEASIBLE = "feasible"
    """Stopped early, at a point that keeps every row."""
    STOPPED = "stopped"
    """Stopped early, with no such point."""
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    FAILED = "failed"
    """The method broke down, or its answer did not pass the proof."""


@dataclass(frozen=True)
class Answer:
    """What a method found. The values are a feasible point only if it `has_values`."""

    status: Status
    values: np.ndarray = field(default_factory=lambda: np.empty(0))
    duals: np.ndarray | None = None
    """By row: the change of the objective for one more unit of the right-hand side."""
    bound: float = -math.inf
    """No point has a lower objective than this."""
    relaxed: float = math.nan
    """With whole numbers: the optimum if they may be fractions."""
    work: Any = None
    """The tuned method's last working set, from which a like program can start."""

    @property
    def has_values(self) -> bool:
        return self.status in (Status.OPTIMAL, Status.FEASIBLE)
