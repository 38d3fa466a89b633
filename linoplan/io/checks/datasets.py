"""Makes a tidy copy of a user's dataset, and tells its inputs, its dimensions and their labels.

A dataset may come from any program: with packed numbers, dates for labels, or a name spelt in two
ways. `tidy` settles all that once, so that the checks and the edits meet only plain values.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from linoplan.case.findings import NOTES_KEY, Findings, Notes
from linoplan.case.labels import as_labels, local_values
from linoplan.case.schema import CORE_DIMS, RECORDS, TIME_NAMES, Input
from linoplan.errors import Finding, InputError, bad_input
from linoplan.io.checks.conventions import FRACTIONS, Doubt, decoded, from_percent, without_quantity
from linoplan.io.checks.spelling import respelled
from linoplan.io.formats import built_in
from linoplan.io.released_names import may_be_declared, was_added_later
from linoplan.model.rules import LABELLED_DIMS
from linoplan.text.language import tr
from linoplan.text.wording import listing

DECLARED_KEY = "linoplan_declared"
"""Where a dataset's encoding holds its declared inputs, so that they follow it through edits."""

AS_SOLVED_KEY = "linoplan_as_solved"
"""Marks a stored plan's case whose labels or values `tidy` must leave as they are.

Tidied, they would no longer match the plan's results. The mark is in each variable's encoding, so
that it reaches the scenarios of a sweep, which share the variables.
"""


def inputs_of(dataset: xr.Dataset) -> dict[str, Input]:
    """linoplan's inputs, and those that the user's rules have declared for this case."""
    declared = {variable.name: variable for variable in dataset.encoding.get(DECLARED_KEY, ())}
    return built_in(dataset) | declared


def dims_in_use(dataset: xr.Dataset) -> set[str]:
    """The dimensions that linoplan reads in this case.

    One that came with a later format, such as `yard`, is the user's own until the case gives
    some input that has it.
    """
    dims: set[str] = set()
    for variable in inputs_of(dataset).values():
        if variable.name in dataset.variables or not was_added_later(variable):
            dims.update(variable.dims, [variable.names])
    return dims


def record_dims(dataset: xr.Dataset) -> list[str]:
    """The dimensions that are lists of records in this case.

    A user's rules may have given `opening` labels of their own, before there were opening lots.
    It stays theirs until the case gives a lot.
    """
    dims: set[str] = set()
    for variable in built_in(dataset).values():
        if variable.name in dataset.variables or not may_be_declared(variable):
            dims.update(variable.dims)
    return [dim for dim in RECORDS if dim in dims]


def labelled_dims(dataset: xr.Dataset) -> list[str]:
    """The dimensions whose labels linoplan reads, if the case has them."""
    return [*dims_in_use(dataset).intersection(LABELLED_DIMS), *TIME_NAMES]


def time_dim(dataset: xr.Dataset) -> str:
    """The name of the case's time dimension. Raises an `InputError` unless there is just one."""
    found = [name for name in TIME_NAMES if name in dataset.dims]
    if not found:
        dims = listing(dataset.dims) or tr("none")
        problem = tr("the case has no time dimension (its dimensions: {dims})", dims=dims)
        fix = tr("Name one {choices}.", choices=listing(TIME_NAMES, last="or"))
        raise bad_input("", problem, fix)
    if len(found) > 1:
        # A second one may belong to the user's own variables only.
        input_dims = _dims_of_inputs(dataset)
        found = [name for name in found if name in input_dims] or found
    if len(found) > 1:
        problem = tr("the case has more than one time dimension ({found})", found=listing(found))
        raise bad_input("", problem, tr("Keep one of them."))
    return found[0]


def _dims_of_inputs(dataset: xr.Dataset) -> set[Hashable]:
    names = [name for name in inputs_of(dataset) if name in dataset.variables]
    return {dim for name in names for dim in dataset.variables[name].dims}


def named_dims(dataset: xr.Dataset) -> dict[str, str]:
    """The dimensions that a case may leave out, each with the input that then gives its labels.

    For example, the terminals are those that `primary_terminal` names.
    """
    return {
        variable.names: variable.name
        for variable in inputs_of(dataset).values()
        if variable.names and variable.names not in CORE_DIMS
    }


