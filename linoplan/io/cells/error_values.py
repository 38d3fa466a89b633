"""Cells with no value to trust: a spreadsheet's errors, and formulas that were never calculated."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from linoplan.case.findings import MOST_ERRORS
from linoplan.errors import Finding, InputError
from linoplan.io.cells.grid import BadCell, Grid, Position
from linoplan.io.checks.error_texts import is_error_text
from linoplan.io.layout import OWN_DATA, sheet_named
from linoplan.text.language import tr, translatable

_ERRORS_BY_CODE = {
    0x00: "#NULL!",
    0x07: "#DIV/0!",
    0x0F: "#VALUE!",
    0x17: "#REF!",
    0x1D: "#NAME?",
    0x24: "#NUM!",
    0x2A: "#N/A",
}


def error_value(text: str) -> BadCell:
    """A cell that shows an error, such as #DIV/0!."""
    problem = tr("holds the error {error}", error=text)
    return BadCell(problem, tr("Mend its formula, or type the value."), text)


def error_with_code(code: int) -> BadCell:
    """The same, by the number that Excel's binary formats give the error."""
    return error_value(_ERRORS_BY_CODE.get(code, "#N/A"))


def error_in(text: str) -> BadCell | None:
    """The error that a text spells, if it does, as when one was pasted or exported."""
    return error_value(text.strip()) if is_error_text(text) else None


def uncalculated() -> BadCell:
    """A formula that was written by a program that does not calculate."""
    fix = tr("Open the workbook in Excel or LibreOffice, recalculate it and save it.")
    return BadCell(tr("holds a formula with no saved value"), fix)


def unsupported() -> BadCell:
    """A rare kind of cell, which the library that reads values would skip in silence."""
    fix = tr("Open it in a spreadsheet program and save it as .xlsx.")
    return BadCell(tr("is stored in a form that linoplan does not read"), fix)


def mark_if_bad(grid: Grid, position: Position, value: object) -> None:
    """Mark a bad cell, so that it draws a warning even where any text will do, as for a unit."""
    if isinstance(value, BadCell):
        row, _ = position
        grid.marks[position] = translatable("without a valid value"), row


def refuse_bad_own_data(grids: Iterable[Grid]) -> None:
    """Refuse bad cells in Own data. It may hold any text, so nothing later would stop them."""
    errors: list[Finding] = []
    for grid in grids:
        if sheet_named(grid.stem) is OWN_DATA:
            errors += _bad_cells_in(grid)
    if errors:
        raise InputError(errors[:MOST_ERRORS])


def _bad_cells_in(grid: Grid) -> Iterator[Finding]:
    for row, cells in grid.rows.items():
        for column, cell in cells.items():
            if isinstance(cell, BadCell):
                finding = Finding("", cell.problem, cell.fix, place=grid.place(row, column))
                yield finding.in_current_language()
