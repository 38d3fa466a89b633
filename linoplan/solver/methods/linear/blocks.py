"""Finds the block-angular shape of a matrix: many small blocks of rows, and rows that tie them.

With its rows and columns in a suitable order, the matrix is

        ⎡ B₁          ⎤
    A = ⎢     ⋱       ⎥                                                              (1)
        ⎢         Bₖ  ⎥
        ⎣ T₁  ⋯   Tₖ  ⎦

A row belongs to a block if all of its columns do. Any other is a tying row, in T. The caller names
the block of most columns, which are called its members. The blocks of the other columns, such as
slacks, are inferred from the rows that they are in. So a new kind of row needs no declaration.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

MOST_BLOCK_ROWS = 150
"""A larger block is too slow as a dense matrix, and its rows count as tying rows."""
SPREADING_ROUNDS = 3

NONE = -1
"""In place of a block's number: it is in no block, or in none that is known yet."""
SEVERAL = -2
"""In place of a block's number: it touches more than one."""


class Shape(NamedTuple):
    """What the caller knows of (1). It changes the speed of a solve, never its answer."""

    block: np.ndarray
    """By column: the block that it is a member of, or `NONE`."""
    series_length: int
    """Blocks are numbered in series of this length. Those of a series meet like tying rows."""


class NoShape(Exception):
    """The program has no shape that would make it quicker to solve."""


def block_of_rows(matrix: sp.csr_array, block_of_column: np.ndarray) -> np.ndarray:
    """By row: the block that all of its columns are in, or `NONE` for a tying row.

    `block_of_column` is known for the members. It spreads from them to their rows, from those to
    the other columns, and so on for a few rounds.
    """
    others = np.flatnonzero(block_of_column == NONE)
    others_by_row = matrix[:, others]
    others_by_column = others_by_row.T.tocsr()

    from_members = _common_block(matrix, block_of_column)
    of_row = from_members
    of_other = block_of_column[others]
    for _ in range(SPREADING_ROUNDS):
        from_rows = _common_block(others_by_column, of_row)
        of_other = np.where(of_other == NONE, from_rows, of_other)
        of_row = _combined(from_members, _common_block(others_by_row, of_other))

    # A column that no block has reached may be shared, so its rows count as tying rows.
    of_other = np.where(of_other == NONE, SEVERAL, of_other)
    of_row = _combined(from_members, _common_block(others_by_row, of_other)).clip(NONE)
    rows_in_block = np.bincount(of_row + 1)[of_row + 1]
    return np.where(rows_in_block > MOST_BLOCK_ROWS, NONE, of_row)


def _combined(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The block that two findings agree on. `NONE` agrees with anything."""
    agree = (second == NONE) | (first == second)
    return np.select([first == NONE, agree], [second, first], SEVERAL)


def _common_block(matrix: sp.csr_array, block_of_column: np.ndarray) -> np.ndarray:
    """By row: the one block of those of its columns that have one, or `NONE`, or `SEVERAL`."""
    common = np.full(matrix.shape[0], NONE)
    has_entries = np.diff(matrix.indptr) > 0
    if not has_entries.any():
        return common
    starts = matrix.indptr[:-1][has_entries]
    of_entry = block_of_column.astype(np.int32)[matrix.indices]
    ignored = np.iinfo(np.int32).max
    highest = np.maximum.reduceat(of_entry, starts)
    lowest = np.minimum.reduceat(np.where(of_entry == NONE, ignored, of_entry), starts)
    common[has_entries] = np.where((lowest == highest) | (lowest == ignored), highest, SEVERAL)
    return common


def rank_within(group: np.ndarray, goes_last: np.ndarray | None = None) -> np.ndarray:
    """Number the items of each group from 0, in their order, but with some at the end if asked.

    For example, the groups [5, 2, 5, 5, 2] give [0, 0, 1, 2, 1].
    """
    key = group if goes_last is None else 2 * group + goes_last
    order = np.argsort(key, kind="stable")
    group_starts = np.append(0, np.bincount(group).cumsum())
    rank = np.empty_like(order)
    rank[order] = np.arange(len(group)) - group_starts[group[order]]
    return rank
