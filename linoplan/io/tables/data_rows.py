"""Keeps a table's rows of data, and reports the others: notes, totals and rows with a fault."""

from __future__ import annotations

import re

from linoplan.case.schema import TIME
from linoplan.io.cells.grid import BadCell, text_of
from linoplan.io.layout import key_name
from linoplan.io.tables.label_matching import IsUsed
from linoplan.io.tables.notes import without_notes
from linoplan.io.tables.table import Row, Table
from linoplan.io.tables.totals import without_totals
from linoplan.text.language import tr


def keep_data_rows(table: Table, is_used: IsUsed, *, needs_keys: bool = True) -> None:
    """Leave only data in `table.rows`. A listed label is never taken for a note or a total.

    Without `needs_keys`, an empty key stays empty, for the caller to judge.
    """
    _pass_over_row_numbers(table)
    rows = without_notes(table, table.rows, is_used)
    first_key = _first_key(table)
    label_above = ""
    table.rows = []
    for row in without_totals(table, rows, is_used):
        if needs_keys and any(row.keys.values()):
            # A label that was merged over several rows stands only in the first of them.
            if not row.keys[first_key]:
                row.keys[first_key] = label_above
            label_above = row.keys[first_key]
        is_faulty = (
            _refuse_unreadable_key(table, row)
            or _refuse_value_without_heading(table, row)
            or (needs_keys and _refuse_empty_key(table, row))
        )
        if not is_faulty:
            table.rows.append(row)


def _first_key(table: Table) -> str:
    """The sheet's first key if the table has a column for it, or else the leftmost key."""
    declared = table.sheet.keys
    if declared and declared[0] in table.key_columns:
        return declared[0]
    return next(iter(table.key_columns), "")


def _pass_over_row_numbers(table: Table) -> None:
    """Pass over a column of whole numbers that stands left of all headings.

    Pandas writes its index in this way:

          | Product | Jan
        0 | Fines   |  80
        1 | Lump    | 120
    """
    first_headed = min([*table.columns, *table.key_columns.values()], default=0)
    numbers = [row.number for row in table.rows if any(row.keys.values()) or len(row.cells) > 1]
    if len(numbers) < 2:
        return
    for column in range(first_headed):
        if all(text_of(table.grid.rows[number].get(column)).isdigit() for number in numbers):
            cells = [(number, column) for number in numbers]
            table.ledger.pass_over(cells, tr("starts a column of row numbers"))


def _refuse_unreadable_key(table: Table, row: Row) -> bool:
    """Whether a key of the row is an error such as #REF!, which is then reported."""
    cells = table.grid.rows[row.number]
    for column in table.key_columns.values():
        cell = cells.get(column)
        if isinstance(cell, BadCell):
            table.error(row.number, column, cell.problem, cell.fix)
            return True
    return False


def _refuse_value_without_heading(table: Table, row: Row) -> bool:
    """Whether the row has a number under no heading, which is then reported.

    The row's other values may have slipped. Here a decimal comma has split 12,5 in two:

        Product,Q1,Q2
        Fines,12,5,300
    """
    cells = table.grid.rows[row.number]
    header = table.grid.rows[table.header]
    stray_column = None
    for column in sorted(cells.keys() - header.keys()):
        if column > min(header) and not _has_letters(text_of(cells[column])):
            stray_column = column
            break
    if stray_column is None and row.number not in table.grid.overlong:
        return False
    fix = tr("Give its column a heading, or remove it.")
    if table.grid.delimiter == ",":
        fix += " " + tr("A number with a decimal comma needs quotes here.")
    table.error(row.number, stray_column, tr("a value has no heading"), fix)
    return True


def _has_letters(text: str) -> bool:
    return bool(re.search(r"[^\W\d]", text))


def _refuse_empty_key(table: Table, row: Row) -> bool:
    """Whether the row lacks a key that it needs. That is reported if the row has values.

    A period that the sheet declares as a later key may be empty, and then means every period.
    """
    for key, text in row.keys.items():
        if text or (key == TIME and TIME in table.sheet.keys[1:]):
            continue
        if row.cells:
            place = table.grid.place(row.number, min(row.cells))
            problem = tr(
                "{column} is empty for the value at {place}", column=key_name(key), place=place
            )
            table.refuse(row, key, problem, tr("Fill it in; for a row of totals, write Total."))
        return True
    return False
