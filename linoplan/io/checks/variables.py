"""Reads each variable of a dataset by itself: its dimensions, its type and its range."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np
import xarray as xr

from linoplan.case.findings import Findings, Index
from linoplan.case.labels import as_floats, as_label, as_labels, own_dims
from linoplan.case.schema import (
    RECORDS,
    SPELLINGS,
    STOCK,
    TIME,
    TIME_NAMES,
    Input,
    Kind,
)
from linoplan.errors import Finding
from linoplan.io.checks.datasets import (
    dims_in_use,
    inputs_of,
    labels_of,
    named_dims,
    record_dims,
    record_labels,
)
from linoplan.io.checks.not_numbers import advice_for
from linoplan.io.checks.spelling import standard_spelling
from linoplan.model.rules import INPUTS, LABELLED_DIMS
from linoplan.text.language import language, tr
from linoplan.text.wording import listing, number

Axes = dict[str, list[str]]
"""The labels of each dimension."""

INFINITE = 1e20
"""HiGHS reads this and more as infinite; NetCDF's fill value lies beyond it too."""


def read_axes(dataset: xr.Dataset, time: str, findings: Findings) -> Axes:
    """The labels of every dimension that an input may have. Records are numbered from 1."""
    inputs = inputs_of(dataset).values()
    in_use = {*dims_in_use(dataset), time}
    input_dims = [dim for variable in inputs for dim in variable.dims]
    every_dim = dict.fromkeys([*LABELLED_DIMS, *named_dims(dataset), *input_dims])
    records = record_dims(dataset)
    labelled = [dim for dim in every_dim if dim not in (TIME, *records)]
    axes = {dim: labels_of(dataset, dim) if dim in in_use else [] for dim in (*labelled, time)}
    _check_axes(dataset, axes, time, findings)
    for dim in records:
        count = _count_records(dataset, dim, inputs) if dim in in_use else 0
        axes[dim] = record_labels(count)
    return axes


def _count_records(dataset: xr.Dataset, dim: str, inputs: Iterable[Input]) -> int:
    if dim in dataset.sizes:
        return dataset.sizes[dim]
    # A single record may be given with no dimension.
    has_field = any(field.name in dataset.variables for field in inputs if dim in field.dims)
    return 1 if has_field else 0


def _check_axes(dataset: xr.Dataset, axes: Axes, time: str, findings: Findings) -> None:
    for dim in ("primary", "product", time):
        if not axes[dim]:
            findings.add(_no_labels(dataset, dim))
    for dim, labels in axes.items():
        _check_labels(dim, labels, findings)
    if STOCK in axes[time]:
        problem = tr(
            "{stock!r} is the origin of opening stock, so it cannot be a period", stock=STOCK
        )
        findings.add(Finding(time, problem, tr("Rename that period.")))


def _no_labels(dataset: xr.Dataset, dim: str) -> Finding:
    was_selected = dim in dataset.coords and not dataset[dim].dims
    if was_selected:
        fix = tr("Select with a list: .sel({dim}=[...]).", dim=dim)
    else:
        fix = tr("List at least one.")
    return Finding(dim, tr("the case has no {dim} labels", dim=tr(dim)), fix)


def _check_labels(dim: str, labels: list[str], findings: Findings) -> None:
    """No label is empty, and none is there twice."""
    for label, times in Counter(labels).items():
        if not label.strip():
            fix = tr("Name every {dim}.", dim=tr(dim))
            findings.add(Finding(dim, tr("a label is empty"), fix))
        elif times > 1:
            problem = tr("duplicate label {label!r}, given {times} times", label=label, times=times)
            findings.add(Finding(dim, problem, tr("Rename or merge them."), {dim: label}))


def read_variable(
    dataset: xr.Dataset, variable: Input, time: str, axes: Axes, findings: Findings
) -> np.ndarray | None:
    """The values of an input, in its own order of dimensions, with length 1 where one is left out.

    Gives None if the variable cannot be read at all.
    """
    dims = own_dims(variable.dims, time)
    if variable.name not in dataset.variables:
        return np.full((1,) * len(dims), variable.blank)
    stored = dataset.variables[variable.name]
    has_foreign_dim = not set(stored.dims).issubset(dims)
    has_dim_twice = len(set(stored.dims)) < stored.ndim
    if has_foreign_dim or has_dim_twice:
        findings.add(_wrong_dims(variable, stored, dims))
        return None
    own_axes = {dim: axes[dim] for dim in dims if dim in stored.dims}
    order = [stored.dims.index(dim) for dim in dims if dim in own_axes]
    values = _read_cells(variable, stored.values.transpose(order), own_axes, findings)
    empty_dims = [dim for dim in dims if not axes[dim]]
    if values.size and empty_dims:
        _check_unattached(variable, values, empty_dims[0], findings)
    return values.reshape([len(axes[dim]) if dim in own_axes else 1 for dim in dims])


