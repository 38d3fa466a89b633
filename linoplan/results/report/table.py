"""A titled table with its number formats, apart from where it will be shown."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from linoplan.text.language import tr
from linoplan.text.wording import fixed, number

Row = tuple[Any, ...]
"""Some labels, and then one array of numbers."""


@dataclass(frozen=True)
class Table:
    """A data frame with what the terminal, the page and the workbook need to show it.

    The frame is always in English, so that code which reads it works in any language. Its title
    and headings are translated when they are shown.

    Attributes
    ----------
    title : str
        It may end in a unit, as "Shortfalls, kt" does.
    frame : pandas.DataFrame
        The rows.
    decimals : dict of str to int
        Decimal places by column. A numeric column without an entry shows four significant digits.
    note : str
        A remark to show with the table.
    empty : str
        What to show in place of a table that has no rows.
    marked : numpy.ndarray or None
        By row and column: whether the cell is off limit.
    strong : numpy.ndarray or None
        By row: whether it is a total.
    words : mapping of str to str, or None
        Texts to show in a way of their own, and not by the catalogue. A user's label maps to
        itself. With None, the cells are not translated at all.
    """

    title: str
    frame: pd.DataFrame
    decimals: dict[str, int] = field(default_factory=dict)
    note: str = ""
    empty: str = "None."
    marked: np.ndarray | None = None
    strong: np.ndarray | None = None
    words: Mapping[str, str] | None = None

    @property
    def headings(self) -> list[str]:
        """The columns' names, as they are shown."""
        return [self.shown(str(name)) for name in self.frame.columns]

    @property
    def numeric(self) -> list[bool]:
        """By column: whether it holds numbers."""
        dtypes = self.frame.dtypes.items()
        return [_is_number(dtype) or name in self.decimals for name, dtype in dtypes]

    def shown(self, text: str) -> str:
        """Put a heading or a cell in the current language.

        Parameters
        ----------
        text : str
            As it is in the frame.

        Returns
        -------
        str
            Its entry in `words`, or else its translation.
        """
        if self.words and text in self.words:
            return self.words[text]
        return translated(text)

    def columns(self) -> Iterator[list[object]]:
        """Go through the columns.

        Yields
        ------
        list
            One column's values: numbers as they are, and texts as they are shown.
        """
        for _, column in self.frame.items():
            values = column.tolist()
            if self.words is not None and not _is_number(column.dtype):
                texts = {text: self.shown(text) for text in set(values) if isinstance(text, str)}
                values = [texts.get(value, value) for value in values]
            yield values

    def texts(self) -> Iterator[tuple[str, ...]]:
        """Go through the rows as they are shown.

        Returns
        -------
        iterator of tuple of str
            Each row's cells, with its numbers rounded.
        """
        columns = [
            [cell_text(value, self.decimals.get(name)) for value in values]
            for name, values in zip(self.frame.columns, self.columns(), strict=True)
        ]
        return zip(*columns, strict=True)

    def records(self) -> list[dict[str, object]]:
        """Give the rows for JSON.

        Returns
        -------
        list of dict
            Each row by column, in English, with None for what is missing or infinite.
        """
        is_known = self.frame.notna() & ~self.frame.isin([math.inf, -math.inf])
        return self.frame.astype(object).where(is_known, None).to_dict("records")

    def head(self, rows: int) -> Table:
        """Keep the first rows.

        Parameters
        ----------
        rows : int
            How many.

        Returns
        -------
        Table
            This table if it is short enough, or else one whose title ends like "(5 of 29)".
        """
        if len(self.frame) <= rows:
            return self
        part = tr("{shown} of {all}", shown=rows, all=fixed(len(self.frame)))
        return replace(self.rows(np.arange(rows)), title=f"{translated(self.title)} ({part})")

    def rows(self, positions: np.ndarray) -> Table:
        """Keep some rows, with their marks.

        Parameters
        ----------
        positions : numpy.ndarray
            Their positions, from 0.

        Returns
        -------
        Table
            A table of those rows, with the same title.
        """
        return replace(
            self,
            frame=self.frame.iloc[positions],
            marked=None if self.marked is None else self.marked[positions],
            strong=None if self.strong is None else self.strong[positions],
        )


def frame_of(labels: list[str], numbers: list[str], rows: Sequence[Row]) -> pd.DataFrame:
    """A frame of rows such as ("Rail", "TC1", array([20, 25])), given the names of both parts."""
    left = pd.DataFrame([row[:-1] for row in rows], columns=labels)
    right = pd.DataFrame(np.array([row[-1] for row in rows]), columns=numbers)
    return pd.concat([left, right], axis=1)


def only_last_row(frame: pd.DataFrame) -> np.ndarray:
    """`Table.strong` for a frame that ends in its total."""
    return np.arange(len(frame)) == len(frame) - 1


def translated(heading: str) -> str:
    """A heading in the current language, even one that ends in a unit, such as "Mass, kt"."""
    whole = tr(heading)
    name, comma, unit = heading.rpartition(", ")
    if whole != heading or not comma:
        return whole
    if unit.startswith("per "):
        unit = tr("per {unit}", unit=unit.removeprefix("per "))
    return f"{tr(name)}, {unit}"


def titled(name: str, unit: str) -> str:
    """Such as "Margin, US$", or just the name where there is no unit."""
    return f"{name}, {unit}" if unit else name


def cell_text(value: object, decimals: int | None) -> str:
    if value is None:
        return ""
    if not isinstance(value, float | int):
        return str(value)
    if math.isnan(value):
        return ""
    return number(value, 4) if decimals is None else fixed(value, decimals)


def decimals_for(values: Iterable[float] | np.ndarray, digits: int, least: int = 0) -> int:
    """Decimal places that show a usual one of `values` to `digits` significant digits."""
    sizes = np.abs(np.asarray(values, dtype=float))
    sizes = sizes[np.isfinite(sizes) & (sizes > 0)]
    if not sizes.size:
        return least
    magnitude = math.floor(math.log10(np.median(sizes)))
    return int(np.clip(digits - 1 - magnitude, least, 9))


def _is_number(dtype: Any) -> bool:
    return dtype.kind in "fiu"
