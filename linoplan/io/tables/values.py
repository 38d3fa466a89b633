"""Reads the values of a table, whichever of its dimensions runs across."""

from __future__ import annotations

from typing import NamedTuple

from linoplan.case.schema import TIME, Input
from linoplan.io.cells.grid import BadCell, Position
from linoplan.io.checks.unit_texts import split_unit
from linoplan.io.checks.units import StatedUnit
from linoplan.io.layout import ITEM, heading, headings_of, key_noun, plain
from linoplan.io.tables.columns import Column, read_columns
from linoplan.io.tables.doubts import warn_of_port_stock
from linoplan.io.tables.draft import Draft
from linoplan.io.tables.escaping import is_all
from linoplan.io.tables.places import Spot
from linoplan.io.tables.records import read_records
from linoplan.io.tables.table import Row, Table
from linoplan.io.tables.versions import too_new
from linoplan.text.language import LANGUAGES, language, tr
from linoplan.text.wording import choose_from


def read_values(table: Table, draft: Draft) -> None:
    """Store each value of the table in the draft, and report those that cannot be read."""
    for variable in table.sheet.variables:
        draft.places.add_table(variable.name, table.grid)
    columns, unlisted = read_columns(table, draft)
    if table.sheet.records:
        for column, text in unlisted.items():
            _refuse_label(table, table.sheet.beside, text, (table.header, column))
        read_records(table, columns, draft)
        return
    reader = _RowReader(table, draft, columns, unlisted)
    for row in table.rows:
        reader.read(row)


class _Subject(NamedTuple):
    """What a row's keys say that its values are."""

    item: Input | None
    """None where the headings name the variables."""
    labels: dict[str, str]
    """By dimension, without those for which the row says (all)."""
    units: tuple[StatedUnit, ...]


