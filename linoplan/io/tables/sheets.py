"""Reads the labels and the values of each sheet of the layout."""

from __future__ import annotations

import difflib
import itertools
from dataclasses import replace

from linoplan.case.labels import own_dims
from linoplan.errors import Finding
from linoplan.io.tables.escaping import is_all, is_notes_heading, is_total, literal
from linoplan.io.tables.grid import text_of
from linoplan.io.tables.layout import ITEM, Sheet, heading, headings_of, key_spellings, plain
from linoplan.io.tables.numbers import BadCell
from linoplan.io.tables.periods import recognised
from linoplan.io.tables.places import Spot
from linoplan.io.tables.reading import Reading
from linoplan.io.tables.table import Row, Table, split_unit
from linoplan.schema import TIME, TIME_NAMES, Kind, Variable
from linoplan.wording import choose_from, fold

MASS_UNITS = {
    "t": "t",
    "ton": "t",
    "tonnes": "t",
    "toneladas": "t",
    "kt": "kt",
    "mil t": "kt",
    "mt": "mt",
    "kg": "kg",
}


def list_labels(tables: dict[Sheet, Table], reading: Reading) -> None:
    """The labels of each dimension come from its own sheet, or else from the headers."""
    for table in tables.values():
        if table.sheet.lists:
            _list_rows(table, reading)
    for dim in (TIME, "parameter"):
        if not reading.labels[dim].names:
            headed = [table for table in tables.values() if table.sheet.across == dim]
            for table in sorted(headed, key=lambda table: -len(table.columns)):
                for text in table.columns.values():
                    if not (is_all(text) or is_total(text) or is_notes_heading(text)):
                        reading.labels[dim].found_or_added(split_unit(text)[0])

    kinds = {
        period.kind if (period := recognised(n)) else "period" for n in reading.labels[TIME].names
    }
    reading.time = kinds.pop() if len(kinds) == 1 else "period"
    for table in tables.values():
        if table.sheet.lists == TIME and TIME in table.key_columns:
            text = plain(text_of(table.grid.rows[table.header][table.key_columns[TIME]]))
            reading.time = next(name for name in TIME_NAMES if text in key_spellings(name))
            reading.places.add_table(reading.time, table.grid)


def _list_rows(table: Table, reading: Reading) -> None:
    dim = table.sheet.lists
    reading.places.add_table(dim, table.grid)
    for row in table.rows:
        text = row.keys[dim]
        # A label given twice is reported when the rows are read.
        if not is_all(text) and reading.labels[dim].spelled(text) is None:
            reading.labels[dim].add(text)
    for row in table.subtotals:
        fix = f"If it is a {dim}, put an apostrophe before its name wherever it stands."
        place = table.grid.place(row.number, table.key_columns[dim])
        reading.notes.append(Finding("", "was taken for a row of totals", fix, place=place))


def read_sheet(table: Table, reading: Reading) -> None:
    sheet = table.sheet
    for variable in sheet.variables:
        reading.places.add_table(variable.name, table.grid)
    across = _across(table, reading) if sheet.across else {}
    columns = {} if sheet.across else _variable_columns(table, reading)
    for column, variable in columns.items():
        reading.places.add_table(variable.name, table.grid)
        _check_unit(table, reading, variable, table.header, column, table.columns[column])
    for column in across.values() if len(sheet.variables) == 1 else ():
        _check_unit(table, reading, sheet.variables[0], table.header, column, table.columns[column])

    seen: dict[tuple[str | None, ...], int] = {}
    for row in table.rows:
        used = row.cells.keys() & ({*across.values(), *columns})
        if not used and not sheet.lists and not _is_known(table, row, reading):
            continue  # a row with no values says nothing, whatever its label
        labels = _row_labels(table, row, reading, bool(used))
        item = _item(table, row, reading) if sheet.across else None
        if labels is None or (sheet.across and item is None):
            continue
        identity = (item.name if item else None, *labels.values())
        if identity in seen and (used or sheet.lists):
            first = table.grid.place(seen[identity])
            problem = (
                f"duplicate row: {' '.join(filter(None, row.keys.values()))} is also at {first}"
            )
            table.error(row.number, min(table.key_columns.values()), problem, "Keep one of them.")
            continue
        if used or sheet.lists:
            seen[identity] = row.number
        if item:
            _read_cells(table, reading, item, row, labels, across)
        for column, variable in columns.items():
            _read_cells(table, reading, variable, row, labels, {None: column})


def _read_cells(
    table: Table,
    reading: Reading,
    variable: Variable,
    row: Row,
    labels: dict[str, str | None],
    columns: dict[str | None, int],
) -> None:
    across = table.sheet.across
    named = {dim: label for dim, label in labels.items() if label is not None}
    if TIME in named and TIME not in variable.dims:
        problem = f"{heading(variable, 'en')} is for the whole horizon"
        table.error(row.number, table.key_columns[TIME], problem, "Leave the period empty.")
        return
    own = dict(zip(own_dims(tuple(named), reading.time), named.values(), strict=True))
    spot = Spot(
        row.number, own, own_dims((across,), reading.time)[0], columns, frozenset(row.cells)
    )
    reading.places.spots[variable.name].append(spot)
    position: dict[str, int | None] = {d: reading.labels[d].position[n] for d, n in named.items()}
    for label, column in columns.items():
        if column in row.cells:
            position[across] = None if label is None else reading.labels[across].position[label]
            key = tuple(position.get(dim) for dim in variable.dims)
            reading.store(table, variable, key, row.number, column, row.cells[column])


