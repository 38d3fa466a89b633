"""Changes part of a variable in a case. `linoplan.edit` and scenarios are built on it.

A case may give a variable over fewer dimensions than it can have: one demand for all periods,
say. To change one period, it is first spread over them all. So an edit takes an `editable` copy,
and then either calls `assign`, or calls `spread`, changes the array, and calls `store`.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from linoplan.case.findings import LOCATOR_KEY, NOTES_KEY
from linoplan.case.labels import (
    as_floats,
    as_label,
    as_labels,
    is_narrow,
    label_list,
    own_dims,
    trimmed,
)
from linoplan.case.schema import RECORDS
from linoplan.case.units import parsed, without_period
from linoplan.errors import InputError, bad_input
from linoplan.io.checks.conventions import RANGES, is_quantity, unit_of
from linoplan.io.checks.datasets import (
    add_notes,
    dims_in_use,
    inputs_of,
    labels_of,
    record_labels,
    tidy,
    time_dim,
)
from linoplan.io.checks.unit_attributes import unit_findings
from linoplan.io.formats import raise_format_for
from linoplan.io.released_names import was_added_later
from linoplan.model.rules import inputs_on
from linoplan.text.language import tr
from linoplan.text.wording import choose_from, listing

Labels = Any
"""One label or several; numbers and dates become text."""


def editable(case: xr.Dataset) -> xr.Dataset:
    """A copy to change. It no longer points at the cells of the file it came from."""
    copy = tidy(case)
    copy.encoding.pop(LOCATOR_KEY, None)
    for name in inputs_of(copy).keys() & copy.variables.keys():
        variable = copy.variables[name]
        # The range was for the values as they came, and must not blank those that are put in.
        variable.attrs = {key: value for key, value in variable.attrs.items() if key not in RANGES}
    _drop_per_quarter(copy)
    return copy


def _drop_per_quarter(case: xr.Dataset) -> None:
    """'kt/quarter' in a quarterly case becomes 'kt', which holds also once quarters are split."""
    for name in inputs_of(case).keys() & case.variables.keys():
        attrs = case.variables[name].attrs
        unit = parsed(as_label(attrs["units"])) if "units" in attrs else None
        if unit and unit.period == "quarter" and "quarter" in case.dims:
            attrs["units"] = without_period(as_label(attrs["units"]))


def labels_along(case: xr.Dataset, dim: str) -> list[str]:
    """The labels by which an edit picks cells. Records that have none are numbered from 1."""
    has_labels = dim in case.indexes and case.indexes[dim].is_unique
    if dim not in RECORDS or has_labels:
        return labels_of(case, dim)
    return record_labels(with_record_dim(case, dim).sizes.get(dim, 0))


def with_record_dim(case: xr.Dataset, dim: str) -> xr.Dataset:
    """The case with its records along `dim`. A single one may have come with no dimension."""
    if dim in case.dims:
        return case
    inputs = inputs_of(case)
    fields = [field.name for field in inputs_on(dim) if field.name in inputs.keys() & case.keys()]
    return case.assign({name: case[name].expand_dims(dim) for name in fields})


def records_with(case: xr.Dataset, dim: str, fields: Mapping[str, Labels]) -> np.ndarray:
    """By record: whether each of these fields, such as `primary`, holds one of its labels.

    Raises an `InputError` for a label that none of the records has, of those chosen so far.
    """
    is_chosen = np.ones(len(labels_along(case, dim)), dtype=bool)
    if not is_chosen.size:
        problem = tr("the selection is empty: the case has no {dim}", dim=dim)
        raise bad_input(dim, problem, tr("Add one first."))
    for field, labels in fields.items():
        name = f"{dim}_{field}"
        values = as_labels(spread(case, name, [dim]).values)
        known = list(dict.fromkeys(values[is_chosen].tolist()))
        for label in label_list(labels):
            if label not in known:
                problem = tr("unknown {dim} {label!r}", dim=field, label=label)
                raise bad_input(name, problem, choose_from(label, known))
        is_chosen &= np.isin(values, label_list(labels))
    return is_chosen


def known_labels(case: xr.Dataset, dim: str, labels: Labels) -> list[str]:
    """`labels` as text. Raises an `InputError` for one that the case does not have."""
    known = labels_along(case, dim)
    # A stored plan's case may still hold a label with its padding.
    spellings = {trimmed(label): label for label in known} | {label: label for label in known}
    wanted = [spellings.get(label, label) for label in label_list(labels)]
    for label in wanted:
        if label not in known:
            problem = tr("unknown {dim} {label!r}", dim=tr(dim), label=label)
            raise bad_input(dim, problem, choose_from(label, known))
    return wanted


def dims_of(case: xr.Dataset, name: str) -> tuple[str, ...]:
    """The dimensions that a variable may vary over; an undeclared one keeps those it has."""
    inputs = inputs_of(case)
    if name in inputs:
        return own_dims(inputs[name].dims, time_dim(case))
    if name not in case.data_vars:
        raise bad_input(name, tr("unknown variable"), choose_from(name, list(inputs)))
    return tuple(map(str, case[name].dims))


def spread(case: xr.Dataset, name: str, over: Iterable[str]) -> xr.DataArray:
    """A writable copy of a variable that varies at least `over` these dimensions.

    An input that the case does not give comes blank.
    """
    dims = dims_of(case, name)
    over = list(over)
    _check_varies_over(name, dims, over)
    stored = case[name].variable if name in case else xr.Variable((), inputs_of(case)[name].blank)
    axes = {dim: labels_along(case, dim) for dim in dims if dim in over or dim in stored.dims}
    if not set(stored.dims).issubset(axes):
        problem = tr("has dimensions {dims}", dims=stored.dims)
        raise bad_input(name, problem, tr("It varies over {dims}.", dims=listing(dims)))
    values = stored.set_dims({dim: len(labels) for dim, labels in axes.items()}).values
    # Text becomes objects, so that a longer label is not cut to the width of the others.
    values = as_floats(values) if values.dtype.kind in "fiub" else values.astype(object)
    coords = {dim: np.array(axes[dim], dtype=str) for dim in axes if dim not in RECORDS}
    return xr.DataArray(values, coords, tuple(axes), attrs=stored.attrs)


def _check_varies_over(name: str, dims: tuple[str, ...], over: list[str]) -> None:
    extra = [dim for dim in over if dim not in dims]
    if not extra:
        return
    fix = tr("It varies over {dims}.", dims=listing(dims)) if dims else tr("It is a single number.")
    raise bad_input(name, tr("does not vary over {extra}", extra=listing(extra)), fix)


def store(case: xr.Dataset, name: str, array: xr.DataArray) -> None:
    """Put a variable from `spread` back into an editable case."""
    variable = inputs_of(case).get(name)
    if variable and was_added_later(variable):
        raise_format_for(case, name)
    for dim in array.dims:
        if dim not in case.dims and dim in array.coords:
            case.coords[dim] = array[dim].values
    values = array.values
    if variable and variable.kind.is_text:
        values = as_labels(values)
    case[name] = xr.Variable(array.dims, values, array.attrs)


def assign(case: xr.Dataset, name: str, value: Any, where: Mapping[str, Labels]) -> None:
    """Set part of a variable of an editable case, in place.

    `value` is whatever `linoplan.edit.set_value` takes, and None means 'not given'. `where` gives
    the labels to set, by dimension or by a field of the records. Along any other dimension, all
    are set.
    """
    chosen = _chosen_labels(case, name, where)
    free_dims = [dim for dim in dims_of(case, name) if dim not in chosen]
    value, unit = _plain_value(case, name, value)
    new = _as_array(case, name, _widened(value), free_dims)
    for dim in map(str, new.dims):
        labels = known_labels(case, dim, new[dim].values)
        chosen.setdefault(dim, labels)
        new = new.assign_coords({dim: labels})
    array = spread(case, name, chosen)
    records = {dim: labels_along(case, dim) for dim in RECORDS if dim in chosen}
    array = array.assign_coords(records)
    try:
        array.loc[chosen] = new
    except (ValueError, TypeError, IndexError, KeyError) as error:
        raise _cannot_hold(case, name, value) from error
    store(case, name, array.drop_vars(records))
    if unit:
        _check_unit(case, name, unit, chosen)


def _chosen_labels(
    case: xr.Dataset, name: str, where: Mapping[str, Labels]
) -> dict[str, list[str]]:
    """By dimension. Keys that are fields of the variable's records choose among those records."""
    dims = dims_of(case, name)
    if not dims or dims[0] not in RECORDS.keys() & dims_in_use(case):
        return {dim: known_labels(case, dim, labels) for dim, labels in where.items()}

    records = dims[0]
    fields = {key: where[key] for key in where if f"{records}_{key}" in inputs_of(case)}
    chosen = {dim: known_labels(case, dim, where[dim]) for dim in where if dim not in fields}
    is_chosen = records_with(case, records, fields)
    if not fields:
        return chosen

    labels = np.array(labels_along(case, records))
    is_chosen &= np.isin(labels, chosen.get(records, labels))
    if not is_chosen.any():
        asked = listing(f"{key} {listing(label_list(where[key]), last='or')}" for key in where)
        problem = tr("the selection is empty: no {dim} has {asked}", dim=records, asked=asked)
        raise bad_input(name, problem, tr("Widen it."))
    return chosen | {records: labels[is_chosen].tolist()}


