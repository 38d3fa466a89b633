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

WIDEST_COLUMN = 75
OFF_LIMIT = {"bg_color": "#FBD9D3", "font_color": "#9C1C0B", "bold": True}
TOTAL = {"bold": True, "top": 1, "bg_color": "#EEF2F6"}


def write_tables(
    path: FilePath,
    title: str,
    lines: Sequence[tuple[str, str]],
    summary: Sequence[Table],
    tables: dict[str, Table],
) -> None:
    """A first sheet of named lines and small tables, then a sheet for each of `tables`."""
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
        self.format = cache(lambda **properties: book.add_format({"valign": "top"} | properties))
        self.cell_format = cache(self._cell_format)

    def new_sheet(self, name: str) -> Any:
        sheet = self.book.add_worksheet(name)
        sheet.hide_gridlines(2)
        sheet.set_paper(9)  # A4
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
        sheet.set_column(0, 0, 30)
        sheet.set_column(1, 7, 20)
        sheet.fit_to_pages(1, 1 if len(lines) < 20 else 0)
        for row, (name, text) in enumerate(lines, start=2):
            sheet.write_string(row, 0, name, self.format(bold=True))
            sheet.merge_range(row, 1, row, 7, "", wrapped := self.format(text_wrap=True))
            sheet.write_string(row, 1, text, wrapped)
            fit_row(sheet, row, text, 7 * 20)
        row = len(lines) + 3
        for table in tables:
            row = self.write(sheet, table, row, {"bold": True}) + 1

    def write_sheet(self, name: str, table: Table) -> None:
        sheet, frame = self.new_sheet(name), table.frame
        check_fits(len(frame) + 3, len(frame.columns), name)
        self.write(sheet, table, 0, TITLE)
        if frame.empty:
            return
        header = 1 + bool(table.note)
        labels = table.numeric.index(True) if any(table.numeric) else 1
        sheet.freeze_panes(header + 1, min(labels, 5))
        sheet.repeat_rows(header)
        sheet.autofilter(header, 0, header + len(frame), len(frame.columns) - 1)
        for column, width in enumerate(_widths(table)):
            sheet.set_column(column, column, width)

    def write(self, sheet: Any, table: Table, row: int, title_style: dict[str, Any]) -> int:
        """Gives the row after the table."""
        sheet.write_string(row, 0, translated(table.title), self.format(**title_style))
        if table.frame.empty:
            sheet.write_string(row + 1, 0, tr(table.empty))
            return row + 2
        if table.note:
            row += 1
            # Wrapped, or a long note would set the width of the printed page.
            look = self.format(italic=True, font_color="#555555", text_wrap=True)
            if last := len(table.frame.columns) - 1:
                sheet.merge_range(row, 0, row, last, "", look)
            sheet.write_string(row, 0, tr(table.note), look)
            fit_row(sheet, row, tr(table.note), sum(_widths(table)))
        strongs = [False] * len(table.frame) if table.strong is None else table.strong.tolist()
        marks = np.zeros(table.frame.shape, bool) if table.marked is None else table.marked
        columns = zip(
            table.frame.columns, table.headings, table.numeric, table.columns(), strict=True
        )
        for column, (name, heading, right, values) in enumerate(columns):
            given = table.decimals.get(str(name))
            header = self.format(**HEADER, align="right" if right else "left", indent=int(right))
            sheet.write_string(row + 1, column, heading, header)
            cells = zip(values, strongs, marks[:, column].tolist(), strict=True)
            for n, (value, strong, marked) in enumerate(cells):
                at, text = (row + 2 + n, column), value if isinstance(value, str) else ""
                if isinstance(value, int | float) and math.isfinite(value):
                    places = decimals_for([value], 4) if given is None else given
                    sheet.write_number(*at, value, self.cell_format(places, strong, marked, False))
                elif text:
                    wraps = len(text) > WIDEST_COLUMN
                    sheet.write_string(*at, text, self.cell_format(None, strong, marked, wraps))
                    if wraps:
                        fit_row(sheet, at[0], text, WIDEST_COLUMN)
                elif strong:
                    sheet.write_blank(*at, None, self.cell_format(None, strong, marked, False))
        return row + 2 + len(table.frame)

    def _cell_format(self, places: int | None, strong: bool, marked: bool, wraps: bool) -> Any:
        properties: dict[str, Any] = {"text_wrap": wraps}
        properties |= (TOTAL if strong else {}) | (OFF_LIMIT if marked else {})
        if places is not None:
            # The mark is in the number format, so it prints in black and white too.
            digits = "#,##0" + "." * bool(places) + "0" * places
            properties["num_format"] = '"! "' * marked + digits + "_)_)"
        return self.format(**properties)


def _widths(table: Table) -> list[int]:
    widths = []
    columns = zip(table.frame.items(), table.headings, table.numeric, strict=True)
    for (name, values), heading, numeric in columns:
        if numeric:
            sizes = np.abs(pd.to_numeric(values, errors="coerce").to_numpy(float))
            largest = np.nan_to_num(sizes, posinf=0).max()
            longest = len(f"! -{largest:,.{table.decimals.get(str(name), 4)}f}")
        else:
            longest = max(len(table.shown(str(value))) for value in values.unique())
        widths.append(min(WIDEST_COLUMN, max(longest + 2, len(heading) + 4)))
    return widths
