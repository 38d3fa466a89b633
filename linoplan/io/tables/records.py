"""Reads a table in which each row is one record, such as a penalty, and has no label of its own.

A blank label is the one above it, and (all) makes a record for each label. With two products,
these rows are four records:

    Product | Parameter | Above | Rate
    (all)   | P         |  0.05 |    1
            |           |  0.06 |    2

After its fields, a record may have a value for each label of a dimension, as a lot has grades:

    Primary | Lot | Mass | Fe   | P
    Rich    | Old |   60 | 66.8 | 0.035
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from linoplan.case.schema import Input
from linoplan.io.cells.grid import MAX_CELLS, text_of, too_large
from linoplan.io.checks.units import StatedUnit
from linoplan.io.layout import ITEM
from linoplan.io.tables.columns import Column
from linoplan.io.tables.draft import Draft
from linoplan.io.tables.escaping import escaped, is_all
from linoplan.io.tables.places import Spot
from linoplan.io.tables.table import Row, Table
from linoplan.text.language import tr
from linoplan.text.wording import fixed, fold


class _Record(NamedTuple):
    row: Row
    source_rows: dict[int, int]
    """By column, the row that holds its cell: an earlier one for a label that was left blank."""
    for_all: dict[int, str]
    """By column, the label that (all) stands for in this record."""


def read_records(table: Table, columns: list[Column], draft: Draft) -> None:
    """Store the table's records in the draft. They are labelled 1, 2, 3 and so on."""
    dim = table.sheet.records
    beside = table.sheet.beside
    fields = {column.number: column.variable for column in columns if column.variable}
    column_units = {column.number: column.units for column in columns}
    column_labels = {column.number: column.label for column in columns}
    # A record's labels say what its numbers are of, which the check of their units needs.
    labels_first = sorted(fields, key=lambda column: not fields[column].kind.is_text)
    for row, source_rows, for_all in _records(table, fields, draft):
        count_so_far = len(draft.labels[dim].names)
        of_record = {dim: draft.labels[dim].add(str(count_so_far + 1))}
        row_units = _units_of_row(table, row)
        table.ledger.use(row.number, [*fields, *table.unit_columns])
        filled = frozenset(source_rows)
        for column in labels_first:
            source_row = source_rows.get(column, row.number)
            label = column_labels[column]
            labels = of_record if label is None else of_record | {beside: label}
            spot = Spot(table.grid, source_row, labels, ITEM, {None: column}, filled)
            draft.places.add_spot(fields[column], spot)
            if column in filled:
                units = row_units + column_units[column]
                instead = escaped(for_all[column]) if column in for_all else None
                draft.store(table, fields[column], labels, (source_row, column), units, instead)


def _units_of_row(table: Table, row: Row) -> tuple[StatedUnit, ...]:
    is_for_one_variable = len(table.columns) == 1
    return tuple(
        StatedUnit(unit, table.grid.place(row.number, column), is_for_one_variable)
        for column, unit in table.units_of(row).items()
    )


def _records(table: Table, fields: Mapping[int, Input], draft: Draft) -> Iterator[_Record]:
    """The records that the rows stand for. `fields` are the variables, by column."""
    label_columns = [column for column in sorted(fields) if fields[column].names]
    choices = {}  # by column, the labels that (all) stands for
    for column in label_columns:
        listed = draft.labels.get(fields[column].names)
        if listed and listed.names:
            choices[column] = listed.names
    written = list(_with_blanks_filled(table, fields, label_columns))
    _check_size(table, written, choices, len(fields))

    rows_for_all: dict[tuple[str, ...], int] = {}
    named_rows: dict[tuple[str, ...], int] = {}
    for record in _with_all_spread(table, written, choices):
        subject = tuple(fold(_text(table, record, column)) for column in label_columns)
        first_rows = rows_for_all if record.for_all else named_rows
        first_rows.setdefault(subject, record.row.number)
        yield record
    for subject, named_row in named_rows.items():
        if subject in rows_for_all:
            _warn_of_overlap(table, named_row, rows_for_all[subject], label_columns[0])


def _with_blanks_filled(
    table: Table, fields: Mapping[int, Input], label_columns: list[int]
) -> Iterator[_Record]:
    """A record for each row. A blank label is the one above, unless one to its left has changed."""
    above = _Record(Row(table.header, {}, {}), {}, {})
    for row in table.rows:
        source_rows = {column: row.number for column in fields if column in row.cells}
        if not source_rows:
            continue
        if _heads_group(table, row, label_columns):
            cells = [(row.number, column) for column in table.grid.rows[row.number]]
            table.ledger.pass_over(cells, tr("heads the rows below it"))
            above = _Record(row, {min(row.cells): row.number}, {})
            continue
        record = _Record(row, source_rows, {})
        for column in label_columns:
            if column not in source_rows and column in above.source_rows:
                source_rows[column] = above.source_rows[column]
            elif fold(_text(table, record, column)) != fold(_text(table, above, column)):
                break
        above = record
        yield record


def _heads_group(table: Table, row: Row, label_columns: list[int]) -> bool:
    """Whether the row has only a label, such as an ore's name above its lots."""
    is_merged = row.number in table.grid.merged_across and len(set(row.cells.values())) == 1
    is_alone = is_merged or len(row.cells) == 1
    return is_alone and min(row.cells) in label_columns


def _check_size(
    table: Table, written: list[_Record], choices: dict[int, list[str]], field_count: int
) -> None:
    """Refuse a few rows for (all) that would make more records than a table may hold."""
    count = 0
    for record in written:
        columns = _columns_with_all(table, record, choices)
        count += math.prod(len(choices[column]) for column in columns)
    if count * field_count > MAX_CELLS:
        raise too_large(table.grid.place(), tr("{count} cells or more", count=fixed(count)))


def _with_all_spread(
    table: Table, written: list[_Record], choices: dict[int, list[str]]
) -> Iterator[_Record]:
    """A record for each label that (all) stands for.

    Neighbouring rows for (all), such as the tiers of a penalty, stay together, label by label.
    """
    groups = itertools.groupby(written, lambda record: _columns_with_all(table, record, choices))
    for columns, group in groups:
        neighbours = list(group)
        for labels in itertools.product(*(choices[column] for column in columns)):
            for_all = dict(zip(columns, labels, strict=True))
            for record in neighbours:
                yield record._replace(for_all=for_all)


def _columns_with_all(table: Table, record: _Record, choices: dict[int, list[str]]) -> list[int]:
    return [column for column in choices if is_all(_text(table, record, column))]


def _text(table: Table, record: _Record, column: int) -> str:
    if column in record.for_all:
        return record.for_all[column]
    if column not in record.source_rows:
        return ""
    return text_of(table.grid.rows[record.source_rows[column]][column])


def _warn_of_overlap(table: Table, named_row: int, row_for_all: int, column: int) -> None:
    """In other tables a named row overrides (all), so that may be what was meant."""
    problem = tr(
        "counts as well as the row for (all) at {place}, and does not replace it",
        place=table.grid.place(row_for_all, column),
    )
    fix = tr("Write a row for each label in place of (all).")
    table.ledger.warn([(named_row, column)], problem, fix)
