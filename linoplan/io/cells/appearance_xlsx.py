"""Reads how the cells of an .xlsx workbook are shown.

It reads only what bears on cells, so a flaw elsewhere in the file does no harm. Most sheets are
plain, which a few searches of their XML show, and then their cells are not parsed at all.
"""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError, fromstring, iterparse

from openpyxl.utils.cell import coordinate_to_tuple

from linoplan.io.cells.appearance import Appearance, SheetAppearance
from linoplan.io.cells.error_values import error_value, uncalculated
from linoplan.io.cells.grid import Position, check_cell_count
from linoplan.io.cells.number_formats import BUILT_IN
from linoplan.io.cells.package import Package
from linoplan.io.cells.rich_text import Font, Run, unless_plain
from linoplan.io.xlsx import MAX_COLUMNS

_CELL = re.compile(rb"<(?:\w+:)?c[ >]")
_STYLE_NUMBER = re.compile(rb"\ss=[\"'](\d+)")
_FORMULA_OR_ERROR = re.compile(rb"<(?:\w+:)?f[\s>/]|t=[\"']e[\"']")
_HIDDEN_ROW_OR_COLUMN = re.compile(
    rb"<(?:\w+:)?(row|col)( [^>]*\b(?:hidden=.(?:1|true)|(?:ht|width)=.0(?:\.0*)?[\"'])[^>]*)>"
)
_ROW_OR_COLUMN_NUMBER = re.compile(rb" (r|min|max)=.(\d+)")
_MERGED_RANGE = re.compile(rb"<(?:\w+:)?mergeCell ref=[\"']([A-Z]+\d+):([A-Z]+\d+)")
# A program that cannot calculate saves each formula with a 0, and asks for recalculation.
_ASKS_FOR_RECALCULATION = re.compile(rb"fullCalcOnLoad=.(?:1|true)|calcCompleted=.(?:0|false)")
_DUMMY_RESULTS = ("", "0", "0.0")

# The types of a cell, in its attribute `t`.
_ERROR = "e"
_SHARED_TEXT = "s"
_TEXT_OF_FORMULA = "str"


class XlsxAppearance:
    def __init__(self, package: Package, path: Path) -> None:
        self.package = package
        self.path = path
        self.styles: list[Appearance] = []
        self.has_lost_styles = False
        """Whether the part with the styles is missing or damaged."""
        self.needs_styles = False
        """Whether a table has cells that are formatted. It is known after `sheets`."""
        try:
            self.styles = _styles(fromstring(package.optional("xl/styles.xml")))
        except (ParseError, zipfile.BadZipFile):
            self.has_lost_styles = True
        self._rich_texts = _rich_texts(package.optional("xl/sharedStrings.xml"))

    def sheets(self, *, measured: bool) -> list[SheetAppearance]:
        """With `measured`, even plain tables are gone through, to find their size."""
        workbook = self.package.read("xl/workbook.xml")
        links = self.package.links("workbook.xml")
        sheets = []
        cell_count = 0
        for entry in fromstring(workbook).iterfind("{*}sheets/{*}sheet"):
            link = _link_of(entry)
            if not link or "chartsheets/" in links.get(link, ""):
                continue
            is_hidden = entry.get("state", "visible") != "visible"
            sheet = SheetAppearance(entry.get("name", ""), is_hidden)
            sheets.append(sheet)
            if sheet.is_table:
                xml = self.package.read(links[link])
                cell_count += sum(1 for _ in _CELL.finditer(xml))
                check_cell_count(cell_count, self.path)
                self._read_table(sheet, xml, workbook, measured)
            elif _CELL.search(self.package.optional(links.get(link, ""))):
                sheet.cell_count = 1
        return sheets

    def _read_table(
        self, sheet: SheetAppearance, xml: bytes, workbook: bytes, measured: bool
    ) -> None:
        style_numbers = {int(number) for number in set(_STYLE_NUMBER.findall(xml))}
        self.needs_styles |= any(style_numbers)  # 0 is the style of an unformatted cell
        if measured or not self._is_plain(xml, style_numbers):
            is_stale = any(map(_ASKS_FOR_RECALCULATION.search, (workbook, xml)))
            self._add_cells(sheet, xml, is_stale)
        _add_hidden_and_merged(sheet, xml)

    def _style(self, number: int) -> Appearance:
        return self.styles[number] if number < len(self.styles) else Appearance()

    def _is_plain(self, xml: bytes, style_numbers: set[int]) -> bool:
        if self._rich_texts or _has_runs(xml) or _FORMULA_OR_ERROR.search(xml):
            return False
        return all(self._style(number).is_plain for number in {0, *style_numbers})

    def _add_cells(self, sheet: SheetAppearance, xml: bytes, is_stale: bool) -> None:
        for (row, column), cell in _cells(xml):
            namespace = cell.tag.removesuffix("c")
            appearance = self._style(int(cell.get("s") or 0))
            kind = cell.get("t")
            value = cell.findtext(f"{namespace}v")
            inline_text = cell.find(f"{namespace}is")
            has_formula = cell.find(f"{namespace}f") is not None
            if has_formula and inline_text is None and _lacks_result(value, kind, is_stale):
                appearance = appearance._replace(fault=uncalculated())
            elif kind == _ERROR:
                appearance = appearance._replace(fault=error_value(value or "#N/A"))
            elif inline_text is not None:
                appearance = appearance._replace(runs=_runs(inline_text, appearance.font))
            elif not value:
                continue
            elif kind == _SHARED_TEXT and int(value) in self._rich_texts:
                shared_text = self._rich_texts[int(value)]
                appearance = appearance._replace(runs=_runs(shared_text, appearance.font))
            sheet.add(row, column, appearance)


