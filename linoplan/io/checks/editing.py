"""Reads and writes parts of an input variable, spreading it over dimensions as needed."""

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
from linoplan.io.checks.datasets import add_notes, inputs_of, labels_of, tidy, time_dim
from linoplan.io.checks.unit_attributes import unit_findings
from linoplan.io.formats import admit
from linoplan.io.released_names import first_format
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
    _unbind_rates(copy)
    return copy


def _unbind_rates(case: xr.Dataset) -> None:
    """'kt/quarter' in a quarterly case becomes 'kt', which holds also once quarters are split."""
    for name in inputs_of(case).keys() & case.variables.keys():
        attrs = case.variables[name].attrs
        unit = parsed(as_label(attrs["units"])) if "units" in attrs else None
        if unit and unit.period == "quarter" and "quarter" in case.dims:
            attrs["units"] = without_period(as_label(attrs["units"]))


def known_labels(case: xr.Dataset, dim: str, labels: Labels) -> list[str]:
    """`labels` as text, all of them in the case."""
    known, wanted = labels_of(case, dim), label_list(labels)
    # A stored plan's case may still hold a label with its padding.
    untrimmed = {trimmed(label): label for label in known} | {label: label for label in known}
    wanted = [untrimmed.get(label, label) for label in wanted]
    for label in wanted:
        if label not in known:
            raise bad_input(
                dim,
                tr("unknown {dim} {label!r}", dim=tr(dim), label=label),
                choose_from(label, known),
            )
    return wanted


def dims_of(case: xr.Dataset, name: str) -> tuple[str, ...]:
    """The dimensions that a variable may vary over; an undeclared one keeps those it has."""
    if name in (inputs := inputs_of(case)):
        return own_dims(inputs[name].dims, time_dim(case))
    if name not in case.data_vars:
        raise bad_input(name, tr("unknown variable"), choose_from(name, list(inputs)))
    return tuple(map(str, case[name].dims))


def spread(case: xr.Dataset, name: str, over: Iterable[str]) -> xr.DataArray:
    """A writable copy of a variable that varies at least `over` these dimensions."""
    dims, over = dims_of(case, name), list(over)
    if extra := [dim for dim in over if dim not in dims]:
        fix = (
            tr("It varies over {dims}.", dims=listing(dims))
            if dims
            else tr("It is a single number.")
        )
        raise bad_input(name, tr("does not vary over {extra}", extra=listing(extra)), fix)
    given = case[name].variable if name in case else xr.Variable((), inputs_of(case)[name].blank)
    axes = {dim: labels_of(case, dim) for dim in dims if dim in over or dim in given.dims}
    if set(given.dims) - set(axes):
        raise bad_input(
            name,
            tr("has dimensions {dims}", dims=given.dims),
            tr("It varies over {dims}.", dims=listing(dims)),
        )
    values = given.set_dims({dim: len(labels) for dim, labels in axes.items()}).values
    values = as_floats(values) if values.dtype.kind in "fiub" else values.astype(object)
    coords = {
        dim: np.array(labels, dtype=str) for dim, labels in axes.items() if dim not in RECORDS
    }
    return xr.DataArray(values, coords, tuple(axes), attrs=given.attrs)


def store(case: xr.Dataset, name: str, array: xr.DataArray) -> None:
    """Put a variable from `spread` back into an editable case."""
    given = inputs_of(case).get(name)
    if given and first_format(given) > 1:
        admit(case, name)
    is_text = given and given.kind.is_text
    for dim in array.dims:
        if dim not in case.dims and dim in array.coords:
            case.coords[dim] = array[dim].values
    case[name] = xr.Variable(
        array.dims, as_labels(array.values) if is_text else array.values, array.attrs
    )