def _wrong_dims(variable: Input, stored: xr.Variable, allowed: Sequence[str]) -> Finding:
    problem = tr("has dimensions ({dims})", dims=", ".join(map(str, stored.dims)))
    if allowed:
        fix = tr("It may vary only over {dims}.", dims=listing(allowed))
    else:
        fix = tr("It is a single number.")
    return Finding(variable.name, problem, fix)


def _read_cells(variable: Input, cells: np.ndarray, axes: Axes, findings: Findings) -> np.ndarray:
    """The cells as choices, labels or numbers, whichever the input holds."""
    if variable.kind in SPELLINGS:
        return _read_choices(variable, cells, axes, findings)
    if variable.kind.is_text:
        return as_labels(cells)
    numbers = _read_numbers(variable, cells, axes, findings)
    _check_range(variable, numbers, axes, findings)
    return numbers


def _check_unattached(variable: Input, values: np.ndarray, dim: str, findings: Findings) -> None:
    """A value for every terminal, plant or parameter does nothing in a case that has none."""
    is_given = values != "" if variable.kind.is_text else ~np.isnan(values)
    if not is_given.any() or dim in ("ship", "primary", "product", *RECORDS, *TIME_NAMES):
        return
    problem = tr("is given, but the case has no {dim}", dim=tr(dim))
    if f"primary_{dim}" in INPUTS:
        fix = tr("Give primary_{dim}.", dim=dim)
    else:
        fix = tr("Add a {dim} dimension.", dim=dim)
    findings.add(Finding(variable.name, problem, fix), warning=variable.kind is not Kind.GRADE)


def _read_choices(
    variable: Input, values: np.ndarray, axes: Axes, findings: Findings
) -> np.ndarray:
    """Values from a closed list in their standard spelling, so that 'Ferrovia' is 'rail'."""
    texts, which_text = np.unique(values, return_inverse=True)
    which_text = which_text.reshape(values.shape)
    spellings = [standard_spelling(variable.kind, text) for text in texts.tolist()]
    is_unknown = np.array([spelling is None for spelling in spellings], dtype=bool)
    standard = np.array([spelling or "" for spelling in spellings], dtype=str)

    def describe(cell: Index) -> tuple[str, str]:
        kind = tr(variable.kind.value)
        choices = listing(_choices(variable.kind), last="or")
        problem = tr("{text!r} is not {kind}", text=str(values[cell]), kind=kind)
        return problem, tr("Use {choices}.", choices=choices)

    findings.flag(variable.name, is_unknown[which_text], axes, describe)
    return np.asarray(standard[which_text])


def _choices(kind: Kind) -> list[str]:
    """The values of a closed list as the tables write them. Priority codes have no language."""
    if language() == "pt" and kind is not Kind.PRIORITY:
        return [others[0] for others in SPELLINGS[kind].values()]
    return list(SPELLINGS[kind])


def _read_numbers(
    variable: Input, values: np.ndarray, axes: Axes, findings: Findings
) -> np.ndarray:
    """Floats, with NaN for a cell that is empty or is no number."""
    if values.dtype.kind in "fiub":
        return as_floats(values)
    numbers = np.full(values.shape, np.nan)
    unreadable = np.zeros(values.shape, bool)
    for cell, value in np.ndenumerate(values):
        try:
            text = as_label(int(value) if isinstance(value, bool | np.bool_) else value)
            numbers[cell] = float(text.strip() or "nan")
        except ValueError:
            unreadable[cell] = True

    def describe(cell: Index) -> tuple[str, str]:
        text = as_label(values[cell])
        if variable.name.endswith("_weight") and standard_spelling(Kind.PRIORITY, text):
            fix = tr("A class goes in demand_priority or grade_priority.")
        else:
            fix = advice_for(text, variable) or tr("Give a number, or leave it empty.")
        return tr("{text!r} is not a number", text=text), fix

    findings.flag(variable.name, unreadable, axes, describe)
    return numbers


def _check_range(variable: Input, values: np.ndarray, axes: Axes, findings: Findings) -> None:
    """Numbers are finite, masses and weights are not negative, and a flag is 0 or 1."""

    def flag(wrong: np.ndarray, problem: str, fix: str) -> None:
        def describe(cell: Index) -> tuple[str, str]:
            return f"{number(float(values[cell]))} {problem}", fix

        findings.flag(variable.name, wrong, axes, describe)

    infinite = np.abs(values) >= INFINITE
    if variable.may_be_infinite:
        infinite &= values != np.inf
    empty_is_no_limit = variable.default is None and not variable.derived
    if empty_is_no_limit:
        fix = tr("Give a finite number, or none for no limit.")
    else:
        fix = tr("Give a finite number.")
    flag(infinite, tr("is infinite"), fix)
    if variable.kind in (Kind.MASS, Kind.WEIGHT):
        flag((values < 0) & ~infinite, tr("is negative"), tr("Give 0 or more."))
    if variable.kind is Kind.FLAG:
        other = ~np.isin(values, (0, 1)) & ~np.isnan(values) & ~infinite
        flag(other, tr("is neither 0 nor 1"), tr("Use 1 to allow the pair and 0 to forbid it."))
