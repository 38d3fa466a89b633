"""Reads and writes the table of the user's own variables, which may have their own dimensions.

It has a row for each value and a column for each dimension. Here quota varies by product, and
toll by a dimension that the case does not have otherwise:

    Item  | Value | product | road
    quota |    10 | Fines   |
    quota |    20 | Lump    |
    toll  |   1.5 |         | north
"""

from __future__ import annotations

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from linoplan.case.labels import as_floats, as_labels, as_text
from linoplan.case.schema import RECORDS, TIME
from linoplan.io.cells.grid import BadCell, text_of
from linoplan.io.checks.datasets import dims_in_use
from linoplan.io.formats import own_variables
from linoplan.io.layout import ITEM, VALUE, plain, word
from linoplan.io.tables.details import read_details
from linoplan.io.tables.draft import Draft
from linoplan.io.tables.escaping import escaped, is_notes_heading, protected, unescaped
from linoplan.io.tables.label_matching import Labels
from linoplan.io.tables.numbers import NumberReader
from linoplan.io.tables.table import Row, Table
from linoplan.io.tables.versions import Format
from linoplan.model.rules import INPUTS
from linoplan.text.language import tr
from linoplan.text.wording import choose_from

_Location = tuple[tuple[str, int], ...]
"""Each dimension of a value, with the value's position along it."""


class _Variable(NamedTuple):
    """One of the user's variables, as far as its rows are read."""

    dims: list[str]
    first_row: int
    cells: dict[_Location, Any]


def read_own_data(
    table: Table | None, case: xr.Dataset, draft: Draft, details: Table | None, case_format: Format
) -> xr.Dataset:
    """The case with the table's variables, and with the dimensions that only they have."""
    if table is None:
        return case
    value_column = table.value_column()
    if value_column is None:
        return case
    dims = _dims_by_column(table, value_column)
    if _refuse_repeated_dims(table, dims):
        return case
    reader = _RowReader(table, value_column, dims, case, draft, case_format)
    for row in table.rows:
        reader.read(row)

    new_labels = reader.new_labels.items()
    case = case.assign_coords({dim: np.array(new.names, dtype=str) for dim, new in new_labels})
    types = {name: detail.get("type") for name, detail in read_details(details)}
    for name, variable in reader.variables.items():
        cells = _array_of_cells(variable, case)
        was_text = str(types.get(name)).startswith(("text", "datetime"))
        values = _texts(cells) if was_text else _numbers_or_texts(cells, draft.number_reader(table))
        case[name] = (variable.dims, values)
        draft.places.add_table(name, table.grid)
    return case


class _RowReader:
    """Sorts the rows into `variables`, and collects the labels of new dimensions."""

    def __init__(
        self,
        table: Table,
        value_column: int,
        dims: dict[int, str],
        case: xr.Dataset,
        draft: Draft,
        case_format: Format,
    ) -> None:
        self.table = table
        self.value_column = value_column
        self.dims = dims
        table.ledger.use(table.header, self.dims)
        self.listed_labels = {
            dim: draft.labels[TIME if dim == draft.time_name else dim]
            for dim in self.dims.values()
            if dim in case.dims
        }
        self.new_labels: dict[str, Labels] = {}
        inputs = [name for name, variable in INPUTS.items() if case_format.has_input(variable)]
        self.names_in_use = {*case.variables, *self.dims.values(), *inputs}
        self.variables: dict[str, _Variable] = {}

    def read(self, row: Row) -> None:
        table = self.table
        name = unescaped(row.keys[ITEM])
        columns = sorted(self.dims.keys() & row.cells.keys())
        dims = [self.dims[column] for column in columns]
        location = tuple((self.dims[column], self._position(row, column)) for column in columns)
        variable = self.variables.get(name) or _Variable(dims, row.number, {})
        if name in self.names_in_use or location in variable.cells:
            problem = tr("duplicate row, or a name in use: {name}", name=name)
            table.refuse(row, ITEM, problem, tr("Keep or rename one."))
        elif dims != variable.dims:
            self._refuse_other_dims(row, name, dims)
        else:
            variable.cells[location] = row.cells.get(self.value_column)
            self.variables[name] = variable
            table.ledger.use(row.number, [table.key_columns[ITEM], self.value_column, *self.dims])

    def _position(self, row: Row, column: int) -> int:
        """Of the row's label in that column. Only a new dimension takes new labels."""
        dim = self.dims[column]
        text = text_of(row.cells[column])
        label: str | None
        if dim in self.listed_labels:
            labels = self.listed_labels[dim]
            label = labels.find(text)
        else:
            if dim not in self.new_labels:
                self.new_labels[dim] = Labels()
            labels = self.new_labels[dim]
            label = labels.find_or_add(text)
        if label is None:
            problem = tr("unknown {noun} {text!r}", noun=dim, text=text)
            self.table.error(row.number, column, problem, choose_from(text, labels.names))
            return labels.position.get("", 0)  # any will do, since the case is refused
        return labels.position[label]

    def _refuse_other_dims(self, row: Row, name: str, dims: list[str]) -> None:
        """At the first column that only one of this row and the variable's first row fills."""
        variable = self.variables[name]
        differing = set(variable.dims) ^ set(dims)
        columns = [column for column, dim in self.dims.items() if dim in differing]
        column = columns[0] if columns else min(self.dims)
        place = self.table.grid.place(variable.first_row, column)
        problem = tr("{name} has other labels than at {place}", name=name, place=place)
        self.table.error(row.number, column, problem, tr("Fill in the same columns."))


