"""Keeps a name that a user's rules declare theirs, though a later format has taken it.

Rules that were written for format 2 may declare an input `opening_cost`, or a dimension `opening`.
The dataset keeps those names, and is marked with that format. A `Case` has each name only once,
and linoplan's rules read it too. So there the user's input has an alias, and linoplan's is empty.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from linoplan.case.case import Case
from linoplan.case.findings import Findings
from linoplan.case.labels import format_of
from linoplan.case.schema import Input
from linoplan.errors import Finding, bad_input
from linoplan.io.formats import MARK, newer_names, own_names
from linoplan.io.released_names import FIRST_FORMAT_WITH_RULES
from linoplan.model.rules import INPUTS, inputs_on
from linoplan.text.language import tr

NO_LOTS = "no opening lots"
"""An empty dimension, for the fields of lots in a case whose `opening` is the user's."""

_ALIASES = {name: f"own {name}" for name in INPUTS}
_OWN_NAMES = {alias: name for name, alias in _ALIASES.items()}


def marked_for(declared: Sequence[Input], dataset: xr.Dataset) -> xr.Dataset:
    """The dataset with a format in which the declared names are free, so that it is stored so.

    It refuses a case that needs the later format, as one with opening lots does.
    """
    shared = {variable.name: variable for variable in declared if variable.name in INPUTS}
    if not shared or not isinstance(dataset, xr.Dataset):
        return dataset
    if format_of(dataset) > FIRST_FORMAT_WITH_RULES:
        newer_inputs = set(newer_names(dataset, FIRST_FORMAT_WITH_RULES)) - shared.keys()
        if newer_inputs:
            raise bad_input(next(iter(shared)), tr("is taken"), tr("Give your input another name."))
        dataset = dataset.assign_attrs({MARK: np.int64(FIRST_FORMAT_WITH_RULES)})
    # One that is not given comes blank, so that an edit or a roll sees that its name is in use.
    blanks = {name: shared[name].blank for name in shared if name not in dataset.variables}
    return dataset.assign(blanks)


def aliased(declared: Input) -> Input:
    """A declared input under its name in a `Case`."""
    alias = alias_of(declared.name)
    return declared if alias == declared.name else replace(declared, name=alias)


def alias_of(name: str) -> str:
    """What a `Case` calls the user's input of this name."""
    return _ALIASES.get(name, name)


def own_name(name: str) -> str:
    """What the user calls an input of a `Case`."""
    return _OWN_NAMES.get(name, name)


def under_aliases(dataset: xr.Dataset) -> xr.Dataset:
    """The dataset with the user's variables under their names in a `Case`."""
    renamed = {name: _ALIASES[name] for name in own_names(dataset)}
    return dataset.rename_vars(renamed) if renamed else dataset


def without_aliases(case: Case) -> Case:
    """The case with the user's inputs in the place of linoplan's. It is to edit, not to solve."""
    if _OWN_NAMES.keys().isdisjoint(case.inputs):
        return case
    to_edit = copy(case)
    to_edit.inputs = _by_own_name(case.inputs)
    to_edit.as_given = _by_own_name(case.as_given)
    to_edit.compact = _by_own_name(case.compact)
    return to_edit


def _by_own_name(by_name: Mapping[str, Any]) -> dict[str, Any]:
    """The aliases come after linoplan's names, and so win."""
    return {own_name(name): value for name, value in by_name.items()}


def lots_set_aside() -> dict[str, Input]:
    """The fields of opening lots, along `NO_LOTS`."""
    return {
        field.name: replace(field, dims=(NO_LOTS, *field.dims[1:]))
        for field in inputs_on("opening")
    }


class FindingsByOwnName(Findings):
    """Findings that never show an alias."""

    def add(self, finding: Finding, *, warning: bool = False) -> None:
        name = own_name(finding.variable)
        if name != finding.variable:
            finding = replace(finding, variable=name)
        super().add(finding, warning=warning)
