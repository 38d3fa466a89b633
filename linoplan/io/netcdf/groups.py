"""NetCDF files: a case at the root, or a plan at the root with its case in the group `inputs`."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

import xarray as xr

from linoplan.errors import InputError, bad_input
from linoplan.io.atomic import FilePath, replacing
from linoplan.io.checks.datasets import as_solved, tidy
from linoplan.io.formats import as_written, stamped
from linoplan.io.netcdf.library import StoredFile, write_groups
from linoplan.text.language import tr

INPUTS = "inputs"
"""The group that holds the case, in a file of results."""

# Every plan has these. Another program's file may happen to have a group of that name.
_PLAN_ATTRIBUTES = frozenset({"status", "objective"})
_PLAN_VARIABLES = frozenset({"flow_mass", "objective_by_goal"})


def kind_of(file: StoredFile) -> str:
    """What a file holds: "case", "plan" or "sweep"."""
    if INPUTS not in file.groups:
        return "case"
    return "sweep" if str(file.attrs.get("kind")) == "sweep" else "plan"


def read_case(path: FilePath) -> xr.Dataset:
    """The case in a case file, or the one that a plan was made from."""
    file = StoredFile(path)
    group = None if kind_of(file) == "case" else INPUTS
    dataset = file.read(group, raw=True)
    return tidy(as_written(dataset, file.version))


def case_in(file: StoredFile) -> xr.Dataset:
    """The case that goes with the results in a plan's or a sweep's file."""
    return as_solved(as_written(file.read(INPUTS), file.version))


def read_plan(path: FilePath) -> tuple[xr.Dataset, xr.Dataset]:
    """The results in a plan's file, and the case that they are for."""
    file = StoredFile(path)
    kind = kind_of(file)
    if kind == "sweep":
        fix = tr("Pick one with --scenario NAME.")
        raise bad_input("", tr("is a sweep of several plans"), fix, str(path))
    if kind != "plan" or not _PLAN_ATTRIBUTES.issubset(file.attrs):
        raise not_a_plan(path)
    results = file.read()
    if not _PLAN_VARIABLES.issubset(results):
        raise not_a_plan(path)
    return results, case_in(file)


def not_a_plan(path: FilePath) -> InputError:
    """The error to raise for a file that should hold a plan, and does not."""
    fix = tr("Make one with: linoplan solve CASE -o PLAN.nc")
    return bad_input("", tr("is not a plan"), fix, str(path))


def write_case(case: xr.Dataset, path: FilePath) -> None:
    """Write a case by itself, at the root of the file."""
    with replacing(path) as scratch:
        write_groups(scratch, {None: stamped(tidy(case))})


@contextmanager
def writing_plan(results: xr.Dataset, case: xr.Dataset, path: FilePath) -> Iterator[None]:
    """Write a plan with its case. It replaces the file at `path` only if the block succeeds too."""
    with replacing(path) as scratch:
        write_groups(scratch, {None: results, INPUTS: case})
        yield