def _dims_by_column(table: Table, value_column: int) -> dict[int, str]:
    """Every column that is filled is a dimension, but for the values and any notes."""
    filled = {column for row in table.rows for column in row.cells} - {value_column}
    return {
        column: unescaped(text)
        for column, text in table.columns.items()
        if column in filled and not is_notes_heading(text)
    }


def _refuse_repeated_dims(table: Table, dims: dict[int, str]) -> bool:
    """Whether two columns have one heading, which is then reported at the second."""
    first_columns: dict[str, int] = {}
    for column, dim in dims.items():
        if first_columns.setdefault(dim, column) != column:
            problem = tr("duplicate column {text!r}", text=dim)
            fix = tr("Keep one of them, or give the second dimension another name.")
            table.error(table.header, column, problem, fix)
    return len(first_columns) < len(dims)


def _array_of_cells(variable: _Variable, case: xr.Dataset) -> np.ndarray:
    """With None where the table gives no value."""
    cells = np.full([case.sizes[dim] for dim in variable.dims], None, dtype=object)
    for location, cell in variable.cells.items():
        cells[tuple(position for _, position in location)] = cell
    return cells


def _numbers_or_texts(cells: np.ndarray, reader: NumberReader) -> np.ndarray:
    """Numbers if every cell is one, and otherwise texts."""
    with suppress(BadCell):
        numbers = [np.nan if cell is None else reader.read(cell, None) for cell in cells.flat]
        return np.reshape(numbers, cells.shape)
    return _texts(cells)


def _texts(cells: np.ndarray) -> np.ndarray:
    return np.array([unescaped(cell) for cell in cells.flat], dtype=str).reshape(cells.shape)


def own_data_rows(case: xr.Dataset, language: str) -> list[list[Any]]:
    """The table to write; nothing if the user has no variables."""
    names = own_variables(case)
    if not names:
        return []
    dims = list(dict.fromkeys(dim for name in names for dim in case.variables[name].dims))
    labels = {dim: _labels_to_write(case, str(dim)) for dim in dims}
    headings = [_heading_to_write(str(dim)) for dim in dims]
    rows: list[list[Any]] = [[word(ITEM, language), word(VALUE, language), *headings]]
    for name in names:
        variable = case.variables[name]
        for index, value in np.ndenumerate(variable.values):
            positions = zip(variable.dims, index, strict=True)
            row_labels = {dim: labels[dim][position] for dim, position in positions}
            rows.append([protected(name), _value_to_write(value), *map(row_labels.get, dims)])
    return rows


def _heading_to_write(dim: str) -> str:
    """A dimension that is called "source" must not be read back as a column of notes."""
    return escaped(dim) if is_notes_heading(dim) else protected(dim)


def _labels_to_write(case: xr.Dataset, dim: str) -> list[str]:
    """Records by their numbers. Labels that differ only in case or accents are all escaped."""
    if dim in RECORDS and dim in dims_in_use(case):
        return [str(number) for number in range(1, case.sizes[dim] + 1)]
    labels = as_labels(case[dim].values).tolist()
    are_distinct = len({plain(escaped(label)) for label in labels}) == len(labels)
    if are_distinct:
        return [protected(label) for label in labels]
    return [escaped(label) for label in labels]


def _value_to_write(value: Any) -> Any:
    is_number = isinstance(value, np.generic) and value.dtype.kind in "fiub"
    if not is_number:
        return protected(as_text(value))
    if np.isnan(value):
        return None
    return as_floats(np.asarray(value)).item()
