"""Puts a sheet's values and its appearance together, as the grid that the planner sees."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from linoplan.io.cells import number_formats
from linoplan.io.cells.appearance import Appearance, SheetAppearance
from linoplan.io.cells.error_values import error_in, mark_if_bad
from linoplan.io.cells.grid import MAX_CELLS, BadCell, Grid, Position, text_of, too_large
from linoplan.io.cells.rich_text import text_meant, whole_text
from linoplan.io.layout import DETAILS, sheet_named
from linoplan.text.language import tr, translatable

# A merged range may run to the end of the sheet. It is followed only this far past the last value.
_ROWS_PAST_VALUES = 1000
_COLUMNS_PAST_VALUES = 100


def grid_of(sheet: SheetAppearance, values: dict[Position, Any], path: Path) -> Grid:
    """`values` are those that the file stores, in the order of rows."""
    grid = Grid(sheet.name)
    for position, stored in _with_cells_left_out(values, sheet).items():
        appearance = sheet.cells.get(position)
        shown = _as_shown(stored, appearance) if appearance else stored
        if isinstance(shown, str):
            if not text_of(shown):
                continue
            shown = error_in(shown) or shown
        row, column = position
        grid.rows.setdefault(row, {})[column] = shown
        mark_if_bad(grid, position, shown)
        if not appearance:
            continue
        if number_formats.hides(appearance.number_format, stored):
            grid.marks[position] = translatable("hidden by its format"), row
        elif appearance.font.is_struck or any(run.font.is_struck for run in appearance.runs):
            grid.marks[position] = translatable("struck through"), row
    if sheet_named(sheet.name) is not DETAILS:  # which linoplan hides itself
        grid.is_hidden = sheet.is_hidden
        _mark_hidden(grid, sheet)
    _spread_merged(grid, sheet.merged, path)
    return grid


def _with_cells_left_out(
    values: dict[Position, Any], sheet: SheetAppearance
) -> dict[Position, Any]:
    """A library may give no value for an error, or for a text in several fonts."""
    faults = {}
    texts = {}
    for position, appearance in sheet.cells.items():
        if appearance.fault:
            faults[position] = appearance.fault
        if appearance.runs:
            texts[position] = whole_text(appearance.runs)
    if not faults and not texts:
        return values
    return dict(sorted((texts | values | faults).items()))


def _as_shown(value: Any, appearance: Appearance) -> Any:
    if isinstance(value, str):
        text = text_meant(appearance.runs) if appearance.runs else value
        if isinstance(text, BadCell) or error_in(text) or not text_of(text):
            return text
        return number_formats.text_shown(text, appearance.number_format)
    if isinstance(value, int | float) and not isinstance(value, bool):
        return number_formats.number_shown(value, appearance.number_format)
    return value


def _mark_hidden(grid: Grid, sheet: SheetAppearance) -> None:
    if not (grid.is_hidden or sheet.hidden_rows or sheet.hidden_columns):
        return
    for row, cells in grid.rows.items():
        for column in cells:
            if grid.is_hidden:
                grid.marks[row, column] = translatable("on a hidden sheet"), 0
            elif row in sheet.hidden_rows:
                grid.marks[row, column] = translatable("in a hidden row"), row
            elif column in sheet.hidden_columns:
                grid.marks[row, column] = translatable("in a hidden column"), column


def _spread_merged(grid: Grid, ranges: list[tuple[Position, Position]], path: Path) -> None:
    """Copy each merged cell's value into every cell that it covers."""
    last_row = max(grid.rows, default=0)
    width = max((max(cells) + 1 for cells in grid.rows.values()), default=0)
    cell_count = 0
    for (top, left), (bottom, right) in ranges:
        value = grid.rows.get(top, {}).get(left)
        if value is None:
            continue
        rows = range(top, min(bottom, last_row + _ROWS_PAST_VALUES) + 1)
        columns = range(left, min(right + 1, width + _COLUMNS_PAST_VALUES))
        cell_count += len(rows) * len(columns)
        if cell_count > MAX_CELLS:
            raise too_large(path, tr("sheet {name!r} has huge merged cells", name=grid.name))
        for row in rows:
            cells = grid.rows.setdefault(row, {})
            for column in columns:
                if cells.get(column, value) != value:
                    grid.covered.append((row, column))
                cells[column] = value
                grid.merged[row, column] = top, left
        grid.merged_down.update(rows[1:])
        if right > left:
            grid.merged_across.update(rows)
    grid.rows = dict(sorted(grid.rows.items()))
