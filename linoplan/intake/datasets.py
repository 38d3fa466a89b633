"""A user's dataset as it stands: its time dimension and its labels."""

from __future__ import annotations

import xarray as xr

from linoplan.case.labels import as_labels, format_of
from linoplan.errors import bad_input
from linoplan.language import tr
from linoplan.model.rules import INPUTS, LABELLED_DIMS
from linoplan.schema import CORE_DIMS, TIME_NAMES, Input
from linoplan.wording import listing

DECLARED_KEY = "linoplan_declared"
"""Where a dataset's encoding holds its declared inputs, so that they follow it through edits."""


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
    return [name for name, i in INPUTS.items() if i.since > version and name in dataset.variables]


def dims_in_use(dataset: xr.Dataset) -> set[str]:
    """A dimension that came after format 1 is the user's own, until some input has it."""
    inputs = inputs_of(dataset).values()
    used = (i for i in inputs if i.since == 1 or i.name in dataset.variables)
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
        return as_labels(dataset[dim].values).tolist()
    source = named_dims(dataset).get(dim)
    if source is None or source not in dataset.variables:
        return []
    return [
        name for name in dict.fromkeys(as_labels(dataset[source].values).ravel().tolist()) if name
    ]


def tidy(dataset: xr.Dataset) -> xr.Dataset:
    """A private copy with text labels, and with every input as a data variable."""
    if not isinstance(dataset, xr.Dataset):
        problem = tr("a case is an xarray.Dataset, not {name}", name=type(dataset).__name__)
        raise bad_input("", problem, tr("Read a file with linoplan.load(path)."))
    ours = built_in(dataset)
    as_coords = [name for name in ours if name in dataset.coords and name not in dataset.dims]
    copy = dataset.reset_coords(as_coords).copy(deep=True).load()
    for variable in copy.variables.values():
        # A stored string width would cut a longer label on saving.
        variable.encoding = {}
    changed = {}
    for dim in (*dims_in_use(dataset).intersection(LABELLED_DIMS), *TIME_NAMES):
        if dim in copy.dims and copy[dim].dims == (dim,) and copy[dim].dtype.kind != "U":
            changed[dim] = xr.Variable(dim, as_labels(copy[dim].values), copy[dim].attrs)
    if changed:
        copy = copy.assign_coords(changed)
    for name, known in ours.items():
        if known.kind.is_text and name in copy.data_vars and copy[name].dtype.kind != "U":
            given = copy.variables[name]
            copy[name] = xr.Variable(given.dims, as_labels(given.values), given.attrs)
    copy.encoding = dict(dataset.encoding)
    return copy
