"""Reads how the cells of an OpenDocument spreadsheet (.ods) are shown."""

from __future__ import annotations

import itertools
import zipfile
from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element, fromstring, iterparse

from linoplan.io.cells.appearance import Appearance, SheetAppearance, check_area
from linoplan.io.cells.error_values import error_in, error_value, uncalculated
from linoplan.io.cells.grid import check_cell_count
from linoplan.io.cells.ods_styles import TABLE, Styles
from linoplan.io.cells.rich_text import Font, Run, whole_text
from linoplan.io.xlsx import MAX_COLUMNS, MAX_ROWS

# Namespaces, as ElementTree writes them before a tag.
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_TEXT = "{urn:oasis:names:tc:opendocument:xmlns:text:1.0}"
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"

_RESULTS = [f"{_OFFICE}{name}" for name in ("value", "string-value", "date-value", "boolean-value")]
_SPACES = (f"{_TEXT}s", f"{_TEXT}tab", f"{_TEXT}line-break")


def ods_appearance(archive: zipfile.ZipFile, path: Path) -> list[SheetAppearance]:
    styles = Styles()
    if "styles.xml" in archive.namelist():
        styles.add_all(fromstring(archive.read("styles.xml")))
    readers: list[_SheetReader] = []
    with archive.open("content.xml") as content:
        for event, element in iterparse(content, ("start", "end")):
            if event == "start":
                if element.tag == f"{TABLE}table":
                    check_cell_count(sum(reader.sheet.cell_count for reader in readers), path)
                    readers.append(_SheetReader(element, styles, path))
            elif element.tag == f"{_OFFICE}automatic-styles":
                styles.add_all(element)
            elif element.tag == f"{TABLE}table-column":
                readers[-1].add_columns(element)
            elif element.tag == f"{TABLE}table-row":
                readers[-1].add_rows(element)
                element.clear()
    return [reader.sheet for reader in readers]


class _SheetReader:
    """Takes a sheet's columns and rows in the order of the file.

    No element gives its position, and one may stand for any number of equal neighbours.
    """

    def __init__(self, table: Element, styles: Styles, path: Path) -> None:
        is_hidden = styles.hides_sheet(table.get(f"{TABLE}style-name", ""))
        self.sheet = SheetAppearance(table.get(f"{TABLE}name", ""), is_hidden)
        self._styles = styles
        self._path = path
        self._column_styles: list[str] = []
        self._next_row = 1

    def add_columns(self, element: Element) -> None:
        first = len(self._column_styles)
        columns = range(first, min(first + _repeats(element, "columns"), MAX_COLUMNS))
        style = element.get(f"{TABLE}default-cell-style-name", "")
        self._column_styles += [style] * len(columns)
        if _is_hidden(element):
            self.sheet.hidden_columns.update(columns)

    def add_rows(self, element: Element) -> None:
        rows = range(self._next_row, self._next_row + _repeats(element, "rows"))
        self._next_row = rows.stop
        row_style = element.get(f"{TABLE}default-cell-style-name", "")
        next_column = 0
        for cell in element:
            columns = range(next_column, next_column + _repeats(cell, "columns"))
            next_column = columns.stop
            if not _is_filled(cell):
                continue
            check_area(rows[-1] * columns.stop, self.sheet.name, self._path)
            check_cell_count(self.sheet.cell_count + len(rows) * len(columns), self._path)
            for column in columns:
                style = cell.get(f"{TABLE}style-name") or row_style or self._column_style(column)
                appearance = _appearance(cell, style or "Default", self._styles)
                for row in rows:
                    self.sheet.add(row, column, appearance)
            self._add_merged(cell, rows, columns)
        has_cells = self.sheet.height >= rows.start
        if has_cells and _is_hidden(element):
            self.sheet.hidden_rows.update(rows[:MAX_ROWS])

    def _column_style(self, column: int) -> str:
        return self._column_styles[column] if column < len(self._column_styles) else ""

    def _add_merged(self, cell: Element, rows: range, columns: range) -> None:
        down = int(cell.get(f"{TABLE}number-rows-spanned", "1")) - 1
        across = int(cell.get(f"{TABLE}number-columns-spanned", "1")) - 1
        if down or across:
            for row, column in itertools.product(rows, columns):
                self.sheet.merged.append(((row, column), (row + down, column + across)))


def _repeats(element: Element, rows_or_columns: str) -> int:
    return max(int(element.get(f"{TABLE}number-{rows_or_columns}-repeated", "1")), 1)


def _is_hidden(element: Element) -> bool:
    return element.get(f"{TABLE}visibility", "visible") != "visible"


def _is_filled(cell: Element) -> bool:
    if cell.get(f"{_OFFICE}value-type") or cell.get(f"{TABLE}formula"):
        return True
    return any("".join(line.itertext()) for line in cell.iterfind(f"{_TEXT}p"))


def _appearance(cell: Element, style_name: str, styles: Styles) -> Appearance:
    style = styles.appearance(style_name)
    lines = cell.findall(f"{_TEXT}p")
    runs: list[Run] = []
    for line in lines:
        if runs:
            runs.append(Run("\n", Font()))
        runs += _runs(line, style.font, styles)
    shown = whole_text(runs)
    if cell.get(f"{_CALC}value-type") == "error" or error_in(shown):
        return style._replace(fault=error_value(shown))
    # A program that calculates also writes the text that it shows.
    if not lines and _is_formula_without_result(cell):
        return style._replace(fault=uncalculated())
    kind = cell.get(f"{_OFFICE}value-type")
    if kind in ("percentage", "currency") and style.number_format == "General":
        return style._replace(number_format=_implied_format(cell, kind))
    if not kind or any(run.font != style.font for run in runs):
        return style._replace(runs=tuple(runs))
    return style


def _is_formula_without_result(cell: Element) -> bool:
    if not cell.get(f"{TABLE}formula"):
        return False
    return all(cell.get(attribute) in (None, "0") for attribute in _RESULTS)


def _implied_format(cell: Element, kind: str) -> str:
    """That of a percentage or an amount of money that has no number style."""
    if kind == "percentage":
        return "0%"
    currency = cell.get(f"{_OFFICE}currency", "")
    return f'"{currency}" 0'


def _runs(element: Element, font: Font, styles: Styles) -> Iterator[Run]:
    """The text within an element, in the fonts of its nested spans."""
    if element.tag == f"{_TEXT}span":
        font = styles.font("text", element.get(f"{_TEXT}style-name", ""), font)
    if element.tag in _SPACES:
        yield Run(" ", font)
    if element.text:
        yield Run(element.text, font)
    for child in element:
        yield from _runs(child, font, styles)
        if child.tail:
            yield Run(child.tail, font)
