"""Tells the totals among a table's rows from its data, by their names and by adding up.

A row's name is not enough, since an ore may well be called Média or Total Fines:

    Primary     | Stock
    Rich        |    60
    Total Fines |    25       an ore, if another table uses the name
    Total       |    85       a total
"""

from __future__ import annotations

import math
from collections.abc import Iterator

from linoplan.case.schema import TIME
from linoplan.io.cells.grid import Position, text_of
from linoplan.io.layout import ITEM, key_noun, plain
from linoplan.io.tables.escaping import is_total, names_total, starts_total
from linoplan.io.tables.label_matching import IsUsed
from linoplan.io.tables.numbers import rough_number
from linoplan.io.tables.table import Row, Table
from linoplan.text.language import Message, tr

_MOST_ROWS_ADDED = 5000
_MOST_COLUMNS_ADDED = 20
_ROUNDING = 2e-3
"""The share by which a total may differ from the sum of its rounded parts."""


def without_totals(table: Table, rows: list[Row], is_used: IsUsed) -> Iterator[Row]:
    """The rows that are not totals. Totals are passed over, with a warning where in doubt."""
    names = {row.number: _name_like_total(table, row) for row in rows}
    ordinary_rows = [row for row in rows if not names[row.number]]
    rows_since_total: list[Row] = []
    for row in rows:
        name = names[row.number]
        if name:
            adds_up = _adds_up(row, rows_since_total) or _adds_up(row, ordinary_rows)
            if row.keys.get(table.sheet.lists) == name:
                is_data = _judge_as_new_label(table, row, name, adds_up, is_used)
            else:
                is_data = False
                _pass_over_total(table, row, name, adds_up)
            if not is_data:
                rows_since_total = []
                continue
        rows_since_total.append(row)
        yield row


def _name_like_total(table: Table, row: Row) -> str:
    """The text that makes the row look like a total, or "": a key, or else its first text."""
    names = [(key, text) for key, text in row.keys.items() if text]
    if not names:
        cells = table.grid.rows[row.number].values()
        texts = [text_of(cell) for cell in cells if isinstance(cell, str)]
        if texts:
            names = [("", texts[0])]
    if table.sheet.records:
        names += _labels_of_record(table, row)
    for key, text in names:
        if not _reads_as_total(table, key, text):
            continue
        if not text.startswith("'") and not table.could_be_data(text):
            return text
    return ""


def _labels_of_record(table: Table, row: Row) -> Iterator[tuple[str, str]]:
    """Each with the dimension that it names, if any. An ore's subtotal may stand under Lot."""
    for column, cell in row.cells.items():
        field = table.field_headed(table.columns[column])
        if field and field.kind.is_text and isinstance(cell, str):
            yield field.names, text_of(cell)


def _reads_as_total(table: Table, key: str, text: str) -> bool:
    """Fewer names count where a new label may stand: "Total S" is a good name for a parameter."""
    if key and key != table.sheet.lists:
        return key != ITEM and names_total(text, key)
    if is_total(text):
        return True
    return key not in (TIME, "parameter") and starts_total(text)


def _pass_over_total(table: Table, row: Row, name: str, adds_up: bool) -> None:
    """For a name that is not listed, and that this table cannot list."""
    is_sure = adds_up or (_has_word_total(name) and is_total(name))
    if is_sure:
        fix = ""
    elif table.sheet.records:
        fix = tr("If it is data, put an apostrophe before its name.")
    else:
        fix = tr("If it is data, list its name first.")
    table.ledger.pass_over(_cells_of(table, row), tr("is taken for a row of totals"), fix)


def _judge_as_new_label(table: Table, row: Row, name: str, adds_up: bool, is_used: IsUsed) -> bool:
    """Whether a name in the sheet that lists the labels is one. Any doubt is reported."""
    noun = Message.written_by(key_noun, table.sheet.lists)
    fix = tr(
        "If it is a {noun}, put an apostrophe before its name; if not, delete the row.", noun=noun
    )
    cells = _cells_of(table, row)
    if not _is_new_label(table, row, name, adds_up, is_used):
        is_sure = adds_up and (_has_word_total(name) or not is_used(name))
        table.ledger.pass_over(cells, tr("is taken for a row of totals"), "" if is_sure else fix)
        return False
    if not _has_text_values(row) and (_has_word_total(name) or row.cells):
        problem = tr("{name!r} is read as a {noun}, not as a total", name=name, noun=noun)
        table.ledger.warn(cells[:1], problem, fix)
    return True


def _is_new_label(table: Table, row: Row, name: str, adds_up: bool, is_used: IsUsed) -> bool:
    """The signs for a total and for a label, from the strongest to the weakest."""
    if table.sheet.lists == TIME:
        return False
    if adds_up and _has_word_total(name):
        return False
    if _has_text_values(row):  # such as a family or a terminal, which no total has
        return True
    if adds_up:
        return False
    if is_used(name):
        return True
    return not _has_word_total(name) and not row.cells


def _has_word_total(name: str) -> bool:
    """As Total, Subtotal and Totais have, and Soma and Média have not."""
    return "tota" in plain(name)


def _has_text_values(row: Row) -> bool:
    return any(rough_number(cell) is None for cell in row.cells.values())


def _cells_of(table: Table, row: Row) -> list[Position]:
    return [(row.number, column) for column in table.grid.rows[row.number]]


def _adds_up(row: Row, others: list[Row]) -> bool:
    """Whether each number of the row is the sum or the mean of those in the other rows.

    The table's decimal mark is not known yet, so both are tried.
    """
    columns = [column for column, cell in row.cells.items() if rough_number(cell) is not None]
    if not columns:
        return False
    columns = columns[:_MOST_COLUMNS_ADDED]
    others = others[:_MOST_ROWS_ADDED]
    for decimal_mark in ".,":
        if all(_is_sum_or_mean(row, others, column, decimal_mark) for column in columns):
            return True
    return False


def _is_sum_or_mean(row: Row, others: list[Row], column: int, decimal_mark: str) -> bool:
    numbers = (rough_number(other.cells.get(column), decimal_mark) for other in others)
    parts = [number for number in numbers if number is not None]
    total = sum(parts)
    mean = total / max(len(parts), 1)
    value = rough_number(row.cells[column], decimal_mark) or 0.0
    return any(math.isclose(value, expected, rel_tol=_ROUNDING) for expected in (total, mean))
