"""The only use of the NetCDF library.

The library is not thread-safe, and closing a file that xarray also has open can crash the
process. So it works under xarray's own lock, and never sees a user's path.
"""

from __future__ import annotations

import io
import os
import threading
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from numbers import Real
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import xarray as xr
from xarray.backends import NetCDF4DataStore

from linoplan.case.labels import as_labels, as_text
from linoplan.errors import bad_input
from linoplan.io.atomic import FilePath, existing_file, plainly_named, unreadable
from linoplan.io.checks.conventions import MARKS, PACKING
from linoplan.io.formats import check_mark
from linoplan.io.netcdf.attributes import restored, storable
from linoplan.text.language import tr

_FAILURES = (OSError, RuntimeError, ValueError, TypeError, LookupError, AttributeError)
"""What the library and xarray raise for a damaged file, or for data that cannot be stored."""

_ENCODING_FOR_TIDY = ("dtype", "units")
"""What `tidy` needs of a variable's encoding: its type in the file, and the time zone of dates."""


def _shared_lock() -> Any:
    """xarray's lock is private. Without it, linoplan's own threads are still kept apart."""
    try:
        from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK
    except ImportError:
        return threading.Lock()
    return NETCDF4_PYTHON_LOCK


LOCK = _shared_lock()

if hasattr(os, "register_at_fork"):
    # Or a child would inherit the lock held, and the library half way through a call.
    os.register_at_fork(
        before=LOCK.acquire, after_in_parent=LOCK.release, after_in_child=LOCK.release
    )


class StoredFile:
    """A NetCDF file, read into memory at once. Nothing stays open, so the file is free."""

    def __init__(self, path: FilePath) -> None:
        self.place = str(path)
        try:
            self._content = existing_file(path).read_bytes()
        except OSError as error:
            raise unreadable(path, error) from error
        with self._opened() as root:
            _check_classic_length(self._content)
            self.groups = list(root.groups)
            self.attrs = {name: root.getncattr(name) for name in root.ncattrs()}
        self.version = check_mark(self.attrs, self.place)

    def read(
        self,
        group: str | None = None,
        names: Collection[str] | None = None,
        part: Mapping[str, slice] | None = None,
        *,
        raw: bool = False,
    ) -> xr.Dataset:
        """Read one group as a dataset.

        Parameters
        ----------
        group
            The group's name, or None for the root.
        names
            The variables to read, or None for all.
        part
            For some dimensions, the slice to read.
        raw
            Whether numbers stay packed and filled as they are stored, for `tidy` to decode.
        """
        with self._opened() as root:
            variables, attrs = _store(root, group).load()
            wanted = {
                name: variable.isel(part, missing_dims="ignore").load()
                for name, variable in variables.items()
                if names is None or name in names
            }
            packing = {}
            if raw:
                packing = {name: _pop_packing(variable) for name, variable in wanted.items()}
            dataset = xr.decode_cf(xr.Dataset(wanted, attrs=attrs), decode_timedelta=False).load()
        check_mark(dataset.attrs, self.place)
        _clear_encodings(dataset, keep=_ENCODING_FOR_TIDY if raw else ())
        _objects_to_text(dataset)
        for name, variable in dataset.variables.items():
            variable.attrs = restored(variable.attrs | packing.get(name, {}))
        dataset.attrs = restored(dataset.attrs)
        return dataset

    @contextmanager
    def _opened(self) -> Iterator[Any]:
        """The file's root group, under the lock. Any failure within becomes an `InputError`."""
        try:
            with LOCK, netCDF4.Dataset("in memory", memory=self._content) as root:
                yield root
        except UnicodeDecodeError as error:
            problem = tr("holds text that is not UTF-8: {text!r}", text=as_text(error.object))
            fix = tr("Save its text as UTF-8, or name its encoding in the attribute _Encoding.")
            raise bad_input("", problem, fix, self.place) from error
        except _FAILURES as error:
            reason = getattr(error, "strerror", None) or error
            problem = tr(
                "is not a NetCDF file, or is truncated or damaged ({reason})", reason=reason
            )
            raise bad_input("", problem, tr("Copy or save it again."), self.place) from error


def write_groups(scratch: Path, datasets: Mapping[str | None, xr.Dataset]) -> None:
    """Write datasets by group name, where None is the root, or raise an `OSError`."""
    # Not in memory: such a file is padded, loses the order of its variables, and cannot be
    # appended to.
    with plainly_named(scratch) as file:
        try:
            # Before the lock, which a dataset needs to read its own file.
            groups = {group: _storable(dataset) for group, dataset in datasets.items()}
            with LOCK, netCDF4.Dataset(file, "w") as root:
                for group, dataset in groups.items():
                    dataset.dump_to_store(_store(root, group, "w"))
        except _FAILURES as error:
            raise OSError(getattr(error, "strerror", None) or error) from error


def _store(root: Any, group: str | None, mode: str = "r") -> Any:
    """xarray's view of an open file, for one who holds the lock already."""
    return NetCDF4DataStore(root, group, mode, lock=False)


def _pop_packing(variable: xr.Variable) -> dict[str, Any]:
    """Take away the attributes by which xarray would decode numbers, other than dates."""
    is_date = "since" in str(variable.attrs.get("units"))
    if variable.dtype.kind not in "fiu" or is_date:
        return {}
    return {key: variable.attrs.pop(key) for key in (*MARKS, *PACKING) if key in variable.attrs}


def _clear_encodings(dataset: xr.Dataset, keep: Collection[str]) -> None:
    """Forget how the dataset was stored, so that it has no bearing on how it is saved again."""
    for variable in dataset.variables.values():
        variable.encoding = {key: value for key, value in variable.encoding.items() if key in keep}
    dataset.encoding = {}


def _objects_to_text(dataset: xr.Dataset) -> None:
    """The library gives some text back as objects."""
    for name, variable in list(dataset.variables.items()):
        if variable.dtype == object and all(isinstance(cell, str) for cell in variable.values.flat):
            dataset[name] = xr.Variable(variable.dims, variable.values.astype(str), variable.attrs)


def _check_classic_length(content: bytes) -> None:
    """Refuse a classic-format file that is cut short. The library would read its end as zeros."""
    if content[:4] in (b"CDF\x01", b"CDF\x02"):
        from scipy.io import netcdf_file

        try:
            netcdf_file(io.BytesIO(content), mmap=False).close()
        except (ValueError, TypeError, IndexError) as error:
            raise OSError(tr("it ends before its data does")) from error


def _storable(dataset: xr.Dataset) -> xr.Dataset:
    """A copy with only the values and attributes that NetCDF can hold."""
    variables = {}
    for name, variable in dataset.variables.items():
        if not isinstance(name, str) or not name:
            raise ValueError(tr("the name of the variable {name!r} is not text", name=name))
        values = plain_array(variable.values)
        variables[name] = xr.Variable(variable.dims, values, storable(variable.attrs))
    return xr.Dataset(variables, attrs=storable(dataset.attrs)).set_coords(list(dataset.coords))


def plain_array(values: np.ndarray) -> np.ndarray:
    """An array of objects as numbers if all its filled cells are numbers, and else as text."""
    if values.dtype.kind not in "OT":
        return values
    filled = [value for value in values.flat if as_text(value)]
    if filled and all(isinstance(value, Real | np.bool_) for value in filled):
        return np.where(as_labels(values) == "", np.nan, values).astype(float)
    return as_labels(values)
