"""Warnings about inputs that are valid, but unlikely to be what was meant."""

from __future__ import annotations

import numpy as np

from linoplan.case.calendar.order import calendar_order
from linoplan.case.case import Case
from linoplan.case.findings import Findings, Index, first_along
from linoplan.errors import Finding
from linoplan.io.checks.figures import warn_of_odd_figures
from linoplan.io.checks.grades import warn_of_odd_grades
from linoplan.io.checks.idle import warn_of_idle_inputs
from linoplan.io.checks.reach import warn_of_unreachable
from linoplan.io.checks.thresholds import warn_of_odd_thresholds
from linoplan.model.rules import RULES
from linoplan.text.language import tr, translatable
from linoplan.text.wording import listing, number

_FAR = 5
"""The ratio that sets a share apart from the others."""


def check_sense(case: Case, findings: Findings) -> None:
    """Add every such warning. The case must have no errors."""
    _warn_of_period_order(case, findings)
    warn_of_odd_grades(case, findings)
    warn_of_odd_thresholds(case, findings)
    warn_of_odd_figures(case, findings)
    for name in ("min_share", "max_share"):
        _warn_of_fractions(case, findings, name)
    warn_of_unreachable(case, findings)
    _warn_of_no_forbidden_pair(case.as_given["allowed"], findings)
    for rule in RULES:
        if rule.warn:
            rule.warn(case, findings)
    warn_of_idle_inputs(case, findings)


def _warn_of_period_order(case: Case, findings: Findings) -> None:
    in_order = calendar_order(case.periods, case.time)
    if case.periods == in_order:
        return
    pairs = zip(case.periods, in_order, strict=True)
    misplaced, due = next((period, due) for period, due in pairs if period != due)
    problem = tr(
        "is before {due}: the periods are not in calendar order, and "
        "are planned in the order given ({given})",
        due=due,
        given=listing(case.periods, 12),
    )
    fix = tr("Put them in the order {right}.", right=listing(in_order, 12))
    findings.add(Finding(case.time, problem, fix, {case.time: misplaced}), warning=True)


def _warn_of_fractions(case: Case, findings: Findings, name: str) -> None:
    """Shares are in %, and are often typed as fractions, with 1 for no limit."""
    share = case.as_given[name]
    is_limit = (share > 0) & (share < 100)
    is_fraction = is_limit & (share < 1)
    percentages = share[is_limit & (share > 1)]
    if percentages.size:
        wrong = is_fraction & (share * _FAR < percentages.min())
        problem = translatable("{value} % is far below the other shares")
    else:
        all_are_one = is_limit.sum() > 1 and not is_fraction.any()
        suspect = is_limit if name == "max_share" and all_are_one else is_fraction
        wrong = first_along(suspect)
        problem = translatable(
            "{value} is read as {value} %, and no share that is given is above 1 %"
        )

    def describe(cell: Index) -> tuple[str, str]:
        return tr(problem, value=number(share[cell])), tr("Shares are in %: give 40, not 0.4.")

    findings.flag(name, wrong, case.axes_of("primary", "product"), describe, warning=True)


def _warn_of_no_forbidden_pair(allowed: np.ndarray, findings: Findings) -> None:
    """Marking the allowed pairs and leaving the others empty is a natural mistake."""
    if (allowed == 1).any() and np.isnan(allowed).any() and not (allowed == 0).any():
        problem = tr("forbids no pair, because an empty cell allows its pair")
        fix = tr("Put 0 where a pair is forbidden.")
        findings.add(Finding("allowed", problem, fix), warning=True)
