"""Reads each variable of a dataset by itself: its dimensions, its type and its range."""

from __future__ import annotations

from collections import Counter
from functools import partial

import numpy as np
import xarray as xr

from linoplan.case.findings import LOCATOR_KEY, Findings, Index
from linoplan.case.labels import as_floats, as_label, as_labels, format_of, own_dims, trimmed
from linoplan.case.schema import (
    FORMAT_VERSION,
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
    cited_labels,
    dims_in_use,
    inputs_of,
    is_as_solved,
    labels_of,
    named_dims,
)
from linoplan.io.checks.error_texts import is_error_text
from linoplan.io.checks.names import near_miss, near_setting
from linoplan.io.checks.not_numbers import instead_of
from linoplan.io.checks.spelling import spelled as spelled
from linoplan.io.checks.unit_attributes import unit_findings
from linoplan.io.formats import newer_names
from linoplan.io.released_names import first_format
from linoplan.model.rules import INPUTS, LABELLED_DIMS
from linoplan.text.language import LANGUAGES, language, language_named, tr
from linoplan.text.wording import choose_from, listing, number

Axes = dict[str, list[str]]

INFINITE = 1e20
"""HiGHS reads this and more as infinite; NetCDF's fill value lies beyond it too."""


def read_axes(dataset: xr.Dataset, time: str, findings: Findings) -> Axes:
    """The labels of every dimension. Records are numbered from 1."""
    inputs, named = inputs_of(dataset), named_dims(dataset)
    dims = [*LABELLED_DIMS, *named, *(dim for given in inputs.values() for dim in given.dims)]
    dims = [dim for dim in dict.fromkeys(dims) if dim not in (TIME, *RECORDS)]
    in_use = {*dims_in_use(dataset), time}
    axes = {dim: labels_of(dataset, dim) if dim in in_use else [] for dim in (*dims, time)}
    for dim in ("primary", "product", time):
        if not axes[dim]:
            selected = dim in dataset.coords and not dataset[dim].dims
            fix = (
                tr("Select with a list: .sel({dim}=[...]).", dim=dim)
                if selected
                else tr("List at least one.")
            )
            findings.add(Finding(dim, tr("the case has no {dim} labels", dim=tr(dim)), fix))
    for dim, labels in axes.items():
        for label, times in Counter(labels).items():
            if not label.strip():
                findings.add(
                    Finding(dim, tr("a label is empty"), tr("Name every {dim}.", dim=tr(dim)))
                )
            elif times > 1:
                problem = tr(
                    "duplicate label {label!r}, given {times} times", label=label, times=times
                )
                findings.add(Finding(dim, problem, tr("Rename or merge them."), {dim: label}))
    if STOCK in axes[time]:
        problem = tr(
            "{stock!r} is the origin of opening stock, so it cannot be a period", stock=STOCK
        )
        findings.add(Finding(time, problem, tr("Rename that period.")))
    for dim in RECORDS:
        has_one = any(i.name in dataset.variables for i in inputs.values() if dim in i.dims)
        axes[dim] = [
            str(i + 1) for i in range(dataset.sizes.get(dim, int(has_one)) * (dim in in_use))
        ]
    return axes


def check_names(dataset: xr.Dataset, findings: Findings) -> None:
    """What a case's names, labels and units say. A solved case is not asked this again."""
    _check_variable_names(dataset, findings)
    _check_spellings(dataset, findings)
    _check_error_texts(dataset, findings)
    errors, doubts = unit_findings(dataset)
    for finding in errors:
        findings.add(finding)
    for finding in doubts:
        findings.add(finding, warning=True)


def _check_spellings(dataset: xr.Dataset, findings: Findings) -> None:
    if is_as_solved(dataset):
        problem = tr("the labels and empty cells of this case are read as when its plan was solved")
        fix = tr("To have them judged anew, open the plan's file with linoplan.load.")
        findings.add(Finding("", problem, fix), warning=True)
        return
    for dim in (*dims_in_use(dataset).intersection(LABELLED_DIMS), *TIME_NAMES):
        labels = labels_of(dataset, dim) if dim in dataset.dims else []
        alike = Counter(map(trimmed, dict.fromkeys(labels)))
        for label, times in alike.items():
            if label and times > 1:
                problem = tr(
                    "{label!r} is given {times} times, with other padding or separate accents",
                    label=label,
                    times=times,
                )
                findings.add(Finding(dim, problem, tr("Rename or merge them.")))


