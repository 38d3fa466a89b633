"""Reads how the cells of an .xlsb workbook are shown, from records that [MS-XLSB] describes."""

from __future__ import annotations

from collections.abc import Iterator
from enum import IntEnum
from pathlib import Path
from struct import iter_unpack, unpack_from

from linoplan.io.cells.appearance import Appearance, SheetAppearance
from linoplan.io.cells.error_values import error_with_code, unsupported
from linoplan.io.cells.grid import check_cell_count
from linoplan.io.cells.number_formats import BUILT_IN
from linoplan.io.cells.package import Package
from linoplan.io.cells.rich_text import Font, runs_from
from linoplan.io.xlsx import MAX_COLUMNS


class _Record(IntEnum):
    ROW = 0
    BLANK = 1
    ERROR = 3
    SHARED_TEXT = 7
    FORMULA_ERROR = 11
    FOLLOWING_BLANK = 12
    TEXT_ITEM = 19
    FONT = 43
    FORMAT = 44
    STYLE = 47
    COLUMNS = 60
    RICH_TEXT = 62
    SHEET = 156
    MERGED = 176
    CELL_STYLES = 617
    END_OF_CELL_STYLES = 618


_CELLS_WITH_COLUMN = (*range(1, 12), _Record.RICH_TEXT)
_FOLLOWING_CELLS = range(12, 19)
"""They give no column, and follow the last cell."""
_FILLED_CELLS = {*_CELLS_WITH_COLUMN, *_FOLLOWING_CELLS} - {_Record.BLANK, _Record.FOLLOWING_BLANK}

# Flags.
_ROW_IS_HIDDEN = 0x10
_COLUMN_IS_HIDDEN = 0x01
_TEXT_HAS_RUNS = 0x01

_RichTexts = dict[int, tuple[str, list[tuple[int, Font]]]]
"""The shared texts that have runs, by number: the text, and where each font starts."""


def xlsb_appearance(package: Package, path: Path) -> list[SheetAppearance]:
    fonts, styles = _fonts_and_styles(package.optional("xl/styles.bin"))
    rich_texts = _rich_texts(package.optional("xl/sharedStrings.bin"), fonts)
    sheets = []
    cell_count = 0
    for sheet, part in _worksheets(package):
        sheets.append(sheet)
        if not sheet.is_table:
            sheet.cell_count = int(any(kind in _FILLED_CELLS for kind, _ in _records(part)))
            continue
        row = 0
        column = -1
        for kind, data in _records(part):
            if kind == _Record.ROW:
                row = unpack_from("<I", data)[0] + 1
                column = -1
            elif kind in _CELLS_WITH_COLUMN:
                (column,) = unpack_from("<I", data)
            elif kind in _FOLLOWING_CELLS:
                column += 1
            if kind in _FILLED_CELLS:
                sheet.add(row, column, _appearance(kind, data, styles, rich_texts))
                cell_count += 1
                check_cell_count(cell_count, path)
            else:
                _add_hidden_or_merged(sheet, kind, data, row)
    return sheets


def _worksheets(package: Package) -> Iterator[tuple[SheetAppearance, bytes]]:
    """Each sheet that is no chart, still with no cells, and the part that holds them."""
    links = package.links("workbook.bin")
    for kind, data in _records(package.read("xl/workbook.bin")):
        if kind != _Record.SHEET:
            continue
        link, end_of_link = _text(data, 8)
        if link and "chartsheets/" not in links[link]:
            name, _ = _text(data, end_of_link)
            yield SheetAppearance(name, is_hidden=data[0] != 0), package.read(links[link])


def _appearance(
    kind: int, data: bytes, styles: list[Appearance], rich_texts: _RichTexts
) -> Appearance:
    if kind in _FOLLOWING_CELLS or kind == _Record.RICH_TEXT:
        return Appearance(fault=unsupported())
    style_number = int.from_bytes(data[4:7], "little")
    style = styles[style_number] if style_number < len(styles) else Appearance()
    if kind in (_Record.ERROR, _Record.FORMULA_ERROR):
        return style._replace(fault=error_with_code(data[8]))
    if kind == _Record.SHARED_TEXT:
        (text_number,) = unpack_from("<I", data, 8)
        text, starts = rich_texts.get(text_number, ("", []))
        return style._replace(runs=runs_from(text, starts, style.font))
    return style


def _add_hidden_or_merged(sheet: SheetAppearance, kind: int, data: bytes, row: int) -> None:
    if kind == _Record.ROW and data[11] & _ROW_IS_HIDDEN:
        sheet.hidden_rows.add(row)
    elif kind == _Record.COLUMNS:
        first, last, width, _, flags = unpack_from("<4IH", data)
        if flags & _COLUMN_IS_HIDDEN or not width:
            sheet.hidden_columns.update(range(first, min(last + 1, MAX_COLUMNS)))
    elif kind == _Record.MERGED:
        top, bottom, left, right = unpack_from("<4I", data)
        sheet.merged.append(((top + 1, left), (bottom + 1, right)))


def _fonts_and_styles(part: bytes) -> tuple[dict[int, Font], list[Appearance]]:
    fonts: dict[int, Font] = {}
    number_formats = dict(BUILT_IN)
    styles = []
    within_cell_styles = False  # named styles have the same kind of record
    for kind, data in _records(part):
        if kind == _Record.FONT:
            flags, script = unpack_from("<H2xH", data, 2)
            fonts[len(fonts)] = Font.from_record(flags, script)
        elif kind == _Record.FORMAT:
            (format_number,) = unpack_from("<H", data)
            number_formats[format_number], _ = _text(data, 2)
        elif kind == _Record.CELL_STYLES:
            within_cell_styles = True
        elif kind == _Record.END_OF_CELL_STYLES:
            within_cell_styles = False
        elif kind == _Record.STYLE and within_cell_styles:
            format_number, font_number = unpack_from("<2H", data, 2)
            number_format = number_formats.get(format_number, "")
            styles.append(Appearance(number_format, fonts.get(font_number, Font())))
    return fonts, styles


def _rich_texts(part: bytes, fonts: dict[int, Font]) -> _RichTexts:
    rich_texts = {}
    items = (data for kind, data in _records(part) if kind == _Record.TEXT_ITEM)
    for number, data in enumerate(items):
        if not data[0] & _TEXT_HAS_RUNS:
            continue
        text, end_of_text = _text(data, 1)
        (run_count,) = unpack_from("<I", data, end_of_text)
        first_run = end_of_text + 4
        runs = iter_unpack("<2H", data[first_run : first_run + 4 * run_count])
        rich_texts[number] = text, [(start, fonts.get(font, Font())) for start, font in runs]
    return rich_texts


def _text(data: bytes, offset: int) -> tuple[str, int]:
    """The text at that offset, and the offset after it."""
    (length,) = unpack_from("<i", data, offset)
    start = offset + 4
    end = start + 2 * max(length, 0)
    return data[start:end].decode("utf-16-le", "replace"), end


def _records(part: bytes) -> Iterator[tuple[int, bytes]]:
    """The kind and the data of each record."""
    offset = 0
    while offset < len(part):
        kind, offset = _variable_length_number(part, offset)
        size, offset = _variable_length_number(part, offset)
        yield kind, part[offset : offset + size]
        offset += size


def _variable_length_number(part: bytes, offset: int) -> tuple[int, int]:
    """A number and the offset after it. Each byte gives 7 bits; its eighth says that more come."""
    number = 0
    for shift in (0, 7, 14, 21):
        byte = part[offset]
        offset += 1
        number |= (byte & 0x7F) << shift
        if byte < 0x80:
            break
    return number, offset
