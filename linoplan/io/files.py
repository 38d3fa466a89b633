"""Opens and saves a case in the format that its name says."""

from __future__ import annotations

import xarray as xr

from linoplan.io import netcdf
from linoplan.io.netcdf import FilePath
from linoplan.plan.plan import Plan


def load(path: FilePath) -> xr.Dataset:
    """Read a case. From a plan's file it reads the case that was solved.

    The values are not checked here, so that a faulty case can be opened and mended.
    """
    return netcdf.read_case(path)


def save(case: xr.Dataset, path: FilePath) -> None:
    """Write a case. An existing file is replaced only once the new one is complete."""
    netcdf.write_case(case, path)


def load_plan(path: FilePath) -> Plan:
    """Reopen a plan from its file."""
    return netcdf.read_plan(path)


def holds_plan(path: FilePath) -> bool:
    return netcdf.INPUTS in netcdf.groups(path)
