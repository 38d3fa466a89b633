"""Finds the table in a grid: its header below any titles, and its rows among notes and totals."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from linoplan.errors import Finding
from linoplan.io.tables.escaping import is_note, is_subtotal, is_total
from linoplan.io.tables.grid import Grid, Unreadable, text_of
from linoplan.io.tables.layout import (
    ITEM,
    VALUE,
    Sheet,
    headings_of,
    key_spellings,
    plain,
    word,
)
from linoplan.schema import TIME
from linoplan.wording import listing

_UNIT = re.compile(r"[(\[]\D*[)\]]|%|-|[kM]?t|kg|ppm|g/t|R?\$\S*", re.IGNORECASE)


@dataclass
class Row:
    number: int
    keys: dict[str, str]
    """As typed, and '' where the cell is empty."""
    cells: dict[int, Any]
    """The others, by column."""


def split_unit(heading: str) -> tuple[str, str]:
    """'Stock (kt)' is 'Stock' and 'kt'."""
    found = re.fullmatch(r"(.+?)\s*(?:\((.*)\)|\[(.*)\]|(%))", heading, re.DOTALL)
    return (found[1], (found[2] or found[3] or found[4] or "").strip()) if found else (heading, "")


def header_words(sheet: Sheet) -> set[str]:
    """One of these marks the header row."""
    return key_spellings(sheet.keys[0]) if sheet.keys else set(headings_of(sheet))


class Table:
    def __init__(self, sheet: Sheet, grid: Grid, report: Callable[[Finding], None]) -> None:
        self.sheet, self.grid, self._report = sheet, grid, report
        self.key_columns: dict[str, int] = {}
        self.columns: dict[int, str] = {}
        """The heading of each other column."""
        self.rows: list[Row] = []
        self.subtotals: list[Row] = []
        self.header = self._find_header()
        if self.header and self._read_header():
            self.rows = list(self._read_rows())

    def error(self, row: int | None, column: int | None, problem: str, fix: str) -> None:
        self._report(Finding("", problem, fix, place=self.grid.place(row, column)))

    def _find_header(self) -> int:
        words = header_words(self.sheet)
        texts = {
            n: {plain(text_of(c)) for c in row.values()}
            for n, row in self.grid.rows.items()
            if n < 200
        }
        marked = [n for n, row in texts.items() if row & words]
        if not marked:
            if self.grid.rows or self.grid.delimiter:
                first = self.sheet.keys[0] if self.sheet.keys else "product"
                name = word("period" if first == TIME else first, "en")
                self.error(None, None, "has no header row", f"Add one, with a column {name!r}.")
            return 0
        # A title can be that very word; a heading merged over two rows stands in both.
        header = next((n for n in marked if len(texts[n]) > 1), marked[0])
        while header + 1 in marked and header + 1 in self.grid.merged_down:
            header += 1
        return header

    def _read_header(self) -> bool:
        wanted = [*self.sheet.keys]
        for column, cell in sorted(self.grid.rows[self.header].items()):
            text = text_of(cell)
            key = next((key for key in wanted if plain(text) in key_spellings(key)), None)
            if isinstance(cell, Unreadable):
                self.error(self.header, column, cell.problem, cell.fix)
            elif key:
                self.key_columns[key] = column
                wanted.remove(key)
            else:
                self.columns[column] = text
        if missing := [word(key, "en") for key in wanted if key != TIME]:
            self.error(self.header, 0, f"the header has no column {listing(missing)}", "Add it.")
        return not missing

    def value_column(self) -> int | None:
        """For the tables of items and values."""
        named = [c for c, text in self.columns.items() if plain(text) in key_spellings(VALUE)]
        if self.rows and not named:
            self.error(self.header, 0, "the header has no column Value", "Add it.")
        return named[0] if named else None

    def _read_rows(self) -> Iterator[Row]:
        header = self.grid.rows[self.header]
        first_column = min(header)
        above = ""
        for number, cells in self.grid.rows.items():
            if number <= self.header or cells == header:
                continue
            keys = {key: text_of(cells.get(c)) for key, c in self.key_columns.items()}
            row = Row(number, keys, {c: cell for c, cell in cells.items() if c in self.columns})
            if self._is_units(row):
                for column, cell in row.cells.items():
                    self.columns[column] += f" ({text_of(cell).strip('()[]')})"
                continue
            if self._is_aside(row, cells):
                continue
            if self._is_broken(row, cells, first_column):
                continue
            # A label that was merged over several rows stands only in the first of them.
            if len(keys) > 1 and not keys[self.sheet.keys[0]] and any(keys.values()):
                keys[self.sheet.keys[0]] = above
            above = keys[self.sheet.keys[0]] if keys else ""
            if empty := [
                k for k, text in keys.items() if not text and (k != TIME or len(keys) == 1)
            ]:
                if row.cells:
                    name = word("period" if empty[0] == TIME else empty[0], "en")
                    fix = "Fill it in; for a row of totals, write Total."
                    self.error(number, self.key_columns[empty[0]], f"{name} is empty", fix)
                continue
            yield row

    def _is_units(self, row: Row) -> bool:
        """A row of units right under the header, which then count as part of it."""
        units = [isinstance(c, str) and _UNIT.fullmatch(text_of(c)) for c in row.cells.values()]
        named = any(text and text != "-" for text in row.keys.values())
        return row.number == self.header + 1 and bool(units) and all(units) and not named

    def _is_aside(self, row: Row, cells: dict[int, Any]) -> bool:
        """A note, or a row of totals."""
        texts = [text_of(cell) for cell in cells.values() if isinstance(cell, str)]
        alone = len(texts) == len(cells) and len(set(texts)) == 1
        escaped = alone and texts[0].startswith("'")
        if alone and not escaped and (len(cells) == 1 or row.number in self.grid.merged_across):
            named = self.sheet.lists and row.keys[self.sheet.lists]
            if is_note(texts[0]) or (self.sheet.records and len(cells) > 1):
                return True
            if not named and not any(row.keys.values()) and not re.search(r"\d", texts[0]):
                return True
        names = [text for key, text in row.keys.items() if key != ITEM and text]
        leading = names or ([] if row.keys.get(ITEM) else texts[:1])
        if any(is_total(text) for text in leading if not text.startswith("'")):
            return True
        if self.sheet.lists not in (TIME, "parameter") and any(map(is_subtotal, leading)):
            self.subtotals.append(row)
            return True
        return False

    def _is_broken(self, row: Row, cells: dict[int, Any], first_column: int) -> bool:
        for column in self.key_columns.values():
            if isinstance(cell := cells.get(column), Unreadable):
                self.error(row.number, column, cell.problem, cell.fix)
                return True
        known = self.columns.keys() | self.key_columns.values()
        stray = [
            column
            for column, cell in cells.items()
            if column not in known
            and column > first_column
            and not re.search(r"[^\W\d]", text_of(cell))
        ]
        if stray or row.number in self.grid.overlong:
            fix = "Give its column a heading, or remove it."
            if self.grid.delimiter == ",":
                fix += " A number with a decimal comma needs quotes here."
            self.error(row.number, stray[0] if stray else None, "a value has no heading", fix)
            return True
        return False