def assign(case: xr.Dataset, name: str, value: Any, where: Mapping[str, Labels]) -> None:
    """Set part of a variable of an editable case. None as the value means 'not given'."""
    chosen = {dim: known_labels(case, dim, labels) for dim, labels in where.items()}
    free = [dim for dim in dims_of(case, name) if dim not in chosen]
    value, unit = _plain(case, name, value)
    given = _as_array(case, name, _widened(value), free)
    for dim in map(str, given.dims):
        labels = known_labels(case, dim, given[dim].values)
        chosen.setdefault(dim, labels)
        given = given.assign_coords({dim: labels})
    array = spread(case, name, chosen)
    try:
        array.loc[chosen] = given
    except (ValueError, TypeError, IndexError, KeyError) as error:
        kind = (
            tr(inputs_of(case)[name].kind.value)
            if name in inputs_of(case)
            else tr("a value of its type")
        )
        raise bad_input(
            name, tr("cannot hold {value!r}", value=value), tr("Give {kind}.", kind=kind)
        ) from error
    store(case, name, array)
    if unit:
        _check_unit(case, name, unit, chosen)


def _plain(case: xr.Dataset, name: str, value: Any) -> tuple[Any, str]:
    """A value without its mask, packing or unit; and that unit."""
    if isinstance(value, xr.DataArray):
        alone = tidy(value.reset_coords(drop=True).to_dataset(name=name))
        add_notes(case, list(alone.encoding.get(NOTES_KEY, ())))
        unlabelled = [dim for dim in alone.coords if dim not in value.coords]
        return alone[name].drop_vars(unlabelled), as_label(alone[name].attrs.get("units"))
    if is_quantity(value):
        return value.magnitude, unit_of(value)
    if isinstance(value, np.ma.MaskedArray):
        return xr.Variable(tuple(map(str, range(value.ndim))), value).values, ""
    return value, ""


def _check_unit(case: xr.Dataset, name: str, unit: str, where: Mapping[str, list[str]]) -> None:
    """That of values which have just been put `where`."""
    part = case.sel({dim: labels for dim, labels in where.items() if dim in case.indexes})
    part[name] = part[name].assign_attrs(units=unit)
    errors = [error for error in unit_findings(part)[0] if error.variable == name]
    if errors:
        raise InputError(errors)


def _widened(value: Any) -> Any:
    """With float32 parts as their decimals, before NumPy or pandas mixes them with float64."""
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


def _as_array(case: xr.Dataset, name: str, value: Any, free: list[str]) -> xr.DataArray:
    """A number, a list in label order, a dict by label, or a pandas or xarray object."""
    if value is None:
        return xr.DataArray(inputs_of(case)[name].blank if name in inputs_of(case) else np.nan)
    if isinstance(value, xr.DataArray):
        coords = {
            dim: label_list(value[dim]) if dim in value.coords else labels_of(case, str(dim))
            for dim in value.dims
        }
        return xr.DataArray(value.values, coords, value.dims)
    if isinstance(value, Mapping):
        nested = any(isinstance(inner, Mapping) for inner in value.values())
        value = pd.DataFrame(value) if nested else pd.Series(value)
    if isinstance(value, pd.Series | pd.DataFrame):
        coords = {}
        for labels in map(label_list, value.axes):
            fits = [d for d in free if d not in coords and set(labels) <= set(labels_of(case, d))]
            if not fits:
                fix = (
                    tr("Use labels of {free}.", free=listing(free, last="or"))
                    if free
                    else tr("Give one value.")
                )
                raise bad_input(
                    name, tr("the labels {labels} fit no dimension", labels=listing(labels)), fix
                )
            coords[fits[0]] = labels
        return xr.DataArray(value.to_numpy(), coords, tuple(coords))
    values = np.asarray(value)
    dims = free[len(free) - values.ndim :] if 0 < values.ndim <= len(free) else []
    coords = {dim: labels_of(case, dim) for dim in dims}
    if values.shape != tuple(map(len, coords.values())):
        fix = tr(
            "Give one value, a dict by label, or a list along {dims}.",
            dims=listing(free) or tr("nothing"),
        )
        raise bad_input(name, tr("a list of shape {shape} does not fit", shape=values.shape), fix)
    return xr.DataArray(values, coords, dims)
