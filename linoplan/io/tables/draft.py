"""What is known so far while the tables of one case are read, and how one cell is read."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property
from typing import Any

from linoplan.case.labels import own_dims
from linoplan.case.schema import SPELLINGS, STOCK, TIME, Input, Kind
from linoplan.errors import Finding
from linoplan.io.cells.grid import BadCell, Position, text_of
from linoplan.io.checks.conventions import FRACTIONS
from linoplan.io.checks.spelling import standard_spelling
from linoplan.io.checks.units import StatedUnit, Units
from linoplan.io.layout import CASE_SHEETS, ITEM, STOCK_SPELLINGS, holds_origins, label_kind, plain
from linoplan.io.tables.cell_ledger import Messages
from linoplan.io.tables.entries import Entries, Entry
from linoplan.io.tables.escaping import is_notes_heading, literal, unescaped
from linoplan.io.tables.label_matching import Labels
from linoplan.io.tables.numbers import Habits, NumberReader
from linoplan.io.tables.places import Places
from linoplan.io.tables.table import Table
from linoplan.io.tables.value_units import UnitChecker, fraction_under_heading
from linoplan.io.tables.versions import LATEST_FORMAT, Format
from linoplan.text.language import tr


class Draft:
    """A case while it is being read: its labels, its values so far, and the messages on them."""

    def __init__(self) -> None:
        self.messages = Messages()
        self.places = Places()
        self.units = Units()
        self.time_name = "period"
        """What the case calls its dimension of time."""
        self.decimal_mark = ""
        """As the settings give it, if they do."""
        self.marked_version: float | None = None
        """The version of the format that the tables are marked with, if they are."""
        self.labels: dict[str, Labels] = defaultdict(Labels, {TIME: Labels(are_periods=True)})
        """By dimension."""
        self.values: dict[str, Entries] = defaultdict(dict)
        """By the variable's name."""
        self.dims: dict[str, tuple[str, ...]] = {}
        """The dimensions to which each variable's keys refer."""
        self.own_columns: set[str] = set()
        """The variables that come from a column which the user has added."""
        self._lots = Labels()
        """The names of the opening lots."""
        self._first_spellings: dict[str, Labels] = defaultdict(Labels)
        """Of texts that no sheet lists, by their kind, such as "family"."""
        self._habits: dict[str, Habits] = {}
        """By the name of the table's grid."""
        self._marks_by_delimiter: dict[str, set[str]] = defaultdict(set)
        self._all_marks: set[str] = set()
        self._number_readers: dict[Table, NumberReader] = {}

    @property
    def format(self) -> Format:
        """The format in which the tables are read."""
        return Format(self.marked_version) if self.marked_version else LATEST_FORMAT

    def learn_habits(self, tables: Iterable[Table]) -> None:
        """Note how each table writes its numbers, which settles what one like 1.050 means."""
        for table in tables:
            habits = Habits.of(_number_cells(table))
            self._habits[table.grid.name] = habits
            self._marks_by_delimiter[table.grid.delimiter] |= habits.marks
            self._all_marks |= habits.marks

    def number_reader(self, table: Table) -> NumberReader:
        """It needs the habits, and the settings' decimal mark and mass unit, to be known."""
        if table not in self._number_readers:
            self._number_readers[table] = NumberReader(
                own=self._habits[table.grid.name],
                neighbours=self._marks_by_delimiter[table.grid.delimiter],
                delimiter=table.grid.delimiter,
                stated=self.decimal_mark,
                mass_unit=self.units.mass,
                elsewhere=self._all_marks,
            )
        return self._number_readers[table]

    def value(self, table: Table, variable: Input, cell: Any) -> float | str:
        """What the cell means as a value of the variable. Raises `BadCell` if it means none."""
        if variable.kind.is_text:
            return self._text(cell, variable)
        if type(cell) in (int, float):
            return float(cell)
        return self.number_reader(table).read(cell, variable)

    def store(
        self,
        table: Table,
        variable: Input,
        labels: dict[str, str],
        at: Position,
        units: tuple[StatedUnit, ...] = (),
        instead: str | None = None,
    ) -> None:
        """Read one cell as a value of the variable, or report why it cannot be read.

        labels: what the value is for, by dimension. One that is left out stands for (all).
        units: those that are stated for the cell, the nearest first.
        instead: a text to read in the cell's place.
        """
        row, column = at
        cell = instead or table.grid.rows[row][column]
        name = variable.name
        dims = variable.dims
        key = tuple(
            [self.labels[dim].position[labels[dim]] if dim in labels else None for dim in dims]
        )
        try:
            value = self.value(table, variable, cell)
            if name in FRACTIONS and not isinstance(value, str):
                value, units = fraction_under_heading(table, at, value, units)
            if variable.unit == "grade":
                self._unit_checker.check_ratio(table, at, labels, units)
            if self.dims.get(name, dims) != dims:
                problem = tr("is also the heading of a column elsewhere")
                raise BadCell(problem, tr("Rename that column."))
            if key in self.values.get(name, ()):
                raise _given_twice(self.values[name][key])
        except BadCell as error:
            self._report(error, variable, labels, table.grid.place(row, column))
            return

        self.dims[name] = dims
        if isinstance(value, str) or not math.isnan(value):
            self.values[name][key] = Entry(value, table, at)
        else:
            table.ledger.pass_over([at], tr("is taken as not given"))
        if not isinstance(value, str):
            self._unit_checker.check(table, at, variable, labels, key, units)

    @cached_property
    def _unit_checker(self) -> UnitChecker:
        """Made when the first value is stored, by which time the format is known."""
        return UnitChecker(self.units, self.labels, self.values, self.format)

    def _report(self, error: BadCell, variable: Input, labels: dict[str, str], place: str) -> None:
        dim_names = zip(variable.dims, own_dims(variable.dims, self.time_name), strict=True)
        own_labels = {own: labels[dim] for dim, own in dim_names if dim in labels}
        self.messages.error(Finding(variable.name, error.problem, error.fix, own_labels, place))

    def _text(self, cell: Any, variable: Input) -> str:
        """A text value, in the spelling that the case first gave it.

        One that should be a listed label and is not is left for the checks to report.
        """
        if isinstance(cell, BadCell):
            if variable.kind is Kind.FORMULA:
                raise BadCell(cell.problem, tr("Type it as text, with no = before it."))
            raise BadCell(cell.problem, cell.fix)
        text = text_of(cell)
        if holds_origins(variable) and variable.name not in self.own_columns:
            return self._origin(text, names_new_lot=not variable.names)
        exact = literal(text)
        if exact is not None:
            return exact
        if variable.kind is Kind.FORMULA:
            return text.removeprefix("=").strip()
        if variable.kind in SPELLINGS:
            return standard_spelling(variable.kind, text) or text

        kind = label_kind(variable)
        listed = self.labels[kind].find(text) if kind in self.labels else None
        return listed or self._first_spellings[kind].find_or_add(text)

    def _origin(self, text: str, *, names_new_lot: bool) -> str:
        """A period, `stock` or an opening lot.

        A lot keeps its name: last year's Jan is not the Jan/28 that the case lists.
        """
        periods = self.labels[TIME]
        period = periods.standard_spelling(text)
        if period:
            return period
        if plain(text) in STOCK_SPELLINGS:
            return STOCK
        if names_new_lot:
            return self._lots.find_or_add(text)
        if literal(text) is not None:
            return unescaped(text)
        return self._lots.find(text) or periods.find(text) or text


def _given_twice(first: Entry) -> BadCell:
    problem = tr("is also given at {place}", place=first.table.grid.place(*first.cell))
    return BadCell(problem, tr("Keep one of them."))


def _number_cells(table: Table) -> Iterable[Any]:
    """The cells that should hold numbers. A label such as 1.5 shows no habit of writing them."""
    if table.sheet not in CASE_SHEETS:
        return ()
    columns = {column for column, text in table.columns.items() if _heads_numbers(table, text)}
    return (cell for row in table.rows for column, cell in row.cells.items() if column in columns)


def _heads_numbers(table: Table, heading: str) -> bool:
    if table.sheet.across or ITEM in table.key_columns:
        return not is_notes_heading(heading)
    field = table.field_headed(heading)
    return not field.kind.is_text if field else table.heads_label_beside(heading)
