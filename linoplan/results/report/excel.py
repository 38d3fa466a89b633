"""Tables as a workbook that is ready to print."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from linoplan.io.atomic import FilePath
from linoplan.io.xlsx import HEADER, TITLE, check_fits, fit_row, new_workbook
from linoplan.results.report.table import Table, decimals_for, translated
from linoplan.text.language import tr

A4 = 9
"""Excel's number for that paper."""
WIDEST_COLUMN = 75
MOST_FROZEN_COLUMNS = 5
SUMMARY_NAME_WIDTH = 30
SUMMARY_COLUMNS = 7
"""After the names. A line's text spans them all."""
SUMMARY_COLUMN_WIDTH = 20
SUMMARY_LINES_ON_A_PAGE = 19

OFF_LIMIT = {"bg_color": "#FBD9D3", "font_color": "#9C1C0B", "bold": True}
TOTAL = {"bold": True, "top": 1, "bg_color": "#EEF2F6"}
NOTE = {"italic": True, "font_color": "#555555", "text_wrap": True}


def write_tables(
    path: FilePath,
    title: str,
    lines: Sequence[tuple[str, str]],
    summary: Sequence[Table],
    tables: dict[str, Table],
) -> None:
    """Write a first sheet of named lines and small tables, then a sheet for each of `tables`."""
    with new_workbook(path) as book:
        writer = _Writer(book)
        book.set_properties({"title": title})
        if lines:
            writer.write_summary(title, lines, summary)
        for name, table in tables.items():
            writer.write_sheet(tr(name.replace("_", " ").capitalize()), table)


