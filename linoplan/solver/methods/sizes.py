"""Estimates, before any solve, how large each row and column of a program can get.

A column's reach ρ starts at the larger of its bounds. A row Σ aⱼ·xⱼ ≤ h then limits each column
that has a positive coefficient, by what the columns with a negative one can make up for:

    ρⱼ ≤ (|h| + Σ |aₖ|·ρₖ over the aₖ < 0) / aⱼ                                      (1)

A lower limit does the same with the signs reversed. A row is as large as its limit. If that is 0,
it is as large as its usual term, and a column that nothing limits takes its size from its rows:

    size of row i = the geometric mean of |aᵢⱼ|·(size of column j)                   (2)
    size of column j ≤ (size of row i) / |aᵢⱼ|                                       (3)

These are guesses for `scaling`, and not valid bounds.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from linoplan.solver.methods.program import Program

ROUNDS_OF_REACH = 3
ROUNDS_OF_SIZES = 4


class _Entries(NamedTuple):
    """Some entries of |A|."""

    row: np.ndarray
    column: np.ndarray
    value: np.ndarray

    def where(self, is_chosen: np.ndarray) -> _Entries:
        return _Entries(self.row[is_chosen], self.column[is_chosen], self.value[is_chosen])

    def cap(self, column_sizes: np.ndarray, row_sizes: np.ndarray) -> None:
        """Lower the sizes of the columns until none of these terms is larger than its row."""
        np.minimum.at(column_sizes, self.column, row_sizes[self.row] / self.value)


def reach(program: Program) -> np.ndarray:
    """By column: about how large its bounds and rows let it be. Infinite if they do not say."""
    matrix = program.matrix
    row = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
    entries = _Entries(row, matrix.indices, np.abs(matrix.data))
    is_positive = matrix.data > 0
    is_negative = matrix.data < 0
    has_upper = np.isfinite(program.row_upper)[row]
    has_lower = np.isfinite(program.row_lower)[row]
    # For each limit: the entries that move a row towards it, and those that move it away.
    sides = [
        (entries.where(has_upper & is_positive), entries.where(has_upper & is_negative)),
        (entries.where(has_lower & is_negative), entries.where(has_lower & is_positive)),
    ]

    reaches = np.maximum(np.abs(program.lower), np.abs(program.upper))
    for _ in range(ROUNDS_OF_REACH):
        for towards, away in sides:
            made_up = np.bincount(away.row, away.value * reaches[away.column], matrix.shape[0])
            towards.cap(reaches, program.limit_sizes + made_up)  # (1)
    return reaches


def sizes(program: Program, row_caps: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
    """The sizes of the rows and of the columns. Infinite where nothing says.

    `row_caps` limits the size of some rows, and with that of the columns in them.
    """
    if row_caps is None:
        row_caps = np.full(len(program.row_lower), np.inf)
    stored = program.magnitudes.tocoo()
    entries = _Entries(stored.row, stored.col, stored.data).where(stored.data > 0)

    columns = reach(program)
    entries.cap(columns, row_caps)
    stays_at_zero = columns == 0
    columns[stays_at_zero] = np.inf
    rows = np.where(program.limit_sizes > 0, program.limit_sizes, np.inf)

    for _ in range(ROUNDS_OF_SIZES):
        _size_rows_by_terms(rows, columns, entries)  # (2)
        lacks_size = (np.isinf(columns) & ~stays_at_zero)[entries.column]
        if not lacks_size.any():
            break
        entries.where(lacks_size).cap(columns, rows)  # (3)

    # A column that stays at 0 says nothing of its rows, but must not stand out in them.
    rows = np.minimum(rows, row_caps)
    entries.where(stays_at_zero[entries.column]).cap(columns, rows)
    return rows, columns


def _size_rows_by_terms(rows: np.ndarray, columns: np.ndarray, entries: _Entries) -> None:
    """Equation (2), in place, for the rows that have no size yet."""
    known = entries.where(np.isinf(rows)[entries.row] & np.isfinite(columns)[entries.column])
    log_sums = np.bincount(known.row, np.log(known.value * columns[known.column]), len(rows))
    counts = np.bincount(known.row, minlength=len(rows))
    has_terms = counts > 0
    rows[has_terms] = np.exp(log_sums[has_terms] / counts[has_terms])
