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
from linoplan.case.schema import FORMAT_VERSION
from linoplan.errors import bad_input
from linoplan.io.atomic import FilePath, existing_file, plainly_named, unreadable
from linoplan.io.checks.checked_case import check_format_version
from linoplan.io.checks.conventions import MARKS, PACKING
from linoplan.io.formats import MARK
from linoplan.io.netcdf.attributes import restored, storable
from linoplan.text.language import tr

_FAILURES = (OSError, RuntimeError, ValueError, TypeError, LookupError, AttributeError)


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
    """A NetCDF file as it was when this was made. It keeps the bytes, and nothing open."""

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
        check_format_version(version := self.attrs.get(MARK, FORMAT_VERSION), self.place)
        self.version = float(str(version))

    def read(
        self,
        group: str | None = None,
        names: Collection[str] | None = None,
        part: Mapping[str, slice] | None = None,
        *,
        raw: bool = False,
    ) -> xr.Dataset:
        """A group, or the root; or only the variables in `names`, and a `part` of dimensions.

        raw: numbers stay packed and filled as they are stored, for `tidy` to decode.
        """
        with self._opened() as root:
            variables, attrs = _store(root, group).load()
            wanted = {
                name: variable.isel(part, missing_dims="ignore").load()
                for name, variable in variables.items()
                if names is None or name in names
            }
            withheld = {name: _withheld(v) for name, v in wanted.items()} if raw else {}
            dataset = xr.decode_cf(xr.Dataset(wanted, attrs=attrs), decode_timedelta=False).load()
        check_format_version(dataset.attrs.get(MARK, FORMAT_VERSION), self.place)
        for name, variable in dataset.variables.items():
            variable.attrs.update(withheld.get(name, {}))
            kept = variable.encoding.keys() & {"dtype", "units"} if raw else set()
            variable.encoding = {key: variable.encoding[key] for key in kept}
        dataset.encoding = {}
        # Text comes back as objects in some cases, and as floats when there is none.
        for name, variable in list(dataset.variables.items()):
            if variable.dtype == object and all(isinstance(v, str) for v in variable.values.flat):
                text = variable.values.astype(str)
                dataset[name] = xr.Variable(variable.dims, text, variable.attrs)
        for variable in dataset.variables.values():
            variable.attrs = restored(variable.attrs)
        dataset.attrs = restored(dataset.attrs)
        return dataset

    @contextmanager
    def _opened(self) -> Iterator[Any]:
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


def _withheld(variable: xr.Variable) -> dict[str, Any]:
    """Takes away the attributes by which xarray would decode numbers, other than dates."""
    if variable.dtype.kind not in "fiu" or "since" in str(variable.attrs.get("units")):
        return {}
    return {key: variable.attrs.pop(key) for key in (*MARKS, *PACKING) if key in variable.attrs}


def _check_classic_length(content: bytes) -> None:
    """The NetCDF library reads the missing end of a classic-format file as zeros."""
    if content[:4] in (b"CDF\x01", b"CDF\x02"):
        from scipy.io import netcdf_file

        try:
            netcdf_file(io.BytesIO(content), mmap=False).close()
        except (ValueError, TypeError, IndexError) as error:
            raise OSError(tr("it ends before its data does")) from error


def _storable(dataset: xr.Dataset) -> xr.Dataset:
    variables = {}
    for name, variable in dataset.variables.items():
        if not isinstance(name, str) or not name:
            raise ValueError(tr("the name of the variable {name!r} is not text", name=name))
        values = plain_array(variable.values)
        variables[name] = xr.Variable(variable.dims, values, storable(variable.attrs))
    return xr.Dataset(variables, attrs=storable(dataset.attrs)).set_coords(list(dataset.coords))


def plain_array(values: np.ndarray) -> np.ndarray:
    """An array of objects as numbers if it holds no text, else as text."""
    if values.dtype.kind not in "OT":
        return values
    given = [value for value in values.flat if as_text(value)]
    if not given or not all(isinstance(value, Real | np.bool_) for value in given):
        return as_labels(values)
    return np.where(as_labels(values) == "", np.nan, values).astype(float)
