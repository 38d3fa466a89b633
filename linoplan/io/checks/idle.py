"""Warns of values that are given, but can have no effect on the plan.

Each rule's `idle` hook says where its inputs do nothing, and why. This module decides which of
those cells are worth a warning.
"""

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
    return [idle for rule in RULES if rule.idle for idle in rule.idle(case, name)]


def warn_of_idle_inputs(case: Case, findings: Findings) -> None:
    """Warn of each value that asks for something, and cannot get it."""
    for rule in RULES:
        for variable in rule.inputs:
            asks = _asks_something(variable, case.as_given[variable.name])
            if asks.any() and case[variable.name].size:
                _warn_of_input(case, findings, variable, asks)


def _asks_something(variable: Input, values: np.ndarray) -> np.ndarray:
    """The cells that are filled with something other than the default, or a 0 in its place."""
    if variable.kind.is_text:
        return np.asarray((values != "") & (values != (variable.default or "")))
    if variable.default is None:
        return np.asarray(~np.isnan(values))
    return np.asarray(~np.isnan(values) & (values != variable.default) & (values != 0))


def _warn_of_input(case: Case, findings: Findings, variable: Input, asks: np.ndarray) -> None:
    name = variable.name
    reasons = [(cells, reason, fix) for cells, reason, fix in idle_cells(case, name) if cells.any()]
    if not reasons or _is_reported(findings, name, reasons):
        return
    values = case.as_given[name]
    dims = case.dims(name)
    for_any_reason = np.any([cells for cells, _, _ in reasons], axis=0)
    # A value that stands for many cells is idle only if they all are.
    shared_axes = tuple(axis for axis, size in enumerate(values.shape) if size == 1)
    is_idle = for_any_reason.all(axis=shared_axes, keepdims=True)
    wrong = asks & is_idle
    if not wrong.any():
        return
    wrong = wrong & ~_is_filled_in(case, variable, has_effect=asks & ~is_idle)
    if case.time in dims:
        wrong = first_along(wrong, axis=dims.index(case.time))

    def describe(cell: Index) -> tuple[str, str]:
        reason, fix = next((reason, fix) for cells, reason, fix in reasons if cells[cell])
        value = str(values[cell]) if variable.kind.is_text else number(values[cell])
        if variable.kind is Kind.PRIORITY:  # the rule's own fix is for a scenario file
            fix = tr("Leave it empty.")
        return tr("{value} has no effect: {reason}", value=value, reason=reason), fix

    findings.flag(name, wrong, case.axes_of(*dims), describe, warning=True)


def _is_filled_in(case: Case, variable: Input, has_effect: np.ndarray) -> np.ndarray:
    """The cells that were probably filled in along with others that have an effect.

    People fill a whole row or table with a figure, and do not mean each of its cells.
    """
    values = case.as_given[variable.name]
    dims = case.dims(variable.name)
    filled_in = np.zeros(values.shape, dtype=bool)
    if case.time in dims:
        filled_in |= has_effect.any(axis=dims.index(case.time), keepdims=True)
    # A copy of a value that has an effect. That is no excuse for a yard, a plant or a resource,
    # which is listed only for the sake of its figure.
    if {*variable.dims} <= {*CORE_DIMS}:
        filled_in |= np.isin(values, values[has_effect])
    # A table of freights has a figure for the pairs that are never used too.
    if dims[:2] in (("primary", "product"), ("primary", "terminal")):
        for axis in (0, 1):
            is_full = ~np.isnan(values).any(axis=axis, keepdims=True)
            filled_in |= is_full & has_effect.any(axis=axis, keepdims=True)
    return filled_in


def _is_reported(findings: Findings, name: str, reasons: list[Idle]) -> bool:
    """Whether a scenario has warned of it already, at the line of its edit."""
    problems = [warning.problem for warning in findings.warnings if warning.variable == name]
    return any(reason in problem for _, reason, _ in reasons for problem in problems)
