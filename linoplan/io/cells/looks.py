"""What a sheet shows beyond its values, in any format, and the grid that the two make together.

The libraries that read values give an error as an empty cell, 40% as 0.4 and 420¹ as 4201. So
each format has a module that looks through the file for the rest.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from linoplan.io.cells import number_formats
from linoplan.io.cells.error_values import error_in, mark_if_bad
from linoplan.io.cells.grid import MAX_CELLS, BadCell, Cell, Grid, text_of, too_large
from linoplan.io.cells.rich_text import Font, Run, text_meant
from linoplan.io.layout import DETAILS, sheet_named
from linoplan.text.language import tr, translatable
from linoplan.text.wording import fixed

MAX_AREA = 4 * MAX_CELLS
"""Of the rectangles around the cells, which a library walks or keeps whole."""
MAX_ROWS = 2**20
MAX_COLUMNS = 2**14


class Look(NamedTuple):
    form: str = "General"
    font: Font = Font()
    runs: tuple[Run, ...] = ()
    fault: BadCell | None = None

    @property
    def is_plain(self) -> bool:
        if self.fault or self.runs or self.font.is_struck:
            return False
        return number_formats.is_plain(self.form)


@dataclass
class SheetLooks:
    name: str
    is_hidden: bool = False
    cells: dict[Cell, Look] = field(default_factory=dict)
    """Those that are not plain."""
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    merged: list[tuple[Cell, Cell]] = field(default_factory=list)
    """The first and the last cell of each."""
    count: int = 0
    height: int = 0
    width: int = 0

    @property
    def is_table(self) -> bool:
        return sheet_named(self.name) is not None

    def add(self, row: int, column: int, look: Look) -> None:
        """A cell that is not empty."""
        self.count += 1
        self.height = max(self.height, row)
        self.width = max(self.width, column + 1)
        if not look.is_plain:
            self.cells[row, column] = look


def check_count(count: int, path: Path) -> None:
    if count > MAX_CELLS:
        raise too_large(path, tr("{count} cells or more", count=fixed(count)))


def check_area(area: int, name: str, path: Path) -> None:
    if area > MAX_AREA:
        raise too_large(path, tr("sheet {name!r} has cells far to the right", name=name))


def grid_of(looks: SheetLooks, held: dict[Cell, Any], path: Path) -> Grid:
    grid = Grid(looks.name)
    faults = {cell: look.fault for cell, look in looks.cells.items() if look.fault}
    texts = {
        cell: "".join(run.text for run in look.runs)
        for cell, look in looks.cells.items()
        if look.runs
    }
    if faults or texts:  # the library may have left these out
        held = dict(sorted((texts | held | faults).items()))
    for (row, column), value in held.items():
        look = looks.cells.get((row, column))
        meant = _shown(value, look) if look else value
        if isinstance(meant, str):
            if not text_of(meant):
                continue
            meant = error_in(meant) or meant
        grid.rows.setdefault(row, {})[column] = meant
        mark_if_bad(grid, (row, column), meant)
        if look and number_formats.hides(look.form, value):
            grid.marks[row, column] = translatable("hidden by its format"), row
        elif look and (look.font.is_struck or any(run.font.is_struck for run in look.runs)):
            grid.marks[row, column] = translatable("struck through"), row
    if sheet_named(looks.name) is not DETAILS:
        grid.is_hidden = looks.is_hidden
        _mark_hidden(grid, looks)
    _spread_merged(grid, looks.merged, path)
    return grid


def _shown(value: Any, look: Look) -> Any:
    if isinstance(value, str):
        text = text_meant(look.runs) if look.runs else value
        if isinstance(text, BadCell) or error_in(text) or not text_of(text):
            return text
        return number_formats.text_shown(text, look.form)
    if isinstance(value, int | float) and not isinstance(value, bool):
        return number_formats.number_shown(value, look.form)
    return value


def _mark_hidden(grid: Grid, looks: SheetLooks) -> None:
    if not (grid.is_hidden or looks.hidden_rows or looks.hidden_columns):
        return
    for row, cells in grid.rows.items():
        for column in cells:
            if grid.is_hidden:
                grid.marks[row, column] = translatable("on a hidden sheet"), 0
            elif row in looks.hidden_rows:
                grid.marks[row, column] = translatable("in a hidden row"), row
            elif column in looks.hidden_columns:
                grid.marks[row, column] = translatable("in a hidden column"), column


def _spread_merged(grid: Grid, ranges: list[tuple[Cell, Cell]], path: Path) -> None:
    """A merged cell's value stands for each cell that it covers, as far as the table goes."""
    last_row = max(grid.rows, default=0)
    width = max((max(row) + 1 for row in grid.rows.values()), default=0)
    covered = 0
    for (top, left), (bottom, right) in ranges:
        value = grid.rows.get(top, {}).get(left)
        if value is None:
            continue
        rows = range(top, min(bottom, last_row + 1000) + 1)
        columns = range(left, min(right + 1, width + 100))
        covered += len(rows) * len(columns)
        if covered > MAX_CELLS:
            raise too_large(path, tr("sheet {name!r} has huge merged cells", name=grid.name))
        for row in rows:
            cells = grid.rows.setdefault(row, {})
            grid.covered += [(row, c) for c in columns if cells.get(c, value) != value]
            cells.update(dict.fromkeys(columns, value))
            grid.merged |= {(row, column): (top, left) for column in columns}
        grid.merged_down.update(rows[1:])
        grid.merged_across.update(rows if right > left else ())
    grid.rows = dict(sorted(grid.rows.items()))
