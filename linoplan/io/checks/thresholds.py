"""Warns of a contract's grades, and of shifts and deviations, that are far from every lot."""

from __future__ import annotations

import numpy as np

from linoplan.case.case import Case
from linoplan.case.findings import Findings, Index
from linoplan.text.language import tr
from linoplan.text.wording import number

LEVELS = ("base_grade", "penalty_above", "penalty_below")
DIFFERENCES = ("rail_shift", "port_shift", "std_dev", "assay_std_dev")
FAR = 5
FAR_BELOW_AN_IMPURITY = 8
"""A contract may well be written for ore that is cleaner than any of the mine's."""


def warn_of_odd_thresholds(case: Case, findings: Findings) -> None:
    names = [name for name in (*LEVELS, *DIFFERENCES) if case.gives(name)]
    if not names:
        return
    lots = case.grading.grade(case.lot_grade[case.lot_mass > 0])
    low = np.fmin.reduce(lots, axis=0, initial=np.nan)
    high = np.fmax.reduce(lots, axis=0, initial=np.nan)
    least_positive = np.fmin.reduce(np.where(lots > 0, lots, np.nan), axis=0, initial=np.nan)
    for name in names:
        _warn_of_input(case, findings, name, low, least_positive, high)


def _warn_of_input(
    case: Case,
    findings: Findings,
    name: str,
    low: np.ndarray,
    least_positive: np.ndarray,
    high: np.ndarray,
) -> None:
    """The lots' grades are by parameter."""
    dims = case.dims(name)
    parameter = case.codes["penalty_parameter"] if "penalty" in dims else np.arange(len(low))
    values, k = np.broadcast_arrays(case.as_given[name], parameter)
    size = np.fmax(high, -low)[k]
    wrong = (size > 0) & (np.abs(values) >= FAR * size)
    if name in LEVELS:
        is_main = (least_positive >= 20) & (high <= 2 * least_positive)
        floor = least_positive / np.where(is_main, FAR, FAR_BELOW_AN_IMPURITY)
        wrong |= (low[k] >= 0) & (values != 0) & (values <= floor[k])
    elif case.as_given[name].shape[-1] < len(low):  # one value for every parameter
        wrong &= wrong.all(axis=-1, keepdims=True)

    def describe(i: Index) -> tuple[str, str]:
        span = tr(" to ").join(dict.fromkeys([number(low[k[i]]), number(high[k[i]])]))
        problem = tr(
            "{value} is far from the lots, which have {span}", value=number(values[i]), span=span
        )
        return problem, tr("Check the decimal mark, and that lots and limits are in one unit.")

    findings.flag(name, wrong, case.axes_of(*dims), describe, warning=True)
