"""A titled table with its number formats, apart from where it will be shown."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from linoplan.text.language import tr
from linoplan.text.wording import fixed, number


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
    words: Mapping[str, str] | None = None
    """The frame is in English. With these, its cells are translated when shown, as its headings
    always are; the texts here, such as the user's labels, are shown as they say instead."""

    def shown(self, text: str) -> str:
        return self.words[text] if self.words and text in self.words else translated(text)

    @property
    def headings(self) -> list[str]:
        return [self.shown(str(name)) for name in self.frame.columns]

    def columns(self) -> Iterator[list[object]]:
        """The values of each, with texts as they are to be read."""
        for _, column in self.frame.items():
            values = column.tolist()
            if self.words is not None and column.dtype.kind not in "fiu":
                texts = {text: self.shown(text) for text in set(values) if isinstance(text, str)}
                values = [texts.get(value, value) for value in values]
            yield values

    def head(self, rows: int) -> Table:
        """The first rows, with a title that says how many there are."""
        if len(self.frame) <= rows:
            return self
        part = tr("{shown} of {all}", shown=rows, all=fixed(len(self.frame)))
        return replace(self.rows(np.arange(rows)), title=f"{translated(self.title)} ({part})")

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
            [cell_text(value, self.decimals.get(name)) for value in values]
            for name, values in zip(self.frame.columns, self.columns(), strict=True)
        ]
        return zip(*columns, strict=True)

    def records(self) -> list[dict[str, object]]:
        """The rows for JSON."""
        known = self.frame.notna() & ~self.frame.isin([math.inf, -math.inf])
        return self.frame.astype(object).where(known, None).to_dict("records")


def translated(heading: str) -> str:
    """Also one that ends in a unit, such as 'Mass, kt'."""
    name, comma, unit = heading.rpartition(", ")
    return whole if (whole := tr(heading)) != heading or not comma else f"{tr(name)}, {_unit(unit)}"


def _unit(unit: str) -> str:
    return tr("per {unit}", unit=unit[4:]) if unit.startswith("per ") else unit


def titled(name: str, unit: str) -> str:
    return f"{name}, {unit}" if unit else name


def cell_text(value: object, decimals: int | None) -> str:
    if not isinstance(value, float | int):
        return "" if value is None else str(value)
    if math.isnan(value):
        return ""
    return number(value, 4) if decimals is None else fixed(value, decimals)


def decimals_for(values: Iterable[float] | np.ndarray, digits: int, least: int = 0) -> int:
    """Decimal places that show a usual one of `values` to `digits` significant digits."""
    sizes = np.abs(np.asarray(values, dtype=float))
    sizes = sizes[np.isfinite(sizes) & (sizes > 0)]
    if not sizes.size:
        return least
    return int(np.clip(digits - 1 - math.floor(math.log10(np.median(sizes))), least, 9))
