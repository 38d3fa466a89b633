"""A linear program as plain arrays, and an answer to it."""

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
    """By row and by column: how much of it is of the size of one unit of mass."""

    row: np.ndarray
    column: np.ndarray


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
    cones: Cones | None = None
    units: Units | None = None
    """A hint for scaling. It changes the speed of a solve, never its answer."""

    @cached_property
    def magnitudes(self) -> scipy.sparse.csr_array:
        return abs(self.matrix)

    @cached_property
    def by_column(self) -> scipy.sparse.csc_array:
        return self.matrix.tocsc()

    @cached_property
    def limit_sizes(self) -> np.ndarray:
        """By row: the size of its right-hand side."""
        sides = np.abs([self.row_lower, self.row_upper])
        return np.where(np.isfinite(sides), sides, 0).max(axis=0)

    def reduced_costs(self, duals: np.ndarray) -> np.ndarray:
        return self.cost - self.matrix.T @ duals

    def price_sizes(self, duals: np.ndarray) -> np.ndarray:
        """By column: the size of what makes up its reduced cost."""
        return np.abs(self.cost) + self.magnitudes.T @ np.abs(duals)

    def part(self, rows: np.ndarray | None, columns: np.ndarray) -> Program:
        """Some rows, or all, and some columns, by their positions. The others count as 0."""
        which = np.s_[:] if rows is None else rows
        return Program(
            (self.matrix if rows is None else self.matrix[rows])[:, columns],
            self.row_lower[which],
            self.row_upper[which],
            self.lower[columns],
            self.upper[columns],
            self.cost[columns],
            self.integer[columns],
            self.cones and self.cones.part(columns),
            self.units and Units(self.units.row[which], self.units.column[columns]),
        )

    def around(self, values: np.ndarray, columns: np.ndarray) -> tuple[Program, np.ndarray]:
        """These columns and the rows that hold them, with the others staying at `values`."""
        rows, others = np.unique(self.by_column[:, columns].indices), values.copy()
        others[columns] = 0
        part, held = self.part(rows, columns), self.matrix[rows] @ others
        lower, upper = part.row_lower - held, part.row_upper - held
        cones = self.cones and self.cones.part(columns, others)
        return replace(part, row_lower=lower, row_upper=upper, cones=cones), rows

    def reached_from(self, columns: np.ndarray, rows: np.ndarray, barred: np.ndarray) -> np.ndarray:
        """With all the columns that `rows` lead on to, but for the `barred` ones."""
        if self.cones:
            columns = np.union1d(
                columns, self.cones.bound[self.cones.squares[:, columns].sum(1) > 0]
            )
        new = columns
        while new.size:
            met = np.unique(self.by_column[:, new].indices)
            near = self.matrix[met[rows[met]]].indices
            new = np.setdiff1d(near[~barred[near]], columns)
            columns = np.union1d(columns, new)
        return columns

    def with_rows(
        self, matrix: scipy.sparse.sparray, lower: np.ndarray, upper: np.ndarray
    ) -> Program:
        return replace(
            self,
            matrix=scipy.sparse.vstack([self.matrix, matrix], format="csr"),
            row_lower=np.append(self.row_lower, lower),
            row_upper=np.append(self.row_upper, upper),
            units=self._units_with(rows=matrix.shape[0]),
        )

    def with_row(self, terms: np.ndarray, lower: float = -np.inf, upper: float = np.inf) -> Program:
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
            cones=self.cones and self.cones.widened(len(self.cost) + len(cost)),
            units=self._units_with(columns=len(cost)),
        )

    def _units_with(self, rows: int = 0, columns: int = 0) -> Units | None:
        if not self.units:
            return None
        row, column = self.units
        return Units(np.append(row, np.ones(rows)), np.append(column, np.ones(columns)))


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
    relaxed: float = math.nan
    """With whole numbers: the optimum if they may be fractions."""
    work: Any = None
    """The tuned method's last working set, from which a like program can start."""

    @property
    def has_values(self) -> bool:
        return self.status in (Status.OPTIMAL, Status.FEASIBLE)
