"""One sheet or CSV file as it was found, and how a cell of it is named."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from linoplan.case.labels import as_label
from linoplan.errors import InputError, bad_input

MAX_BYTES = 100 * 2**20
MAX_CELLS = 5_000_000


@dataclass(frozen=True)
class Unreadable:
    """A cell with no value to read. It is an error only where a value is wanted."""

    problem: str
    fix: str

    def __str__(self) -> str:
        return "?"


@dataclass(frozen=True)
class Percent:
    """A cell formatted as a percentage, with the number that it shows."""

    shown: float

    def __str__(self) -> str:
        return f"{self.shown:g}%"


@dataclass
class Grid:
    name: str
    rows: dict[int, dict[int, Any]] = field(default_factory=dict)
    """The cells that are not empty, by row or line from 1 and column from 0."""
    delimiter: str = ""
    """Empty for a sheet of a workbook."""
    overlong: list[int] = field(default_factory=list)
    """Lines with more fields than the header and than most other lines."""

    merged_down: set[int] = field(default_factory=set)
    """Rows that continue a cell of the row above."""
    merged_across: set[int] = field(default_factory=set)

    def place(self, row: int | None = None, column: int | None = None) -> str:
        if self.delimiter:
            parts = (
                self.name,
                row and f"line {row}",
                column is not None and f"column {column + 1}",
            )
            return ", ".join(part for part in parts if part)
        if row is None:
            return f"sheet {self.name!r}"
        return f"sheet {self.name!r}, cell {_letters(column or 0)}{row}"


def text_of(cell: Any) -> str:
    """A cell as trimmed text."""
    return as_label(cell).strip().strip("\u200b\ufeff").strip()


def too_large(path: object, found: str) -> InputError:
    limit = f"{MAX_BYTES // 2**20} MB unpacked and {MAX_CELLS:,} cells"
    problem = f"is too large ({found}); the limit is {limit}"
    return bad_input("", problem, "Remove unused rows and sheets, or use NetCDF.", str(path))


def _letters(column: int) -> str:
    return (_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)