class _RowReader:
    """Reads the rows of one table, in which each value is found by its row's keys and its heading.

    Here 110 is the price of Fines in January, and 2 is every product's in February:

        Product | Item  | Jan | Feb
        Fines   | Price | 110 |
        (all)   | Price |     |   2
    """

    def __init__(
        self, table: Table, draft: Draft, columns: list[Column], unlisted: dict[int, str]
    ) -> None:
        self.table = table
        self.draft = draft
        self.columns = columns
        self.unlisted = unlisted
        """By column, the headings that are not listed labels and have not been refused yet."""
        self.column_numbers = {column.number for column in columns}
        self.column_of_label = {column.label: column.number for column in columns}
        self.first_rows: dict[object, int] = {}
        """The row in which each subject was first given."""

    def read(self, row: Row) -> None:
        table = self.table
        is_filled = not self.column_numbers.isdisjoint(row.cells)
        if not is_filled and self._can_be_skipped(row):
            return
        subject = self._subject(row)
        if subject is None:
            return
        for column in sorted(self.unlisted.keys() & row.cells.keys()):
            self._report_value_under_unlisted(row, column, subject)
        if (is_filled or table.sheet.lists) and self._refuse_duplicate(row, subject):
            return

        table.ledger.use(row.number, [*table.key_columns.values(), *self.column_numbers])
        if is_filled and table.unit_columns:
            table.ledger.use(row.number, table.unit_columns)
        if is_filled and ITEM in row.keys:
            warn_of_port_stock(table, subject.item, (row.number, table.key_columns[ITEM]))
        self._remember_places(row, subject)
        self._store_values(row, subject)

    def _can_be_skipped(self, row: Row) -> bool:
        """For a row with nothing to read: whether it has no values at all, and an unknown key.

        A template leaves such rows behind when a label is deleted from its list.
        """
        if not self.unlisted.keys().isdisjoint(row.cells):
            return False
        if not row.keys:
            return True
        return any(text and not self.table.knows(key, text) for key, text in row.keys.items())

    def _subject(self, row: Row) -> _Subject | None:
        """None if a key is unknown, which is then reported."""
        table = self.table
        item = None
        if table.sheet.across and ITEM not in row.keys:
            item = table.sheet.variables[0]
        labels = {}
        units = table.units_of(row) if table.unit_columns else {}
        for key, text in row.keys.items():
            column = table.key_columns[key]
            if key == ITEM:
                name, units[column] = split_unit(text)
                item = self._item_named(name, row)
                if item is None:
                    return None
            elif text and not is_all(text):
                label, units[column] = self.draft.labels[key].find_with_unit(text)
                if label is None:
                    _refuse_label(table, key, text, (row.number, column))
                    return None
                labels[key] = label

        is_for_one_variable = table.across != ITEM or len(table.columns) == 1
        stated = [
            StatedUnit(unit, table.grid.place(row.number, column), is_for_one_variable)
            for column, unit in units.items()
            if unit
        ]
        return _Subject(item, labels, tuple(stated))

    def _item_named(self, name: str, row: Row) -> Input | None:
        """The variable that the row's item names. If there is none, that is reported."""
        table = self.table
        text = row.keys[ITEM]
        item = headings_of(table.sheet).get(plain(name))
        if item is None:
            variables = table.sheet.variables
            names = [heading(variable, code) for code in LANGUAGES for variable in variables]
            problem = tr("unknown item {text!r}", text=text)
            table.refuse(row, ITEM, problem, choose_from(text, names))
            return None
        if not self.draft.format.has_input(item):
            table.refuse(row, ITEM, *too_new(text))
            return None
        return item

    def _report_value_under_unlisted(self, row: Row, column: int, subject: _Subject) -> None:
        """Refuse the heading, unless the value is only a default that a template put there.

        Such a default says nothing, and outlives a period or a parameter that the user deletes.
        """
        table = self.table
        if self._is_default_for_all(row.cells[column], subject):
            table.ledger.use(table.header, [column])
            reason = tr("is only the default, under a heading that is not listed")
            table.ledger.pass_over([(row.number, column)], reason)
            return
        text = self.unlisted.pop(column)  # so that it is refused only once
        place_of_value = table.grid.place(row.number, column)
        _refuse_label(table, table.across, text, (table.header, column), place_of_value)

    def _is_default_for_all(self, cell: object, subject: _Subject) -> bool:
        if subject.item is None or subject.labels:
            return False
        try:
            return self.draft.value(self.table, subject.item, cell) == subject.item.default
        except BadCell:
            return False

    def _refuse_duplicate(self, row: Row, subject: _Subject) -> bool:
        """Whether an earlier row has the same subject, which is then reported."""
        item_name = subject.item.name if subject.item else None
        first_row = self.first_rows.setdefault((item_name, *subject.labels.items()), row.number)
        if first_row == row.number:
            return False
        table = self.table
        column = min(table.key_columns.values())
        problem = tr(
            "duplicate row: {name} is also at {place}",
            name=" ".join(text for text in row.keys.values() if text),
            place=table.grid.place(first_row, column),
        )
        table.error(row.number, column, problem, tr("Keep one of them."))
        return True

    def _remember_places(self, row: Row, subject: _Subject) -> None:
        """Also for empty cells, so that a later check can say where a missing value belongs."""
        grid = self.table.grid
        across = self.table.across
        filled = frozenset(row.cells)
        if across == ITEM:
            for column in self.columns:
                variable = column.variable or subject.item
                if variable:
                    spot = Spot(
                        grid, row.number, subject.labels, ITEM, {None: column.number}, filled
                    )
                    self.draft.places.add_spot(variable, spot)
        elif subject.item:
            spot = Spot(grid, row.number, subject.labels, across, self.column_of_label, filled)
            self.draft.places.add_spot(subject.item, spot)

    def _store_values(self, row: Row, subject: _Subject) -> None:
        table = self.table
        item, row_labels, row_units = subject
        for column in self.columns:
            variable = column.variable or item
            if variable is None or column.number not in row.cells:
                continue
            at = (row.number, column.number)
            units = row_units + column.units
            if TIME in row_labels and TIME not in variable.dims:
                table.refuse(row, TIME, _has_no_periods(variable), tr("Leave the period empty."))
            elif column.label is None:
                self.draft.store(table, variable, row_labels, at, units)
            elif table.across in variable.dims:
                labels = {**row_labels, table.across: column.label}
                self.draft.store(table, variable, labels, at, units)
            else:
                table.error(*at, _has_no_periods(variable), tr("Put it in a column headed (all)."))


def _refuse_label(
    table: Table, dim: str, text: str, at: Position, place_of_value: str = ""
) -> None:
    noun = key_noun(dim)
    problem = tr("unknown {noun} {text!r}", noun=noun, text=text)
    if place_of_value:
        problem = tr("{problem}, for the value at {place}", problem=problem, place=place_of_value)
    choices = choose_from(text, table.labels[dim].names)
    list_it = tr("A new {noun} has to be listed first.", noun=noun)
    table.error(*at, problem, f"{choices} {list_it}")


def _has_no_periods(variable: Input) -> str:
    return tr("{item} is for the whole horizon", item=heading(variable, language()))
