"""The cells of an .xlsx workbook, with what a plain reading of their values would miss."""

from __future__ import annotations

import re
import warnings
import zipfile
import zlib
from contextlib import closing
from pathlib import Path
from typing import Any

import openpyxl
from openpyxl.utils import range_boundaries

from linoplan.errors import InputError, bad_input
from linoplan.io.retelling import tr
from linoplan.io.tables.grid import MAX_BYTES, MAX_CELLS, BadCell, Grid, Percent, text_of, too_large
from linoplan.io.tables.layout import DETAILS, sheet_named
from linoplan.language import marked
from linoplan.wording import fixed

_NOT_A_ZIP = (zipfile.BadZipFile, zlib.error, EOFError)
_CELL = re.compile(rb"<(?:\w+:)?c[ >]")
_CONTROL = re.compile("_x(00[01][0-9A-F])_")
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_STRING = re.compile(rb"<(?:\w+:)?si[ >/]")
_STRIKE = re.compile(rb"<(?:\w+:)?strike(?! val=.(?:0|false))")
_HIDDEN = re.compile(
    rb"<(?:\w+:)?(row|col)( [^>]*\b(?:hidden=.(?:1|true)|(?:ht|width)=.0(?:\.0*)?[\"'])[^>]*)>"
)
_MERGED = re.compile(rb"<(?:\w+:)?mergeCell ref=[\"']([A-Z]+\d+:[A-Z]+\d+)")


def read_workbook(path: Path) -> list[Grid]:
    try:
        with zipfile.ZipFile(path) as archive, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl warns of every Excel feature that it skips
            if (size := sum(member.file_size for member in archive.infolist())) > MAX_BYTES:
                raise too_large(path, tr("{size} MB unpacked", size=fixed(size / 2**20)))
            return _grids(path, archive)
    except InputError:
        raise
    except (*_NOT_A_ZIP, LookupError, SyntaxError, TypeError, ValueError) as error:
        problem = tr(
            "is not an .xlsx workbook, or is damaged or has a password ({reason})", reason=error
        )
        fix = tr("Save it again as .xlsx, with no password.")
        raise bad_input("", problem, fix, str(path)) from error


def _opened(path: Path, *, values: bool) -> Any:
    return closing(openpyxl.load_workbook(path, read_only=True, data_only=values, keep_links=False))


def _grids(path: Path, archive: zipfile.ZipFile) -> list[Grid]:
    grids, cells = [], 0
    workbook = archive.read("xl/workbook.xml")
    if b"purl.oclc.org/ooxml" in workbook:
        problem = tr("is saved as Strict Open XML, which linoplan does not read")
        raise bad_input(
            "", problem, tr("Save it as an ordinary Excel Workbook (.xlsx)."), str(path)
        )
    struck_strings = _struck_strings(archive)
    # A program that cannot calculate saves each formula with a 0, and asks for recalculation.
    uncalculated = re.search(rb'fullCalcOnLoad="(1|true)"', workbook)
    with _opened(path, values=True) as book:
        for sheet in book.worksheets:
            grid, xml = Grid(sheet.title), archive.read(sheet._worksheet_path)
            if sheet_named(sheet.title) is None:
                grids += [grid] if _CELL.search(xml) else []
                continue
            if (cells := cells + sum(1 for _ in _CELL.finditer(xml))) > MAX_CELLS:
                raise too_large(path, tr("{count} cells or more", count=fixed(cells)))
            formulas = _formulas(path, sheet.title) if _FORMULA.search(xml) else set()
            struck = {sheet._shared_strings[i] for i in struck_strings}
            _fill(grid, _cells(sheet, path), formulas, struck, bool(uncalculated))
            if sheet_named(sheet.title) is not DETAILS:
                grid.is_hidden = sheet.sheet_state != "visible"
                _mark_hidden(grid, xml)
            _spread_merged(grid, [ref.decode() for ref in _MERGED.findall(xml)], path)
            grids.append(grid)
    return grids


def _formulas(path: Path, title: str) -> set[tuple[int, int]]:
    with _opened(path, values=False) as book:
        return {(c.row, c.column - 1) for c in _cells(book[title], path) if c.data_type == "f"}


