"""Cells with no value to trust: a spreadsheet's errors, and formulas that were never calculated."""

from __future__ import annotations

from collections.abc import Iterable

from linoplan.case.findings import MOST_ERRORS
from linoplan.errors import Finding, InputError
from linoplan.io.cells.grid import BadCell, Cell, Grid
from linoplan.io.checks.error_texts import is_error_text
from linoplan.io.layout import OWN_DATA, sheet_named
from linoplan.text.language import tr, translatable

_BY_CODE = {
    0x00: "#NULL!",
    0x07: "#DIV/0!",
    0x0F: "#VALUE!",
    0x17: "#REF!",
    0x1D: "#NAME?",
    0x24: "#NUM!",
    0x2A: "#N/A",
}


def error_value(text: str) -> BadCell:
    problem = tr("holds the error {error}", error=text)
    return BadCell(problem, tr("Mend its formula, or type the value."), text)


def error_coded(code: int) -> BadCell:
    """As Excel's binary formats number them."""
    return error_value(_BY_CODE.get(code, "#N/A"))


def error_in(text: str) -> BadCell | None:
    """An error that was pasted or exported as text."""
    return error_value(text.strip()) if is_error_text(text) else None


def out_of_reach() -> BadCell:
    """For a kind of cell that the library would skip."""
    fix = tr("Open it in a spreadsheet program and save it as .xlsx.")
    return BadCell(tr("is stored in a form that linoplan does not read"), fix)


def mark_if_bad(grid: Grid, cell: Cell, value: object) -> None:
    """Where a table takes any text, as for a unit, a bad cell must still be reported."""
    if isinstance(value, BadCell):
        grid.marks[cell] = translatable("without a valid value"), cell[0]


def refuse_bad_own_data(grids: Iterable[Grid]) -> None:
    """The user's own variables may hold any text, so nothing else would stop a bad cell."""
    errors = [
        Finding("", value.problem, value.fix, place=grid.place(row, column)).in_current_language()
        for grid in grids
        if sheet_named(grid.stem) is OWN_DATA
        for row, cells in grid.rows.items()
        for column, value in cells.items()
        if isinstance(value, BadCell)
    ]
    if errors:
        raise InputError(errors[:MOST_ERRORS])


def uncalculated() -> BadCell:
    fix = tr("Open the workbook in Excel or LibreOffice, recalculate it and save it.")
    return BadCell(tr("holds a formula with no saved value"), fix)
