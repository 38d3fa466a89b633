"""The model's shape, from its matrix: a small block of rows for each delivery, and tying rows."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

MOST_BLOCK_ROWS = 150
NONE, SEVERAL = -1, -2


class Shape(NamedTuple):
    """It changes the speed of a solve, never its answer."""

    delivery: np.ndarray
    """By column: the delivery that a flow is for, or -1."""
    periods: int
    """A product's deliveries are numbered in one run of this length."""


class NoShape(Exception):
    """The program has no shape that would pay."""


def block_of_rows(matrix: sp.csr_array, delivery: np.ndarray) -> np.ndarray:
    """By row: the delivery that all of its columns serve, or -1 for a tying row.

    `delivery` is known for the flows, and spreads to other columns along the rows.
    """
    others = np.flatnonzero(delivery == NONE)
    by_row = matrix[:, others]
    by_column, columns = by_row.T.tocsr(), delivery[others]
    rows = of_flows = _sole(matrix, delivery)
    for _ in range(3):
        columns = np.where(columns == NONE, _sole(by_column, rows), columns)
        rows = _joined(of_flows, _sole(by_row, columns))
    block = _joined(of_flows, _sole(by_row, np.where(columns == NONE, SEVERAL, columns))).clip(-1)
    return np.where(np.bincount(block + 1)[block + 1] > MOST_BLOCK_ROWS, -1, block)


def _joined(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.where(a == NONE, b, np.where((b == NONE) | (a == b), a, SEVERAL))


def _sole(matrix: sp.csr_array, labels: np.ndarray) -> np.ndarray:
    """By row: the one label of its labelled columns."""
    found, filled = np.full(matrix.shape[0], NONE), np.diff(matrix.indptr) > 0
    if filled.any():
        starts, theirs = matrix.indptr[:-1][filled], labels.astype(np.int32)[matrix.indices]
        high = np.maximum.reduceat(theirs, starts)
        low = np.minimum.reduceat(np.where(theirs == NONE, 2**31 - 1, theirs), starts)
        found[filled] = np.where((low == high) | (low == 2**31 - 1), high, SEVERAL)
    return found


def rank_within(group: np.ndarray, later: np.ndarray | None = None) -> np.ndarray:
    order = np.argsort(group if later is None else 2 * group + later, kind="stable")
    rank = np.empty_like(order)
    rank[order] = np.arange(len(group)) - np.append(0, np.bincount(group).cumsum())[group[order]]
    return rank
