"""The looks of an .xlsb workbook, from its records as [MS-XLSB] describes them."""

from __future__ import annotations

from collections.abc import Iterator
from enum import IntEnum
from pathlib import Path
from struct import iter_unpack, unpack_from

from linoplan.io.cells.error_values import error_coded, out_of_reach
from linoplan.io.cells.looks import MAX_COLUMNS, Look, SheetLooks, check_count
from linoplan.io.cells.looks_xlsx import Package
from linoplan.io.cells.number_formats import BUILT_IN
from linoplan.io.cells.rich_text import Font, runs_from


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


_PLACED_CELLS = (*range(1, 12), _Record.RICH_TEXT)
_FOLLOWING_CELLS = range(12, 19)
"""They give no column, and follow the last cell."""
_FILLED_CELLS = {*_PLACED_CELLS, *_FOLLOWING_CELLS} - {_Record.BLANK, _Record.FOLLOWING_BLANK}
_Rich = dict[int, tuple[str, list[tuple[int, Font]]]]


def xlsb_looks(package: Package, path: Path) -> list[SheetLooks]:
    fonts, styles = _styles(package.optional("xl/styles.bin"))
    rich = _rich_strings(package.optional("xl/sharedStrings.bin"), fonts)
    links = package.links("workbook.bin")
    sheets, cells = [], 0
    for kind, data in _records(package.read("xl/workbook.bin")):
        if kind != _Record.SHEET:
            continue
        link, end = _text(data, 8)
        if not link or "chartsheets/" in links[link]:
            continue
        sheet = SheetLooks(_text(data, end)[0], data[0] != 0)
        sheets.append(sheet)
        records = _records(package.read(links[link]))
        if not sheet.is_table:
            sheet.count = int(any(kind in _FILLED_CELLS for kind, _ in records))
            continue
        row, column = 0, -1
        for kind, data in records:
            if kind == _Record.ROW:
                row, column = unpack_from("<I", data)[0] + 1, -1
            elif kind in _PLACED_CELLS:
                (column,) = unpack_from("<I", data)
            elif kind in _FOLLOWING_CELLS:
                column += 1
            if kind in _FILLED_CELLS:
                sheet.add(row, column, _look(kind, data, styles, rich))
                cells += 1
                check_count(cells, path)
            else:
                _add_layout(sheet, kind, data, row)
    return sheets


def _look(kind: int, data: bytes, styles: list[Look], rich: _Rich) -> Look:
    if kind in _FOLLOWING_CELLS or kind == _Record.RICH_TEXT:
        return Look(fault=out_of_reach())
    style = int.from_bytes(data[4:7], "little")
    look = styles[style] if style < len(styles) else Look()
    if kind in (_Record.ERROR, _Record.FORMULA_ERROR):
        return look._replace(fault=error_coded(data[8]))
    if kind == _Record.SHARED_TEXT:
        text, starts = rich.get(unpack_from("<I", data, 8)[0], ("", []))
        return look._replace(runs=runs_from(text, starts, look.font))
    return look


def _add_layout(sheet: SheetLooks, kind: int, data: bytes, row: int) -> None:
    if kind == _Record.ROW and data[11] & 0x10:
        sheet.hidden_rows.add(row)
    elif kind == _Record.COLUMNS:
        first, last, width, _, flags = unpack_from("<4IH", data)
        if flags & 1 or not width:
            sheet.hidden_columns.update(range(first, min(last + 1, MAX_COLUMNS)))
    elif kind == _Record.MERGED:
        top, bottom, left, right = unpack_from("<4I", data)
        sheet.merged.append(((top + 1, left), (bottom + 1, right)))


def _styles(part: bytes) -> tuple[dict[int, Font], list[Look]]:
    fonts: dict[int, Font] = {}
    forms, styles, are_of_cells = dict(BUILT_IN), [], False
    for kind, data in _records(part):
        if kind == _Record.FONT:
            flags, position = unpack_from("<H2xH", data, 2)
            fonts[len(fonts)] = Font(bool(flags & 8), position == 1, position == 2)
        elif kind == _Record.FORMAT:
            forms[unpack_from("<H", data)[0]] = _text(data, 2)[0]
        elif kind in (_Record.CELL_STYLES, _Record.END_OF_CELL_STYLES):
            are_of_cells = kind == _Record.CELL_STYLES
        elif kind == _Record.STYLE and are_of_cells:
            form, font = unpack_from("<2H", data, 2)
            styles.append(Look(forms.get(form, ""), fonts.get(font, Font())))
    return fonts, styles


def _rich_strings(part: bytes, fonts: dict[int, Font]) -> _Rich:
    rich = {}
    items = (data for kind, data in _records(part) if kind == _Record.TEXT_ITEM)
    for number, data in enumerate(items):
        if data[0] & 1:
            text, end = _text(data, 1)
            (count,) = unpack_from("<I", data, end)
            starts = iter_unpack("<2H", data[end + 4 : end + 4 + 4 * count])
            rich[number] = text, [(at, fonts.get(font, Font())) for at, font in starts]
    return rich


def _text(data: bytes, at: int) -> tuple[str, int]:
    """The text at that place, and where it ends."""
    (length,) = unpack_from("<i", data, at)
    end = at + 4 + 2 * max(length, 0)
    return data[at + 4 : end].decode("utf-16-le", "replace"), end


def _records(part: bytes) -> Iterator[tuple[int, bytes]]:
    at = 0
    while at < len(part):
        kind, at = _seven_bits_a_byte(part, at)
        size, at = _seven_bits_a_byte(part, at)
        yield kind, part[at : at + size]
        at += size


def _seven_bits_a_byte(part: bytes, at: int) -> tuple[int, int]:
    number = 0
    for shift in (0, 7, 14, 21):
        number |= (part[at] & 0x7F) << shift
        at += 1
        if part[at - 1] < 0x80:
            break
    return number, at
