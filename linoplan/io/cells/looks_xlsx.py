"""The looks of an .xlsx workbook. It reads only what bears on cells, so other flaws pass."""

from __future__ import annotations

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError, fromstring, iterparse

from openpyxl.utils.cell import coordinate_to_tuple

from linoplan.io.cells.error_values import error_value, uncalculated
from linoplan.io.cells.grid import Cell
from linoplan.io.cells.looks import MAX_COLUMNS, Look, SheetLooks, check_count
from linoplan.io.cells.number_formats import BUILT_IN
from linoplan.io.cells.rich_text import Font, Run

_CELL = re.compile(rb"<(?:\w+:)?c[ >]")
_STYLE = re.compile(rb"\ss=[\"'](\d+)")
_FORMULA_OR_ERROR = re.compile(rb"<(?:\w+:)?f[\s>/]|t=[\"']e[\"']")
_HIDDEN = re.compile(
    rb"<(?:\w+:)?(row|col)( [^>]*\b(?:hidden=.(?:1|true)|(?:ht|width)=.0(?:\.0*)?[\"'])[^>]*)>"
)
_MERGED = re.compile(rb"<(?:\w+:)?mergeCell ref=[\"']([A-Z]+\d+):([A-Z]+\d+)")
# A program that cannot calculate saves each formula with a 0, and asks for recalculation.
_STALE = re.compile(rb"fullCalcOnLoad=.(?:1|true)|calcCompleted=.(?:0|false)")
_STAND_INS = ("", "0", "0.0")


class Package:
    """The parts of an .xlsx or .xlsb file."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self.archive = archive
        self._names = {name.lower().replace("\\", "/"): name for name in archive.namelist()}

    def read(self, name: str) -> bytes:
        return self.archive.read(self._names.get(name.lower(), name))

    def optional(self, name: str) -> bytes:
        return self.read(name) if name.lower() in self._names else b""

    def links(self, workbook: str) -> dict[str, str]:
        """The part that each of the workbook's relationships leads to."""
        links = {}
        for link in fromstring(self.read(f"xl/_rels/{workbook}.rels")):
            target = posixpath.join("/xl", link.get("Target", ""))
            links[link.get("Id", "")] = posixpath.normpath(target).lstrip("/")
        return links


class XlsxLooks:
    def __init__(self, package: Package, path: Path) -> None:
        self.package, self.path = package, path
        self.styles: list[Look] = []
        self.has_lost_styles = False
        try:
            self.styles = _styles(fromstring(package.optional("xl/styles.xml")))
        except (ParseError, zipfile.BadZipFile):
            self.has_lost_styles = True
        self.needs_styles = False
        """Whether a table has cells that are formatted."""
        self._rich = _rich_strings(package.optional("xl/sharedStrings.xml"))

    def sheets(self, *, measured: bool) -> list[SheetLooks]:
        """Unless they are to be `measured`, the cells of plain sheets are not gone through."""
        workbook = self.package.read("xl/workbook.xml")
        links = self.package.links("workbook.xml")
        sheets, cells = [], 0
        for entry in fromstring(workbook).iterfind("{*}sheets/{*}sheet"):
            link = next((value for key, value in entry.items() if key.endswith("}id")), "")
            if not link or "chartsheets/" in links.get(link, ""):
                continue
            sheet = SheetLooks(entry.get("name", ""), entry.get("state", "visible") != "visible")
            sheets.append(sheet)
            if not sheet.is_table:
                sheet.count = int(bool(_CELL.search(self.package.optional(links.get(link, "")))))
                continue
            xml = self.package.read(links[link])
            cells += sum(1 for _ in _CELL.finditer(xml))
            check_count(cells, self.path)
            used = {int(style) for style in set(_STYLE.findall(xml))}
            self.needs_styles |= any(used)
            if measured or not self._is_plain(xml, used):
                self._add_cells(sheet, xml, bool(_STALE.search(workbook) or _STALE.search(xml)))
            _add_layout(sheet, xml)
        return sheets

    def _style(self, number: int) -> Look:
        return self.styles[number] if number < len(self.styles) else Look()

    def _is_plain(self, xml: bytes, styles: set[int]) -> bool:
        if self._rich or _has_runs(xml) or _FORMULA_OR_ERROR.search(xml):
            return False
        return all(self._style(number).is_plain for number in {0, *styles})

    def _add_cells(self, sheet: SheetLooks, xml: bytes, is_stale: bool) -> None:
        for (row, column), cell in _cells(xml):
            space = cell.tag.removesuffix("c")
            look, kind = self._style(int(cell.get("s") or 0)), cell.get("t")
            value = cell.findtext(f"{space}v")
            inline = cell.find(f"{space}is")
            has_formula = cell.find(f"{space}f") is not None
            if has_formula and inline is None and _lacks_result(value, kind, is_stale):
                look = look._replace(fault=uncalculated())
            elif kind == "e":
                look = look._replace(fault=error_value(value or "#N/A"))
            elif inline is not None:
                look = look._replace(runs=_runs(inline, look.font))
            elif not value:
                continue
            elif kind == "s" and int(value) in self._rich:
                look = look._replace(runs=_runs(self._rich[int(value)], look.font))
            sheet.add(row, column, look)


