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

Index = tuple[int, ...]


def first_along(cells: np.ndarray, axis: int | None = None) -> np.ndarray:
    """Keeps the first true cell of each line, or of all, where one finding speaks for the rest."""
    return np.asarray(cells & (cells.cumsum(axis=axis).reshape(cells.shape) == 1))


class Notes:
    """A reader's warnings, which come out in the language of whoever goes through them."""

    def __init__(self, findings: Iterable[Finding]) -> None:
        self._findings = tuple(findings)

    def __iter__(self) -> Iterator[Finding]:
        return map(Finding.in_current_language, self._findings)

    def __len__(self) -> int:
        return len(self._findings)

    def __deepcopy__(self, memo: Any) -> Notes:
        return self  # never changed, and xarray copies encodings often


class Findings:
    """Errors and warnings about one case."""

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
        self._locator, self._inputs = locator, inputs or {}

    def add(self, finding: Finding, *, warning: bool = False) -> None:
        if self._locator and not finding.place:
            finding = replace(finding, place=self._locator(finding.variable, finding.labels))
        if (given := self._inputs.get(finding.variable)) and given.heading:
            finding = replace(finding, problem=f"({given.heading}) {finding.problem}")
        (self.warnings if warning else self.errors).append(finding)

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
            index = tuple(int(i) for i in cell)
            places = zip(axes, index, wrong.shape, strict=True)
            labels = {dim: str(axes[dim][i]) for dim, i, size in places if size == len(axes[dim])}
            self.add(Finding(variable, *describe(index), labels), warning=warning)
        if total > MOST_OF_A_KIND:
            more = Finding(
                variable, tr("{total} more like the above", total=fixed(total - MOST_OF_A_KIND))
            )
            self.add(more, warning=warning)

    def raise_errors(self) -> None:
        if self.errors:
            raise InputError(self.errors)
