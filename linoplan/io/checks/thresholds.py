"""Warns of a contract's grades, and of shifts and deviations, that are far from every lot."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from linoplan.case.case import Case
from linoplan.case.findings import Findings, Index
from linoplan.io.checks.grades import FAR, is_main_component
from linoplan.io.checks.ranges import range_text
from linoplan.text.language import tr
from linoplan.text.wording import number

LEVELS = ("base_grade", "penalty_above", "penalty_below")
"""Grades, which may be too high or too low."""
DIFFERENCES = ("rail_shift", "port_shift", "std_dev", "assay_std_dev")
"""Differences of grades, which can only be too large."""
FAR_BELOW_AN_IMPURITY = 8
"""A contract may well be written for ore that is cleaner than any of the mine's."""


class _LotGrades(NamedTuple):
    """The range of the grades of the lots that have mass, by parameter."""

    low: np.ndarray
    least_positive: np.ndarray
    high: np.ndarray


def warn_of_odd_thresholds(case: Case, findings: Findings) -> None:
    """Warn of a value such as a base grade of 0.62, where the lots have 58 to 66."""
    names = [name for name in (*LEVELS, *DIFFERENCES) if case.gives(name)]
    if not names:
        return
    grades = case.grading.grade(case.lot_grade[case.lot_mass > 0])
    positive = np.where(grades > 0, grades, np.nan)
    lots = _LotGrades(
        low=np.fmin.reduce(grades, axis=0, initial=np.nan),
        least_positive=np.fmin.reduce(positive, axis=0, initial=np.nan),
        high=np.fmax.reduce(grades, axis=0, initial=np.nan),
    )
    for name in names:
        _warn_of_input(case, findings, name, lots)


def _warn_of_input(case: Case, findings: Findings, name: str, lots: _LotGrades) -> None:
    dims = case.dims(name)
    count = len(lots.low)
    parameters = case.codes["penalty_parameter"] if "penalty" in dims else np.arange(count)
    values, parameter_of = np.broadcast_arrays(case.as_given[name], parameters)
    largest = np.fmax(lots.high, -lots.low)[parameter_of]
    wrong = (largest > 0) & (np.abs(values) >= FAR * largest)
    if name in LEVELS:
        is_main = is_main_component(lots.least_positive, lots.high)
        floor = lots.least_positive / np.where(is_main, FAR, FAR_BELOW_AN_IMPURITY)
        wrong |= (lots.low[parameter_of] >= 0) & (values != 0) & (values <= floor[parameter_of])
    elif case.as_given[name].shape[-1] < count:
        # One value for every parameter is odd only if it suits none.
        wrong &= wrong.all(axis=-1, keepdims=True)

    def describe(cell: Index) -> tuple[str, str]:
        parameter = parameter_of[cell]
        span = range_text([lots.low[parameter], lots.high[parameter]])
        problem = tr(
            "{value} is far from the lots, which have {span}", value=number(values[cell]), span=span
        )
        return problem, tr("Check the decimal mark, and that lots and limits are in one unit.")

    findings.flag(name, wrong, case.axes_of(*dims), describe, warning=True)