def _is_known(table: Table, row: Row, reading: Reading) -> bool:
    return bool(row.keys) and all(
        plain(split_unit(text)[0]) in headings_of(table.sheet)
        if key == ITEM
        else reading.labels[key].find(text)
        for key, text in row.keys.items()
        if text
    )


def _row_labels(
    table: Table, row: Row, reading: Reading, used: bool
) -> dict[str, str | None] | None:
    """By dimension, with None for (all). None altogether if a label is unknown."""
    if dim := table.sheet.records:
        return (
            {dim: reading.labels[dim].add(str(len(reading.labels[dim].names) + 1))}
            if used
            else None
        )
    labels: dict[str, str | None] = {}
    for dim, text in row.keys.items():
        if dim == ITEM:
            continue
        labels[dim] = None if not text or is_all(text) else reading.labels[dim].find(text)
        if labels[dim] is None and text and not is_all(text):
            _unknown(table, reading, dim, text, row.number, table.key_columns[dim])
            return None
    return labels


def _item(table: Table, row: Row, reading: Reading) -> Variable | None:
    if ITEM not in row.keys:
        return table.sheet.variables[0]
    text, column = row.keys[ITEM], table.key_columns[ITEM]
    variable = headings_of(table.sheet).get(plain(split_unit(text)[0]))
    if variable is None:
        names = [heading(v, language) for language in ("en", "pt") for v in table.sheet.variables]
        table.error(row.number, column, f"unknown item {text!r}", choose_from(text, names))
    else:
        _check_unit(table, reading, variable, row.number, column, text)
    return variable


def _across(table: Table, reading: Reading) -> dict[str | None, int]:
    """The column of each label, and under None the one for (all)."""
    dim, columns, renamed = table.sheet.across, {}, False
    labels = reading.labels[dim]
    for column, text in table.columns.items():
        bare = split_unit(text)[0]
        label = None if is_all(text) else labels.find(text) or labels.find(bare)
        if label is None and not is_all(text):
            filled = any(column in row.cells for row in table.rows)
            if filled and not is_total(bare) and not is_notes_heading(bare):
                _unknown(table, reading, dim, text, table.header, column)
        elif label in columns:
            table.error(table.header, column, f"duplicate column {text!r}", "Keep one of them.")
        else:
            columns[label] = column
            renamed |= label is not None and not (labels.spelled(text) or labels.spelled(bare))
    order = [labels.position[label] for label in columns if label is not None]
    if renamed and any(a > b for a, b in itertools.pairwise(order)):
        problem = "the periods have other names than in the list of periods, and another order"
        table.error(table.header, min(columns.values()), problem, "Use the same names in both.")
    return columns


def _variable_columns(table: Table, reading: Reading) -> dict[int, Variable]:
    sheet = table.sheet
    columns: dict[int, Variable] = {}
    known = headings_of(sheet)
    for column, text in table.columns.items():
        name = plain(split_unit(text)[0])
        if name not in known and (is_notes_heading(name) or is_total(name) or not sheet.variables):
            continue
        if name in known:
            variable = known[name]
        elif close := difflib.get_close_matches(name, known, n=1, cutoff=0.8):
            fix = (
                f"Did you mean {heading(known[close[0]], 'en')!r} ({known[close[0]].portuguese!r})?"
            )
            table.error(table.header, column, f"unknown column {text!r}", fix)
            continue
        else:
            variable = _own_column(table, reading, column, literal(text) or text)
        if variable.name in (v.name for v in columns.values()):
            table.error(table.header, column, f"duplicate column {text!r}", "Keep one of them.")
        else:
            columns[column] = variable
    return columns


def _own_column(table: Table, reading: Reading, column: int, name: str) -> Variable:
    """A column that the user has added becomes a variable: of numbers, if all its cells are."""
    dim = table.sheet.lists or table.sheet.records
    variable = Variable(name.replace("/", "_"), (dim,), Kind.NUMBER, "grade", name, "")
    if variable.name in reading.labels or variable.name in TIME_NAMES:
        variable = replace(variable, name=f"{dim}_own_{variable.name}")
    try:
        for row in table.rows:
            if column in row.cells:
                reading.numbers(table).read(row.cells[column], variable)
    except BadCell:
        return replace(variable, kind=Kind.LABEL)
    return variable


def _check_unit(
    table: Table, reading: Reading, variable: Variable, row: int, column: int, text: str
) -> None:
    unit, expected = fold(split_unit(text)[1]), fold(reading.mass_unit)
    if (
        variable.kind is Kind.MASS
        and unit in MASS_UNITS
        and MASS_UNITS[unit] != MASS_UNITS.get(expected)
    ):
        problem = f"{text!r} is not in the case's mass unit, {reading.mass_unit}"
        table.error(
            row, column, problem, "Convert the values, or change Mass unit in the settings."
        )


def _unknown(table: Table, reading: Reading, dim: str, text: str, row: int, column: int) -> None:
    noun = "period" if dim == TIME else dim
    fix = f"{choose_from(text, reading.labels[dim].names)} A new {noun} has to be listed first."
    table.error(row, column, f"unknown {noun} {text!r}", fix)
