"""Collects everything wrong with a case, so that the user hears it all at once."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from linoplan.case.schema import Input
from linoplan.errors import Finding, InputError
from linoplan.text.language import tr
from linoplan.text.wording import fixed

Locator = Callable[[str, Mapping[str, str]], str]
"""Gives the sheet and cell, or file and line, of a variable's value at some labels."""

LOCATOR_KEY = "linoplan_locator"
"""Where a reader leaves its `Locator` in `Dataset.encoding`."""

NOTES_KEY = "linoplan_notes"
"""Where a reader leaves its warnings."""

PASSED_OVER_KEY = "linoplan_passed_over"
"""Where a reader leaves what it did not read, and had no cause to warn of."""

MOST_OF_A_KIND = 25
"""Past this many findings of one kind, the rest are only counted."""

MOST_ERRORS = 200
"""Reading tables stops at this many errors."""

Index = tuple[int, ...]


def first_along(cells: np.ndarray, axis: int | None = None) -> np.ndarray:
    """Keep only the first true cell along an axis, or of the whole array.

    This is for a mistake that repeats, say in every period, and needs only one finding.
    """
    true_so_far = cells.cumsum(axis=axis).reshape(cells.shape)
    return np.asarray(cells & (true_so_far == 1))


class Notes:
    """A reader's warnings. They come out in the language that is current when they are listed."""

    def __init__(self, findings: Iterable[Finding]) -> None:
        self._findings = tuple(findings)

    def __iter__(self) -> Iterator[Finding]:
        return map(Finding.in_current_language, self._findings)

    def __len__(self) -> int:
        return len(self._findings)

    def __deepcopy__(self, memo: Any) -> Notes:
        return self  # never changed, and xarray copies encodings often


class Findings:
    """The errors and warnings that the checks of one case have found so far."""

    def __init__(
        self,
        locator: Locator | None = None,
        inputs: Mapping[str, Input] | None = None,
        *,
        solved: bool = False,
    ) -> None:
        self.solved = solved
        """Whether it is a stored plan's case, which must open even if today's checks refuse it."""
        self.errors: list[Finding] = []
        self.warnings: list[Finding] = []
        self._locator = locator
        self._inputs = inputs or {}

    def add(self, finding: Finding, *, warning: bool = False) -> None:
        """Record a finding, with the cell and the heading that the planner sees in the tables."""
        if self._locator and not finding.place:
            finding = replace(finding, place=self._locator(finding.variable, finding.labels))
        variable = self._inputs.get(finding.variable)
        if variable and variable.heading:
            problem = tr("({heading}) {problem}", heading=variable.heading, problem=finding.problem)
            finding = replace(finding, problem=problem)
        if warning:
            self.warnings.append(finding)
        else:
            self.errors.append(finding)

    def flag(
        self,
        variable: str,
        wrong: np.ndarray,
        axes: Mapping[str, Sequence[str]],
        describe: Callable[[Index], tuple[str, str]],
        *,
        warning: bool = False,
    ) -> None:
        """Add a finding for each true cell of `wrong`; `describe` gives its problem and fix.

        A dimension that `wrong` does not vary over may have length 1, and then gives no label.
        """
        total = int(np.count_nonzero(wrong))
        if not total:
            return
        for cell in np.argwhere(wrong)[:MOST_OF_A_KIND]:
            index = tuple(int(position) for position in cell)
            labels = _labels_at(index, wrong.shape, axes)
            problem, fix = describe(index)
            self.add(Finding(variable, problem, fix, labels), warning=warning)
        if total > MOST_OF_A_KIND:
            problem = tr("{total} more like the above", total=fixed(total - MOST_OF_A_KIND))
            self.add(Finding(variable, problem), warning=warning)

    def raise_errors(self) -> None:
        if self.errors:
            raise InputError(self.errors)


def _labels_at(
    index: Index, shape: tuple[int, ...], axes: Mapping[str, Sequence[str]]
) -> dict[str, str]:
    """The labels of one cell of an array, along the dimensions that the array spans in full."""
    labels = {}
    for dim, position, size in zip(axes, index, shape, strict=True):
        if size == len(axes[dim]):
            labels[dim] = str(axes[dim][position])
    return labels
