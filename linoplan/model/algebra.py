"""Sparse linopy expressions from plain arrays.

linopy's `groupby(...).sum()` gives the same expressions at twenty times the cost, and only under
a global option. This is the one module that builds on linopy's sparse form directly.
"""

from __future__ import annotations

import math
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import linopy
import numpy as np
import pandas as pd
import scipy.sparse
from linopy.csr import CSRLinearExpression, Grid

_OPTIONS_LOCK = threading.RLock()
"""The option is global, and a Dask worker builds on several threads."""


@contextmanager
def strict_arithmetic() -> Iterator[None]:
    """linopy's v1 rules, where NaN and mismatched labels raise; the user's setting returns."""
    with _OPTIONS_LOCK, linopy.options:
        linopy.options(semantics="v1")
        yield


def gather(
    model: linopy.Model,
    coords: Sequence[pd.Index],
    cells: np.ndarray,
    labels: np.ndarray,
    coefficients: np.ndarray,
) -> linopy.LinearExpression:
    """Σ coefficient × variable in each cell of the flattened grid `coords`."""
    shape = (math.prod(map(len, coords)), model._xCounter)
    entries = (cells.astype(np.int32, copy=False), labels.astype(np.int32, copy=False))
    matrix = scipy.sparse.csr_array((coefficients.astype(float, copy=False), entries), shape=shape)
    sparse = CSRLinearExpression(matrix, np.zeros(shape[0]), Grid.from_coords(coords), model)
    return linopy.LinearExpression._from_csr(sparse, model)
