"""A case as a workbook that a planner can edit: instructions, units and drop-downs."""

from __future__ import annotations

import math
from typing import Any

from xlsxwriter.utility import quote_sheetname, xl_col_to_name

from linoplan.case.schema import SPELLINGS, STOCK, TIME, Input, Kind
from linoplan.io import layout
from linoplan.io.layout import ALL, ITEM, LANGUAGES, heading, spelling, word
from linoplan.io.netcdf.groups import FilePath
from linoplan.io.tables.instructions import instructions
from linoplan.io.tables.settings import LANGUAGE_NAMES
from linoplan.io.tables.writer import Page
from linoplan.io.xlsx import HEADER, TITLE, Exact, check_fits, fit_row, new_workbook

HEADER_ROW = 2
SPARE_ROWS = 300
"""Drop-downs reach this far below the last row."""


def write_workbook(pages: list[Page], path: FilePath, language: str) -> None:
    with new_workbook(path) as book:
        formats = {
            "title": book.add_format(TITLE),
            "note": book.add_format({"italic": True, "font_color": "#555555"}),
            "header": book.add_format(HEADER | {"num_format": "@"}),
            "numbers": book.add_format(HEADER | {"num_format": "@", "align": "right"}),
            "label": book.add_format({"num_format": "@"}),  # keeps 007 and 1/2 as typed
            "text": book.add_format({"text_wrap": True, "valign": "top"}),
            "bold": book.add_format({"bold": True, "valign": "top"}),
        }
        _write_instructions(book, formats, language)
        sheets = [book.add_worksheet(page.sheet.name(language)) for page in pages]
        choices = _write_lists(book, pages, language)
        for page, sheet in zip(pages, sheets, strict=True):
            _write_page(sheet, page, formats, language)
            _add_drop_downs(sheet, page, choices)
        for sheet in book.worksheets():
            sheet.set_landscape()
            sheet.fit_to_pages(1, 0)


def _write_page(sheet: Any, page: Page, formats: dict[str, Any], language: str) -> None:
    header, keys = page.rows[0], len(page.sheet.keys)
    check_fits(len(page.rows) + HEADER_ROW, len(header), page.sheet.name(language))
    sheet.write_string(0, 0, f"{page.sheet.name(language)}", formats["title"])
    sheet.write_string(1, 0, page.sheet.notes[LANGUAGES.index(language)], formats["note"])
    variables = _column_variables(page)
    for column, text in enumerate(header):
        is_label = column < keys or (column in variables and variables[column].kind.is_text)
        sheet.write_string(HEADER_ROW, column, text, formats["header" if is_label else "numbers"])
        longest = max(len(row[column]) if isinstance(row[column], str) else 0 for row in page.rows)
        width = min(60, max(11, longest + 3))
        sheet.set_column(column, column, width, formats["label"] if is_label else None)
    for number, row in enumerate(page.rows[1:], start=HEADER_ROW + 1):
        for column, cell in enumerate(row):
            if isinstance(cell, str):
                check_fits(0, 0, page.sheet.name(language), len(cell))
                if cell:
                    sheet.write_string(number, column, cell)
            elif cell is not None and math.isfinite(cell):
                sheet.write_number(number, column, Exact(cell))
            elif cell is not None:
                sheet.write_string(number, column, str(cell))
    sheet.freeze_panes(HEADER_ROW + 1, keys)
    if page.is_hidden or page.sheet is layout.DETAILS:
        sheet.hide()


def _column_variables(page: Page) -> dict[int, Input]:
    return dict(enumerate(page.columns, start=len(page.sheet.keys)))


def _write_instructions(book: Any, formats: dict[str, Any], language: str) -> None:
    sheet = book.add_worksheet(word("instructions", language))
    sheet.hide_gridlines(2)
    sheet.set_column(0, 0, 32)
    sheet.set_column(1, 1, 105)
    for row, (name, text) in enumerate(instructions(language)):
        sheet.write_string(row, 0, name, formats["bold" if text else "title"])
        sheet.write_string(row, 1, text, formats["text"])
        fit_row(sheet, row, text, 105)


def _write_lists(book: Any, pages: list[Page], language: str) -> dict[object, str]:
    """The source of each drop-down: a hidden list, or the sheet that lists the labels."""
    portuguese = language == "pt"
    lists: dict[object, list[str]] = {
        kind: [spelling(kind, value, language) for value in SPELLINGS[kind]] for kind in SPELLINGS
    }
    lists[Kind.FLAG] = ["Sim", "Não"] if portuguese else ["Yes", "No"]
    choices: dict[object, str] = {}
    for page in pages:
        if ITEM in page.sheet.keys and page.sheet.across:
            lists[page.sheet] = [heading(variable, language) for variable in page.sheet.variables]
        if page.sheet.lists:
            last = HEADER_ROW + len(page.rows) + SPARE_ROWS
            name = quote_sheetname(page.sheet.name(language))
            choices[page.sheet.lists] = f"={name}!$A${HEADER_ROW + 2}:$A${last}"
        if page.sheet is layout.PERIODS:
            periods = [row[0] for row in page.rows[1:]]
            lists["origin"] = ["Estoque" if portuguese else STOCK, *periods]
            lists[ALL] = [word(ALL, language), *periods]
    sheet = book.add_worksheet(word("lists", language))
    sheet.hide()
    for column, (key, entries) in enumerate(lists.items()):
        for row, entry in enumerate(entries):
            sheet.write_string(row, column, entry)
        letter = xl_col_to_name(column)
        choices[key] = f"={sheet.name}!${letter}$1:${letter}${len(entries)}"
    return choices


def _add_drop_downs(sheet: Any, page: Page, choices: dict[object, str]) -> None:
    """They offer and do not insist: (all), a number or a new name may be typed instead."""
    if page.sheet is layout.SETTINGS:
        for row, (name, _) in enumerate(page.rows, start=HEADER_ROW):
            if name in layout.SETTING_WORDS["language"]:
                rule = {"validate": "list", "source": list(LANGUAGE_NAMES), "show_error": False}
                sheet.data_validation(row, 1, row, 1, rule)
    if page.sheet not in layout.CASE_SHEETS:
        return
    first, last = HEADER_ROW + 1, HEADER_ROW + len(page.rows) + SPARE_ROWS
    keys, width = len(page.sheet.keys), len(page.rows[0])

    def offer(key: object, *area: int) -> None:
        if key in choices and area[3] >= area[1]:
            rule = {"validate": "list", "source": choices[key], "show_error": False}
            sheet.data_validation(*area, rule)

    for column, key in enumerate(page.sheet.keys):
        if key != page.sheet.lists:
            offer({ITEM: page.sheet, TIME: ALL}.get(key, key), first, column, last, column)
    for column, variable in _column_variables(page).items():
        offer(variable.names or variable.kind, first, column, last, column)
    if page.sheet.across:
        offer(page.sheet.across, HEADER_ROW, keys, HEADER_ROW, width + 50)
        for kind in {variable.kind for variable in page.sheet.variables}:
            offer(kind, first, keys, last, width - 1 + 50 * (kind is Kind.FLAG))