def _lacks_result(value: str | None, kind: str | None, is_stale: bool) -> bool:
    """Only a formula that gives text can have an empty result."""
    if value is None or (not value and kind != "str"):
        return True
    return is_stale and kind != "s" and value in _STAND_INS


def _cells(xml: bytes) -> Iterator[tuple[Cell, Element]]:
    """A row or a cell that does not give its place follows the last one."""
    row = 0
    for _, element in iterparse(io.BytesIO(xml)):
        if not element.tag.endswith("}row"):
            continue
        row = int(float(element.get("r") or row + 1))
        column = -1
        for cell in element:
            reference = cell.get("r")
            row, column = _place(reference) if reference else (row, column + 1)
            yield (row, column), cell
        element.clear()


def _place(reference: str) -> Cell:
    row, column = coordinate_to_tuple(reference)
    return row, column - 1


def _add_layout(sheet: SheetLooks, xml: bytes) -> None:
    for tag, attributes in _HIDDEN.findall(xml):
        at = {k: int(v) for k, v in re.findall(rb" (r|min|max)=.(\d+)", attributes)}
        if tag == b"row":
            sheet.hidden_rows.add(at.get(b"r", 0))
        else:
            last = min(at.get(b"max", 0), MAX_COLUMNS)
            sheet.hidden_columns.update(range(at.get(b"min", 1) - 1, last))
    for first, last_cell in _MERGED.findall(xml):
        sheet.merged.append((_place(first.decode()), _place(last_cell.decode())))


def _styles(root: Element) -> list[Look]:
    forms = {str(number): form for number, form in BUILT_IN.items()}
    for form in root.iterfind("{*}numFmts/{*}numFmt"):
        forms[form.get("numFmtId", "")] = form.get("formatCode", "")
    fonts = {str(n): _font(font) for n, font in enumerate(root.iterfind("{*}fonts/{*}font"))}
    return [
        Look(forms.get(style.get("numFmtId", ""), ""), fonts.get(style.get("fontId", ""), Font()))
        for style in root.iterfind("{*}cellXfs/{*}xf")
    ]


def _font(properties: Element) -> Font:
    values = {child.tag.rpartition("}")[2]: child.get("val", "1") for child in properties}
    is_struck = values.get("strike", "0") not in ("0", "false")
    position = values.get("vertAlign")
    return Font(is_struck, position == "superscript", position == "subscript")


def _has_runs(xml: bytes) -> bool:
    return b"rPr" in xml


def _rich_strings(xml: bytes) -> dict[int, Element]:
    """The shared texts that have runs, by their number."""
    if not _has_runs(xml):
        return {}
    texts = enumerate(fromstring(xml).iterfind("{*}si"))
    return {number: text for number, text in texts if text.find("{*}r") is not None}


def _runs(text: Element, cell_font: Font) -> tuple[Run, ...]:
    """Empty if no run differs from plain text. One with no font of its own has the cell's."""
    runs = [Run(text.findtext("{*}t") or "", cell_font)]
    for run in text.iterfind("{*}r"):
        properties = run.find("{*}rPr")
        font = cell_font if properties is None else _font(properties)
        runs.append(Run(run.findtext("{*}t") or "", font))
    return tuple(runs) if len(runs) > 1 and any(any(run.font) for run in runs) else ()
