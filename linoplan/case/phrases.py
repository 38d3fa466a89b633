"""The cells of inputs, and amounts by label, in a planner's words."""

from __future__ import annotations

import numpy as np

from linoplan.case.case import Case
from linoplan.case.schema import RECORDS
from linoplan.text.language import tr
from linoplan.text.wording import listing


def subject_of(case: Case, variable: str, index: tuple[int, ...]) -> str:
    """What a cell is about, apart from its period: 'TC1', 'PFin4 Fe' or 'PPri1 into PFin4'."""
    dims = case.dims(variable)
    if dims and (record := dims[0]) in RECORDS:
        fields = (name for name, given in case.inputs.items() if given.dims == (record,))
        named = {name.removeprefix(f"{record}_"): case[name][index] for name in fields}
        return tr(RECORDS[record], **named)
    labels = [case.axes[dim][i] for dim, i in zip(dims, index, strict=True) if dim != case.time]
    return (tr(" into ") if dims == ("primary", "product") else " ").join(labels)


def period_of(case: Case, variable: str, index: tuple[int, ...]) -> str:
    dims = case.dims(variable)
    return case.periods[index[dims.index(case.time)]] if case.time in dims else ""


def describe_cell(case: Case, variable: str, index: tuple[int, ...]) -> str:
    """Such as 'TC1 in Q2' or 'PFin4 Fe in Q1'."""
    return tr(" in ").join(
        filter(None, (part(case, variable, index) for part in (subject_of, period_of)))
    )


def amounts(case: Case, dim: str, positions: np.ndarray, mass: np.ndarray, most: int = 4) -> str:
    """Masses summed by label, largest first: 'PFin2 (30 kt), PFin9 (12 kt) and 3 more'."""
    total = np.bincount(positions, mass)
    order = np.argsort(-total, kind="stable")[: np.count_nonzero(total)]
    return listing((f"{case.axes[dim][i]} ({case.mass(total[i], 4)})" for i in order), most)


def names(case: Case, dim: str, positions: np.ndarray, most: int = 4) -> str:
    return listing(case.names(dim, np.unique(positions)), most)