def _check_error_texts(dataset: xr.Dataset, findings: Findings) -> None:
    """An error that came along from a spreadsheet is no label."""
    if LOCATOR_KEY in dataset.encoding:
        return  # the reader of tables has judged each cell, and an apostrophe makes it a label
    named = [name for name, given in inputs_of(dataset).items() if given.kind is Kind.LABEL]
    for name in (*LABELLED_DIMS, *TIME_NAMES, *named):
        if name not in dataset.variables or dataset.variables[name].dtype.kind != "U":
            continue
        variable = dataset.variables[name]
        for text in filter(is_error_text, dict.fromkeys(variable.values.ravel().tolist())):
            axes = {str(dim): cited_labels(dataset, str(dim)) for dim in variable.dims}
            words = tr("holds the error {error}", error=text), tr("Put a label in its place.")
            findings.flag(name, variable.values == text, axes, partial(_always, words))


def _always(words: tuple[str, str], _index: Index) -> tuple[str, str]:
    return words


def _check_variable_names(dataset: xr.Dataset, findings: Findings) -> None:
    inputs, theirs = inputs_of(dataset), newer_names(dataset, format_of(dataset))
    for name in theirs:
        problem = tr("is taken as your own, since the case is marked with an earlier format")
        fix = tr(
            "If you mean linoplan's input, set format_version to {format_version}.",
            format_version=FORMAT_VERSION,
        )
        findings.add(Finding(name, problem, fix), warning=True)
    spoken = as_label(dataset.attrs.get("language"))
    if spoken and "language" not in theirs and not language_named(spoken):
        problem = tr("{name!r} is unknown", name=spoken)
        findings.add(Finding("language", problem, choose_from(spoken, LANGUAGES)), warning=True)
    for name in filter(near_setting, map(str, dataset.attrs)):
        findings.add(
            Finding(name, tr("is not a setting"), tr("Did you mean 'money_unit'?")), warning=True
        )
    for name in map(str, dataset.variables):
        if name in (*inputs, *theirs, *dataset.dims, *LABELLED_DIMS):
            continue
        if meant := near_miss(name):
            fix = tr(
                "Did you mean {meant!r}? Rename it, or give your own variable a distinct name.",
                meant=meant,
            )
            findings.add(
                Finding(name, tr("unknown variable"), fix), warning=first_format(INPUTS[meant]) > 1
            )
        elif name in dataset.data_vars:
            fix = tr("It is kept for your own constraints, and the plan does not depend on it.")
            findings.add(Finding(name, tr("not a linoplan variable"), fix), warning=True)


def read_variable(
    dataset: xr.Dataset, variable: Input, time: str, axes: Axes, findings: Findings
) -> np.ndarray | None:
    """The values in the schema's order of dimensions, with length 1 where one is left out.

    Gives None if the variable cannot be read at all.
    """
    dims = own_dims(variable.dims, time)
    if variable.name not in dataset.variables:
        return np.full((1,) * len(dims), variable.blank)
    given = dataset.variables[variable.name]
    if set(given.dims) - set(dims) or len(set(given.dims)) < given.ndim:
        problem = tr("has dimensions ({dims})", dims=", ".join(map(str, given.dims)))
        fix = (
            tr("It may vary only over {dims}.", dims=listing(dims))
            if dims
            else tr("It is a single number.")
        )
        findings.add(Finding(variable.name, problem, fix))
        return None
    present = [dim for dim in dims if dim in given.dims]
    values = given.values.transpose([given.dims.index(dim) for dim in present])
    own_axes = {dim: axes[dim] for dim in present}
    if variable.kind in SPELLINGS:
        values = _read_choices(variable, values, own_axes, findings)
    elif variable.kind.is_text:
        values = as_labels(values)
    else:
        values = _read_numbers(variable, values, own_axes, findings)
        _check_range(variable, values, own_axes, findings)
    if values.size and (empty := [dim for dim in dims if not axes[dim]]):
        _check_unattached(variable, values, empty[0], findings)
    return values.reshape([len(axes[dim]) if dim in present else 1 for dim in dims])


