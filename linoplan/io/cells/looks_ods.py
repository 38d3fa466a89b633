"""The looks of an OpenDocument spreadsheet, with its number styles put as Excel's formats."""

from __future__ import annotations

import itertools
import zipfile
from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element, fromstring, iterparse

from linoplan.io.cells.error_values import error_in, error_value, uncalculated
from linoplan.io.cells.looks import (
    MAX_COLUMNS,
    MAX_ROWS,
    Look,
    SheetLooks,
    check_area,
    check_count,
)
from linoplan.io.cells.rich_text import Font, Run

_OASIS = "{{urn:oasis:names:tc:opendocument:xmlns:{}:1.0}}".format
_OFFICE, _TABLE, _TEXT = _OASIS("office"), _OASIS("table"), _OASIS("text")
_STYLE, _NUMBER = _OASIS("style"), _OASIS("datastyle")
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"
_NUMBER_STYLES = [f"{_NUMBER}{kind}-style" for kind in ("number", "currency", "percentage", "text")]
_DIGITS = [f"{_NUMBER}{kind}" for kind in ("number", "scientific-number", "fraction")]


class _Styles:
    def __init__(self) -> None:
        self._styles: dict[tuple[str, str], Element] = {}
        self._numbers: dict[str, Element] = {}
        self._looks: dict[str, Look] = {}

    def learn(self, root: Element) -> None:
        for element in root.iter():
            name = element.get(f"{_STYLE}name", "")
            if element.tag == f"{_STYLE}style":
                self._styles[element.get(f"{_STYLE}family", ""), name] = element
            elif element.tag in _NUMBER_STYLES:
                self._numbers[name] = element

    def look(self, name: str) -> Look:
        if name not in self._looks:
            number = self._inherited("table-cell", name, f"{_STYLE}data-style-name")
            self._looks[name] = Look(self._form(number), self.font("table-cell", name, Font()))
        return self._looks[name]

    def font(self, family: str, name: str, around: Font) -> Font:
        # LibreOffice writes either of the two, or both.
        keys = (f"{_STYLE}text-line-through-{key}" for key in ("style", "type"))
        lines = {self._inherited(family, name, key) for key in keys} - {""}
        position = self._inherited(family, name, f"{_STYLE}text-position").partition(" ")[0]
        font = around._replace(is_struck="none" not in lines) if lines else around
        if not position:
            return font
        shift = {"super": 1.0, "sub": -1.0}.get(position) or float(position.rstrip("%"))
        return font._replace(is_raised=shift > 0, is_lowered=shift < 0)

    def hides_sheet(self, name: str) -> bool:
        return self._inherited("table", name, f"{_TABLE}display") == "false"

    def _inherited(self, family: str, name: str, attribute: str) -> str:
        seen = set()
        while name not in seen and (family, name) in self._styles:
            seen.add(name)
            style = self._styles[family, name]
            for element in (style, *style):
                if attribute in element.attrib:
                    return element.attrib[attribute]
            name = style.get(f"{_STYLE}parent-style-name", "")
        return ""

    def _form(self, name: str) -> str:
        if name not in self._numbers:
            return "General"
        sections = []
        for link in self._numbers[name].iterfind(f"{_STYLE}map"):
            condition = link.get(f"{_STYLE}condition", "").removeprefix("value()")
            other = self._numbers.get(link.get(f"{_STYLE}apply-style-name", ""))
            if other is not None:
                sections.append(f"[{condition.replace('!=', '<>')}]{_section(other)}")
        return ";".join([*sections, _section(self._numbers[name])])