def _cannot_hold(case: xr.Dataset, name: str, value: Any) -> InputError:
    variable = inputs_of(case).get(name)
    kind = tr(variable.kind.value) if variable else tr("a value of its type")
    return bad_input(name, tr("cannot hold {value!r}", value=value), tr("Give {kind}.", kind=kind))


def _plain_value(case: xr.Dataset, name: str, value: Any) -> tuple[Any, str]:
    """A value without its mask, packing or unit, and that unit as text, or ''."""
    if isinstance(value, xr.DataArray):
        alone = tidy(value.reset_coords(drop=True).to_dataset(name=name))
        add_notes(case, list(alone.encoding.get(NOTES_KEY, ())))
        unlabelled = [dim for dim in alone.coords if dim not in value.coords]
        return alone[name].drop_vars(unlabelled), as_label(alone[name].attrs.get("units"))
    if is_quantity(value):
        return value.magnitude, unit_of(value)
    if isinstance(value, np.ma.MaskedArray):
        # xarray turns the masked cells into NaN, whatever the type.
        dims = [str(axis) for axis in range(value.ndim)]
        return xr.Variable(dims, value).values, ""
    return value, ""


def _check_unit(case: xr.Dataset, name: str, unit: str, where: Mapping[str, list[str]]) -> None:
    """Check the unit that came with the values that have just been put `where`."""
    part = case.sel({dim: labels for dim, labels in where.items() if dim in case.indexes})
    part[name] = part[name].assign_attrs(units=unit)
    errors, _ = unit_findings(part)
    own_errors = [error for error in errors if error.variable == name]
    if own_errors:
        raise InputError(own_errors)


