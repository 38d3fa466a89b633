"""A user's dataset as it stands: its time dimension and its labels."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from linoplan.case.findings import NOTES_KEY, Findings, Notes
from linoplan.case.labels import as_labels, format_of, local_values
from linoplan.case.schema import CORE_DIMS, RECORDS, TIME_NAMES, Input
from linoplan.errors import Finding, InputError, bad_input
from linoplan.io.checks.conventions import FRACTIONS, Doubt, decoded, from_percent, without_quantity
from linoplan.io.checks.spelling import respelled
from linoplan.io.released_names import first_format
from linoplan.model.rules import INPUTS, LABELLED_DIMS
from linoplan.text.language import tr
from linoplan.text.wording import listing

DECLARED_KEY = "linoplan_declared"
"""Where a dataset's encoding holds its declared inputs, so that they follow it through edits."""

AS_SOLVED_KEY = "linoplan_as_solved"
"""In its variables' encoding, marks a stored plan's case that tidying would set against the plan.

The variables carry it, so that it reaches the scenarios of a sweep that share them.
"""


def inputs_of(dataset: xr.Dataset) -> dict[str, Input]:
    """linoplan's own, and those that the user's rules have declared for this case."""
    declared = {given.name: given for given in dataset.encoding.get(DECLARED_KEY, ())}
    return built_in(dataset) | declared


def built_in(dataset: xr.Dataset) -> dict[str, Input]:
    """linoplan's inputs, but for those whose names are the user's in this case."""
    theirs = own_names(dataset)
    return {name: given for name, given in INPUTS.items() if name not in theirs}


def own_variables(dataset: xr.Dataset) -> list[str]:
    ours = built_in(dataset)
    return [str(n) for n in dataset.variables if n not in ours and n not in dataset.dims]


def own_names(dataset: xr.Dataset) -> list[str]:
    """The user's variables whose names linoplan took only after the case's format."""
    version = format_of(dataset)
    return [
        name
        for name, i in INPUTS.items()
        if first_format(i) > version and name in dataset.variables
    ]


def dims_in_use(dataset: xr.Dataset) -> set[str]:
    """A dimension that came after format 1 is the user's own, until some input has it."""
    inputs = inputs_of(dataset).values()
    used = (i for i in inputs if first_format(i) == 1 or i.name in dataset.variables)
    return {dim for given in used for dim in (*given.dims, given.names)}


def time_dim(dataset: xr.Dataset) -> str:
    """The name of the case's time dimension."""
    found = [name for name in TIME_NAMES if name in dataset.dims]
    if len(found) > 1:
        # A second one may belong to the user's own variables only.
        known = [
            dataset.variables[name] for name in inputs_of(dataset) if name in dataset.variables
        ]
        found = [name for name in found if any(name in v.dims for v in known)] or found
    if len(found) == 1:
        return found[0]
    choices = listing(TIME_NAMES, last="or")
    if found:
        problem = tr("the case has more than one time dimension ({found})", found=listing(found))
        raise bad_input("", problem, tr("Keep one of them."))
    dims = listing(dataset.dims) or tr("none")
    problem = tr("the case has no time dimension (its dimensions: {dims})", dims=dims)
    raise bad_input("", problem, tr("Name one {choices}.", choices=choices))


def named_dims(dataset: xr.Dataset) -> dict[str, str]:
    """Dimensions that a case may leave out, each with the input that then gives their labels."""
    inputs = inputs_of(dataset).values()
    return {i.names: i.name for i in inputs if i.names and i.names not in CORE_DIMS}


def labels_of(dataset: xr.Dataset, dim: str) -> list[str]:
    """The labels of a dimension; without a terminal or plant one, those the primaries name."""
    if dim in dataset.dims:
        return as_labels(_variable(dataset, dim).values).tolist()
    is_own = dim not in (*LABELLED_DIMS, *TIME_NAMES)
    if is_own and dim in dataset.coords and not dataset[dim].dims:  # as .sel leaves one label
        return [as_labels(dataset[dim].values).item()]
    source = named_dims(dataset).get(dim)
    if source is None or source not in dataset.variables:
        return []
    return [
        name for name in dict.fromkeys(as_labels(dataset[source].values).ravel().tolist()) if name
    ]


def _variable(dataset: xr.Dataset, name: str) -> xr.Variable:
    """A variable, or the positions of a dimension with no labels. `dataset[name]` is far slower."""
    return dataset.variables[name] if name in dataset.variables else dataset[name].variable


def tidy(dataset: xr.Dataset) -> xr.Dataset:
    """A private copy with plain values, text labels, and every input as a data variable."""
    if not isinstance(dataset, xr.Dataset):
        problem = tr("a case is an xarray.Dataset, not {name}", name=type(dataset).__name__)
        raise bad_input("", problem, tr("Read a file with linoplan.load(path)."))
    ours, is_kept = built_in(dataset), is_as_solved(dataset)
    _check_levels(dataset, ours)
    as_coords = [name for name in ours if name in dataset.coords and name not in dataset.dims]
    copy = dataset.reset_coords(as_coords).copy(deep=True).load()
    labelled = [*dims_in_use(dataset).intersection(LABELLED_DIMS), *TIME_NAMES]
    doubts: dict[str, list[Doubt]] = {}
    if not is_kept:
        copy, doubts = _decoded(_with_selected(copy, labelled, ours), ours)
    dims = [dim for dim in labelled if dim in copy.dims and _variable(copy, dim).dims == (dim,)]
    copy = _with_text(copy, dims, ours)
    if not is_kept:
        copy = _replaced(copy, respelled(copy, [d for d in dims if d in copy.coords], ours))
    for variable in copy.variables.values():
        # A stored string width would cut a longer label on saving.
        variable.encoding = {AS_SOLVED_KEY: True} if is_kept else {}
    copy.encoding = dict(dataset.encoding)
    add_notes(copy, _notes(copy, doubts))
    return copy


