"""The case as a user's rules get it."""

from __future__ import annotations

import xarray as xr

from linoplan.case.case import Case
from linoplan.io.checks.declared_names import own_name
from linoplan.io.formats import built_in
from linoplan.model.inputs import Inputs
from linoplan.model.rules import INPUTS


def case_for_rules(case: Case) -> Inputs:
    """A copy of the case with text labels, and with the default in each blank that has one.

    The inputs that the user declared have all their dimensions.
    """
    declared = {own_name(name): case.labelled(name) for name in case.inputs if name not in INPUTS}
    labels = {dim: array[dim] for array in declared.values() for dim in array.dims}
    dataset = case.dataset.drop_vars(declared, errors="ignore").copy(deep=True)
    dataset = dataset.assign_coords(labels).assign(declared)

    filled = {}
    for name in built_in(case.dataset):
        if name in dataset:
            variable = _with_defaults(case, name)
            if not variable.equals(dataset[name].variable):
                filled[name] = variable
    inputs = Inputs.of(case, dataset.assign(filled))
    inputs.encoding = dict(case.dataset.encoding)
    return inputs


def _with_defaults(case: Case, name: str) -> xr.Variable:
    """An input, on the dimensions it was given with and any more that its default varies over."""
    original = case.dataset[name].variable
    if name == "production" and case.is_yielded.any():  # there a blank is no cap, and not 0
        return original
    filled = xr.Variable(case.dims(name), case.compact[name].copy())
    unused = [dim for dim, size in filled.sizes.items() if size == 1 and dim not in original.dims]
    filled = filled.squeeze(unused)
    if filled.sizes == original.sizes or original.isnull().any():
        return filled.transpose(*original.dims, ...)
    return original
