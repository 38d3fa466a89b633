"""Collects the rows of a table that ends in one column for each parameter."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from linoplan.case.case import Case
from linoplan.results.report.table import Table, decimals_for


def grade_decimals(case: Case) -> list[int]:
    """By parameter: enough to tell the ores apart, as 66.28 for iron and 0.064 for phosphorus."""
    return [decimals_for([spread], 2, least=1) + (1 <= spread < 3) for spread in case.grade_spread]


class GradeRows:
    def __init__(self, case: Case, columns: Sequence[str], decimals: dict[str, int]) -> None:
        self.case, self.columns, self.decimals = case, list(columns), decimals
        self._none = np.full(len(case.axes["parameter"]), np.nan)
        self._rows: list[tuple[Sequence[Any], np.ndarray, np.ndarray, bool]] = []

    def add(
        self,
        *cells: Any,
        grades: np.ndarray | None = None,
        off: np.ndarray | None = None,
        strong: bool = False,
    ) -> None:
        grades = self._none if grades is None else grades
        self._rows.append((cells, grades, self._none > 0 if off is None else off, strong))

    def table(self, title: str, note: str = "", empty: str = "None.") -> Table:
        if not self._rows:
            return Table(title, pd.DataFrame(columns=self.columns), empty=empty)
        cells, grades, off, strong = zip(*self._rows, strict=True)
        names = [f"{k} grade" if k in self.columns else k for k in self.case.axes["parameter"]]
        left = pd.DataFrame(list(cells), columns=self.columns)
        frame = pd.concat([left, pd.DataFrame(np.array(grades), columns=names)], axis=1)
        return Table(
            title,
            frame,
            dict(zip(names, grade_decimals(self.case), strict=True)) | self.decimals,
            note,
            empty,
            marked=np.hstack([np.zeros(left.shape, dtype=bool), np.array(off)]),
            strong=np.array(strong),
        )
