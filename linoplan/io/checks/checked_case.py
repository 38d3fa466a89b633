"""The last step of loading: from a dataset to a checked `Case`.

Every problem is collected in one `Findings`, so that the user hears of them all at once.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import xarray as xr

from linoplan.case.case import Case, first_given
from linoplan.case.findings import LOCATOR_KEY, NOTES_KEY, Findings
from linoplan.case.schema import CORE_DIMS, Input
from linoplan.errors import InputError
from linoplan.io.checks.consistency import check_grades_given, check_inputs
from linoplan.io.checks.datasets import DECLARED_KEY, inputs_of, record_dims, tidy, time_dim
from linoplan.io.checks.declared_names import (
    NO_LOTS,
    FindingsByOwnName,
    aliased,
    lots_set_aside,
    marked_for,
    under_aliases,
    without_aliases,
)
from linoplan.io.checks.names import check_names
from linoplan.io.checks.sense import check_sense
from linoplan.io.checks.variables import Axes, read_axes, read_variable
from linoplan.io.formats import check_mark, own_names
from linoplan.io.released_names import was_added_later
from linoplan.model.rules import INPUTS, RULES
from linoplan.model.rules.outputs import QUANTITIES

_TELL_WHAT_GRADES_ARE_MISSING = ("stock_grade", "opening_grade", "production_grade", "allowed")


def checked(
    dataset: xr.Dataset, own: Sequence[Input] = (), *, solved: bool = False, quiet: bool = False
) -> Case:
    """Read and check a dataset.

    Parameters
    ----------
    dataset
        The case as the user gave it. It is left as it is.
    own
        The inputs that the user's rules declare.
    solved
        Whether it is a plan's case. Its names have been accepted once, and the plan holds its
        warnings, so neither is looked at again.
    quiet
        Whether no one will read the warnings, so that they need not be looked for.

    Raises
    ------
    InputError
        With every problem that was found.
    """
    case, findings, unreadable = _read(dataset, own, solved=solved)
    check_inputs(case, findings, unreadable)
    for rule in RULES:
        if rule.check:
            rule.check(case, findings)
    case.needs = _needed_grades(case)
    if case.periods and unreadable.isdisjoint(_TELL_WHAT_GRADES_ARE_MISSING):
        check_grades_given(case, findings)
    findings.raise_errors()
    if not (solved or quiet):
        check_sense(case, findings)
    case.warnings = findings.warnings
    return case


def unchecked(dataset: xr.Dataset) -> Case:
    """The values and defaults of a case that is halfway through some edits, and may be faulty."""
    case, _, _ = _read(dataset, dataset.encoding.get(DECLARED_KEY, ()), solved=False)
    return without_aliases(case)


def _read(
    dataset: xr.Dataset, own: Sequence[Input], *, solved: bool
) -> tuple[Case, Findings, set[str]]:
    """The case, what is wrong with each variable by itself, and those that could not be read."""
    dataset = tidy(marked_for(own, dataset))
    if own:
        dataset.encoding[DECLARED_KEY] = tuple(own)
    inputs = _inputs_in_order(dataset)
    findings = FindingsByOwnName(dataset.encoding.get(LOCATOR_KEY), inputs, solved=solved)
    findings.warnings += dataset.encoding.get(NOTES_KEY, ())
    check_mark(dataset.attrs)
    if not solved:
        check_names(dataset, findings)

    time = _time_dim(dataset, findings)
    not_inputs = set(own_names(dataset)) - inputs_of(dataset).keys()
    axes = read_axes(dataset.drop_vars(not_inputs), time, findings)
    dataset = _with_labels_for(own, dataset, axes)
    if axes["opening"] and "opening" not in record_dims(dataset):
        inputs |= lots_set_aside()
        axes[NO_LOTS] = []

    readable = under_aliases(dataset.drop_vars(not_inputs))
    as_given, unreadable = _read_values(readable, inputs, time, axes, findings)
    filled = {name: _with_default(inputs[name], values) for name, values in as_given.items()}
    case = Case(dataset, time, axes, inputs, as_given, filled, QUANTITIES)
    axes["origin"] = [*case.opening.names, *case.periods]
    for rule in RULES:
        if rule.defaults:
            rule.defaults(case)
    return case, findings, unreadable


def _inputs_in_order(dataset: xr.Dataset) -> dict[str, Input]:
    """linoplan's inputs, and then those that the user's rules declare.

    Flows are grouped by a dimension through the first input that names it. A user may have
    declared such an input, say for yards, before linoplan had one. Unless the case gives
    linoplan's, that one goes last, so that the user's still counts.
    """
    declared = map(aliased, dataset.encoding.get(DECLARED_KEY, ()))
    inputs = INPUTS | {variable.name: variable for variable in declared}
    named_by_user = {variable.names for variable in dataset.encoding.get(DECLARED_KEY, ())}
    named_by_user -= {"", *CORE_DIMS}
    for name, variable in INPUTS.items():
        is_rival = variable.names in named_by_user and was_added_later(variable)
        if is_rival and name not in dataset.variables:
            inputs[name] = inputs.pop(name)
    return inputs


def _time_dim(dataset: xr.Dataset, findings: Findings) -> str:
    """Nothing can be read without it, so its error is raised at once, with those found so far."""
    try:
        return time_dim(dataset)
    except InputError as error:
        raise InputError([*error.findings, *findings.errors]) from None


def _with_labels_for(own: Sequence[Input], dataset: xr.Dataset, axes: Axes) -> xr.Dataset:
    """The dataset with text labels on each dimension that the user's inputs vary over."""
    dims = {dim for variable in own for dim in variable.dims}
    labelled = dims - set(record_dims(dataset))
    coords = {dim: np.array(axes[dim], dtype=str) for dim in labelled if dim in axes}
    return dataset.assign_coords(coords) if coords else dataset


def _read_values(
    dataset: xr.Dataset, inputs: dict[str, Input], time: str, axes: Axes, findings: Findings
) -> tuple[dict[str, np.ndarray], set[str]]:
    """The values of each input, and the inputs that could not be read. Those are left blank."""
    as_given = {}
    unreadable = set()
    for name, variable in inputs.items():
        values = read_variable(dataset, variable, time, axes, findings)
        if values is None:
            unreadable.add(name)
            values = np.full((1,) * len(variable.dims), variable.blank)
        as_given[name] = values
    return as_given, unreadable


def _with_default(variable: Input, values: np.ndarray) -> np.ndarray:
    if variable.default is None:
        return values
    if isinstance(variable.default, str):
        return np.where(values == "", variable.default, values)
    return first_given(values, np.array(variable.default))


def _needed_grades(case: Case) -> np.ndarray:
    """By product, period and parameter: whether the lots of that delivery must have the grade."""
    used = case.controls
    for rule in RULES:
        if rule.needs:
            used = np.logical_or(used, rule.needs(case))
    # A formula needs its terms, and a dry grade needs the moisture.
    return used @ case.grading.uses
