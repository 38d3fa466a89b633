"""Tables as a workbook that is ready to print."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from linoplan.io.netcdf import FilePath
from linoplan.io.xlsx import HEADER, TITLE, check_fits, fit_row, new_workbook
from linoplan.report.table import Table, decimals_for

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
            writer.write_sheet(name.replace("_", " ").capitalize(), table)


class _Writer:
    def __init__(self, book: Any) -> None:
        self.book = book
        self._formats: dict[tuple[Any, ...], Any] = {}

    def format(self, **properties: Any) -> Any:
        key = tuple(properties.items())
        if key not in self._formats:
            self._formats[key] = self.book.add_format({"valign": "top"} | properties)
        return self._formats[key]

    def new_sheet(self, name: str) -> Any:
        sheet = self.book.add_worksheet(name)
        sheet.hide_gridlines(2)
        sheet.set_paper(9)  # A4
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        sheet.set_margins(0.5, 0.5, 0.5, 0.7)
        sheet.set_footer("&L&A&RPage &P of &N")
        return sheet

    def write_summary(
        self, title: str, lines: Sequence[tuple[str, str]], tables: Sequence[Table]
    ) -> None:
        sheet = self.new_sheet("Summary")
        sheet.write_string(0, 0, title, self.format(**TITLE))
        sheet.set_column(0, 12, 16)
        for row, (name, text) in enumerate(lines, start=2):
            sheet.write_string(row, 0, name, self.format(bold=True))
            sheet.write_string(row, 1, text)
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
        sheet.write_string(row, 0, table.title, self.format(**title_style))
        if table.frame.empty:
            sheet.write_string(row + 1, 0, table.empty)
            return row + 2
        if table.note:
            row += 1
            sheet.write_string(row, 0, table.note, self.format(italic=True, font_color="#555555"))
        first = row + 2
        strong = np.zeros(len(table.frame), bool) if table.strong is None else table.strong
        for column, (name, values) in enumerate(table.frame.items()):
            numeric = table.numeric[column]
            sheet.write_string(
                first - 1,
                column,
                str(name),
                self.format(**HEADER, align="right" if numeric else "left", indent=int(numeric)),
            )
            marked = (
                np.zeros(len(strong), bool) if table.marked is None else table.marked[:, column]
            )
            styles = zip(strong.tolist(), marked.tolist(), strict=True)
            self._write_column(
                sheet, first, column, values.tolist(), table.decimals.get(str(name)), styles
            )
        return first + len(table.frame)

    def _write_column(
        self,
        sheet: Any,
        first: int,
        column: int,
        values: list[Any],
        decimals: int | None,
        styles: Iterator[tuple[bool, bool]],
    ) -> None:
        formats: dict[tuple[Any, ...], Any] = {}
        for row, (value, (strong, marked)) in enumerate(
            zip(values, styles, strict=True), start=first
        ):
            is_number = isinstance(value, int | float) and math.isfinite(value)
            text = value if isinstance(value, str) else ""
            if not (is_number or text or strong):
                continue
            places = None
            if is_number:
                places = decimals_for([value], 4) if decimals is None else decimals
            key = places, strong, marked, len(text) > WIDEST_COLUMN
            if key not in formats:
                formats[key] = self._cell_format(*key)
            if is_number:
                sheet.write_number(row, column, value, formats[key])
            elif text:
                sheet.write_string(row, column, text, formats[key])
                if key[-1]:
                    fit_row(sheet, row, text, WIDEST_COLUMN)
            else:
                sheet.write_blank(row, column, None, formats[key])

    def _cell_format(self, places: int | None, strong: bool, marked: bool, wraps: bool) -> Any:
        properties: dict[str, Any] = {"text_wrap": wraps}
        properties |= (TOTAL if strong else {}) | (OFF_LIMIT if marked else {})
        if places is not None:
            # The mark is in the number format, so it prints in black and white too.
            properties["num_format"] = (
                '"! "' * marked + "#,##0" + "." * bool(places) + "0" * places + "_)_)"
            )
        return self.format(**properties)


def _widths(table: Table) -> list[float]:
    widths = []
    for (name, values), numeric in zip(table.frame.items(), table.numeric, strict=True):
        if numeric:
            largest = np.nan_to_num(
                np.abs(pd.to_numeric(values, errors="coerce").to_numpy(float)), posinf=0
            ).max()
            longest = len(f"! -{largest:,.{table.decimals.get(str(name), 4)}f}")
        else:
            longest = max(len(str(value)) for value in values.unique())
        widths.append(min(WIDEST_COLUMN, max(longest + 2, len(str(name)) + 4)))
    return [float(width) for width in widths]