def _widened(value: Any) -> Any:
    """A value with each float32 in it as the float64 of the same decimals.

    Left to NumPy or pandas, a float32 of 0.1 would become 0.10000000149.
    """
    if isinstance(value, Mapping):
        return {key: _widened(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple):
        return [_widened(inner) for inner in value]
    if isinstance(value, pd.DataFrame):
        return value.apply(_widened)
    if not is_narrow(value):
        return value
    wide = as_floats(np.asarray(value))
    if isinstance(value, pd.Series):
        return pd.Series(wide, value.index)
    return value.copy(data=wide) if isinstance(value, xr.DataArray) else wide[()]


def _as_array(case: xr.Dataset, name: str, value: Any, free_dims: list[str]) -> xr.DataArray:
    """A value in any form as a labelled array. Unnamed axes are matched with `free_dims`."""
    if value is None:
        variable = inputs_of(case).get(name)
        return xr.DataArray(variable.blank if variable else np.nan)
    if isinstance(value, xr.DataArray):
        return _from_xarray(case, value)
    if isinstance(value, Mapping):
        is_nested = any(isinstance(inner, Mapping) for inner in value.values())
        value = pd.DataFrame(value) if is_nested else pd.Series(value)
    if isinstance(value, pd.Series | pd.DataFrame):
        return _from_pandas(case, name, value, free_dims)
    return _from_list(case, name, np.asarray(value), free_dims)


def _from_xarray(case: xr.Dataset, array: xr.DataArray) -> xr.DataArray:
    """Its labels become text. A dimension with none takes those of the case."""
    coords = {
        dim: label_list(array[dim]) if dim in array.coords else labels_along(case, str(dim))
        for dim in array.dims
    }
    return xr.DataArray(array.values, coords, array.dims)


def _from_pandas(
    case: xr.Dataset, name: str, table: pd.Series | pd.DataFrame, free_dims: list[str]
) -> xr.DataArray:
    """Each axis goes along the first free dimension that has all of its labels."""
    coords: dict[str, list[str]] = {}
    for labels in map(label_list, table.axes):
        remaining = [dim for dim in free_dims if dim not in coords]
        fitting = [dim for dim in remaining if set(labels).issubset(labels_along(case, dim))]
        if not fitting:
            problem = tr("the labels {labels} fit no dimension", labels=listing(labels))
            if free_dims:
                fix = tr("Use labels of {free}.", free=listing(free_dims, last="or"))
            else:
                fix = tr("Give one value.")
            raise bad_input(name, problem, fix)
        coords[fitting[0]] = labels
    return xr.DataArray(table.to_numpy(), coords, tuple(coords))


def _from_list(
    case: xr.Dataset, name: str, values: np.ndarray, free_dims: list[str]
) -> xr.DataArray:
    """A single value, or a list along the last of the free dimensions, as NumPy would align it."""
    dims = free_dims[-values.ndim :] if 0 < values.ndim <= len(free_dims) else []
    coords = {dim: labels_along(case, dim) for dim in dims}
    if values.shape != tuple(map(len, coords.values())):
        along = listing(free_dims) or tr("nothing")
        fix = tr("Give one value, a dict by label, or a list along {dims}.", dims=along)
        raise bad_input(name, tr("a list of shape {shape} does not fit", shape=values.shape), fix)
    return xr.DataArray(values, coords, dims)
