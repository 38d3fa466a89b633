"""How a sheet's cells are shown: their number formats and fonts, and which are hidden or merged.

The libraries that read values give an error as an empty cell, 40% as 0.4 and 420¹ as 4201. So
each file format has a module, such as `appearance_xlsx`, that reads the rest into these classes.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from linoplan.io.cells import number_formats
from linoplan.io.cells.grid import MAX_CELLS, BadCell, Position, too_large
from linoplan.io.cells.rich_text import Font, Run
from linoplan.io.layout import sheet_named
from linoplan.text.language import tr

MAX_AREA = 4 * MAX_CELLS
"""Of the rectangles around the cells, empty ones included, which a library walks or keeps whole."""

_is_wanted: ContextVar[Callable[[str], object]] = ContextVar("is_wanted", default=sheet_named)


@contextmanager
def reading_sheets(is_wanted: Callable[[str], object]) -> Iterator[None]:
    """A context in which the sheets that are read are chosen by name, in place of a case's."""
    token = _is_wanted.set(is_wanted)
    try:
        yield
    finally:
        _is_wanted.reset(token)


class Appearance(NamedTuple):
    """How one cell is shown."""

    number_format: str = "General"
    font: Font = Font()
    runs: tuple[Run, ...] = ()
    """The parts of its text, if they have fonts of their own."""
    fault: BadCell | None = None
    """What stands in place of its value, if that is an error or cannot be read."""

    @property
    def is_plain(self) -> bool:
        """Whether the cell shows just the value that it holds."""
        if self.fault or self.runs or self.font.is_struck:
            return False
        return number_formats.is_plain(self.number_format)


@dataclass
class SheetAppearance:
    """How one sheet is shown, and how large it is."""

    name: str
    is_hidden: bool = False
    cells: dict[Position, Appearance] = field(default_factory=dict)
    """Only those that are not plain."""
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    merged: list[tuple[Position, Position]] = field(default_factory=list)
    """The first and the last cell of each merged range."""
    cell_count: int = 0
    """Of the cells that are not empty. For a sheet that is no table, 1 may stand for any."""
    height: int = 0
    width: int = 0

    @property
    def is_table(self) -> bool:
        """Whether it has the name of a sheet to read, which is usually one of a case's."""
        return bool(_is_wanted.get()(self.name))

    def add(self, row: int, column: int, appearance: Appearance) -> None:
        """Record a cell that is not empty."""
        self.cell_count += 1
        self.height = max(self.height, row)
        self.width = max(self.width, column + 1)
        if not appearance.is_plain:
            self.cells[row, column] = appearance


def check_area(area: int, sheet_name: str, path: Path) -> None:
    if area > MAX_AREA:
        raise too_large(path, tr("sheet {name!r} has cells far to the right", name=sheet_name))
