"""The cells of one sheet or CSV file as they were found, and how a message names one of them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from linoplan import errors
from linoplan.case.labels import as_label
from linoplan.errors import Finding, InputError, bad_input, with_cell
from linoplan.io.checks.units import FormatUnit
from linoplan.text.language import tr
from linoplan.text.wording import fixed

MAX_BYTES = 100 * 2**20
MAX_CELLS = 5_000_000

ZERO_WIDTH = "\u200b\ufeff"
"""Invisible characters that come along with pasted text."""

Position = tuple[int, int]
"""Where a cell is in a grid: its row or line from 1, and its column from 0."""


class BadCell(Exception):
    """A cell with no value to read, such as #DIV/0!.

    It stands in the grid in place of a value, and is raised only if that value is wanted.
    """

    def __init__(self, problem: str, fix: str, shown: str = "?") -> None:
        self.problem = problem
        self.fix = fix
        self.shown = shown

    def __str__(self) -> str:
        return self.shown


@dataclass(frozen=True)
class Percent:
    """A cell formatted as a percentage, with the number that it shows: 40 for 40%."""

    shown: float

    def __str__(self) -> str:
        return f"{self.shown:g}%"


class Formatted(float):
    """A number whose format shows words or signs beside it, as in "12 kt" or "Pit 3"."""

    unit: FormatUnit
    """Those words, which are its unit if the cell is read as a value."""
    label: str
    """All that is shown, which is what the cell means if it is read as a label."""


@dataclass
class Grid:
    """One sheet or CSV file: its cells, and what else a reader must know of how they are shown."""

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
    """Rows with a cell that is merged over several columns."""
    merged: dict[Position, Position] = field(default_factory=dict)
    """For each cell of a merged range, the range's top left one."""
    marks: dict[Position, tuple[str, int]] = field(default_factory=dict)
    """Cells that are hidden or struck through: how, and the row or column to group them by."""
    covered: list[Position] = field(default_factory=list)
    """Cells with a value of their own that a merged cell hides."""
    rest: Iterator[None] | None = None
    """For a large file that is not yet all in `rows`: each step reads more of it."""
    is_table: bool = True
    """False for a file in the folder that is no CSV file."""
    is_turned: bool = False
    """Whether `rows` holds the file's columns. See `turned`."""
    is_hidden: bool = False
    doubts: list[Finding] = field(default_factory=list)
    """Warnings on how its file was read."""

    @property
    def stem(self) -> str:
        """The name of the sheet, or that of the file without its extension."""
        return self.name.rsplit(".", 1)[0] if self.delimiter else self.name

    def turned(self, first_row: int) -> Grid:
        """Transpose the grid from that row down. Messages still name the cells of the file."""
        rows: dict[int, dict[int, Any]] = {}
        for row, cells in self.rows.items():
            if row >= first_row:
                for column, cell in cells.items():
                    rows.setdefault(column + 1, {})[row - 1] = cell
        marks = {
            (column + 1, row - 1): mark
            for (row, column), mark in self.marks.items()
            if row >= first_row
        }
        rows = dict(sorted(rows.items()))
        return Grid(self.name, rows, self.delimiter, marks=marks, is_turned=True)

    def place(self, row: int | None = None, column: int | None = None) -> str:
        """Name the table, a row or a cell: "sheet 'Demand', cell B5" or "demand.csv, line 5"."""
        if row is None:
            return self.name if self.delimiter else tr("sheet {name!r}", name=self.name)
        where = self._address(row, column)
        if not self.delimiter:
            where = tr("cell {cell}", cell=where)
        words = tr("{table}, {where}", table=self.place(), where=where)
        return with_cell(words, self._cell_in_file(row, column))

    def span(self, cells: list[Position]) -> str:
        """Name a range by its first and last cell: "sheet 'Demand', cell B5 to E5"."""
        first, last = min(cells), max(cells)
        if first == last:
            return self.place(*first)
        words = tr("{first} to {last}", first=self.place(*first), last=self._address(*last))
        return with_cell(words, self._cell_in_file(*first))

    def _cell_in_file(self, row: int, column: int | None) -> errors.Cell:
        """Where the user finds that position. A whole row is found at its first cell."""
        column_from_one = (column or 0) + 1
        if self.is_turned:
            return errors.Cell(self.name, row=column_from_one, column=row)
        return errors.Cell(self.name, row=row, column=column_from_one)

    def _address(self, row: int, column: int | None) -> str:
        """Name a position within its table: "B5", "line 5" or "line 5, column 2"."""
        cell = self._cell_in_file(row, column)
        if not self.delimiter:
            return cell.address
        if column is None and not self.is_turned:
            return tr("line {line}", line=cell.row)
        return tr("line {line}, column {column}", line=cell.row, column=cell.column)


def text_of(cell: Any) -> str:
    """A cell as trimmed text."""
    if type(cell) is str:
        text = cell
    elif type(cell) is Formatted:
        return cell.label
    elif cell is None:
        return ""
    else:
        text = as_label(cell)
    return text.strip().strip(ZERO_WIDTH).strip()


def too_large(path: object, found: str) -> InputError:
    """The error for a file over the limits. `found` says how large it is."""
    limit = tr(
        "{size} MB unpacked and {cells} cells", size=MAX_BYTES // 2**20, cells=fixed(MAX_CELLS)
    )
    problem = tr("is too large ({found}); the limit is {limit}", found=found, limit=limit)
    return bad_input("", problem, tr("Remove unused rows and sheets, or use NetCDF."), str(path))


def check_cell_count(count: int, path: object) -> None:
    if count > MAX_CELLS:
        raise too_large(path, tr("{count} cells or more", count=fixed(count)))


def check_file_size(size: int, path: object) -> None:
    if size > MAX_BYTES:
        raise too_large(path, f"{fixed(size / 2**20)} MB")
