"""Reads the header row: which columns hold keys, units or values, and what runs across."""

from __future__ import annotations

import re

from linoplan.case.schema import TIME
from linoplan.io import layout
from linoplan.io.cells.grid import BadCell, text_of
from linoplan.io.checks.unit_texts import split_unit
from linoplan.io.layout import ITEM, UNIT, VALUE, Sheet, key_name
from linoplan.io.tables.escaping import is_notes_heading, is_total
from linoplan.io.tables.table import Table
from linoplan.text.language import language, tr
from linoplan.text.wording import listing


def read_header(table: Table) -> bool:
    """Give the table its columns and its `across`. Return whether it has the columns it needs.

    Each dimension of the sheet needs a key column, except one that runs across.
    """
    sheet = table.sheet
    has_value_column = _has_value_column(table)
    _classify_columns(table, has_value_column)

    missing = _dims_left_to_place(table, has_value_column)
    most_missing = 1 if sheet.across else 0
    if len(missing) > most_missing:
        names = listing(key_name(key) for key in missing if key != sheet.across)
        problem = tr("the header has no column {names}", names=names)
        first_column = min(table.grid.rows[table.header])
        table.error(table.header, first_column, problem, header_advice(sheet))
        return False
    table.across = missing[0] if missing else ITEM
    return True


def header_advice(sheet: Sheet) -> str:
    """How to head the sheet's table, as the fix of an error."""
    required = [layout.heading(field, language()) for field in sheet.fields if field.required]
    names = listing(required if sheet.records else map(key_name, sheet.keys))
    if not sheet.across:
        return tr("Head the table with {names}.", names=names)
    return tr(
        "Head the table with {names}, then a column for each {noun} "
        "or the columns {name} and Value.",
        names=names,
        noun=layout.key_noun(sheet.across),
        name=key_name(sheet.across),
    )


def _has_value_column(table: Table) -> bool:
    """Whether a heading is Value, with or without a unit, as in a long table."""
    for cell in table.grid.rows[table.header].values():
        name, _ = split_unit(text_of(cell))
        if table.key_named(name, [VALUE]):
            return True
    return False


def _classify_columns(table: Table, has_value_column: bool) -> None:
    """Put each heading in the table's `key_columns`, `unit_columns` or `columns`.

    A listed label wins over a word that the sheet can do without: a product may be called Unit.
    """
    sheet = table.sheet
    header = table.grid.rows[table.header]
    keys_wanted = _possible_keys(sheet, has_value_column)
    takes_unit_column = _takes_unit_column(sheet, has_value_column)
    for column, cell in sorted(header.items()):
        text = text_of(cell)
        key = table.key_named(cell, keys_wanted)
        is_label = bool(sheet.across and table.labels[sheet.across].standard_spelling(text))
        if isinstance(cell, BadCell):
            table.error(table.header, column, cell.problem, cell.fix)
        elif key and (key in sheet.keys or not is_label):
            table.key_columns[key] = column
            keys_wanted.remove(key)
        elif takes_unit_column and not is_label and table.key_named(text, [UNIT]):
            table.unit_columns.append(column)
        elif not re.fullmatch(r"Unnamed: \d+", text):  # as pandas heads its index
            table.columns[column] = text
    table.ledger.use(table.header, header.keys() - table.columns.keys())


def _possible_keys(sheet: Sheet, has_value_column: bool) -> list[str]:
    """The sheet's dimensions and, beside a column Value, a column that says what each value is."""
    keys = list(sheet.dims)
    if has_value_column and sheet.keys and ITEM not in keys:
        keys.append(ITEM)
    return keys


def _takes_unit_column(sheet: Sheet, has_value_column: bool) -> bool:
    """Whether a column headed Unit gives units of measure, as it does where a row has only one.

    Elsewhere it is a column like any other. In Primaries it is the ore's operating unit.
    """
    if sheet not in layout.CASE_SHEETS:
        return False
    return bool(sheet.across or sheet.only) or has_value_column or sheet is layout.PARAMETERS


def _dims_left_to_place(table: Table, has_value_column: bool) -> list[str]:
    """The dimensions with no key column, less those that the table may leave out."""
    missing = [dim for dim in table.sheet.dims if dim not in table.key_columns]
    if table.sheet.is_loose:
        # Any dimension may be left out, but not what the values are.
        across = _dim_of_headings(table, missing)
        if not across:
            return []
        if ITEM in missing and across != ITEM:
            return [ITEM, across]
        return [across]
    if TIME in missing and _is_for_every_period(table, missing, has_value_column):
        missing.remove(TIME)
    return missing


def _is_for_every_period(table: Table, missing: list[str], has_value_column: bool) -> bool:
    """Whether a table with no column of periods has none in its headings either.

    Its values then hold in every period, as in both of these:

        Primary | Fe   | P              Terminal | Capacity
        Rich    | 66.5 | 0.035          T1       | 200
    """
    if TIME in table.sheet.keys[1:]:
        another_runs_across = len(missing) > 1
        if another_runs_across or has_value_column:
            return True
        if any(table.knows(ITEM, text) for text in table.columns.values()):
            return True
    return table.sheet.across == TIME and _all_headings_name_values(table)


def _all_headings_name_values(table: Table) -> bool:
    """Whether each heading says what the values are, as Capacity does, and none says when.

    Any other heading may be a period that is misspelled, or not listed.
    """
    headings = [
        text for text in table.columns.values() if not is_notes_heading(text) and not is_total(text)
    ]
    if not headings or any(table.knows(TIME, text) for text in headings):
        return False
    has_items = ITEM in table.key_columns
    return all(_names_values(table, text, has_items) for text in headings)


def _names_values(table: Table, heading: str, has_items: bool) -> bool:
    """Whether a heading is a word such as Value or, with no column of items, a variable's name."""
    is_word_for_values, _ = layout.names_values(table.sheet, heading, has_items)
    return is_word_for_values or (not has_items and table.knows(ITEM, heading))


def _dim_of_headings(table: Table, missing: list[str]) -> str:
    """Of the dimensions with no column, the one with most labels among the headings, or "".

    The last of them wins a tie, since that is the one that the sheet declares to run across.
    """
    if not missing:
        return ""
    headings = table.columns.values()
    counts = {dim: sum(table.knows(dim, text) for text in headings) for dim in reversed(missing)}
    names_values = any(_names_values(table, text, has_items=False) for text in headings)
    if names_values and not any(counts.values()):
        return ""
    return max(counts, key=lambda dim: counts[dim])