def as_solved(dataset: xr.Dataset) -> xr.Dataset:
    """The case of a stored plan, tidied only so far as it still fits the plan's results."""
    marked = dataset.copy()
    for variable in marked.variables.values():
        variable.encoding = {AS_SOLVED_KEY: True}
    kept = tidy(marked)
    with suppress(InputError):
        judged = tidy(dataset)
        if judged.identical(kept):
            return judged
    return kept


def is_as_solved(dataset: xr.Dataset) -> bool:
    return any(AS_SOLVED_KEY in variable.encoding for variable in dataset.variables.values())


def add_notes(dataset: xr.Dataset, notes: Sequence[Finding]) -> None:
    """Leave warnings for the checks to give."""
    if notes:
        dataset.encoding[NOTES_KEY] = Notes([*dataset.encoding.get(NOTES_KEY, ()), *notes])


def _check_levels(dataset: xr.Dataset, inputs: Mapping[str, Input]) -> None:
    """A level of a MultiIndex is a coordinate that cannot leave its index."""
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


def _with_selected(
    dataset: xr.Dataset, dims: Iterable[str], inputs: Mapping[str, Input]
) -> xr.Dataset:
    """`.sel(terminal="E")` leaves a label with no dimension. It gets its dimension back."""
    for dim in dims:
        # A case with no ores, products or periods is refused, with advice.
        if dim in ("primary", "product", *TIME_NAMES) or dim in dataset.dims:
            continue
        if dim not in dataset.variables or dim in dataset.data_vars or dataset[dim].ndim:
            continue
        over = [name for name, i in inputs.items() if dim in i.dims and name in dataset.variables]
        spread = {name: dataset.variables[name] for name in (dim, *over)}
        spread = {name: _with_dim(variable, dim) for name, variable in spread.items()}
        dataset = dataset.drop_vars(dim).assign(spread)
    return dataset


def _with_dim(variable: xr.Variable, dim: str) -> xr.Variable:
    plain = without_quantity(variable)
    values = local_values(plain)[np.newaxis]
    return xr.Variable((dim, *plain.dims), values, plain.attrs, plain.encoding)


def _decoded(
    dataset: xr.Dataset, inputs: Mapping[str, Input]
) -> tuple[xr.Dataset, dict[str, list[Doubt]]]:
    changed, doubts = {}, {}
    for name, variable in dataset.variables.items():
        try:
            plain, found = decoded(str(name), variable)
        except InputError:
            if name in inputs:
                raise
            continue  # the attributes of the user's own variables may mean anything
        if name in FRACTIONS and name in inputs:
            plain, small = from_percent(plain)
            found = found + small
        if plain is not variable:
            changed[name] = plain
        if found:
            doubts[str(name)] = found
    return _replaced(dataset, changed), doubts


def _with_text(dataset: xr.Dataset, dims: list[str], inputs: Mapping[str, Input]) -> xr.Dataset:
    texts = [name for name, i in inputs.items() if i.kind.is_text and name in dataset.variables]
    changed = {}
    for name in (*dims, *texts):
        given = _variable(dataset, name)
        if given.dtype.kind != "U":
            changed[name] = xr.Variable(given.dims, as_labels(given.values), given.attrs)
    return _replaced(dataset, changed)


def _replaced(dataset: xr.Dataset, variables: Mapping[Any, xr.Variable]) -> xr.Dataset:
    coords = {name: v for name, v in variables.items() if name not in dataset.data_vars}
    others = {name: v for name, v in variables.items() if name not in coords}
    stacked = [name for name in coords if isinstance(dataset.indexes.get(name), pd.MultiIndex)]
    dataset = dataset.reset_index(stacked, drop=True) if stacked else dataset
    dataset = dataset.assign_coords(coords) if coords else dataset
    return dataset.assign(others) if others else dataset


def _notes(dataset: xr.Dataset, doubts: Mapping[str, list[Doubt]]) -> list[Finding]:
    findings = Findings()
    for name, found in doubts.items():
        for doubt in found:
            if doubt.cells.any():
                dims = map(str, dataset.variables[name].dims)
                axes = {dim: cited_labels(dataset, dim) for dim in dims}
                findings.flag(name, doubt.cells, axes, doubt.describe, warning=True)
    return findings.warnings


def cited_labels(dataset: xr.Dataset, dim: str) -> list[str]:
    """As a message names them: records are numbered from 1."""
    if dim in RECORDS:
        return [str(record + 1) for record in range(dataset.sizes[dim])]
    return labels_of(dataset, dim)
