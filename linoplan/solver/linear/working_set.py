"""Solves some rows and columns of a program, in independent parts side by side."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components

from linoplan.solver.clock import Clock
from linoplan.solver.engine import AT_LOWER, BASIC, Basis, Engine
from linoplan.solver.program import Answer, Program, Status
from linoplan.solver.threads import side_by_side

SMALLEST_PART = 200
"""Rows and columns. Smaller parts are solved together."""


@dataclass
class WorkingSet:
    """The rows and columns in play. The others count as slack, and as 0."""

    rows: np.ndarray
    columns: np.ndarray
    row_basis: np.ndarray
    column_basis: np.ndarray

    @classmethod
    def of(cls, rows: np.ndarray, columns: np.ndarray) -> WorkingSet:
        return cls(rows, columns, np.full(len(rows), BASIC), np.full(len(columns), AT_LOWER))

    def solve(
        self, program: Program, clock: Clock, run: Callable[[Engine, Basis], Answer]
    ) -> Answer:
        """An answer over all rows and columns. `run` is given each part with its basis."""
        values, duals = np.zeros(len(self.columns)), np.zeros(len(self.rows))
        rows, columns = np.flatnonzero(self.rows), np.flatnonzero(self.columns)
        whole = program.part(rows, columns)
        empty = np.diff(whole.matrix.indptr) == 0
        if (whole.row_lower[empty] > 0).any() or (whole.row_upper[empty] < 0).any():
            return Answer(Status.INFEASIBLE)
        self.row_basis[rows[empty]] = BASIC

        def solve_part(r: np.ndarray, c: np.ndarray) -> Status:
            engine, r, c = Engine(whole.part(r, c), clock), rows[r], columns[c]
            answer = run(engine, Basis(self.row_basis[r], self.column_basis[c]))
            if answer.status is Status.OPTIMAL:
                values[c], duals[r] = answer.values, answer.duals
                self.row_basis[r], self.column_basis[c] = engine.basis()
            return answer.status

        statuses = side_by_side(
            clock, [partial(solve_part, *part) for part in _parts(whole.matrix)]
        )
        if Status.INFEASIBLE in statuses:
            return Answer(Status.INFEASIBLE)
        if unfinished := set(statuses) - {Status.OPTIMAL}:
            stopped = unfinished <= {Status.STOPPED, Status.FEASIBLE}
            return Answer(Status.STOPPED if stopped else Status.FAILED)
        return Answer(Status.OPTIMAL, values, duals, float(program.cost @ values))


def _parts(matrix: scipy.sparse.csr_array) -> list[tuple[np.ndarray, np.ndarray]]:
    """Rows and columns that share no entry with the others, largest first.

    Families fall apart like this wherever no terminal or plant that they share is in play.
    """
    height, width = matrix.shape
    pointers = np.append(matrix.indptr, np.full(width, matrix.nnz))
    graph = scipy.sparse.csr_array(
        (np.ones(matrix.nnz), matrix.indices + height, pointers), shape=(height + width,) * 2
    )
    _, part = connected_components(graph, directed=False)
    part = np.where(np.bincount(part)[part] < SMALLEST_PART, 0, part + 1)
    row_part, column_part = np.where(np.diff(matrix.indptr) > 0, part[:height], -1), part[height:]
    sizes = np.bincount(column_part)
    return [
        (np.flatnonzero(row_part == n), np.flatnonzero(column_part == n))
        for n in np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)]
    ]
