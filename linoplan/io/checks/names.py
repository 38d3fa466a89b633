"""Checks the names in a tidy dataset: of its variables, its settings, its labels and its units."""

from __future__ import annotations

from collections import Counter

import xarray as xr

from linoplan.case.findings import LOCATOR_KEY, Findings
from linoplan.case.labels import as_label, trimmed
from linoplan.case.schema import TIME_NAMES, Kind
from linoplan.errors import Finding
from linoplan.io.checks.datasets import (
    cited_labels,
    inputs_of,
    is_as_solved,
    labelled_dims,
    labels_of,
)
from linoplan.io.checks.error_texts import is_error_text
from linoplan.io.checks.near_misses import near_miss, near_setting
from linoplan.io.checks.unit_attributes import unit_findings
from linoplan.io.formats import warnings_of_newer_names
from linoplan.io.released_names import was_added_later
from linoplan.model.rules import INPUTS, LABELLED_DIMS
from linoplan.text.language import LANGUAGES, language_named, tr
from linoplan.text.wording import choose_from


def check_names(dataset: xr.Dataset, findings: Findings) -> None:
    """Run every check of this module. A plan's case has passed them, and is not checked again."""
    newer = warnings_of_newer_names(dataset)
    declared = inputs_of(dataset)
    for warning in newer:
        if warning.variable not in declared:  # the user's rules say whose it is
            findings.add(warning, warning=True)
    users_own = {warning.variable for warning in newer}
    _check_settings(dataset, users_own, findings)
    _check_variable_names(dataset, users_own, findings)
    _check_spellings(dataset, findings)
    _check_error_texts(dataset, findings)
    errors, warnings = unit_findings(dataset)
    for error in errors:
        findings.add(error)
    for warning in warnings:
        findings.add(warning, warning=True)


def _check_settings(dataset: xr.Dataset, users_own: set[str], findings: Findings) -> None:
    language = as_label(dataset.attrs.get("language"))
    if language and "language" not in users_own and not language_named(language):
        problem = tr("{name!r} is unknown", name=language)
        findings.add(Finding("language", problem, choose_from(language, LANGUAGES)), warning=True)
    for name in map(str, dataset.attrs):
        if near_setting(name):
            fix = tr("Did you mean 'money_unit'?")
            findings.add(Finding(name, tr("is not a setting"), fix), warning=True)


def _check_variable_names(dataset: xr.Dataset, users_own: set[str], findings: Findings) -> None:
    """A variable that is no input is either a misspelt one, or the user's own."""
    known = {*inputs_of(dataset), *users_own, *dataset.dims, *LABELLED_DIMS}
    for name in map(str, dataset.variables):
        if name in known:
            continue
        meant = near_miss(name)
        if meant:
            fix = tr(
                "Did you mean {meant!r}? Rename it, or give your own variable a distinct name.",
                meant=meant,
            )
            # A case that was valid before that input existed must stay valid.
            is_allowed = was_added_later(INPUTS[meant])
            findings.add(Finding(name, tr("unknown variable"), fix), warning=is_allowed)
        elif name in dataset.data_vars:
            fix = tr("It is kept for your own constraints, and the plan does not depend on it.")
            findings.add(Finding(name, tr("not a linoplan variable"), fix), warning=True)


def _check_spellings(dataset: xr.Dataset, findings: Findings) -> None:
    """No two labels look the same, as 'Fines' and 'Fines ' do."""
    if is_as_solved(dataset):
        problem = tr("the labels and empty cells of this case are read as when its plan was solved")
        fix = tr("To have them judged anew, open the plan's file with linoplan.load.")
        findings.add(Finding("", problem, fix), warning=True)
        return
    for dim in labelled_dims(dataset):
        if dim not in dataset.dims:
            continue
        distinct = dict.fromkeys(labels_of(dataset, dim))
        for label, times in Counter(map(trimmed, distinct)).items():
            if label and times > 1:
                problem = tr(
                    "{label!r} is given {times} times, with other padding or separate accents",
                    label=label,
                    times=times,
                )
                findings.add(Finding(dim, problem, tr("Rename or merge them.")))


def _check_error_texts(dataset: xr.Dataset, findings: Findings) -> None:
    """An error that came along from a spreadsheet, such as #N/A, is no label."""
    if LOCATOR_KEY in dataset.encoding:
        return  # the reader of tables has judged each cell, and an apostrophe makes it a label
    inputs = inputs_of(dataset)
    label_inputs = [name for name, variable in inputs.items() if variable.kind is Kind.LABEL]
    for name in (*LABELLED_DIMS, *TIME_NAMES, *label_inputs):
        if name not in dataset.variables or dataset.variables[name].dtype.kind != "U":
            continue
        for text in dict.fromkeys(dataset.variables[name].values.ravel().tolist()):
            if is_error_text(text):
                _flag_error_text(dataset, name, text, findings)


def _flag_error_text(dataset: xr.Dataset, name: str, text: str, findings: Findings) -> None:
    variable = dataset.variables[name]
    axes = {dim: cited_labels(dataset, dim) for dim in map(str, variable.dims)}
    problem = tr("holds the error {error}", error=text)
    fix = tr("Put a label in its place.")
    findings.flag(name, variable.values == text, axes, lambda _: (problem, fix))
