"""NetCDF files: a case at the root, or a plan at the root with its case in the group `inputs`."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping
from numbers import Real
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import xarray as xr

from linoplan.case.checks import check_format_version
from linoplan.case.labels import as_label, as_labels, tidy
from linoplan.errors import bad_input
from linoplan.io.atomic import replacing, unwritable
from linoplan.plan.plan import Plan
from linoplan.schema import FORMAT_VERSION

FilePath = str | os.PathLike[str]
INPUTS = "inputs"


def read_case(path: FilePath) -> xr.Dataset:
    """The case in a case file, or the one that a plan was made from."""
    root = read_group(path)
    return tidy(read_group(path, INPUTS) if INPUTS in groups(path) else root)


def read_plan(path: FilePath) -> Plan:
    results = read_group(path)
    if results.attrs.get("kind") == "sweep":
        raise bad_input(
            "", "is a sweep of several plans", "Pick one with --scenario NAME.", str(path)
        )
    complete = {"flow_mass", "objective_by_goal"} <= set(results) and {
        "status",
        "objective",
    } <= set(results.attrs)
    if not complete or INPUTS not in groups(path):
        fix = "Make one with: linoplan solve CASE -o PLAN.nc"
        raise bad_input("", "is not a plan", fix, str(path))
    return Plan(results, tidy(read_group(path, INPUTS)))


def write_case(case: xr.Dataset, path: FilePath) -> None:
    write_groups(path, {None: tidy(case)})


def write_plan(plan: Plan, path: FilePath) -> None:
    write_groups(path, {None: plan.dataset, INPUTS: plan.case})


def groups(path: FilePath) -> list[str]:
    try:
        with netCDF4.Dataset(existing_file(path)) as file:
            return list(file.groups)
    except (OSError, RuntimeError) as error:
        raise _unreadable(path, error) from error


def read_group(path: FilePath, group: str | None = None) -> xr.Dataset:
    """Reads it whole and closes the file, so that the file can be overwritten."""
    file = existing_file(path)
    try:
        dataset = xr.load_dataset(file, engine="netcdf4", group=group, decode_timedelta=False)
        _check_classic_length(file)
    except (OSError, RuntimeError, ValueError, KeyError, AttributeError) as error:
        raise _unreadable(path, error) from error
    check_format_version(dataset.attrs.get("format_version", FORMAT_VERSION), str(path))
    dataset = dataset.drop_encoding()
    # Text comes back as objects in some cases, and as floats when there is none.
    for name, variable in list(dataset.variables.items()):
        if variable.dtype == object and all(isinstance(v, str) for v in variable.values.flat):
            dataset[name] = xr.Variable(variable.dims, variable.values.astype(str), variable.attrs)
    return dataset


def write_groups(path: FilePath, datasets: Mapping[str | None, xr.Dataset]) -> None:
    """Write datasets by group name; None is the root, and comes first."""
    with replacing(path) as scratch:
        try:
            for group, dataset in datasets.items():
                mode: Any = "a" if group else "w"
                _storable(dataset).to_netcdf(scratch, mode=mode, group=group, engine="netcdf4")
        except (RuntimeError, ValueError, TypeError) as error:
            raise unwritable(path, error) from error


def existing_file(path: FilePath) -> Path:
    # An absolute path is never taken for a URL by the NetCDF library.
    file = Path(path).expanduser().absolute()
    if not file.is_file():
        problem = "is a folder, not a file" if file.is_dir() else "no such file"
        raise bad_input("", problem, "Check the name and the working folder.", str(path))
    return file


def _unreadable(path: FilePath, error: Exception) -> Exception:
    reason = getattr(error, "strerror", None) or error
    problem = f"is not a NetCDF file, or is truncated or damaged ({reason})"
    return bad_input("", problem, "Copy or save it again.", str(path))


def _check_classic_length(file: Path) -> None:
    """The NetCDF library reads the missing end of a classic-format file as zeros."""
    with file.open("rb") as stream:
        if stream.read(4) in (b"CDF\x01", b"CDF\x02"):
            from scipy.io import netcdf_file

            stream.seek(0)
            try:
                netcdf_file(stream, mmap=False).close()
            except (ValueError, TypeError, IndexError) as error:
                raise OSError("it ends before its data does") from error


def _storable(dataset: xr.Dataset) -> xr.Dataset:
    copy = dataset.drop_encoding()
    copy.attrs = _storable_attrs(dataset.attrs)
    for name, variable in list(copy.variables.items()):
        values = variable.values
        if values.dtype.kind in "OT":
            values = _plain_array(values)
        copy[name] = xr.Variable(variable.dims, values, _storable_attrs(variable.attrs))
    return copy


def _plain_array(values: np.ndarray) -> np.ndarray:
    """An array of objects as numbers if it holds no text, else as text."""
    given = [value for value in values.flat if as_label(value)]
    if not given or not all(isinstance(value, Real | np.bool_) for value in given):
        return as_labels(values)
    return np.where(as_labels(values) == "", np.nan, values).astype(float)


def _storable_attrs(attrs: Mapping[Any, Any]) -> dict[str, Any]:
    """NetCDF holds text, numbers and lists of one kind. Anything else is kept as JSON."""

    def storable(value: Any) -> Any:
        try:
            array = np.asarray(value)
        except ValueError:
            array = np.asarray(None)
        plain = array.dtype.kind in "iufUS" and array.ndim <= 1 and array.size > 0
        return value if plain else json.dumps(value, default=str)

    return {str(name): storable(value) for name, value in attrs.items()}