def _fill(
    grid: Grid, cells: Any, formulas: set[tuple[int, int]], struck: set[str], uncalculated: bool
) -> None:
    styles: dict[int, tuple[str, bool]] = {}
    for cell in cells:
        if cell._style_id not in styles:
            # A quoted % is only a suffix, and does not scale the number.
            bare = re.sub(r'"[^"]*"|[\\_*].|\[[^]]*\]', "", cell.number_format or "")
            styles[cell._style_id] = bare, cell.font.strike
        form, is_struck = styles[cell._style_id]
        row, column, value = cell.row, cell.column - 1, _value(cell, form)
        is_blank = cell.value is None or (uncalculated and cell.value == 0)
        if (row, column) in formulas and is_blank and cell.data_type != "str":
            fix = tr("Open the workbook in Excel or LibreOffice, recalculate it and save it.")
            value = BadCell(tr("holds a formula with no saved value"), fix)
        if value is not None:
            grid.rows.setdefault(row, {})[column] = value
            if is_struck or form == ";;;" or cell.value in struck:
                mark = marked("hidden by its format") if form == ";;;" else marked("struck through")
                grid.marks[row, column] = mark, row


def _struck_strings(archive: zipfile.ZipFile) -> list[int]:
    """The shared texts of which some part is struck through."""
    name = "xl/sharedStrings.xml"
    xml = archive.read(name) if name in archive.namelist() else b""
    texts = _STRING.split(xml)[1:] if b"strike" in xml else []
    return [i for i, text in enumerate(texts) if _STRIKE.search(text)]


def _mark_hidden(grid: Grid, xml: bytes) -> None:
    rows: set[int | None] = set()
    columns: set[int] = set()
    for tag, attributes in _HIDDEN.findall(xml):
        at = {k: int(v) for k, v in re.findall(rb" (r|min|max)=.(\d+)", attributes)}
        if tag == b"row":
            rows.add(at.get(b"r"))
        else:
            columns.update(range(at[b"min"] - 1, min(at[b"max"], 16_384)))
    for row, cells in grid.rows.items() if grid.is_hidden or rows or columns else ():
        for column in cells:
            if grid.is_hidden:
                grid.marks[row, column] = marked("on a hidden sheet"), 0
            elif row in rows:
                grid.marks[row, column] = marked("in a hidden row"), row
            elif column in columns:
                grid.marks[row, column] = marked("in a hidden column"), column


def _cells(sheet: Any, path: Path) -> Any:
    sheet.reset_dimensions()  # the stored size is often wrong
    walked = 0
    for row in sheet.iter_rows():
        if (walked := walked + len(row)) > 4 * MAX_CELLS:
            raise too_large(path, tr("sheet {name!r} has cells far to the right", name=sheet.title))
        yield from (cell for cell in row if hasattr(cell, "row"))


def _value(cell: Any, form: str) -> Any:
    value = cell.value
    if cell.data_type == "e":
        return BadCell(
            tr("holds the error {error}", error=value), tr("Mend its formula, or type the value.")
        )
    if isinstance(value, str):
        return _CONTROL.sub(lambda m: chr(int(m[1], 16)), value) if text_of(value) else None
    if isinstance(value, int | float) and not isinstance(value, bool):
        if "%" in form:
            return Percent(float(f"{100 * value:.15g}"))
        if re.fullmatch("00+", form) and value == int(value) >= 0:  # 7 shown as 007
            return f"{int(value):0{len(form)}}"
    return value


def _spread_merged(grid: Grid, ranges: list[str], path: Path) -> None:
    """A merged cell's value stands for each cell that it covers, as far as the table goes."""
    last_row = max(grid.rows, default=0)
    width = max((max(row) + 1 for row in grid.rows.values()), default=0)
    covered = 0
    for reference in ranges:
        left, top, right, bottom = range_boundaries(reference)
        if (value := grid.rows.get(top, {}).get(left - 1)) is None:
            continue
        rows = range(top, min(bottom, last_row + 1000) + 1)
        columns = range(left - 1, min(right, width + 100))
        if (covered := covered + len(rows) * len(columns)) > MAX_CELLS:
            raise too_large(path, tr("sheet {name!r} has huge merged cells", name=grid.name))
        for row in rows:
            cells = grid.rows.setdefault(row, {})
            grid.covered += [(row, c) for c in columns if cells.get(c, value) != value]
            cells.update(dict.fromkeys(columns, value))
        grid.merged_down.update(rows[1:])
        grid.merged_across.update(rows if right > left else ())
    grid.rows = dict(sorted(grid.rows.items()))
