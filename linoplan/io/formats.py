"""Tells which names in a case are linoplan's, and which are the user's own, by the case's format.

A case may be marked with a format, in its attribute `format_version`. With no mark it is of the
current one. A name that linoplan took after that format is the user's own. For example, `premium`
came with format 2, so in a case of format 1 it is a user's variable, and changes no price.

`released_names.py` lists the names of each format.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from linoplan.case.labels import as_label, format_of
from linoplan.case.schema import FORMAT_VERSION, Input
from linoplan.errors import Finding, InputError, bad_input
from linoplan.io.released_names import SETTINGS, first_format
from linoplan.model.rules import INPUTS
from linoplan.text.language import tr
from linoplan.text.wording import listing

MARK = "format_version"
STAMP = "linoplan_stamped"
"""An attribute that says that the mark was added on saving, and is not the case's own."""


def check_format_version(version: object, place: str = "") -> None:
    """Refuse a format that this linoplan cannot read."""
    try:
        is_readable = 1 <= float(str(version)) <= FORMAT_VERSION
    except ValueError:
        is_readable = False
    if not is_readable:
        problem = tr(
            "is {version}, and this linoplan reads up to {format_version}",
            version=version,
            format_version=FORMAT_VERSION,
        )
        fix = tr("Upgrade to the newer linoplan that wrote it.")
        raise InputError(Finding(MARK, problem, fix, place=place))


def check_mark(attrs: Mapping[Any, Any], place: str = "") -> float:
    """The format that a file or dataset is marked with. Refuses one that cannot be read."""
    version = attrs.get(MARK, FORMAT_VERSION)
    check_format_version(version, place)
    return float(str(version))


def built_in(case: xr.Dataset) -> dict[str, Input]:
    """linoplan's inputs, without those whose names are the user's in this case."""
    taken = own_names(case)
    return {name: variable for name, variable in INPUTS.items() if name not in taken}


def own_variables(case: xr.Dataset) -> list[str]:
    """All the variables of a case that are not linoplan's inputs."""
    inputs = built_in(case)
    return [str(name) for name in case.variables if name not in inputs and name not in case.dims]


def own_names(case: xr.Dataset) -> list[str]:
    """The user's variables whose names linoplan took only after the case's format."""
    return _newer_variables(case, format_of(case))


def has_setting(case: xr.Dataset, name: str) -> bool:
    """Whether the case's format has a setting, so that an attribute of that name is linoplan's."""
    return SETTINGS[name] <= format_of(case)


def newer_names(case: xr.Dataset, version: float) -> list[str]:
    """The case's variables and attributes whose names linoplan took after format `version`."""
    newer_settings = [name for name, first in SETTINGS.items() if first > version]
    attributes = [name for name in newer_settings if as_label(case.attrs.get(name))]
    return _newer_variables(case, version) + attributes


def _newer_variables(case: xr.Dataset, version: float) -> list[str]:
    return [
        name
        for name, variable in INPUTS.items()
        if first_format(variable) > version and name in case.variables
    ]


def warnings_of_newer_names(case: xr.Dataset) -> list[Finding]:
    """A warning for each name that looks like linoplan's, but is the user's in this case."""
    problem = tr("is taken as your own, since the case is marked with an earlier format")
    fix = tr(
        "If you mean linoplan's input, set format_version to {format_version}.",
        format_version=FORMAT_VERSION,
    )
    return [Finding(name, problem, fix) for name in newer_names(case, format_of(case))]


def stamped(case: xr.Dataset) -> xr.Dataset:
    """The case to save. It is marked if it has own variables, whose names a release could take."""
    if MARK in case.attrs or not own_variables(case):
        return case
    return case.assign_attrs({MARK: np.int64(FORMAT_VERSION), STAMP: "on saving"})


def as_written(case: xr.Dataset, version: float = FORMAT_VERSION) -> xr.Dataset:
    """The case as its author meant it, when it is loaded from a file of format `version`.

    A mark that `stamped` added is taken off. The case is marked again only if it uses a name that
    linoplan has taken since.
    """
    if STAMP in case.attrs:
        version = format_of(case)
        case = case.copy()
        case.attrs = {key: value for key, value in case.attrs.items() if key not in (MARK, STAMP)}
    if MARK in case.attrs or not newer_names(case, version):
        return case
    return case.assign_attrs({MARK: np.int64(version)})


def names_in_the_way(case: xr.Dataset, name: str) -> list[str]:
    """The user's names that would turn into linoplan's, were the format raised to hold `name`."""
    version = format_of(case)
    is_too_early = first_format(INPUTS[name]) > version
    return newer_names(case, version) if is_too_early else []


def raise_format_for(case: xr.Dataset, name: str) -> None:
    """Let an editable case hold the input `name`, by raising its format if that is too early."""
    taken = names_in_the_way(case, name)
    if taken:
        problem = tr(
            "is newer than the case's format, in which {theirs} is your own",
            theirs=listing(taken),
        )
        raise bad_input(name, problem, tr("Rename what is your own first."))
    if first_format(INPUTS[name]) > format_of(case):
        case.attrs[MARK] = FORMAT_VERSION
