"""A case's format says which names are linoplan's. A newer name in it is the user's own."""

from __future__ import annotations

import numpy as np
import xarray as xr

from linoplan.case.labels import as_label, format_of
from linoplan.case.schema import FORMAT_VERSION
from linoplan.errors import bad_input
from linoplan.io.checks.datasets import own_variables
from linoplan.io.released_names import first_format
from linoplan.model.rules import INPUTS
from linoplan.text.language import tr
from linoplan.text.wording import listing

MARK = "format_version"
STAMP = "linoplan_stamped"
"""Says that the mark was added on saving, and is no attribute of the case itself."""
SETTINGS = {"title": 1, "mass_unit": 1, "money_unit": 2, "language": 2}
"""The attributes that linoplan reads, each with the format that brought it."""


def newer_names(case: xr.Dataset, version: float) -> list[str]:
    """The case's variables and attributes whose names linoplan took after that format."""
    variables = [
        name for name, i in INPUTS.items() if first_format(i) > version and name in case.variables
    ]
    later = (name for name, since in SETTINGS.items() if since > version)
    return variables + [name for name in later if as_label(case.attrs.get(name))]


def stamped(case: xr.Dataset) -> xr.Dataset:
    """As it is saved: marked, if a later release could take one of its names."""
    if MARK in case.attrs or not own_variables(case):
        return case
    return case.assign_attrs({MARK: np.int64(FORMAT_VERSION), STAMP: "on saving"})


def as_written(case: xr.Dataset, version: float = FORMAT_VERSION) -> xr.Dataset:
    """As it is loaded from a file of that format: it gains a mark only where that matters."""
    if STAMP in case.attrs:
        version, case = format_of(case), case.copy()
        case.attrs = {k: v for k, v in case.attrs.items() if k not in (MARK, STAMP)}
    if MARK in case.attrs or not newer_names(case, version):
        return case
    return case.assign_attrs({MARK: np.int64(version)})


def admit(case: xr.Dataset, name: str) -> None:
    """Raise the mark of an editable case, if it is too early for one of linoplan's inputs."""
    if first_format(INPUTS[name]) > (version := format_of(case)):
        if theirs := newer_names(case, version):
            problem = tr(
                "is newer than the case's format, in which {theirs} is your own",
                theirs=listing(theirs),
            )
            raise bad_input(name, problem, tr("Rename what is your own first."))
        case.attrs[MARK] = FORMAT_VERSION
