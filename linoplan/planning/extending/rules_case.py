"""The case as a user's rules get it."""

from __future__ import annotations

import xarray as xr

from linoplan.case.case import Case
from linoplan.io.formats import built_in
from linoplan.model.inputs import Inputs
from linoplan.model.rules import INPUTS


def case_for_rules(case: Case) -> Inputs:
    """With text labels and no blank that has a default. Declared inputs have all dimensions."""
    declared = {name: case.labelled(name) for name in case.inputs if name not in INPUTS}
    labels = {dim: array[dim] for array in declared.values() for dim in array.dims}
    held = case.dataset.drop_vars(declared, errors="ignore").copy(deep=True)
    held = held.assign_coords(labels).assign(declared)
    filled = {name: _filled(case, name) for name in built_in(case.dataset) if name in held}
    changed = {
        name: array for name, array in filled.items() if not array.equals(held[name].variable)
    }
    inputs = Inputs.of(case, held.assign(changed))
    inputs.encoding = dict(case.dataset.encoding)
    return inputs


def _filled(case: Case, name: str) -> xr.Variable:
    """On the dimensions that it was given with, and any more that its default varies over."""
    given = case.dataset[name].variable
    if name == "production" and case.is_yielded.any():  # there a blank is no cap, and not 0
        return given
    values = xr.Variable(case.dims(name), case.compact[name].copy())
    is_needed = {dim: dim in given.dims or size != 1 for dim, size in values.sizes.items()}
    values = values.squeeze([dim for dim in values.dims if not is_needed[dim]])
    if values.sizes == given.sizes or given.isnull().any():
        return values.transpose(*given.dims, ...)
    return given
