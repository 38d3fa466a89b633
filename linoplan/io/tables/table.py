"""A table as it was found in a sheet: what each column is for, and its rows."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from linoplan.case.schema import SPELLINGS, TIME, Input
from linoplan.errors import Finding
from linoplan.io import layout
from linoplan.io.cells.grid import BadCell, Grid, Position, text_of
from linoplan.io.checks.spelling import standard_spelling
from linoplan.io.checks.unit_texts import split_unit, units_in
from linoplan.io.checks.units import StatedUnit
from linoplan.io.layout import ITEM, VALUE, key_spellings, key_text, plain
from linoplan.io.tables.cell_ledger import Ledger, Messages
from linoplan.io.tables.escaping import is_all
from linoplan.io.tables.label_matching import Labels
from linoplan.io.tables.numbers import NO, YES, rough_number
from linoplan.text.language import tr
from linoplan.text.wording import fold


@dataclass
class Row:
    """One row below the header."""

    number: int
    keys: dict[str, str]
    """The text in each key column, as typed; "" where the cell is empty."""
    cells: dict[int, Any]
    """The filled cells under the other headings, by column."""


class Table:
    """One table of a sheet or CSV file. It starts empty, and `find_table` fills it in.

    A key column says what each row is about: it holds the labels of one dimension, or items,
    which are the names of variables. The other columns hold values.

        Product | Item   | Jan | Feb        keys: product and item
        Fines   | Price  | 110 | 108        across: time

        Product | Month | Price             keys: product and time
        Fines   | Jan   | 110               across: item

    So wide, long and transposed tables differ only in which dimension is `across`.
    """

    def __init__(
        self, sheet: layout.Sheet, grid: Grid, messages: Messages, labels: Mapping[str, Labels]
    ) -> None:
        self.sheet = sheet
        self.grid = grid
        self.labels = labels
        """The labels that are listed so far, by dimension."""
        self.ledger = Ledger(grid, messages, self.could_be_data)
        self.merged = grid.merged
        """For each cell of a merged range, the range's top left one."""
        self.header = 0
        """The number of the header row; 0 if there is none."""
        self.key_columns: dict[str, int] = {}
        """The column of each key, from left to right."""
        self.columns: dict[int, str] = {}
        """The heading of each column of values."""
        self.across = ITEM
        """The dimension whose labels those headings are; ITEM if they name variables."""
        self.unit_columns: list[int] = []
        """The columns that give each row's unit."""
        self.units: dict[int | None, tuple[StatedUnit, ...]] = {None: ()}
        """The units stated above or below the header, by column; under None for the whole table."""
        self.rows: list[Row] = []

    def cell(self, at: Position) -> Any:
        row, column = at
        return self.grid.rows[row][column]

    def error(self, row: int | None, column: int | None, problem: str, fix: str) -> None:
        """Report an error at a cell, at a whole row, or at the whole table."""
        self.ledger.messages.error(Finding("", problem, fix, place=self.grid.place(row, column)))

    def refuse(self, row: Row, key: str, problem: str, fix: str) -> None:
        """Report an error at one of the row's keys."""
        self.error(row.number, self.key_columns[key], problem, fix)

    def value_column(self) -> int | None:
        """The column headed Value, in a table of items and values such as the settings."""
        for column, text in self.columns.items():
            if plain(text) in key_spellings(VALUE):
                self.ledger.use(self.header, [column])
                return column
        if self.rows:
            self.error(self.header, 0, tr("the header has no column Value"), tr("Add it."))
        return None

    def key_named(self, cell: Any, keys: Iterable[str]) -> str:
        """Which of the keys a heading names, or "": "Ore" names the key "primary"."""
        text = key_text(cell)
        if text in layout.DATE_WORDS and self.sheet.across == TIME:
            # Date heads the periods, unless another heading does.
            headings = map(key_text, self.grid.rows[self.header].values())
            if key_spellings(TIME).isdisjoint(headings):
                text = "period"
        return next((key for key in keys if text in key_spellings(key)), "")

    def knows(self, key: str, text: str) -> bool:
        """Whether the text is (all), a listed label of the key, or an item of this sheet."""
        if key == ITEM:
            return self.field_headed(text) is not None
        if is_all(text):
            return True
        label, _ = self.labels[key].find_with_unit(text)
        return label is not None

    def could_be_data(self, cell: Any) -> bool:
        """Whether a cell looks like a value or a label, so that skipping it deserves a warning."""
        text = text_of(cell)
        return (
            isinstance(cell, BadCell | bool)
            or rough_number(cell) is not None
            or _is_number_with_unit(text)
            or fold(text) in YES + NO
            or any(standard_spelling(kind, text) for kind in SPELLINGS)
            or any(self.labels[dim].standard_spelling(text) for dim in self.sheet.labelled_dims)
        )

    def field_headed(self, heading: str) -> Input | None:
        """The variable of this sheet that a heading names, with or without a unit."""
        name, _ = split_unit(heading)
        return layout.headings_of(self.sheet).get(plain(name))

    def heads_label_beside(self, heading: str) -> bool:
        """Whether a heading is a label that stands beside a record's fields, as Fe does."""
        return bool(self.sheet.beside) and self.knows(self.sheet.beside, heading)

    def units_of(self, row: Row) -> dict[int, str]:
        """What the row has in the columns of units, by column."""
        cells = self.grid.rows[row.number]
        return {column: text_of(cells[column]) for column in self.unit_columns if column in cells}

    def add_unit(self, column: int | None, text: str, place: str) -> None:
        """Record a unit that is stated for a column, or with None for the whole table."""
        if not text:
            return
        heads_a_variable = column is not None and self.across == ITEM
        is_for_one_variable = heads_a_variable or len(self.sheet.variables) == 1
        stated = StatedUnit(text, place, is_for_one_variable)
        self.units[column] = (*self.units.get(column, ()), stated)

    def add_units_in(self, at: Position, *, is_title: bool) -> None:
        """Record the units in a title or a note, such as "values in kt", for the whole table."""
        for text in units_in(text_of(self.cell(at)), is_title=is_title):
            self.add_unit(None, text, self.grid.place(*at))


def _is_number_with_unit(text: str) -> bool:
    """As "120 kt" is, and a date or an ordinal such as "1/27" or "1º" is not."""
    return bool(re.fullmatch(r"[\d.,]+ ?\S{1,4}", text)) and not re.search("[/:º°-]", text)
