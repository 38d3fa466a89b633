"""What is known so far while the tables of one case are read, and how one cell is read."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from linoplan.case.labels import own_dims
from linoplan.case.reading import spelled
from linoplan.errors import Finding
from linoplan.io.tables.escaping import is_notes_heading, literal
from linoplan.io.tables.grid import Unreadable, text_of
from linoplan.io.tables.layout import OWN_DATA, SETTINGS, headings_of, plain
from linoplan.io.tables.matching import Labels
from linoplan.io.tables.numbers import BadCell, Habits, NumberReader
from linoplan.io.tables.places import Places
from linoplan.io.tables.table import Table, split_unit
from linoplan.schema import DEFAULT_MASS_UNIT, SPELLINGS, STOCK, TIME, Variable

Key = tuple[int | None, ...]
"""A position along each dimension of a variable; None stands for (all)."""

STOCK_SPELLINGS = (STOCK, "opening stock", "estoque", "estoque inicial")


class Reading:
    def __init__(self) -> None:
        self.errors: list[Finding] = []
        self.notes: list[Finding] = []
        self.places = Places()
        self.time = "period"
        self.mass_unit = DEFAULT_MASS_UNIT
        self.decimal_mark = ""
        self.labels: dict[str, Labels] = defaultdict(Labels, {TIME: Labels(are_periods=True)})
        self.values: dict[str, dict[Key, float | str]] = defaultdict(dict)
        self.dims: dict[str, tuple[str, ...]] = {}
        self._spellings: dict[str, Labels] = defaultdict(Labels)
        self._habits: dict[str, tuple[Habits, set[str]]] = {}

    def learn_habits(self, tables: Iterable[Table]) -> None:
        marks: dict[str, set[str]] = defaultdict(set)
        for table in tables:
            habits = Habits.of(_number_cells(table))
            marks[table.grid.delimiter] |= habits.marks
            self._habits[table.grid.name] = habits, marks[table.grid.delimiter]

    def numbers(self, table: Table) -> NumberReader:
        own, neighbours = self._habits[table.grid.name]
        return NumberReader(
            own, neighbours, table.grid.delimiter, self.decimal_mark, self.mass_unit
        )

    def store(
        self, table: Table, variable: Variable, key: Key, row: int, column: int, cell: Any
    ) -> None:
        """Read one cell, or report why it cannot be read."""
        try:
            if variable.kind.is_text:
                value: float | str = self.text(cell, variable)
            else:
                value = self.numbers(table).read(cell, variable)
        except BadCell as error:
            named = zip(variable.dims, own_dims(variable.dims, self.time), key, strict=True)
            labels = {own: self.labels[dim].names[i] for dim, own, i in named if i is not None}
            place = table.grid.place(row, column)
            self.errors.append(Finding(variable.name, error.problem, error.fix, labels, place))
            return
        self.dims[variable.name] = variable.dims
        if isinstance(value, str) or not math.isnan(value):
            self.values[variable.name][key] = value

    def text(self, cell: Any, variable: Variable) -> str:
        """In the spelling that the case first gave it. The checks report an unknown one."""
        if isinstance(cell, Unreadable):
            raise BadCell(cell.problem, cell.fix)
        text, names = text_of(cell), label_kind(variable)
        if (exact := literal(text)) is not None:
            return exact
        if variable.kind in SPELLINGS:
            return spelled(variable.kind, text) or text
        known = self.labels[names].find(text) if names in self.labels else None
        if known is None and variable.name == "imposed_origin" and plain(text) in STOCK_SPELLINGS:
            return STOCK
        return known or self._spellings[names].found_or_added(text)


def label_kind(variable: Variable) -> str:
    """What a text variable names: a dimension, or a kind such as 'family'."""
    noun = variable.name.rsplit("_", 1)[-1]
    return TIME if noun in ("origin", "period") else noun


def _number_cells(table: Table) -> Iterable[Any]:
    """Labels such as 1.5 must not pass for a habit of writing numbers."""
    if table.sheet in (SETTINGS, OWN_DATA):
        return ()
    if table.sheet.across:
        columns = {c for c, text in table.columns.items() if not is_notes_heading(text)}
    else:
        known = headings_of(table.sheet)
        named = {c: known.get(plain(split_unit(text)[0])) for c, text in table.columns.items()}
        columns = {c for c, variable in named.items() if variable and not variable.kind.is_text}
    return (cell for row in table.rows for c, cell in row.cells.items() if c in columns)
