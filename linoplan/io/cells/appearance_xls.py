"""Reads how the cells of an .xls workbook are shown, from records that [MS-XLS] describes."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from enum import IntEnum
from pathlib import Path
from struct import iter_unpack, unpack_from

from linoplan.io.cells.appearance import Appearance, SheetAppearance
from linoplan.io.cells.error_values import error_with_code, uncalculated, unsupported
from linoplan.io.cells.grid import BadCell, check_cell_count
from linoplan.io.cells.number_formats import BUILT_IN
from linoplan.io.cells.rich_text import Font, runs_from


class _Record(IntEnum):
    FORMULA = 0x0006
    END = 0x000A
    PASSWORD = 0x002F
    FONT = 0x0031
    CONTINUE = 0x003C
    UNCALCULATED = 0x005E
    COLUMNS = 0x007D
    SHEET = 0x0085
    NUMBERS = 0x00BD
    RICH_TEXT = 0x00D6
    STYLE = 0x00E0
    MERGED = 0x00E5
    TEXTS = 0x00FC
    SHARED_TEXT = 0x00FD
    NUMBER = 0x0203
    TEXT = 0x0204
    FLAG_OR_ERROR = 0x0205
    ROW = 0x0208
    SHORT_NUMBER = 0x027E
    FORMAT = 0x041E
    BEGIN = 0x0809


_RECORDS_OF_ONE_CELL = {
    _Record.FORMULA,
    _Record.RICH_TEXT,
    _Record.SHARED_TEXT,
    _Record.NUMBER,
    _Record.TEXT,
    _Record.FLAG_OR_ERROR,
    _Record.SHORT_NUMBER,
}
_CONTINUE_BYTES = _Record.CONTINUE.to_bytes(2, "little")

_EXCEL_97 = 0x0600  # the first version with Unicode
_LAST_COLUMN = 255
_WORKSHEET = 0  # neither a chart nor a macro

# Within the record of a formula.
_RESULT = slice(6, 14)
_EXPRESSION = slice(22, None)
_EMPTY_RESULT = b"\x03\0\0\0\0\0\xff\xff"
_EMPTY_TEXT = b"\x17\x00"  # "" within an expression

# Flags.
_SHEET_IS_HIDDEN = 0x03
_ROW_IS_HIDDEN = 0x20
_COLUMN_IS_HIDDEN = 0x01
_TEXT_IS_WIDE = 0x01  # two bytes a character
_TEXT_HAS_PHONETICS = 0x04
_TEXT_HAS_RUNS = 0x08

_RichTexts = dict[int, tuple[str, list[tuple[int, int]]]]
"""The shared texts that have runs, by number: the text, and each run's start and font."""


def has_password(stream: bytes) -> bool:
    return any(kind == _Record.PASSWORD for kind, _ in _records(stream, 0))


def xls_appearance(stream: bytes, path: Path) -> list[SheetAppearance]:
    book = _Book(stream)
    is_stale = _was_never_calculated(stream, [offset for offset, _ in book.sheets])
    sheets = []
    cell_count = 0
    for offset, sheet in book.sheets:
        _read_sheet(sheet, _records(stream, offset), book, is_stale)
        sheets.append(sheet)
        cell_count += sheet.cell_count
        check_cell_count(cell_count, path)
    return sheets


def _read_sheet(
    sheet: SheetAppearance, records: Iterator[tuple[int, list[bytes]]], book: _Book, is_stale: bool
) -> None:
    for kind, (data, *_) in records:
        if kind in _RECORDS_OF_ONE_CELL:
            row, column = unpack_from("<2H", data)
            sheet.add(row + 1, column, book.appearance(kind, data, is_stale))
        elif kind == _Record.NUMBERS:
            row, first_column = unpack_from("<2H", data)
            numbers = iter_unpack("<HI", data[4:-2])
            for column, (style_number, _) in enumerate(numbers, first_column):
                sheet.add(row + 1, column, book.styles[style_number])
        elif kind == _Record.UNCALCULATED:
            is_stale = True
        else:
            _add_hidden_or_merged(sheet, kind, data)


def _was_never_calculated(stream: bytes, sheet_offsets: list[int]) -> bool:
    """A program that cannot calculate gives every formula an empty text, and no other sign."""
    is_doubtful = False
    for offset in sheet_offsets:
        for kind, (data, *_) in _records(stream, offset):
            if kind != _Record.FORMULA:
                continue
            if data[_RESULT] != _EMPTY_RESULT:
                return False
            if _EMPTY_TEXT not in data[_EXPRESSION]:  # one with "" in it may really give that
                is_doubtful = True
    return is_doubtful


