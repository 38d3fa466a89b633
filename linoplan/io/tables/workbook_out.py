"""Writes a case's tables as a workbook for a planner to edit, with instructions and drop-downs."""

from __future__ import annotations

import math
from typing import Any

from xlsxwriter.utility import quote_sheetname, xl_col_to_name

from linoplan.case.schema import SPELLINGS, STOCK, TIME, Input, Kind
from linoplan.io import layout
from linoplan.io.atomic import FilePath
from linoplan.io.layout import ALL, ITEM, NO, YES, heading, spelling, word
from linoplan.io.tables.instructions import instructions
from linoplan.io.tables.settings import LANGUAGE_NAMES
from linoplan.io.tables.writer import Page
from linoplan.io.xlsx import HEADER, TITLE, Exact, check_fits, fit_row, new_workbook

HEADER_ROW = 2
"""Counted from 0, as XlsxWriter does. The title and the note stand above it."""
SPARE_ROWS = 300
"""Drop-downs reach this far below the last row."""
SPARE_COLUMNS = 50
"""Those for labels across reach this far past the last column."""

_AS_TEXT = {"num_format": "@"}  # keeps 007 and 1/2 as typed
_FORMATS = {
    "title": TITLE,
    "note": {"italic": True, "font_color": "#555555"},
    "header of labels": HEADER | _AS_TEXT,
    "header of numbers": HEADER | _AS_TEXT | {"align": "right"},
    "label": _AS_TEXT,
    "text": {"text_wrap": True, "valign": "top"},
    "bold": {"bold": True, "valign": "top"},
}
_NAME_WIDTH = 32
_TEXT_WIDTH = 105

Sources = dict[object, str]
"""The range that fills each drop-down, by what it offers.

That is a dimension's labels, the values of a `Kind`, a sheet's items, or with `ALL` the periods
and (all).
"""


def write_workbook(pages: list[Page], path: FilePath, language: str) -> None:
    with new_workbook(path) as book:
        formats = {name: book.add_format(style) for name, style in _FORMATS.items()}
        _write_instructions(book, formats, language)
        sheets = [book.add_worksheet(page.sheet.name(language)) for page in pages]
        sources = _label_sources(pages, language) | _write_lists(book, pages, language)
        for page, sheet in zip(pages, sheets, strict=True):
            _write_page(sheet, page, formats, language)
            if page.sheet is layout.SETTINGS:
                _offer_languages(sheet, page)
            elif page.sheet in layout.CASE_SHEETS:
                _add_drop_downs(sheet, page, sources)
        for sheet in book.worksheets():
            sheet.set_landscape()
            sheet.fit_to_pages(1, 0)


def _write_instructions(book: Any, formats: dict[str, Any], language: str) -> None:
    sheet = book.add_worksheet(word("instructions", language))
    sheet.hide_gridlines(2)  # on screen and in print
    sheet.set_column(0, 0, _NAME_WIDTH)
    sheet.set_column(1, 1, _TEXT_WIDTH)
    for row, (name, text) in enumerate(instructions(language)):
        sheet.write_string(row, 0, name, formats["bold" if text else "title"])
        sheet.write_string(row, 1, text, formats["text"])
        fit_row(sheet, row, text, _TEXT_WIDTH)


def _write_page(sheet: Any, page: Page, formats: dict[str, Any], language: str) -> None:
    name = page.sheet.name(language)
    header, *body = page.rows
    check_fits(len(page.rows) + HEADER_ROW, len(header), name)
    sheet.write_string(0, 0, name, formats["title"])
    sheet.write_string(1, 0, page.sheet.note(language), formats["note"])
    _write_header(sheet, page, formats)
    for row, cells in enumerate(body, start=HEADER_ROW + 1):
        for column, cell in enumerate(cells):
            if cell is not None:
                _write_cell(sheet, row, column, cell)
    sheet.freeze_panes(HEADER_ROW + 1, len(page.sheet.keys))
    if page.is_hidden or page.sheet is layout.DETAILS:
        sheet.hide()


def _write_header(sheet: Any, page: Page, formats: dict[str, Any]) -> None:
    """Write each heading, and give its column a width and a format."""
    variables = _variables_by_column(page)
    for column, text in enumerate(page.rows[0]):
        is_key = column < len(page.sheet.keys)
        holds_labels = is_key or (column in variables and variables[column].kind.is_text)
        width = _column_width(page, column)
        if holds_labels:
            sheet.write_string(HEADER_ROW, column, text, formats["header of labels"])
            sheet.set_column(column, column, width, formats["label"])
        else:
            sheet.write_string(HEADER_ROW, column, text, formats["header of numbers"])
            sheet.set_column(column, column, width)