def _section(style: Element) -> str:
    code = ""
    for part in style:
        text = (part.text or "").replace('"', "")
        if part.tag in _DIGITS:
            is_whole = part.get(f"{_NUMBER}decimal-places", "0") == "0"
            zeros = min(int(part.get(f"{_NUMBER}min-integer-digits", "1")), 30)
            code += "0".zfill(zeros) if is_whole else "0.0"
            factor = part.get(f"{_NUMBER}display-factor", "1").partition(".")[0]
            code += "".ljust(factor.count("0") // 3, ",")
        elif part.tag == f"{_NUMBER}text-content":
            code += "@"
        elif part.tag in (f"{_NUMBER}text", f"{_NUMBER}currency-symbol"):
            is_percent = style.tag == f"{_NUMBER}percentage-style"
            code += '"' + (text.replace("%", '"%"') if is_percent else text) + '"'
    return code


class _Sheet:
    """Takes a table's columns and rows in the order of the file."""

    def __init__(self, name: str, is_hidden: bool, styles: _Styles, path: Path) -> None:
        self.looks, self.styles, self.path = SheetLooks(name, is_hidden), styles, path
        self._column_styles: list[str] = []
        self._row = 1

    def add_columns(self, element: Element) -> None:
        first = len(self._column_styles)
        columns = range(first, min(first + _repeats(element, "columns"), MAX_COLUMNS))
        self._column_styles += [element.get(f"{_TABLE}default-cell-style-name", "")] * len(columns)
        if _is_hidden(element):
            self.looks.hidden_columns.update(columns)

    def add_rows(self, element: Element) -> None:
        rows = range(self._row, self._row + _repeats(element, "rows"))
        self._row = rows.stop
        row_style = element.get(f"{_TABLE}default-cell-style-name", "")
        columns = range(0)
        for cell in element:
            columns = range(columns.stop, columns.stop + _repeats(cell, "columns"))
            if not _is_filled(cell):
                continue
            check_area(rows[-1] * columns.stop, self.looks.name, self.path)
            check_count(self.looks.count + len(rows) * len(columns), self.path)
            for column in columns:
                style = cell.get(f"{_TABLE}style-name") or row_style or self._style_of(column)
                look = _look(cell, self.styles.look(style or "Default"), self.styles)
                for row in rows:
                    self.looks.add(row, column, look)
            self._add_merged(cell, rows, columns)
        if _is_hidden(element) and self.looks.height >= rows.start:
            self.looks.hidden_rows.update(rows[:MAX_ROWS])

    def _style_of(self, column: int) -> str:
        return self._column_styles[column] if column < len(self._column_styles) else ""

    def _add_merged(self, cell: Element, rows: range, columns: range) -> None:
        down = int(cell.get(f"{_TABLE}number-rows-spanned", "1")) - 1
        across = int(cell.get(f"{_TABLE}number-columns-spanned", "1")) - 1
        if down or across:
            for row, column in itertools.product(rows, columns):
                self.looks.merged.append(((row, column), (row + down, column + across)))


def ods_looks(archive: zipfile.ZipFile, path: Path) -> list[SheetLooks]:
    styles = _Styles()
    if "styles.xml" in archive.namelist():
        styles.learn(fromstring(archive.read("styles.xml")))
    sheets: list[_Sheet] = []
    with archive.open("content.xml") as content:
        for event, element in iterparse(content, ("start", "end")):
            if event == "start":
                if element.tag == f"{_TABLE}table":
                    check_count(sum(sheet.looks.count for sheet in sheets), path)
                    is_hidden = styles.hides_sheet(element.get(f"{_TABLE}style-name", ""))
                    sheets.append(_Sheet(element.get(f"{_TABLE}name", ""), is_hidden, styles, path))
            elif element.tag == f"{_OFFICE}automatic-styles":
                styles.learn(element)
            elif element.tag == f"{_TABLE}table-column":
                sheets[-1].add_columns(element)
            elif element.tag == f"{_TABLE}table-row":
                sheets[-1].add_rows(element)
                element.clear()
    return [sheet.looks for sheet in sheets]


def _repeats(element: Element, what: str) -> int:
    return max(int(element.get(f"{_TABLE}number-{what}-repeated", "1")), 1)


def _is_hidden(element: Element) -> bool:
    return element.get(f"{_TABLE}visibility", "visible") != "visible"


def _is_filled(cell: Element) -> bool:
    if cell.get(f"{_OFFICE}value-type") or cell.get(f"{_TABLE}formula"):
        return True
    return any("".join(line.itertext()) for line in cell.iterfind(f"{_TEXT}p"))


def _look(cell: Element, look: Look, styles: _Styles) -> Look:
    lines = cell.findall(f"{_TEXT}p")
    runs: list[Run] = []
    for line in lines:
        runs += [Run("\n", Font())] if runs else []
        runs += _runs(line, look.font, styles)
    shown = "".join(run.text for run in runs)
    kind = cell.get(f"{_OFFICE}value-type")
    if cell.get(f"{_CALC}value-type") == "error" or error_in(shown):
        return look._replace(fault=error_value(shown))
    if cell.get(f"{_TABLE}formula") and not lines:
        result = (cell.get(f"{_OFFICE}{k}value") for k in ("", "string-", "date-", "boolean-"))
        # A program that calculates also writes the text that it shows.
        if all(value in (None, "0") for value in result):
            return look._replace(fault=uncalculated())
    if look.form == "General" and kind == "percentage":
        return look._replace(form="0%")
    if look.form == "General" and kind == "currency":
        return look._replace(form=f'"{cell.get(f"{_OFFICE}currency", "")}" 0')
    if not kind or any(run.font != look.font for run in runs):
        return look._replace(runs=tuple(runs))
    return look


def _runs(element: Element, font: Font, styles: _Styles) -> Iterator[Run]:
    if element.tag == f"{_TEXT}span":
        font = styles.font("text", element.get(f"{_TEXT}style-name", ""), font)
    if element.tag in (f"{_TEXT}s", f"{_TEXT}tab", f"{_TEXT}line-break"):
        yield Run(" ", font)
    if element.text:
        yield Run(element.text, font)
    for child in element:
        yield from _runs(child, font, styles)
        if child.tail:
            yield Run(child.tail, font)
