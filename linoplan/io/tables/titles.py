"""Reads the cells above a table's header. They hold no data, but may state its units."""

from __future__ import annotations

import re

from linoplan.case.units import parsed
from linoplan.io.cells.grid import Position, text_of
from linoplan.io.checks.unit_texts import split_unit
from linoplan.io.layout import Sheet, sheet_named
from linoplan.io.tables.table import Table
from linoplan.text.language import tr


def read_titles(table: Table) -> None:
    """Record the units that are stated above the header, and account for each cell there."""
    for number, cells in table.grid.rows.items():
        if number >= table.header:
            break
        for column in cells:
            _read_cell(table, (number, column))


def _read_cell(table: Table, at: Position) -> None:
    number, column = at
    text = text_of(table.cell(at))
    if _is_own_title(table.sheet, text) or _is_copy_from_merging(table, at):
        table.ledger.use(number, [column])
        return
    grade_unit = _grade_unit_over_column(table, at)
    if grade_unit:
        for covered in _columns_covered(table, at):
            table.add_unit(covered, grade_unit, table.grid.place(*at))
        table.ledger.use(number, [column])
        return
    table.add_units_in(at, is_title=True)
    _pass_over_title(table, at, text)


def _is_own_title(sheet: Sheet, text: str) -> bool:
    """Whether it is what linoplan writes above the table: the sheet's note, or its bare name."""
    if text in sheet.notes:
        return True
    _, unit = split_unit(text)
    return sheet_named(text) is sheet and not unit


def _is_copy_from_merging(table: Table, at: Position) -> bool:
    """Whether it only repeats the cell to its left, or the heading that it is merged with."""
    number, column = at
    grid = table.grid
    cell = table.cell(at)
    if number in grid.merged_across and cell == grid.rows[number].get(column - 1):
        return True
    return table.header in grid.merged_down and cell == grid.rows[table.header].get(column)


def _grade_unit_over_column(table: Table, at: Position) -> str:
    """The unit of grade that the cell states for the column below it, or "".

    A unit that is alone in its row is a title, and is for the whole table.

                | %    | ppm
        Primary | Fe   | P
    """
    number, column = at
    if column not in table.columns or len(table.grid.rows[number]) == 1:
        return ""
    text = text_of(table.cell(at))
    unit = parsed(text[:60].strip("()[]"))
    return unit.grade if unit else ""


def _columns_covered(table: Table, at: Position) -> list[int]:
    """The cell's column, with the others that it is merged over."""
    number, column = at
    if number not in table.grid.merged_across:
        return [column]
    cells = table.grid.rows[number]
    return [other for other, cell in cells.items() if cell == cells[column]]


def _pass_over_title(table: Table, at: Position, text: str) -> None:
    """With a warning where it may state a unit that is unknown, as "Sales plan (bags)" does."""
    _, in_brackets = split_unit(text, bracketed=True)
    if re.fullmatch(r"\D+", in_brackets) and parsed(in_brackets) is None:
        fix = tr("If {text!r} is a unit, it is not one that linoplan knows.", text=in_brackets)
        table.ledger.pass_over([at], tr("is a title"), fix)
    else:
        table.ledger.pass_each([at], tr("is above the header"))