def _check_unattached(variable: Input, values: np.ndarray, dim: str, findings: Findings) -> None:
    """A value for every terminal, plant or parameter does nothing in a case that has none."""
    given = values != "" if variable.kind.is_text else ~np.isnan(values)
    if not given.any() or dim in ("ship", "primary", "product", *RECORDS, *TIME_NAMES):
        return
    is_grade = variable.kind is Kind.GRADE
    fix = (
        tr("Give primary_{dim}.", dim=dim)
        if f"primary_{dim}" in INPUTS
        else tr("Add a {dim} dimension.", dim=dim)
    )
    problem = tr("is given, but the case has no {dim}", dim=tr(dim))
    findings.add(Finding(variable.name, problem, fix), warning=not is_grade)


def _read_choices(
    variable: Input, values: np.ndarray, axes: Axes, findings: Findings
) -> np.ndarray:
    texts, position = np.unique(values, return_inverse=True)
    standard = [spelled(variable.kind, text) for text in texts.tolist()]
    position = position.reshape(values.shape)
    choices = listing(_choices(variable.kind), last="or")
    findings.flag(
        variable.name,
        np.array([s is None for s in standard], dtype=bool)[position],
        axes,
        lambda i: (
            tr("{text!r} is not {kind}", text=str(values[i]), kind=tr(variable.kind.value)),
            tr("Use {choices}.", choices=choices),
        ),
    )
    return np.asarray(np.array([s or "" for s in standard], dtype=str)[position])


def _choices(kind: Kind) -> list[str]:
    """As the tables write them. Priority codes are the same in any language."""
    if language() == "pt" and kind is not Kind.PRIORITY:
        return [others[0] for others in SPELLINGS[kind].values()]
    return list(SPELLINGS[kind])


def _read_numbers(
    variable: Input, values: np.ndarray, axes: Axes, findings: Findings
) -> np.ndarray:
    if values.dtype.kind in "fiub":
        return as_floats(values)
    numbers, unreadable = np.full(values.shape, np.nan), np.zeros(values.shape, bool)
    for index, value in np.ndenumerate(values):
        try:
            text = as_label(int(value) if isinstance(value, bool | np.bool_) else value)
            numbers[index] = float(text.strip() or "nan")
        except ValueError:
            unreadable[index] = True

    def describe(index: Index) -> tuple[str, str]:
        text = as_label(values[index])
        if variable.name.endswith("_weight") and spelled(Kind.PRIORITY, text):
            return tr("{text!r} is not a number", text=text), tr(
                "A class goes in demand_priority or grade_priority."
            )
        fix = instead_of(text, variable) or tr("Give a number, or leave it empty.")
        return tr("{text!r} is not a number", text=text), fix

    findings.flag(variable.name, unreadable, axes, describe)
    return numbers


def _check_range(variable: Input, values: np.ndarray, axes: Axes, findings: Findings) -> None:
    def flag(wrong: np.ndarray, problem: str, fix: str) -> None:
        findings.flag(
            variable.name, wrong, axes, lambda i: (f"{number(float(values[i]))} {problem}", fix)
        )

    infinite = (np.abs(values) >= INFINITE) & ~((values == np.inf) & variable.may_be_infinite)
    unlimited = variable.default is None and not variable.derived
    fix = (
        tr("Give a finite number, or none for no limit.")
        if unlimited
        else tr("Give a finite number.")
    )
    flag(infinite, tr("is infinite"), fix)
    if variable.kind in (Kind.MASS, Kind.WEIGHT):
        flag((values < 0) & ~infinite, tr("is negative"), tr("Give 0 or more."))
    if variable.kind is Kind.FLAG:
        other = ~np.isin(values, (0, 1)) & ~np.isnan(values) & ~infinite
        flag(other, tr("is neither 0 nor 1"), tr("Use 1 to allow the pair and 0 to forbid it."))
