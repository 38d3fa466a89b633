"""One sheet or CSV file as it was found, and how a cell of it is named."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from xlsxwriter.utility import xl_col_to_name

from linoplan.case.labels import as_label
from linoplan.errors import Finding, InputError, bad_input
from linoplan.io.checks.units import FormatUnit
from linoplan.text.language import tr
from linoplan.text.wording import fixed

MAX_BYTES = 100 * 2**20
MAX_CELLS = 5_000_000

Cell = tuple[int, int]
"""A row or line from 1, and a column from 0."""


class BadCell(Exception):
    """A cell with no value to read. In a grid, it is raised only where a value is wanted."""

    def __init__(self, problem: str, fix: str, shown: str = "?") -> None:
        self.problem, self.fix, self.shown = problem, fix, shown

    def __str__(self) -> str:
        return self.shown


@dataclass(frozen=True)
class Percent:
    """A cell formatted as a percentage, with the number that it shows."""

    shown: float

    def __str__(self) -> str:
        return f"{self.shown:g}%"


class Formatted(float):
    """A number that is shown with words or signs. As a value they are its unit."""

    unit: FormatUnit
    label: str
    """The whole of what is shown, which is what the cell means as a label."""


@dataclass
class Grid:
    name: str
    rows: dict[int, dict[int, Any]] = field(default_factory=dict)
    """The cells that are not empty, by row or line from 1 and column from 0."""
    delimiter: str = ""
    """Empty for a sheet of a workbook."""
    overlong: set[int] = field(default_factory=set)
    """Lines with more fields than the header and than most other lines."""
    merged_down: set[int] = field(default_factory=set)
    """Rows that continue a cell of the row above."""
    merged_across: set[int] = field(default_factory=set)
    merged: dict[Cell, Cell] = field(default_factory=dict)
    """For each cell of a merged range, the range's top left one."""
    marks: dict[Cell, tuple[str, int]] = field(default_factory=dict)
    """Cells that are hidden or struck through: how, and the row or column to group them by."""
    covered: list[Cell] = field(default_factory=list)
    """Cells with a value of their own that a merged cell hides."""
    rest: Iterator[None] | None = None
    """Of a large file that is not yet all in `rows`. Each step reads more of it."""
    is_table: bool = True
    """False for a file of another format."""
    is_turned: bool = False
    is_hidden: bool = False
    doubts: list[Finding] = field(default_factory=list)
    """Warnings on how its file was read."""

    @property
    def stem(self) -> str:
        return self.name.rsplit(".", 1)[0] if self.delimiter else self.name

    def turned(self, first_row: int) -> Grid:
        """From that row down, with rows as columns. Its places are still those of the file."""
        rows: dict[int, dict[int, Any]] = {}
        for number, cells in self.rows.items():
            for column, cell in cells.items() if number >= first_row else ():
                rows.setdefault(column + 1, {})[number - 1] = cell
        marks = {(c + 1, r - 1): mark for (r, c), mark in self.marks.items() if r >= first_row}
        rows = dict(sorted(rows.items()))
        return Grid(self.name, rows, self.delimiter, marks=marks, is_turned=True)

    def place(self, row: int | None = None, column: int | None = None) -> str:
        if row is None:
            return self.name if self.delimiter else tr("sheet {name!r}", name=self.name)
        where = self._within(row, column)
        where = where if self.delimiter else tr("cell {cell}", cell=where)
        return tr("{table}, {where}", table=self.place(), where=where)

    def span(self, cells: list[Cell]) -> str:
        first, last = min(cells), max(cells)
        if first == last:
            return self.place(*first)
        return tr("{first} to {last}", first=self.place(*first), last=self._within(*last))

    def _within(self, row: int, column: int | None) -> str:
        if self.is_turned:
            row, column = (column or 0) + 1, row - 1
        if not self.delimiter:
            return f"{xl_col_to_name(column or 0)}{row}"
        if column is None:
            return tr("line {line}", line=row)
        return tr("line {line}, column {column}", line=row, column=column + 1)


def text_of(cell: Any) -> str:
    """A cell as trimmed text."""
    if type(cell) is Formatted:
        return cell.label
    text = cell if type(cell) is str else "" if cell is None else as_label(cell)
    return text.strip().strip("\u200b\ufeff").strip()


def too_large(path: object, found: str) -> InputError:
    limit = tr(
        "{size} MB unpacked and {cells} cells", size=MAX_BYTES // 2**20, cells=fixed(MAX_CELLS)
    )
    problem = tr("is too large ({found}); the limit is {limit}", found=found, limit=limit)
    return bad_input("", problem, tr("Remove unused rows and sheets, or use NetCDF."), str(path))
