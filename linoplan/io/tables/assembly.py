"""Gathers the values that were read, one for each cell, into the arrays of a dataset."""

from __future__ import annotations

import math
from itertools import compress

import numpy as np
import xarray as xr

from linoplan.case.labels import own_dims
from linoplan.case.schema import TIME
from linoplan.io.cells.grid import MAX_CELLS, too_large
from linoplan.io.layout import CASE_SHEETS
from linoplan.io.tables.draft import Draft
from linoplan.io.tables.entries import Entries, Key
from linoplan.model.rules import INPUTS
from linoplan.text.language import tr
from linoplan.text.wording import fixed

_MOST_VALUES = 10 * MAX_CELLS
"""In one variable. A few cells can ask for a huge array."""


def assemble(draft: Draft, source: object) -> xr.Dataset:
    """The draft as a dataset: linoplan's inputs in their order, then the user's added columns."""
    names = sorted(draft.values, key=[*INPUTS, *draft.values].index)
    variables = {name: _variable(name, draft, source) for name in names}
    return xr.Dataset(variables, _coordinates(draft))


def _variable(name: str, draft: Draft, source: object) -> tuple[tuple[str, ...], np.ndarray]:
    """Its dimensions and values. It leaves out a dimension along which every entry is for (all)."""
    entries = draft.values[name]
    all_dims = draft.dims[name]
    varies = [any(key[axis] is not None for key in entries) for axis in range(len(all_dims))]
    dims = tuple(compress(all_dims, varies))
    shape = [len(draft.labels[dim].names) for dim in dims]
    size = math.prod(shape)
    if size > _MOST_VALUES:
        found = tr("{name} would have {count} values", name=name, count=fixed(size))
        raise too_large(source, found)
    return own_dims(dims, draft.time_name), _array(entries, varies, shape)


def _array(entries: Entries, varies: list[bool], shape: list[int]) -> np.ndarray:
    """The values, with NaN or "" where none is given.

    A named label overrides (all), and the leftmost name counts most. Here Lump has 40 in January:

        Product | (all) | Jan
        (all)   |    10 |  20
        Lump    |    40 |
    """
    keys = sorted(entries, key=_precedence)
    winners = np.full(shape, -1, dtype=np.int32)  # for each place in the array, an index of `keys`
    for index, key in enumerate(keys):
        positions = compress(key, varies)
        region = tuple(slice(None) if position is None else position for position in positions)
        winners[region] = index

    for index in np.setdiff1d(np.arange(len(keys)), winners):
        overridden = entries[keys[index]]
        reason = tr("is for (all), but each label has a value of its own")
        overridden.table.ledger.pass_over([overridden.cell], reason)

    values = [entries[key].value for key in keys]
    not_given = "" if isinstance(values[0], str) else np.nan
    return np.array([*values, not_given])[winners]  # an index of -1 takes the last


def _precedence(key: Key) -> list[bool]:
    return [position is not None for position in key]


def _coordinates(draft: Draft) -> dict[str, np.ndarray]:
    """The labels of each dimension that has any, and of time even if it has none."""
    coordinates = {}
    for sheet in CASE_SHEETS:
        if not sheet.lists:
            continue
        labels = np.array(draft.labels[sheet.lists].names, dtype=str)
        if sheet.lists == TIME:
            coordinates[draft.time_name] = labels
        elif labels.size:
            coordinates[sheet.lists] = labels
    return coordinates
