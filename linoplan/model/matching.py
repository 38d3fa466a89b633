"""Puts values on a grid by their labels, never by their positions.

A grid is a list of indexes, one for each dimension. A user's limit may lack some of those
dimensions, or have its labels in another order.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from linoplan.case.case import Case
from linoplan.case.labels import as_floats, label_list
from linoplan.errors import bad_input
from linoplan.text.language import tr
from linoplan.text.wording import choose_from, listing

Value: TypeAlias = float | xr.DataArray | pd.Series
Coords: TypeAlias = Sequence[pd.Index]


def shape_of(coords: Coords) -> tuple[int, ...]:
    return tuple(len(index) for index in coords)


def dims_of(coords: Coords) -> tuple[str, ...]:
    return tuple(str(index.name) for index in coords)


def coords_of(labelled: Any) -> list[pd.Index]:
    """The grid of an array, or of a variable, expression or constraint of linopy's."""
    dims = labelled.dims if isinstance(labelled, xr.DataArray) else labelled.coord_dims
    indexes = labelled.indexes
    sizes = labelled.sizes
    return [indexes[dim] if dim in indexes else pd.RangeIndex(sizes[dim], name=dim) for dim in dims]


def labelled(case: Case, values: np.ndarray, coords: Coords) -> xr.DataArray:
    """Values, flattened or not, with the labels of a grid."""
    values = np.reshape(values, shape_of(coords))
    if all(index.name in case.axes and index.equals(case.index(index.name)) for index in coords):
        return case.array(values, *dims_of(coords))  # the same, but quicker
    return xr.DataArray(values, list(coords))


def matched(
    value: Value | str, coords: Coords, name: str, fill: float | str = np.nan
) -> np.ndarray:
    """`value` on exactly this grid, with `fill` at a label that it lacks. `name` is for errors."""
    is_text = isinstance(fill, str)
    if isinstance(value, int | float | str):
        return np.broadcast_to(value if is_text else float(value), shape_of(coords))

    array = value if isinstance(value, xr.DataArray) else xr.DataArray(value)
    _refuse_other_dims(array, dims_of(coords), name)
    values = array.values if is_text else as_floats(array.values)
    for index in coords:
        if index.name in array.dims and not _has_labels(array, index, name):
            # A label that it lacks has the position -1, which then finds `fill`.
            axis = array.dims.index(index.name)
            ending_in_fill = np.insert(values, values.shape[axis], fill, axis)
            values = ending_in_fill.take(_positions(array, index, name), axis)
    sizes = {index.name: len(index) for index in coords}
    return xr.Variable(array.dims, values).set_dims(sizes).values


def _refuse_other_dims(array: xr.DataArray, dims: Sequence[str], name: str) -> None:
    extra = [dim for dim in array.dims if dim not in dims]
    if not extra:
        return
    if dims:
        fix = tr("The expression has {dims}.", dims=listing(dims))
    else:
        fix = tr("The expression has no dimension.")
    raise bad_input(name, tr("varies over {extra}", extra=listing(extra)), fix)


def _has_labels(array: xr.DataArray, index: pd.Index, name: str) -> bool:
    """Whether it has just these labels. An array with none is taken to be in their order."""
    dim = index.name
    if dim in array.xindexes:
        return bool(array.get_index(dim).equals(index))
    if dim in array.coords:
        return False
    if array.sizes[dim] != len(index):
        problem = tr("has no labels for {dim}, and another length", dim=dim)
        raise bad_input(name, problem, tr("Give it labels."))
    return True


def _positions(array: xr.DataArray, index: pd.Index, name: str) -> np.ndarray:
    """Where the array has each label of the index, or -1."""
    present = pd.Index(label_list(array[index.name]), dtype=object)
    wanted = pd.Index(label_list(index), dtype=object)
    missing = wanted.difference(present, sort=False)
    extra = present.difference(wanted, sort=False)
    # Further labels are harmless if every wanted one is there. Otherwise they look like typos.
    if len(missing) and len(extra):
        problem = tr("unknown {dim} {label!r}", dim=index.name, label=extra[0])
        raise bad_input(name, problem, choose_from(extra[0], list(missing)))
    return np.asarray(present.get_indexer(wanted))
