"""Finds the table in a grid: its header below any titles, which way it runs, and its rows."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from linoplan.case.calendar import recognised
from linoplan.case.schema import SPELLINGS, TIME
from linoplan.case.units import parsed
from linoplan.errors import Finding
from linoplan.io import layout
from linoplan.io.cells.grid import BadCell, Grid, text_of
from linoplan.io.checks.units import Stated, is_unit, split_unit, units_in
from linoplan.io.checks.variables import spelled
from linoplan.io.layout import ITEM, UNIT, VALUE, key_name, key_spellings, key_text, plain
from linoplan.io.tables.cell_ledger import Ledger, Messages
from linoplan.io.tables.escaping import is_all, is_notes_heading, is_total
from linoplan.io.tables.label_matching import Labels
from linoplan.io.tables.numbers import NO, YES, rough_number
from linoplan.text.language import tr
from linoplan.text.wording import fold, listing


@dataclass
class Row:
    number: int
    keys: dict[str, str]
    """As typed, and '' where the cell is empty."""
    cells: dict[int, Any]
    """Those under the other headings, by column."""


class Table:
    """Wide, long and transposed tables differ only in which dimension is `across`."""

    def __init__(
        self, sheet: layout.Sheet, grid: Grid, messages: Messages, labels: Mapping[str, Labels]
    ) -> None:
        self.sheet, self.grid, self.labels = sheet, grid, labels
        self.ledger = Ledger(grid, messages, self.could_be_data)
        self.key_columns: dict[str, int] = {}
        self.columns: dict[int, str] = {}
        """The heading of each column of values."""
        self.across = ITEM
        """The dimension whose labels those headings are; ITEM if they name variables."""
        self.unit_columns: list[int] = []
        self.units: dict[int | None, tuple[Stated, ...]] = {None: ()}
        """Stated above or below the header, by column; under None for the whole table."""
        self.rows: list[Row] = []
        self.merged = grid.merged
        self._state(None, split_unit(grid.stem)[1], grid.place())
        if sheet.across and not sheet.lists:
            self._fill_corner()
        self.header, corner = self._find_header()
        if self.header and self._is_turned(corner):
            self._read_titles()
            self.grid, self.header = grid.turned(self.header), corner + 1
            self.merged = {(c + 1, r - 1): corner for (r, c), corner in self.merged.items()}
            self.ledger = Ledger(self.grid, messages, self.could_be_data)
        if self.header and self._read_header():
            self._read_titles()
            self.rows = list(self._read_rows())

    def error(self, row: int | None, column: int | None, problem: str, fix: str) -> None:
        self.ledger.messages.error(Finding("", problem, fix, place=self.grid.place(row, column)))

    def refuse(self, row: Row, key: str, problem: str, fix: str) -> None:
        """An error at one of the row's labels."""
        self.error(row.number, self.key_columns[key], problem, fix)

    def value_column(self) -> int | None:
        """For the tables of items and values."""
        named = [c for c, text in self.columns.items() if plain(text) in key_spellings(VALUE)]
        if self.rows and not named:
            self.error(self.header, 0, tr("the header has no column Value"), tr("Add it."))
        if named:
            self.ledger.use(self.header, named[:1])
        return named[0] if named else None

    def knows(self, key: str, text: str) -> bool:
        """Whether the text is a listed label, or an item of this sheet."""
        if key == ITEM:
            return plain(split_unit(text)[0]) in layout.headings_of(self.sheet)
        return is_all(text) or self.labels[key].find_with_unit(text)[0] is not None

    def could_be_data(self, cell: Any) -> bool:
        text = text_of(cell)
        return (
            isinstance(cell, BadCell | bool)
            or rough_number(cell) is not None
            or bool(re.fullmatch(r"[\d.,]+ ?\S{1,4}", text) and not re.search("[/:º°-]", text))
            or fold(text) in YES + NO
            or any(spelled(kind, text) for kind in SPELLINGS)
            or any(self.labels[dim].spelled(text) for dim in self.sheet.dims if dim != ITEM)
        )

    def read_units(self, row: int, column: int, *, is_title: bool) -> None:
        """Those in a title or a note, which are for the whole table."""
        for text in units_in(text_of(self.grid.rows[row][column]), is_title=is_title):
            self._state(None, text, self.grid.place(row, column))

    def _state(self, column: int | None, text: str, place: str) -> None:
        if text:
            is_own = len(self.sheet.variables) == 1 or (column is not None and self.across == ITEM)
            self.units[column] = (*self.units.get(column, ()), Stated(text, place, is_own))

    def _fill_corner(self) -> None:
        """Pandas leaves an unnamed index with no heading. Its labels show what it is."""
        rows = self.grid.rows
        left = min(map(min, itertools.islice(rows.values(), 200)), default=0)
        header = next((n for n, cells in rows.items() if cells.keys() != {left}), 0)
        if not header or left in rows[header]:
            return
        words = {key_text(cell) for n in rows if n <= header for cell in rows[n].values()}
        below = [text_of(cells.get(left)) for n, cells in rows.items() if n > header]
        for dim in self.sheet.dims if below else ():
            is_headed = words & (key_spellings(dim) | key_spellings(self.sheet.keys[0]))
            if not is_headed and all(self.knows(dim, text) for text in below):
                rows[header] = {left: key_name(dim), **rows[header]}
                return

    def _find_header(self) -> tuple[int, int]:
        """Its row, and the column of the word that marks it."""
        texts = {
            n: {c: key_text(cell) for c, cell in itertools.islice(row.items(), 100)}
            for n, row in itertools.islice(self.grid.rows.items(), 200)
        }
        found = []
        for rank, words in enumerate(layout.header_words(self.sheet)):
            marked = {n: cs for n in texts if (cs := [c for c in texts[n] if texts[n][c] in words])}
            for n in marked:
                # A title can be that very word; a heading merged over two rows stands in both.
                is_alone, header = len(set(texts[n].values())) == 1, n
                while header + 1 in marked and header + 1 in self.grid.merged_down:
                    header += 1
                found.append((is_alone, rank, header, min(marked[header])))
        if not found and (self.grid.rows or self.grid.delimiter):
            self.error(None, None, tr("has no header row"), self._layouts())
        return min(found)[2:] if found else (0, 0)

    def _layouts(self) -> str:
        names = listing(map(key_name, self.sheet.keys or ["product"]))
        if not (across := self.sheet.across):
            return tr("Head the table with {names}.", names=names)
        return tr(
            "Head the table with {names}, then a column for each {noun} "
            "or the columns {name} and Value.",
            names=names,
            noun=layout.key_noun(across),
            name=key_name(across),
        )

    def _is_turned(self, corner: int) -> bool:
        """Whether the headings run down from the corner, and its labels to the right."""
        sheet, rows = self.sheet, self.grid.rows
        own = self._key_of(rows[self.header][corner], sheet.dims)
        others = [dim for dim in sheet.dims if dim not in (own, ITEM)]

        def is_heading(text: str) -> bool:
            return bool(
                self._key_of(text, (*sheet.dims, ITEM, VALUE))
                or (own != ITEM and self.knows(ITEM, text))
                or any(self.knows(dim, text) for dim in others)
                or (TIME in others and not self.labels[TIME].names and recognised(text))
            )

        right = (cell for c, cell in rows[self.header].items() if c > corner)
        below = (row[corner] for n, row in rows.items() if n > self.header and corner in row)
        beside, under = (list(map(text_of, itertools.islice(line, 30))) for line in (right, below))
        across = sum(map(is_heading, beside)) / (len(beside) or 1)
        if across == 1 or not beside:
            return False
        headings = [t for t in under if is_heading(t) and not (own and self.knows(own, t))]
        down = len(headings) / (len(under) or 1)
        if across:
            return down > max(across, 0.5)
        is_list = bool(sheet.lists) and not under and not any(map(is_notes_heading, beside))
        return down >= 0.5 or is_list or bool(own and all(map(self.labels[own].find, beside)))

    def _key_of(self, cell: Any, keys: Iterable[str]) -> str:
        text = key_text(cell)
        if text in layout.DATE_WORDS and self.sheet.across == TIME:
            header = map(key_text, self.grid.rows[self.header].values())
            text = "period" if key_spellings(TIME).isdisjoint(header) else text
        return next((key for key in keys if text in key_spellings(key)), "")

    def _read_header(self) -> bool:
        sheet, header = self.sheet, dict(sorted(self.grid.rows[self.header].items()))
        has_value = any(self._key_of(split_unit(text_of(c))[0], [VALUE]) for c in header.values())
        wanted = list(sheet.dims)
        if has_value and sheet.keys and ITEM not in wanted:
            wanted.append(ITEM)
        has_one_unit = sheet.across or sheet.only or has_value or sheet is layout.PARAMETERS
        takes_units = sheet in layout.CASE_SHEETS and has_one_unit
        for column, cell in header.items():
            text, key = text_of(cell), self._key_of(cell, wanted)
            is_label = bool(sheet.across and self.labels[sheet.across].spelled(text))
            if isinstance(cell, BadCell):
                self.error(self.header, column, cell.problem, cell.fix)
            elif key and (key in sheet.keys or not is_label):
                self.key_columns[key] = column
                wanted.remove(key)
            elif takes_units and not is_label and self._key_of(text, [UNIT]):
                self.unit_columns.append(column)
            elif not re.fullmatch(r"Unnamed: \d+", text):  # as pandas heads its index
                self.columns[column] = text
        self.ledger.use(self.header, header.keys() - self.columns.keys())

        missing = [dim for dim in sheet.dims if dim in wanted]
        names_values = has_value or any(self.knows(ITEM, text) for text in self.columns.values())
        if sheet.is_loose:
            across = self._running_across(missing)
            # Any dimension may be left out, but not what the values are.
            missing = [ITEM, *across] if ITEM in missing and across not in ([], [ITEM]) else across
        elif TIME in missing and TIME in sheet.keys[1:] and (len(missing) > 1 or names_values):
            missing.remove(TIME)  # the values are then for every period
        elif TIME in missing and sheet.across == TIME and self._heads_no_period():
            missing.remove(TIME)
        if len(missing) > bool(sheet.across):
            names = listing(key_name(key) for key in missing if key != sheet.across)
            problem = tr("the header has no column {names}", names=names)
            self.error(self.header, min(header), problem, self._layouts())
            return False
        self.across = missing[0] if missing else ITEM
        return True

    def _heads_no_period(self) -> bool:
        """Whether the headings say what the values are, as Capacity does, and not when."""
        texts = [t for t in self.columns.values() if not is_notes_heading(t) and not is_total(t)]
        if any(self.knows(TIME, text) for text in texts):
            return False
        has_items = ITEM in self.key_columns
        are_values = [
            layout.names_values(self.sheet, text, has_items)[0]
            or (not has_items and self.knows(ITEM, text))
            for text in texts
        ]
        # Any other heading may be a period that is misspelled, or not listed.
        return bool(are_values) and all(are_values)

    def _running_across(self, missing: list[str]) -> list[str]:
        """Of the dimensions with no column, the one whose labels are the headings, if any is."""
        texts = self.columns.values()
        known = {dim: sum(self.knows(dim, text) for text in texts) for dim in reversed(missing)}
        has_values = any(
            self.knows(ITEM, text) or layout.names_values(self.sheet, text, False)[0]
            for text in texts
        )
        if not known or (has_values and not any(known.values())):
            return []
        return [max(known, key=lambda dim: known[dim])]

    def _read_titles(self) -> None:
        for number in itertools.takewhile(lambda n: n < self.header, self.grid.rows):
            cells = self.grid.rows[number]
            for column, cell in cells.items():
                text, is_merged = text_of(cell), number in self.grid.merged_across
                bracket = split_unit(text, bracketed=True)[1]
                unit = parsed(text[:60].strip("()[]"))
                is_ours = text in self.sheet.notes or (
                    layout.sheet_named(text) is self.sheet and not split_unit(text)[1]
                )
                is_repeat = (is_merged and cells.get(column - 1) == cell) or (
                    self.header in self.grid.merged_down
                    and cell == self.grid.rows[self.header].get(column)
                )
                if is_ours or is_repeat:
                    self.ledger.use(number, [column])
                elif column in self.columns and len(cells) > 1 and unit and unit.grade:
                    for c in [c for c in cells if cells[c] == cell] if is_merged else [column]:
                        self._state(c, unit.grade, self.grid.place(number, column))
                    self.ledger.use(number, [column])
                else:
                    self.read_units(number, column, is_title=True)
                    if re.fullmatch(r"\D+", bracket) and parsed(bracket) is None:
                        fix = tr(
                            "If {text!r} is a unit, it is not one that linoplan knows.",
                            text=bracket,
                        )
                        self.ledger.pass_over([(number, column)], tr("is a title"), fix)
                    else:
                        self.ledger.pass_each([(number, column)], tr("is above the header"))

    def _read_rows(self) -> Iterator[Row]:
        header, is_first = self.grid.rows[self.header], True
        for number, cells in self.grid.rows.items():
            if number <= self.header:
                continue
            keys = {key: text_of(cells.get(c)) for key, c in self.key_columns.items()}
            row = Row(number, keys, {c: cell for c, cell in cells.items() if c in self.columns})
            if cells == header:
                self.ledger.pass_over([(number, c) for c in cells], tr("repeats the header"))
            elif is_first and self._is_units(row):
                for c, cell in row.cells.items():
                    self._state(c, text_of(cell).strip("()[]"), self.grid.place(number, c))
                self.ledger.use(number, [*row.cells, *self.key_columns.values()])
            else:
                yield row
            is_first = False

    def _is_units(self, row: Row) -> bool:
        """A row of units right under the header."""
        texts = [text_of(cell) for cell in row.cells.values()]
        named = any(
            text not in ("", "-") and (self.knows(key, text) or not self._key_of(text, [UNIT]))
            for key, text in row.keys.items()
        )
        units = (re.fullmatch(r"[(\[]\D*[)\]]|-", t) or is_unit(t.strip("()[]")) for t in texts)
        is_number = any(rough_number(text) is not None for text in texts)
        return bool(texts) and not named and not is_number and all(units)