def _link_of(sheet: Element) -> str:
    """The id of a sheet's relationship. Its namespace differs in Strict Open XML."""
    return next((value for key, value in sheet.items() if key.endswith("}id")), "")


def _lacks_result(value: str | None, kind: str | None, is_stale: bool) -> bool:
    """Whether a formula was never calculated. Only one that gives text may give an empty one."""
    if value is None or (not value and kind != _TEXT_OF_FORMULA):
        return True
    return is_stale and kind != _SHARED_TEXT and value in _DUMMY_RESULTS


def _cells(xml: bytes) -> Iterator[tuple[Position, Element]]:
    """Each cell of a sheet. A row or cell that does not give its address follows the last one."""
    row = 0
    for _, element in iterparse(io.BytesIO(xml)):
        if not element.tag.endswith("}row"):
            continue
        row = int(float(element.get("r") or row + 1))
        column = -1
        for cell in element:
            address = cell.get("r")
            if address:
                row, column = _position(address)
            else:
                column += 1
            yield (row, column), cell
        element.clear()


def _position(address: str) -> Position:
    row, column = coordinate_to_tuple(address)
    return row, column - 1


def _add_hidden_and_merged(sheet: SheetAppearance, xml: bytes) -> None:
    for tag, attributes in _HIDDEN_ROW_OR_COLUMN.findall(xml):
        numbers = {name: int(value) for name, value in _ROW_OR_COLUMN_NUMBER.findall(attributes)}
        if tag == b"row":
            sheet.hidden_rows.add(numbers.get(b"r", 0))
        else:
            first_column = numbers.get(b"min", 1)
            last_column = min(numbers.get(b"max", 0), MAX_COLUMNS)
            sheet.hidden_columns.update(range(first_column - 1, last_column))
    for first, last in _MERGED_RANGE.findall(xml):
        sheet.merged.append((_position(first.decode()), _position(last.decode())))


def _styles(root: Element) -> list[Appearance]:
    """The styles of cells, in the order by which cells refer to them."""
    number_formats = {str(number): code for number, code in BUILT_IN.items()}
    for element in root.iterfind("{*}numFmts/{*}numFmt"):
        number_formats[element.get("numFmtId", "")] = element.get("formatCode", "")
    font_elements = root.iterfind("{*}fonts/{*}font")
    fonts = {str(number): _font(element) for number, element in enumerate(font_elements)}
    styles = []
    for element in root.iterfind("{*}cellXfs/{*}xf"):
        number_format = number_formats.get(element.get("numFmtId", ""), "")
        font = fonts.get(element.get("fontId", ""), Font())
        styles.append(Appearance(number_format, font))
    return styles


def _font(properties: Element) -> Font:
    values = {child.tag.rpartition("}")[2]: child.get("val", "1") for child in properties}
    return Font(
        is_struck=values.get("strike", "0") not in ("0", "false"),
        is_raised=values.get("vertAlign") == "superscript",
        is_lowered=values.get("vertAlign") == "subscript",
    )


def _has_runs(xml: bytes) -> bool:
    return b"rPr" in xml  # the tag of a run's font


def _rich_texts(xml: bytes) -> dict[int, Element]:
    """The shared texts that have runs, by their number."""
    if not _has_runs(xml):
        return {}
    texts = enumerate(fromstring(xml).iterfind("{*}si"))
    return {number: text for number, text in texts if text.find("{*}r") is not None}


def _runs(text: Element, cell_font: Font) -> tuple[Run, ...]:
    """Empty if all of the text is plain. A run with no font of its own has the cell's."""
    runs = [Run(text.findtext("{*}t") or "", cell_font)]
    for run in text.iterfind("{*}r"):
        properties = run.find("{*}rPr")
        font = cell_font if properties is None else _font(properties)
        runs.append(Run(run.findtext("{*}t") or "", font))
    return unless_plain(runs) if len(runs) > 1 else ()
