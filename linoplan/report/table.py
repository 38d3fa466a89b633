"""A titled table with its number formats, apart from where it will be shown."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from linoplan.wording import number


@dataclass(frozen=True)
class Table:
    title: str
    frame: pd.DataFrame
    decimals: dict[str, int] = field(default_factory=dict)
    """By column. A numeric column without an entry shows four significant digits."""
    note: str = ""
    empty: str = "None."
    """Said in place of a table with no rows."""
    marked: np.ndarray | None = None
    """By row and column: cells that are off limit."""
    strong: np.ndarray | None = None
    """By row: totals."""

    def head(self, rows: int) -> Table:
        """The first rows, with a title that says how many there are."""
        if len(self.frame) <= rows:
            return self
        title = f"{self.title} ({rows} of {len(self.frame):,})"
        return replace(self.rows(np.arange(rows)), title=title)

    def rows(self, positions: np.ndarray) -> Table:
        return replace(
            self,
            frame=self.frame.iloc[positions],
            marked=None if self.marked is None else self.marked[positions],
            strong=None if self.strong is None else self.strong[positions],
        )

    @property
    def numeric(self) -> list[bool]:
        return [d.kind in "fiu" or name in self.decimals for name, d in self.frame.dtypes.items()]

    def texts(self) -> Iterator[tuple[str, ...]]:
        """Each row as it is to be read."""
        columns = [
            [cell_text(value, self.decimals.get(name)) for value in column.tolist()]
            for name, column in self.frame.items()
        ]
        return zip(*columns, strict=True)

    def records(self) -> list[dict[str, object]]:
        """The rows for JSON."""
        known = self.frame.notna() & ~self.frame.isin([math.inf, -math.inf])
        return self.frame.astype(object).where(known, None).to_dict("records")


def titled(name: str, unit: str) -> str:
    return f"{name}, {unit}" if unit else name


def cell_text(value: object, decimals: int | None) -> str:
    if not isinstance(value, float | int):
        return "" if value is None else str(value)
    if math.isnan(value):
        return ""
    return number(value, 4) if decimals is None else f"{value:z,.{decimals}f}"


def decimals_for(values: Iterable[float] | np.ndarray, digits: int, least: int = 0) -> int:
    """Decimal places that show a usual one of `values` to `digits` significant digits."""
    sizes = np.abs(np.asarray(values, dtype=float))
    sizes = sizes[np.isfinite(sizes) & (sizes > 0)]
    if not sizes.size:
        return least
    return int(np.clip(digits - 1 - math.floor(math.log10(np.median(sizes))), least, 9))
