"""Between linopy's expressions, whose cells are padded to one length, and sparse matrices.

linopy's `groupby(...).sum()` takes several passes over padded arrays for what one sparse product
does here, and the rules need some fifty such sums.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import linopy
import numpy as np
import pandas as pd
import scipy.sparse
import xarray as xr
from linopy.constants import TERM_DIM

from linoplan.model.matching import Coords, coords_of, dims_of, shape_of

NO_VARIABLE = -1


class Unpadded(NamedTuple):
    """A linopy expression, with its grid flattened."""

    coords: list[pd.Index]
    matrix: scipy.sparse.csr_array
    """A row for each cell, and a column for each label of the model's variables."""
    constant: np.ndarray
    """NaN where the expression is absent."""

    def values(self, by_label: np.ndarray) -> xr.DataArray:
        """Its value in each cell, given that of each variable by label."""
        sums = widened(self.matrix, len(by_label)) @ by_label + self.constant
        return xr.DataArray(sums.reshape(shape_of(self.coords)), self.coords)


class Rows(NamedTuple):
    """A linopy constraint, with its grid flattened."""

    coords: list[pd.Index]
    matrix: scipy.sparse.csr_array
    sense: np.ndarray
    limit: np.ndarray
    """Where there is no row: infinite, or NaN for an equation."""
    exists: np.ndarray


def unpadded(expression: linopy.LinearExpression | linopy.Variable) -> Unpadded:
    """An expression or a variable as a sparse matrix."""
    coords = coords_of(expression)
    if isinstance(expression, linopy.Variable):
        labels = _on_grid(expression.data, "labels", coords).ravel()
        constant = np.where(labels == NO_VARIABLE, np.nan, 0.0)
        return Unpadded(coords, one_term_each(labels, expression.model.shape[1]), constant)
    constant = _on_grid(expression.data, "const", coords).ravel()
    return Unpadded(coords, _terms(expression, coords), constant)


def rows_of(constraint: linopy.Constraint) -> Rows:
    """A constraint as a sparse matrix: a copy, which its later changes do not reach."""
    coords = coords_of(constraint)
    data = constraint.data
    exists = _on_grid(data, "labels", coords).ravel() != NO_VARIABLE
    sense = _on_grid(data, "sign", coords).ravel().copy()
    no_limit = np.select([sense == "<=", sense == ">="], [np.inf, -np.inf], np.nan)
    limit = np.where(exists, _on_grid(data, "rhs", coords).ravel(), no_limit)
    return Rows(coords, _terms(constraint, coords), sense, limit, exists)


def padded(coords: Coords, matrix: scipy.sparse.csr_array, **by_cell: Any) -> xr.Dataset:
    """The data of a linopy expression or constraint with these terms.

    `by_cell` gives its other arrays, such as `const` or `rhs`.
    """
    counts = np.diff(matrix.indptr)
    width = counts.max(initial=1)
    is_term = np.arange(width) < counts[:, None]
    labels = np.full(is_term.shape, NO_VARIABLE, dtype=np.int32)
    factors = np.full(is_term.shape, np.nan)
    labels[is_term] = matrix.indices
    factors[is_term] = matrix.data

    dims = dims_of(coords)
    shape = shape_of(coords)
    arrays = {
        "coeffs": ((*dims, TERM_DIM), factors.reshape(*shape, width)),
        "vars": ((*dims, TERM_DIM), labels.reshape(*shape, width)),
    }
    for name, values in by_cell.items():
        in_each_cell = np.broadcast_to(values, len(counts))
        arrays[name] = (dims, in_each_cell.reshape(shape).copy())
    return xr.Dataset(arrays, dict(zip(dims, coords, strict=True)))


def one_term_each(labels: np.ndarray, width: int) -> scipy.sparse.csr_array:
    """1 × the variable of each label, and no term for the label -1."""
    has_term = labels != NO_VARIABLE
    ones = np.ones(has_term.sum())
    row_starts = np.append(0, has_term.cumsum())
    return scipy.sparse.csr_array((ones, labels[has_term], row_starts), (len(labels), width))


def widened(matrix: scipy.sparse.csr_array, width: int) -> scipy.sparse.csr_array:
    """The same matrix with more columns, for a model that has gained variables since."""
    arrays = matrix.data, matrix.indices, matrix.indptr
    return scipy.sparse.csr_array(arrays, (matrix.shape[0], width))


def _terms(item: Any, coords: Coords) -> scipy.sparse.csr_array:
    """The terms of an expression or a constraint, without its padding and its zeros."""
    cells = math.prod(shape_of(coords))
    labels = _on_grid(item.data, "vars", coords).reshape(cells, item.nterm)
    factors = _on_grid(item.data, "coeffs", coords).reshape(cells, item.nterm)
    has_factor = (factors > 0) | (factors < 0)  # neither 0 nor NaN
    is_term = (labels != NO_VARIABLE) & has_factor
    row_starts = np.append(0, is_term.sum(axis=1).cumsum())
    shape = (cells, item.model.shape[1])
    return scipy.sparse.csr_array((factors[is_term], labels[is_term], row_starts), shape)


def _on_grid(data: xr.Dataset, name: str, coords: Coords) -> np.ndarray:
    """One of linopy's arrays, with all of the grid's dimensions first."""
    variable = data.variables[name]
    grid = dict(zip(dims_of(coords), shape_of(coords), strict=True))
    return np.asarray(variable.set_dims({**grid, **variable.sizes}).values)
