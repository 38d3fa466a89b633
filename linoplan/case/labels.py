"""Labels are text and numbers are float64, whatever they were given as."""

from __future__ import annotations

import datetime
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from linoplan.errors import bad_input
from linoplan.schema import DEFAULT_MASS_UNIT, LABELLED_DIMS, TIME, TIME_NAMES, VARIABLES
from linoplan.wording import listing

NAMED_BY_PRIMARIES = {"terminal": "primary_terminal", "plant": "primary_plant"}
_TENS = np.array([float(10**power) for power in range(23)])


def is_narrow(values: Any) -> bool:
    """Whether an array or a number is float32 or float16."""
    dtype = getattr(values, "dtype", None)
    return isinstance(dtype, np.dtype) and dtype.kind == "f" and dtype.itemsize < 8


def as_floats(values: np.ndarray) -> np.ndarray:
    """A copy as float64. A float32 63.1 is the 63.1 that was typed, and not 63.0999985."""
    if not is_narrow(values):
        return values.astype(float)
    narrow = values.ravel()
    wide = narrow.astype(float)
    size = np.abs(wide)
    # Arithmetic is several times faster than text, and exact while the powers of ten are.
    usual = (size > max(1e-12, float(np.finfo(narrow.dtype).tiny))) & (size < 1e20)
    rare = ~usual & np.isfinite(wide) & (size > 0)
    wide[rare] = narrow[rare].astype(str).astype(float)
    left = np.flatnonzero(usual)
    for digits in range(np.finfo(narrow.dtype).precision, 10):
        shift = digits - 1 - np.floor(np.log10(size[left])).astype(int)
        up, down = _TENS[np.maximum(shift, 0)], _TENS[np.maximum(-shift, 0)]
        decimal = np.rint(wide[left] * up / down) * down / up
        with np.errstate(over="ignore"):
            same = decimal.astype(narrow.dtype) == narrow[left]
        wide[left[same]] = decimal[same]
        left = left[~same]
    return wide.reshape(values.shape)


def as_label(value: Any) -> str:
    """One label as text: 7.0 is '7', a date is '2027-01-01', a missing value is ''."""
    if isinstance(value, str):
        return str(value)
    if isinstance(value, bytes):
        return value.decode("utf-8", "backslashreplace")
    if value is None or (np.ndim(value) == 0 and pd.isna(value)):
        return ""
    if isinstance(value, np.datetime64):
        value = pd.Timestamp(value)
    if isinstance(value, datetime.date) or hasattr(value, "calendar"):
        return str(value.isoformat()).removesuffix("T00:00:00")
    if is_narrow(value):
        value = as_floats(np.asarray(value))[()]
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    return str(value)


def as_labels(values: Any) -> np.ndarray:
    """An array of labels as text."""
    array = np.asarray(values)
    if array.dtype.kind == "U":
        return array
    return np.array([as_label(v) for v in array.ravel()], dtype=str).reshape(array.shape)


def time_dim(dataset: xr.Dataset) -> str:
    """The name of the case's time dimension."""
    found = [name for name in TIME_NAMES if name in dataset.dims]
    if len(found) > 1:
        # A second one may belong to the user's own variables only.
        known = [dataset.variables[name] for name in VARIABLES if name in dataset.variables]
        found = [name for name in found if any(name in v.dims for v in known)] or found
    if len(found) == 1:
        return found[0]
    choices = listing(TIME_NAMES, last="or")
    if found:
        problem = f"the case has more than one time dimension ({listing(found)})"
        raise bad_input("", problem, "Keep one of them.")
    dims = listing(dataset.dims) or "none"
    problem = f"the case has no time dimension (its dimensions: {dims})"
    raise bad_input("", problem, f"Name one {choices}.")


def own_dims(dims: tuple[str, ...], time: str) -> tuple[str, ...]:
    """Dimensions of the schema under the case's own name for time."""
    return tuple(time if dim == TIME else dim for dim in dims)


def mass_unit(dataset: xr.Dataset) -> str:
    return as_label(dataset.attrs.get("mass_unit")) or DEFAULT_MASS_UNIT


def labels_of(dataset: xr.Dataset, dim: str) -> list[str]:
    """The labels of a dimension; without a terminal or plant one, those the primaries name."""
    if dim in dataset.dims:
        return as_labels(dataset[dim].values).tolist()
    source = NAMED_BY_PRIMARIES.get(dim)
    if source is None or source not in dataset.variables:
        return []
    return [
        name for name in dict.fromkeys(as_labels(dataset[source].values).ravel().tolist()) if name
    ]


def tidy(dataset: xr.Dataset) -> xr.Dataset:
    """A private copy with text labels, and with every input as a data variable."""
    if not isinstance(dataset, xr.Dataset):
        problem = f"a case is an xarray.Dataset, not {type(dataset).__name__}"
        raise bad_input("", problem, "Read a file with linoplan.load(path).")
    as_coords = [name for name in VARIABLES if name in dataset.coords and name not in dataset.dims]
    copy = dataset.reset_coords(as_coords).copy(deep=True).load()
    for variable in copy.variables.values():
        # A stored string width would cut a longer label on saving.
        variable.encoding = {}
    changed = {}
    for dim in (*LABELLED_DIMS, *TIME_NAMES):
        if dim in copy.dims and copy[dim].dims == (dim,) and copy[dim].dtype.kind != "U":
            changed[dim] = xr.Variable(dim, as_labels(copy[dim].values), copy[dim].attrs)
    if changed:
        copy = copy.assign_coords(changed)
    for name, known in VARIABLES.items():
        if known.kind.is_text and name in copy.data_vars and copy[name].dtype.kind != "U":
            given = copy.variables[name]
            copy[name] = xr.Variable(given.dims, as_labels(given.values), given.attrs)
    copy.encoding = dict(dataset.encoding)
    return copy
