"""Collects the rows of a table that ends in one column for each parameter."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from linoplan.case.case import Case
from linoplan.results.report.table import Table, decimals_for


class GradeRows:
    """Rows of `columns`, each followed by its grades. Add them, then ask for the table."""

    def __init__(self, case: Case, columns: Sequence[str], decimals: dict[str, int]) -> None:
        self.case = case
        self.columns = list(columns)
        self.decimals = decimals
        self._cells: list[Sequence[Any]] = []
        self._grades: list[np.ndarray] = []
        self._off_limit: list[np.ndarray] = []
        self._strong: list[bool] = []

    def add(
        self,
        *cells: Any,
        grades: np.ndarray,
        off_limit: np.ndarray | None = None,
        strong: bool = False,
    ) -> None:
        if off_limit is None:
            off_limit = np.zeros(len(grades), dtype=bool)
        self._cells.append(cells)
        self._grades.append(grades)
        self._off_limit.append(off_limit)
        self._strong.append(strong)

    def table(self, title: str, note: str = "", empty: str = "None.") -> Table:
        if not self._cells:
            return Table(title, pd.DataFrame(columns=self.columns), empty=empty)
        # A parameter may have the name of another column, such as "Unit".
        parameters = self.case.axes["parameter"]
        names = [f"{name} grade" if name in self.columns else name for name in parameters]
        grade_decimals = dict(zip(names, map(_grade_decimals, self.case.grade_spread), strict=True))

        left = pd.DataFrame(self._cells, columns=self.columns)
        right = pd.DataFrame(np.array(self._grades), columns=names)
        return Table(
            title,
            pd.concat([left, right], axis=1),
            decimals=grade_decimals | self.decimals,
            note=note,
            empty=empty,
            marked=np.hstack([np.zeros(left.shape, dtype=bool), np.array(self._off_limit)]),
            strong=np.array(self._strong),
        )


def _grade_decimals(spread: float) -> int:
    """Enough to tell the ores apart, as 66.28 for iron and 0.064 for phosphorus."""
    if 1 <= spread < 3:
        return 2
    return decimals_for([spread], 2, least=1)
