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
    if dims and dims[0] in RECORDS:
        return _record_in_words(case, dims[0], index)
    labels = [case.axes[dim][at] for dim, at in zip(dims, index, strict=True) if dim != case.time]
    separator = tr(" into ") if dims == ("primary", "product") else " "
    return separator.join(labels)


def _record_in_words(case: Case, dim: str, index: tuple[int, ...]) -> str:
    """One record of a list such as `imposed`, by the values of its fields."""
    fields = {
        name.removeprefix(f"{dim}_"): case[name][index]
        for name, input_ in case.inputs.items()
        if input_.dims == (dim,)
    }
    return tr(RECORDS[dim], **fields)


def period_of(case: Case, variable: str, index: tuple[int, ...]) -> str:
    """The period of a cell, or '' for an input that is not by period."""
    dims = case.dims(variable)
    return case.periods[index[dims.index(case.time)]] if case.time in dims else ""


def describe_cell(case: Case, variable: str, index: tuple[int, ...]) -> str:
    """Such as 'TC1 in Q2' or 'PFin4 Fe in Q1'."""
    parts = [subject_of(case, variable, index), period_of(case, variable, index)]
    return tr(" in ").join(part for part in parts if part)


def amounts(case: Case, dim: str, positions: np.ndarray, mass: np.ndarray, most: int = 4) -> str:
    """Masses summed by label, largest first: 'PFin2 (30 kt), PFin9 (12 kt) and 3 more'."""
    total = np.bincount(positions, mass)
    largest_first = np.argsort(-total, kind="stable")[: np.count_nonzero(total)]
    parts = (f"{case.axes[dim][at]} ({case.mass(total[at], digits=4)})" for at in largest_first)
    return listing(parts, most)


def names(case: Case, dim: str, positions: np.ndarray, most: int = 4) -> str:
    """The labels at some positions, each once: 'PFin2, PFin9 and 3 more'."""
    return listing(case.names(dim, np.unique(positions)), most)
