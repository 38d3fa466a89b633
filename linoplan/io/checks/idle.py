"""Warns of values that are given and can do nothing. Each rule's `idle` hook knows where."""

from __future__ import annotations

import numpy as np

from linoplan.case.case import Case
from linoplan.case.findings import Findings, Index, first_along
from linoplan.case.schema import CORE_DIMS, Input, Kind
from linoplan.model.declarations import Idle
from linoplan.model.rules import RULES
from linoplan.text.language import tr
from linoplan.text.wording import number


def idle_cells(case: Case, name: str) -> list[Idle]:
    """Where an input can make no difference to the plan, for each reason that a rule has."""
    return [found for rule in RULES if rule.idle for found in rule.idle(case, name)]


def warn_of_idle_inputs(case: Case, findings: Findings) -> None:
    for rule in RULES:
        for given in rule.inputs:
            asks = _asks_something(given, case.as_given[given.name])
            if asks.any() and case[given.name].size:
                _warn_of_input(case, findings, given, asks)


def _asks_something(given: Input, values: np.ndarray) -> np.ndarray:
    """A template's default asks for nothing, and nor does a 0 that stands in for one."""
    if given.kind.is_text:
        return np.asarray((values != "") & (values != (given.default or "")))
    if given.default is None:
        return np.asarray(~np.isnan(values))
    return np.asarray(~np.isnan(values) & (values != given.default) & (values != 0))


def _warn_of_input(case: Case, findings: Findings, given: Input, asks: np.ndarray) -> None:
    reasons = [found for found in idle_cells(case, given.name) if found[0].any()]
    if not reasons or _is_told(findings, given.name, reasons):
        return
    values, dims = case.as_given[given.name], case.dims(given.name)
    # A value that stands for many cells is idle only if they all are.
    shared = tuple(axis for axis, size in enumerate(values.shape) if size == 1)
    is_idle = np.any([cells for cells, _, _ in reasons], axis=0).all(axis=shared, keepdims=True)
    if not (asks & is_idle).any():
        return
    wrong = asks & is_idle & ~_is_filled_in(case, given, acts=asks & ~is_idle)
    if case.time in dims:
        wrong = first_along(wrong, axis=dims.index(case.time))

    def describe(i: Index) -> tuple[str, str]:
        _, reason, fix = next(found for found in reasons if found[0][i])
        value = str(values[i]) if given.kind.is_text else number(values[i])
        if given.kind is Kind.PRIORITY:  # the rule's own fix is for a scenario file
            fix = tr("Leave it empty.")
        return tr("{value} has no effect: {reason}", value=value, reason=reason), fix

    findings.flag(given.name, wrong, case.axes_of(*dims), describe, warning=True)


def _is_filled_in(case: Case, given: Input, acts: np.ndarray) -> np.ndarray:
    """Cells that were filled in along with others that do act, as a table is."""
    values, dims = case.as_given[given.name], case.dims(given.name)
    forgiven = np.zeros(values.shape, dtype=bool)
    if case.time in dims:
        forgiven |= acts.any(axis=dims.index(case.time), keepdims=True)
    # A yard, a plant or a resource is listed only for the sake of its figure.
    if {*given.dims} <= {*CORE_DIMS}:
        forgiven |= np.isin(values, values[acts])
    # A table of freights has a figure for the pairs that are never used too.
    if dims[:2] in (("primary", "product"), ("primary", "terminal")):
        for axis in (0, 1):
            is_full = ~np.isnan(values).any(axis=axis, keepdims=True)
            forgiven |= is_full & acts.any(axis=axis, keepdims=True)
    return forgiven


def _is_told(findings: Findings, name: str, reasons: list[Idle]) -> bool:
    """Whether a scenario has said so already, at the line of its edit."""
    told = [warning.problem for warning in findings.warnings if warning.variable == name]
    return any(reason in problem for _, reason, _ in reasons for problem in told)