def _column_width(page: Page, column: int) -> int:
    texts = (row[column] for row in page.rows if isinstance(row[column], str))
    longest = max(map(len, texts), default=0)
    return min(60, max(11, longest + 3))


def _write_cell(sheet: Any, row: int, column: int, cell: str | float) -> None:
    if isinstance(cell, str):
        check_fits(0, 0, sheet.name, characters=len(cell))
        if cell:
            sheet.write_string(row, column, cell)
    elif math.isfinite(cell):
        sheet.write_number(row, column, Exact(cell))
    else:
        sheet.write_string(row, column, str(cell))  # Excel has no number for infinity


def _variables_by_column(page: Page) -> dict[int, Input]:
    return dict(enumerate(page.columns, start=len(page.sheet.keys)))


def _last_spare_row(page: Page) -> int:
    return HEADER_ROW + len(page.rows) + SPARE_ROWS


def _label_sources(pages: list[Page], language: str) -> Sources:
    """Labels are offered from the sheet that lists them, so that a new one is offered at once."""
    first_row = HEADER_ROW + 2  # an address counts from 1
    sources: Sources = {}
    for page in pages:
        if page.sheet.lists:
            name = quote_sheetname(page.sheet.name(language))
            sources[page.sheet.lists] = f"={name}!$A${first_row}:$A${_last_spare_row(page)}"
    return sources


def _write_lists(book: Any, pages: list[Page], language: str) -> Sources:
    """The other choices are offered from a hidden sheet, which has a column for each list."""
    sheet = book.add_worksheet(word("lists", language))
    sheet.hide()
    sources: Sources = {}
    for column, (key, choices) in enumerate(_fixed_lists(pages, language).items()):
        for row, choice in enumerate(choices):
            sheet.write_string(row, column, choice)
        letter = xl_col_to_name(column)
        sources[key] = f"={sheet.name}!${letter}$1:${letter}${len(choices)}"
    return sources


def _fixed_lists(pages: list[Page], language: str) -> dict[object, list[str]]:
    lists: dict[object, list[str]] = {}
    for kind, values in SPELLINGS.items():
        lists[kind] = [spelling(kind, value, language) for value in values]
    lots = _names_of_lots(pages)
    lists[Kind.FLAG] = [word(YES, language), word(NO, language)]
    for page in pages:
        if ITEM in page.sheet.keys and page.sheet.across:
            lists[page.sheet] = [heading(variable, language) for variable in page.sheet.variables]
        if page.sheet is layout.PERIODS:
            periods = [row[0] for row in page.rows[1:]]
            lists["origin"] = list(dict.fromkeys([word(STOCK, language), *lots, *periods]))
            lists[ALL] = [word(ALL, language), *periods]
    return lists


def _names_of_lots(pages: list[Page]) -> list[str]:
    for page in pages:
        if page.sheet is layout.OPENING_LOTS:
            column = [field.name for field in page.columns].index("opening_origin")
            return [row[column] for row in page.rows[1:] if row[column]]
    return []


def _offer_languages(sheet: Any, page: Page) -> None:
    for row, (name, _) in enumerate(page.rows, start=HEADER_ROW):
        if name in layout.SETTING_WORDS["language"]:
            _offer(sheet, list(LANGUAGE_NAMES), rows=(row, row), columns=(1, 1))


def _add_drop_downs(sheet: Any, page: Page, sources: Sources) -> None:
    body = (HEADER_ROW + 1, _last_spare_row(page))
    for column, key in enumerate(page.sheet.keys):
        if key != page.sheet.lists:
            choices = {ITEM: page.sheet, TIME: ALL}.get(key, key)
            _offer(sheet, sources.get(choices), body, (column, column))
    for column, variable in _variables_by_column(page).items():
        _offer(sheet, sources.get(variable.names or variable.kind), body, (column, column))
    across = page.sheet.across or page.sheet.beside
    if not across:
        return
    first_column = len(page.sheet.keys) + len(page.columns)
    width = len(page.rows[0])
    headings = (first_column, width + SPARE_COLUMNS)
    _offer(sheet, sources.get(across), (HEADER_ROW, HEADER_ROW), headings)
    for kind in {variable.kind for variable in page.sheet.variables}:
        last_column = width - 1
        if kind is Kind.FLAG:
            last_column += SPARE_COLUMNS
        _offer(sheet, sources.get(kind), body, (first_column, last_column))


def _offer(
    sheet: Any, source: str | list[str] | None, rows: tuple[int, int], columns: tuple[int, int]
) -> None:
    """Add a drop-down, if there are choices. A number or a new name may still be typed instead."""
    first_row, last_row = rows
    first_column, last_column = columns
    if source and first_column <= last_column:
        rule = {"validate": "list", "source": source, "show_error": False}
        sheet.data_validation(first_row, first_column, last_row, last_column, rule)