def labels_of(dataset: xr.Dataset, dim: str) -> list[str]:
    """The labels of a dimension. For one of `named_dims` that is left out, those that are named."""
    if dim in dataset.dims:
        return as_labels(_variable(dataset, dim).values).tolist()
    is_own = dim not in (*LABELLED_DIMS, *TIME_NAMES)
    if is_own and dim in dataset.coords and not dataset[dim].dims:  # as .sel leaves one label
        return [as_labels(dataset[dim].values).item()]
    source = named_dims(dataset).get(dim)
    if source is None or source not in dataset.variables:
        return []
    named = as_labels(dataset[source].values).ravel().tolist()
    return [label for label in dict.fromkeys(named) if label]


def cited_labels(dataset: xr.Dataset, dim: str) -> list[str]:
    """The labels of a dimension, as a message cites them."""
    if dim in RECORDS:
        return record_labels(dataset.sizes[dim])
    return labels_of(dataset, dim)


def record_labels(count: int) -> list[str]:
    """Records have no labels of their own, so they are numbered from 1."""
    return [str(record) for record in range(1, count + 1)]


def _variable(dataset: xr.Dataset, name: str) -> xr.Variable:
    """A variable, or the positions of a dimension with no labels. `dataset[name]` is far slower."""
    return dataset.variables[name] if name in dataset.variables else dataset[name].variable


def tidy(dataset: xr.Dataset) -> xr.Dataset:
    """A private copy with plain values, text labels, and every input as a data variable."""
    if not isinstance(dataset, xr.Dataset):
        problem = tr("a case is an xarray.Dataset, not {name}", name=type(dataset).__name__)
        raise bad_input("", problem, tr("Read a file with linoplan.load(path)."))
    inputs = built_in(dataset)
    stays_as_solved = is_as_solved(dataset)
    _check_levels(dataset, inputs)
    copy = _private_copy(dataset, inputs)
    dims = labelled_dims(dataset)
    doubts: dict[str, list[Doubt]] = {}
    if stays_as_solved:
        copy = _with_text(copy, dims, inputs)
    else:
        copy = _with_selected_dims(copy, dims, inputs)
        copy, doubts = _decoded(copy, inputs)
        copy = _with_text(copy, dims, inputs)
        copy = _with_one_spelling(copy, dims, inputs)
    for variable in copy.variables.values():
        # A stored string width would cut a longer label on saving.
        variable.encoding = {AS_SOLVED_KEY: True} if stays_as_solved else {}
    copy.encoding = dict(dataset.encoding)
    add_notes(copy, _warnings_of(copy, doubts))
    return copy


def as_solved(dataset: xr.Dataset) -> xr.Dataset:
    """The case of a stored plan, tidied only so far as it still matches the plan's results.

    A plan from an earlier linoplan may have a label, such as 'Fines ', that `tidy` now trims.
    """
    marked = dataset.copy()
    for variable in marked.variables.values():
        variable.encoding = {AS_SOLVED_KEY: True}
    unchanged = tidy(marked)
    with suppress(InputError):
        tidied = tidy(dataset)
        if tidied.identical(unchanged):
            return tidied  # it needs no mark
    return unchanged


def is_as_solved(dataset: xr.Dataset) -> bool:
    """Whether a case has the mark `AS_SOLVED_KEY`."""
    return any(AS_SOLVED_KEY in variable.encoding for variable in dataset.variables.values())


def add_notes(dataset: xr.Dataset, notes: Sequence[Finding]) -> None:
    """Leave warnings in a dataset's encoding, to be given when the case is checked."""
    if notes:
        dataset.encoding[NOTES_KEY] = Notes([*dataset.encoding.get(NOTES_KEY, ()), *notes])


def _check_levels(dataset: xr.Dataset, inputs: Mapping[str, Input]) -> None:
    """Refuse an input that is a level of a MultiIndex, since it cannot leave its index."""
    for dim in dataset.dims:
        if dim not in dataset.variables or dataset.variables[dim].dtype != object:
            continue
        levels = dataset.indexes[dim].names if dim in dataset.indexes else []
        for level in levels:
            if level != dim and level in inputs:
                problem = tr(
                    "is a MultiIndex whose level {level!r} has the name of an input",
                    level=level,
                )
                fix = tr(
                    "Turn its levels into variables with .reset_index({dim!r}), and give {dim} "
                    "one label for each entry.",
                    dim=dim,
                )
                raise bad_input(str(dim), problem, fix)


def _private_copy(dataset: xr.Dataset, inputs: Mapping[str, Input]) -> xr.Dataset:
    """A deep copy in memory, in which no input is a coordinate."""
    as_coords = [name for name in inputs if name in dataset.coords and name not in dataset.dims]
    return dataset.reset_coords(as_coords).copy(deep=True).load()