class _Book:
    """What comes before the sheets: their names, the styles and the shared texts."""

    def __init__(self, stream: bytes) -> None:
        (version,) = unpack_from("<H", stream, 4)
        self._is_unicode = version >= _EXCEL_97
        self.sheets: list[tuple[int, SheetAppearance]] = []
        """Each one's offset in the stream, and the sheet, still with no cells."""
        self._fonts: list[Font] = []
        self._rich_texts: _RichTexts = {}
        number_formats = dict(BUILT_IN)
        styles = []
        for kind, parts in _records(stream, 0):
            data = parts[0]
            if kind == _Record.FONT:
                flags, script = unpack_from("<H4xH", data, 2)
                self._fonts.append(Font.from_record(flags, script))
            elif kind == _Record.FORMAT:
                (number,) = unpack_from("<H", data)
                length_bytes = 2 if self._is_unicode else 1
                number_formats[number] = self._text(data[2:], length_bytes)
            elif kind == _Record.STYLE:
                styles.append(unpack_from("<2H", data))
            elif kind == _Record.SHEET and data[5] == _WORKSHEET:
                name = self._text(data[6:], length_bytes=1)
                offset, flags = unpack_from("<IB", data)
                self.sheets.append((offset, SheetAppearance(name, bool(flags & _SHEET_IS_HIDDEN))))
            elif kind == _Record.TEXTS:
                self._rich_texts = _SharedTexts(parts).with_runs()
        self.styles = [
            Appearance(number_formats.get(format_number, ""), self._font(font_number))
            for font_number, format_number in styles
        ]

    def appearance(self, kind: int, data: bytes, is_stale: bool) -> Appearance:
        """That of the cell in a record."""
        (style_number,) = unpack_from("<H", data, 4)
        style = self.styles[style_number]
        if kind == _Record.FLAG_OR_ERROR and data[7]:
            return style._replace(fault=error_with_code(data[6]))
        if kind == _Record.RICH_TEXT:
            return style._replace(fault=unsupported())
        if kind == _Record.FORMULA:
            fault = _fault_of_formula(data[_RESULT], is_stale)
            return style._replace(fault=fault) if fault else style
        if kind == _Record.SHARED_TEXT:
            (text_number,) = unpack_from("<I", data, 6)
            text, runs = self._rich_texts.get(text_number, ("", []))
            starts = [(start, self._font(font_number)) for start, font_number in runs]
            return style._replace(runs=runs_from(text, starts, style.font))
        return style

    def _font(self, number: int) -> Font:
        index = number - 1 if number > 4 else number  # no font has the number 4
        return self._fonts[index] if index < len(self._fonts) else Font()

    def _text(self, data: bytes, length_bytes: int) -> str:
        """A text that starts with its length, which takes that many bytes."""
        length = int.from_bytes(data[:length_bytes], "little")
        rest = data[length_bytes:]
        if not self._is_unicode:
            return rest[:length].decode("cp1252", "replace")
        width, encoding = _width_and_encoding(flags=rest[0])
        return rest[1 : 1 + width * length].decode(encoding, "replace")


def _fault_of_formula(result: bytes, is_stale: bool) -> BadCell | None:
    is_error = result[0] == 2 and result.endswith(b"\xff\xff")
    if is_error:
        return error_with_code(result[2])
    if is_stale and (result == _EMPTY_RESULT or not any(result)):
        return uncalculated()
    return None


def _width_and_encoding(flags: int) -> tuple[int, str]:
    return (2, "utf-16-le") if flags & _TEXT_IS_WIDE else (1, "latin-1")


class _SharedTexts:
    """Reads the shared texts, which run on through several records.

    Where a text is cut between two records, the second starts with that text's flags again.
    """

    def __init__(self, parts: list[bytes]) -> None:
        self._data = b"".join(parts)
        self._record_ends = list(itertools.accumulate(map(len, parts)))
        self._record_ends.reverse()  # so that each can be popped once it is passed
        self._offset = 8  # after two counts

    def with_runs(self) -> _RichTexts:
        rich_texts = {}
        (text_count,) = unpack_from("<I", self._data, 4)
        for number in range(text_count):
            if self._offset >= len(self._data):
                break
            length = self._next_number(2)
            flags = self._next_number(1)
            run_count = self._next_number(2) if flags & _TEXT_HAS_RUNS else 0
            phonetic_bytes = self._next_number(4) if flags & _TEXT_HAS_PHONETICS else 0
            text = self._next_characters(length, flags)
            if run_count:
                runs = [(self._next_number(2), self._next_number(2)) for _ in range(run_count)]
                rich_texts[number] = text, runs
            self._offset += phonetic_bytes
        return rich_texts

    def _next_number(self, size: int) -> int:
        start = self._offset
        self._offset += size
        return int.from_bytes(self._data[start : self._offset], "little")

    def _next_characters(self, length: int, flags: int) -> str:
        text = ""
        while length:
            while self._record_ends[-1] < self._offset:
                self._record_ends.pop()
            bytes_left = self._record_ends[-1] - self._offset
            if not bytes_left:
                flags = self._next_number(1)
                continue
            width, encoding = _width_and_encoding(flags)
            count = min(length, max(bytes_left // width, 1))
            start = self._offset
            self._offset += count * width
            text += self._data[start : self._offset].decode(encoding, "replace")
            length -= count
        return text


def _add_hidden_or_merged(sheet: SheetAppearance, kind: int, data: bytes) -> None:
    if kind == _Record.ROW:
        row, flags = unpack_from("<H10xH", data)
        if flags & _ROW_IS_HIDDEN:
            sheet.hidden_rows.add(row + 1)
    elif kind == _Record.COLUMNS:
        first, last, width, _, flags = unpack_from("<5H", data)
        if flags & _COLUMN_IS_HIDDEN or not width:
            sheet.hidden_columns.update(range(first, min(last, _LAST_COLUMN) + 1))
    elif kind == _Record.MERGED:
        for top, bottom, left, right in iter_unpack("<4H", data[2:]):
            sheet.merged.append(((top + 1, left), (bottom + 1, right)))


def _records(stream: bytes, offset: int) -> Iterator[tuple[int, list[bytes]]]:
    """The records of the book or sheet that starts there, without those of any chart within it.

    Each is its kind, and its data followed by that of the records that continue it.
    """
    depth = 0
    while True:
        (kind,) = unpack_from("<H", stream, offset)
        parts: list[bytes] = []
        while not parts or stream[offset : offset + 2] == _CONTINUE_BYTES:
            (size,) = unpack_from("<H", stream, offset + 2)
            start = offset + 4
            offset = start + size
            parts.append(stream[start:offset])
        if kind == _Record.BEGIN:
            depth += 1
        elif kind == _Record.END:
            depth -= 1
        if depth < 1:
            return
        if depth == 1:
            yield kind, parts