class _Writer:
    def __init__(self, book: Any) -> None:
        self.book = book
        # Cells that look alike share one format, which keeps the writing quick.
        self.format = cache(self._new_format)
        self.cell_format = cache(self._new_cell_format)

    def new_sheet(self, name: str) -> Any:
        """One that prints in landscape, one page wide."""
        sheet = self.book.add_worksheet(name)
        sheet.hide_gridlines(2)
        sheet.set_paper(A4)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        sheet.set_margins(0.5, 0.5, 0.5, 0.7)
        sheet.set_footer("&L&A&R" + tr("Page {page} of {pages}", page="&P", pages="&N"))
        return sheet

    def write_summary(
        self, title: str, lines: Sequence[tuple[str, str]], tables: Sequence[Table]
    ) -> None:
        sheet = self.new_sheet(tr("Summary"))
        sheet.write_string(0, 0, title, self.format(**TITLE))
        sheet.set_column(0, 0, SUMMARY_NAME_WIDTH)
        sheet.set_column(1, SUMMARY_COLUMNS, SUMMARY_COLUMN_WIDTH)
        if len(lines) <= SUMMARY_LINES_ON_A_PAGE:
            sheet.fit_to_pages(1, 1)

        wrapped = self.format(text_wrap=True)
        for row, (name, text) in enumerate(lines, start=2):
            sheet.write_string(row, 0, name, self.format(bold=True))
            sheet.merge_range(row, 1, row, SUMMARY_COLUMNS, "", wrapped)
            sheet.write_string(row, 1, text, wrapped)
            fit_row(sheet, row, text, SUMMARY_COLUMNS * SUMMARY_COLUMN_WIDTH)

        row = len(lines) + 3
        for table in tables:
            row = self.write_table(sheet, table, row, {"bold": True}) + 1

    def write_sheet(self, name: str, table: Table) -> None:
        """A table alone on its sheet, with its headings and labels kept in view."""
        sheet = self.new_sheet(name)
        rows, columns = table.frame.shape
        check_fits(rows + 3, columns, name)
        self.write_table(sheet, table, 0, TITLE)
        if table.frame.empty:
            return
        header_row = 2 if table.note else 1
        label_columns = table.numeric.index(True) if any(table.numeric) else 1
        sheet.freeze_panes(header_row + 1, min(label_columns, MOST_FROZEN_COLUMNS))
        sheet.repeat_rows(header_row)
        sheet.autofilter(header_row, 0, header_row + rows, columns - 1)
        for column, width in enumerate(_widths(table)):
            sheet.set_column(column, column, width)

    def write_table(self, sheet: Any, table: Table, row: int, title_style: dict[str, Any]) -> int:
        """Write the table from `row` down, and give the row after it."""
        sheet.write_string(row, 0, translated(table.title), self.format(**title_style))
        row += 1
        if table.frame.empty:
            sheet.write_string(row, 0, tr(table.empty))
            return row + 1
        if table.note:
            self.write_note(sheet, table, row)
            row += 1
        self.write_headings(sheet, table, row)
        row += 1
        self.write_cells(sheet, table, row)
        return row + len(table.frame)

    def write_note(self, sheet: Any, table: Table, row: int) -> None:
        """Wrapped across the table, or a long note would set the width of the printed page."""
        note = tr(table.note)
        last_column = len(table.frame.columns) - 1
        if last_column > 0:
            sheet.merge_range(row, 0, row, last_column, "", self.format(**NOTE))
        sheet.write_string(row, 0, note, self.format(**NOTE))
        fit_row(sheet, row, note, sum(_widths(table)))

    def write_headings(self, sheet: Any, table: Table, row: int) -> None:
        over_numbers = self.format(**HEADER, align="right", indent=1)
        over_texts = self.format(**HEADER, align="left", indent=0)
        headings = zip(table.headings, table.numeric, strict=True)
        for column, (heading, is_numeric) in enumerate(headings):
            sheet.write_string(row, column, heading, over_numbers if is_numeric else over_texts)

    def write_cells(self, sheet: Any, table: Table, first_row: int) -> None:
        frame = table.frame
        totals = np.zeros(len(frame), dtype=bool) if table.strong is None else table.strong
        marks = np.zeros(frame.shape, dtype=bool) if table.marked is None else table.marked
        for column, values in enumerate(table.columns()):
            decimals = table.decimals.get(str(frame.columns[column]))
            cells = zip(values, totals.tolist(), marks[:, column].tolist(), strict=True)
            for row, (value, is_total, is_marked) in enumerate(cells, start=first_row):
                self.write_cell(sheet, row, column, value, decimals, is_total, is_marked)

    def write_cell(
        self,
        sheet: Any,
        row: int,
        column: int,
        value: object,
        decimals: int | None,
        is_total: bool,
        is_marked: bool,
    ) -> None:
        if isinstance(value, int | float) and math.isfinite(value):
            if decimals is None:
                decimals = decimals_for([value], 4)
            sheet.write_number(row, column, value, self.cell_format(is_total, is_marked, decimals))
        elif isinstance(value, str) and value:
            wraps = len(value) > WIDEST_COLUMN
            style = self.cell_format(is_total, is_marked, wraps=wraps)
            sheet.write_string(row, column, value, style)
            if wraps:
                fit_row(sheet, row, value, WIDEST_COLUMN)
        elif is_total:  # so that the shading runs along the whole row
            sheet.write_blank(row, column, None, self.cell_format(is_total, is_marked))

    def _new_format(self, **properties: Any) -> Any:
        return self.book.add_format({"valign": "top"} | properties)

    def _new_cell_format(
        self, is_total: bool, is_marked: bool, decimals: int | None = None, wraps: bool = False
    ) -> Any:
        properties: dict[str, Any] = {"text_wrap": wraps}
        if is_total:
            properties |= TOTAL
        if is_marked:
            properties |= OFF_LIMIT
        if decimals is not None:
            properties["num_format"] = _number_format(decimals, is_marked)
        return self.format(**properties)


def _number_format(decimals: int, is_marked: bool) -> str:
    """The mark is part of the format, so that it shows in black and white too."""
    mark = '"! "' if is_marked else ""
    fraction = "." + "0" * decimals if decimals else ""
    right_margin = "_)_)"
    return f"{mark}#,##0{fraction}{right_margin}"


def _widths(table: Table) -> list[int]:
    """By column: the characters that its heading and its longest cell need."""
    widths = []
    columns = zip(table.frame.items(), table.headings, table.numeric, strict=True)
    for (name, values), heading, is_numeric in columns:
        if is_numeric:
            sizes = np.abs(pd.to_numeric(values, errors="coerce").to_numpy(float))
            largest = np.nan_to_num(sizes, posinf=0).max()
            decimals = table.decimals.get(str(name), 4)
            longest = len(f"! -{largest:,.{decimals}f}")
        else:
            longest = max(len(table.shown(str(value))) for value in values.unique())
        needed = max(longest + 2, len(heading) + 4)  # a heading also holds the filter's button
        widths.append(min(WIDEST_COLUMN, needed))
    return widths