def _with_selected_dims(
    dataset: xr.Dataset, dims: Iterable[str], inputs: Mapping[str, Input]
) -> xr.Dataset:
    """`.sel(terminal="E")` leaves a label with no dimension. It gets its dimension back."""
    for dim in dims:
        # A case with no ores, products or periods is refused later, with advice.
        if dim in ("primary", "product", *TIME_NAMES) or not _is_lone_label(dataset, dim):
            continue
        over_dim = [name for name, variable in inputs.items() if dim in variable.dims]
        names = [name for name in (dim, *over_dim) if name in dataset.variables]
        expanded = {name: _with_dim(dataset.variables[name], dim) for name in names}
        dataset = dataset.drop_vars(dim).assign(expanded)
    return dataset


def _is_lone_label(dataset: xr.Dataset, name: str) -> bool:
    """Whether `name` is a coordinate with no dimension."""
    if name in dataset.dims or name not in dataset.variables or name in dataset.data_vars:
        return False
    return dataset.variables[name].ndim == 0


def _with_dim(variable: xr.Variable, dim: str) -> xr.Variable:
    plain = without_quantity(variable)
    values = local_values(plain)[np.newaxis]
    return xr.Variable((dim, *plain.dims), values, plain.attrs, plain.encoding)


def _decoded(
    dataset: xr.Dataset, inputs: Mapping[str, Input]
) -> tuple[xr.Dataset, dict[str, list[Doubt]]]:
    """The dataset with NetCDF's conventions applied, and the doubtful cells of each variable."""
    changed = {}
    doubts_by_name = {}
    for name, variable in dataset.variables.items():
        try:
            plain, doubts = decoded(str(name), variable)
        except InputError:
            if name in inputs:
                raise
            continue  # the attributes of the user's own variables may mean anything
        if name in FRACTIONS and name in inputs:
            plain, small_percents = from_percent(plain)
            doubts = doubts + small_percents
        if plain is not variable:
            changed[name] = plain
        if doubts:
            doubts_by_name[str(name)] = doubts
    return _replaced(dataset, changed), doubts_by_name


def _with_text(dataset: xr.Dataset, dims: list[str], inputs: Mapping[str, Input]) -> xr.Dataset:
    """The dataset with labels, and the inputs that hold text, as text: 2027 becomes '2027'."""
    text_inputs = [name for name, variable in inputs.items() if variable.kind.is_text]
    present = [name for name in text_inputs if name in dataset.variables]
    changed = {}
    for name in (*_plain_dims(dataset, dims), *present):
        variable = _variable(dataset, name)
        if variable.dtype.kind != "U":
            changed[name] = xr.Variable(variable.dims, as_labels(variable.values), variable.attrs)
    return _replaced(dataset, changed)


def _with_one_spelling(
    dataset: xr.Dataset, dims: list[str], inputs: Mapping[str, Input]
) -> xr.Dataset:
    with_labels = [dim for dim in _plain_dims(dataset, dims) if dim in dataset.coords]
    return _replaced(dataset, respelled(dataset, with_labels, inputs))


def _plain_dims(dataset: xr.Dataset, dims: list[str]) -> list[str]:
    """Those of `dims` that the dataset has, and whose labels vary over no other dimension."""
    return [dim for dim in dims if dim in dataset.dims and _variable(dataset, dim).dims == (dim,)]


def _replaced(dataset: xr.Dataset, variables: Mapping[Any, xr.Variable]) -> xr.Dataset:
    """The dataset with these variables in place of its own. A coordinate stays a coordinate."""
    coords = {name: new for name, new in variables.items() if name not in dataset.data_vars}
    data_vars = {name: new for name, new in variables.items() if name not in coords}
    stacked = [name for name in coords if isinstance(dataset.indexes.get(name), pd.MultiIndex)]
    if stacked:
        dataset = dataset.reset_index(stacked, drop=True)
    if coords:
        dataset = dataset.assign_coords(coords)
    if data_vars:
        dataset = dataset.assign(data_vars)
    return dataset


def _warnings_of(dataset: xr.Dataset, doubts_by_name: Mapping[str, list[Doubt]]) -> list[Finding]:
    """A warning for each doubtful cell, which cites the cell by its tidy labels."""
    findings = Findings()
    for name, doubts in doubts_by_name.items():
        for doubt in doubts:
            if doubt.cells.any():
                dims = map(str, dataset.variables[name].dims)
                axes = {dim: cited_labels(dataset, dim) for dim in dims}
                findings.flag(name, doubt.cells, axes, doubt.describe, warning=True)
    return findings.warnings
