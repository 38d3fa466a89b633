"""The looks of an .xls workbook, from its records as [MS-XLS] describes them."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from enum import IntEnum
from pathlib import Path
from struct import iter_unpack, unpack_from

from linoplan.io.cells.error_values import error_coded, out_of_reach, uncalculated
from linoplan.io.cells.looks import Look, SheetLooks, check_count
from linoplan.io.cells.number_formats import BUILT_IN
from linoplan.io.cells.rich_text import Font, Run, runs_from

_EXCEL_97 = 0x0600
_EMPTY_RESULT = b"\x03\0\0\0\0\0\xff\xff"
_EMPTY_TEXT = b"\x17\x00"  # "" within a formula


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


_ONE_CELL = {
    _Record.FORMULA,
    _Record.RICH_TEXT,
    _Record.SHARED_TEXT,
    _Record.NUMBER,
    _Record.TEXT,
    _Record.FLAG_OR_ERROR,
    _Record.SHORT_NUMBER,
}


def has_password(stream: bytes) -> bool:
    return any(kind == _Record.PASSWORD for kind, _ in _records(stream, 0))


def xls_looks(stream: bytes, path: Path) -> list[SheetLooks]:
    book = _Book(stream)
    sheets: list[SheetLooks] = []
    is_uncalculated = _is_uncalculated(stream, [start for start, _ in book.sheets])
    for start, sheet in book.sheets:
        is_stale = is_uncalculated
        for kind, (data, *_) in _records(stream, start):
            is_stale |= kind == _Record.UNCALCULATED
            if kind in _ONE_CELL:
                row, column = unpack_from("<2H", data)
                sheet.add(row + 1, column, book.look(kind, data, is_stale))
            elif kind == _Record.NUMBERS:
                row, first = unpack_from("<2H", data)
                for column, (style, _) in enumerate(iter_unpack("<HI", data[4:-2]), first):
                    sheet.add(row + 1, column, book.styles[style])
            else:
                _add_layout(sheet, kind, data)
        sheets.append(sheet)
        check_count(sum(one.count for one in sheets), path)
    return sheets


def _is_uncalculated(stream: bytes, starts: list[int]) -> bool:
    """A program that cannot calculate gives each formula an empty text, and no other sign."""
    is_doubtful = False
    for start in starts:
        for kind, (data, *_) in _records(stream, start):
            if kind != _Record.FORMULA:
                continue
            if data[6:14] != _EMPTY_RESULT:
                return False
            is_doubtful |= _EMPTY_TEXT not in data[22:]
    return is_doubtful


class _Book:
    """The records that come before the sheets."""

    def __init__(self, stream: bytes) -> None:
        self._is_unicode = unpack_from("<H", stream, 4)[0] >= _EXCEL_97
        self.sheets: list[tuple[int, SheetLooks]] = []
        self._fonts: list[Font] = []
        self._rich: dict[int, tuple[str, list[tuple[int, int]]]] = {}
        forms, styles = dict(BUILT_IN), []
        for kind, parts in _records(stream, 0):
            data = parts[0]
            if kind == _Record.FONT:
                flags, position = unpack_from("<H4xH", data, 2)
                self._fonts.append(Font(bool(flags & 8), position == 1, position == 2))
            elif kind == _Record.FORMAT:
                forms[unpack_from("<H", data)[0]] = self._text(data[2:], 1 + self._is_unicode)
            elif kind == _Record.STYLE:
                styles.append(unpack_from("<2H", data))
            elif kind == _Record.SHEET and data[5] == 0:  # neither a chart nor a macro
                sheet = SheetLooks(self._text(data[6:], 1), bool(data[4] & 3))
                self.sheets.append((unpack_from("<I", data)[0], sheet))
            elif kind == _Record.TEXTS:
                self._rich = _SharedTexts(parts).with_runs()
        self.styles = [Look(forms.get(form, ""), self._font(font)) for font, form in styles]

    def look(self, kind: int, data: bytes, is_stale: bool) -> Look:
        look = self.styles[unpack_from("<H", data, 4)[0]]
        if kind == _Record.FLAG_OR_ERROR and data[7]:
            return look._replace(fault=error_coded(data[6]))
        if kind == _Record.RICH_TEXT:
            return look._replace(fault=out_of_reach())
        if kind == _Record.FORMULA:
            result = data[6:14]
            if result[0] == 2 and result.endswith(b"\xff\xff"):
                return look._replace(fault=error_coded(result[2]))
            if is_stale and (result == _EMPTY_RESULT or not any(result)):
                return look._replace(fault=uncalculated())
        if kind == _Record.SHARED_TEXT:
            text, starts = self._rich.get(unpack_from("<I", data, 6)[0], ("", []))
            return look._replace(runs=self._runs(text, starts, look.font))
        return look

    def _runs(self, text: str, starts: list[tuple[int, int]], first: Font) -> tuple[Run, ...]:
        return runs_from(text, [(at, self._font(font)) for at, font in starts], first)

    def _font(self, number: int) -> Font:
        index = number - 1 if number > 4 else number  # no font has the number 4
        return self._fonts[index] if index < len(self._fonts) else Font()

    def _text(self, data: bytes, length_bytes: int) -> str:
        length = int.from_bytes(data[:length_bytes], "little")
        data = data[length_bytes:]
        if not self._is_unicode:
            return data[:length].decode("cp1252", "replace")
        if data[0] & 1:
            return data[1 : 1 + 2 * length].decode("utf-16-le", "replace")
        return data[1 : 1 + length].decode("latin-1")


class _SharedTexts:
    """They run on through several records, and a text that is cut says its width again."""

    def __init__(self, parts: list[bytes]) -> None:
        self._data = b"".join(parts)
        self._ends = list(itertools.accumulate(map(len, parts)))[::-1]
        self._at = 8

    def with_runs(self) -> dict[int, tuple[str, list[tuple[int, int]]]]:
        rich = {}
        for number in range(unpack_from("<I", self._data, 4)[0]):
            if self._at >= len(self._data):
                break
            length, flags = self._number(2), self._number(1)
            runs = self._number(2) if flags & 8 else 0
            phonetic_bytes = self._number(4) if flags & 4 else 0
            text = self._characters(length, flags)
            if runs:
                rich[number] = text, [(self._number(2), self._number(2)) for _ in range(runs)]
            self._at += phonetic_bytes
        return rich

    def _number(self, size: int) -> int:
        self._at += size
        return int.from_bytes(self._data[self._at - size : self._at], "little")

    def _characters(self, length: int, flags: int) -> str:
        text = ""
        while length:
            while self._ends[-1] < self._at:
                self._ends.pop()
            if self._ends[-1] == self._at:
                flags = self._number(1)
                continue
            width, encoding = (2, "utf-16-le") if flags & 1 else (1, "latin-1")
            count = min(length, max((self._ends[-1] - self._at) // width, 1))
            text += self._data[self._at : self._at + count * width].decode(encoding, "replace")
            self._at += count * width
            length -= count
        return text


def _add_layout(sheet: SheetLooks, kind: int, data: bytes) -> None:
    if kind == _Record.ROW:
        row, flags = unpack_from("<H10xH", data)
        if flags & 0x20:
            sheet.hidden_rows.add(row + 1)
    elif kind == _Record.COLUMNS:
        first, last, width, _, flags = unpack_from("<5H", data)
        if flags & 1 or not width:
            sheet.hidden_columns.update(range(first, min(last, 255) + 1))
    elif kind == _Record.MERGED:
        for top, bottom, left, right in iter_unpack("<4H", data[2:]):
            sheet.merged.append(((top + 1, left), (bottom + 1, right)))


def _records(stream: bytes, at: int) -> Iterator[tuple[int, list[bytes]]]:
    """Of the book or one sheet, each with those that continue it. Charts within are left out."""
    depth = 0
    while True:
        (kind,) = unpack_from("<H", stream, at)
        parts: list[bytes] = []
        while not parts or stream[at : at + 2] == _Record.CONTINUE.to_bytes(2, "little"):
            (size,) = unpack_from("<H", stream, at + 2)
            parts.append(stream[at + 4 : at + 4 + size])
            at += 4 + size
        depth += (kind == _Record.BEGIN) - (kind == _Record.END)
        if depth < 1:
            return
        if depth == 1:
            yield kind, parts
