"""Reads the values that a workbook stores, with openpyxl or calamine.

openpyxl is tried first for .xlsx. calamine reads the other formats, and an .xlsx file that
openpyxl refuses.
"""

from __future__ import annotations

import io
import re
import struct
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

import openpyxl

from linoplan.errors import InputError
from linoplan.io.cells.appearance import SheetAppearance, check_area
from linoplan.io.cells.error_values import error_value
from linoplan.io.cells.grid import Position, check_cell_count

SIGNS_OF_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    struct.error,
    EOFError,
    LookupError,
    RuntimeError,
    SyntaxError,
    TypeError,
    ValueError,
)
"""What the libraries, and the readers of appearance, raise on a damaged file."""

Values = dict[str, dict[Position, Any]]
"""The cells that are not empty, by sheet, for the sheets that are tables of a case."""

_ESCAPED_CONTROL = re.compile("_x(00[01][0-9A-F])_")  # as _x000D_ is a carriage return


def read_with_openpyxl(sheets: list[SheetAppearance], path: Path) -> Values | None:
    """None if it refuses the file, as it does for any flaw in a style, a filter or a margin."""
    names = [sheet.name for sheet in sheets if sheet.is_table]
    try:
        with path.open("rb") as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl warns of every Excel feature that it skips
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
            with closing(book):
                return {name: dict(_openpyxl_cells(book[name], path)) for name in names}
    except InputError:  # our own refusal, which is a ValueError too
        raise
    except (*SIGNS_OF_DAMAGE, AttributeError, OSError):
        return None


def _openpyxl_cells(sheet: Any, path: Path) -> Iterator[tuple[Position, Any]]:
    sheet.reset_dimensions()  # the stored size is often wrong
    area = 0
    for row in sheet.iter_rows():
        area += len(row)
        check_area(area, sheet.title, path)
        for cell in row:
            value = cell.value
            if value is None:
                continue
            if cell.data_type == "e":  # also a date that is out of range
                value = error_value(value)
            elif isinstance(value, str):
                value = _ESCAPED_CONTROL.sub(_control_character, value)
            yield (cell.row, cell.column - 1), value


def _control_character(escape: re.Match[str]) -> str:
    return chr(int(escape[1], 16))


def read_with_calamine(content: bytes, sheets: list[SheetAppearance], path: Path) -> Values:
    """The sheets must have been measured. Any failure of the library becomes a ValueError."""
    from python_calamine import CalamineError, CalamineWorkbook

    _check_fits_in_memory(sheets, path)
    names = [sheet.name for sheet in sheets if sheet.is_table]
    try:
        with closing(CalamineWorkbook.from_filelike(io.BytesIO(content))) as book:
            return {name: dict(_calamine_cells(book.get_sheet_by_name(name))) for name in names}
    except BaseException as error:
        # A panic of its Rust code is no Exception, and has no class to import.
        is_panic = type(error).__name__ == "PanicException"
        if is_panic or isinstance(error, CalamineError | OSError):
            raise ValueError(str(error)) from error
        raise


def _check_fits_in_memory(sheets: list[SheetAppearance], path: Path) -> None:
    """calamine keeps each sheet as a full rectangle, and ends the process if memory runs out."""
    check_cell_count(sum(sheet.cell_count for sheet in sheets), path)
    area = 0
    for sheet in sheets:
        area += sheet.height * sheet.width
        check_area(area, sheet.name, path)


def _calamine_cells(sheet: Any) -> Iterator[tuple[Position, Any]]:
    top, left = sheet.start or (0, 0)
    for row, values in enumerate(sheet.to_python(), top + 1):
        for column, value in enumerate(values, left):
            if value != "":
                yield (row, column), value
