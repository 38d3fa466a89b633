"""Tells a table's rows of data from its notes and totals. A listed label is always data."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from typing import Any

from linoplan.case.schema import TIME
from linoplan.io.cells.grid import BadCell, text_of
from linoplan.io.layout import CASE_SHEETS, ITEM, key_name, key_noun, plain
from linoplan.io.tables.escaping import is_marked_note, is_note, is_total, names_total, starts_total
from linoplan.io.tables.numbers import rough_number
from linoplan.io.tables.table import Row, Table
from linoplan.text.language import Message, tr

IsUsed = Callable[[str], bool]
"""Whether another table gives values for a text, which shows that it is a label."""


def keep_data_rows(table: Table, is_used: IsUsed) -> None:
    _pass_index(table)
    rows = [row for row in table.rows if not _is_note(table, row, is_used)]
    totals = {row.number: name for row in rows if (name := _total_name(table, row))}
    plain_rows = [row for row in rows if row.number not in totals]
    group: list[Row] = []
    table.rows, above = [], ""
    keys = table.key_columns  # from left to right
    lead = next((k for k in (*table.sheet.keys[:1], *keys) if k in keys), "")
    for row in rows:
        if row.number in totals:
            adds_up = _adds_up(row, group) or _adds_up(row, plain_rows)
            if _is_total(table, row, totals[row.number], adds_up, is_used):
                group = []
                continue
        group.append(row)
        # A label that was merged over several rows stands only in the first of them.
        if any(row.keys.values()):
            above = row.keys[lead] = row.keys[lead] or above
        if not _is_broken(table, row):
            table.rows.append(row)


def _pass_index(table: Table) -> None:
    """The row numbers that pandas writes first, under no heading."""
    headed = min([*table.columns, *table.key_columns.values()], default=0)
    rows = [row.number for row in table.rows if any(row.keys.values()) or len(row.cells) > 1]
    for column in range(headed) if len(rows) > 1 else ():
        if all(text_of(table.grid.rows[n].get(column)).isdigit() for n in rows):
            table.ledger.pass_over(
                [(n, column) for n in rows], tr("starts a column of row numbers")
            )


def _is_note(table: Table, row: Row, is_used: IsUsed) -> bool:
    """For a text alone in its row."""
    sheet, cells = table.sheet, table.grid.rows[row.number]
    column, cell = next(iter(cells.items()))
    is_merged = row.number in table.grid.merged_across and all(c == cell for c in cells.values())
    if not isinstance(cell, str) or (len(cells) > 1 and not is_merged):
        return False
    text, at = text_of(cell), [(row.number, c) for c in cells]
    key = next((key for key, name in row.keys.items() if name), "")
    if text.startswith("'") or (key and table.knows(key, text)):
        return False
    is_listed = bool(key) and key == sheet.lists and not is_merged
    if is_listed and (is_used(text) if is_note(text) else not _is_whole_row(table, text)):
        return False
    if _is_whole_row(table, text) and not is_marked_note(text):
        problem = tr("{text!r} looks like a whole row in one cell", text=text[:60])
        fix = tr("Give each value a cell of its own, with the delimiter of the other rows.")
        if is_listed and not is_note(text):
            if not is_used(text):
                table.ledger.warn(at, problem, fix)
            return False
        table.error(row.number, column, problem, fix)
        return True
    is_value = not key and column in table.columns and table.could_be_data(text)
    if is_value or (key and sheet not in CASE_SHEETS and not is_note(text)):
        return False
    table.read_units(row.number, column, is_title=False)
    fix = ""
    if is_listed and not is_marked_note(text):
        fix = tr(
            "If it is a {noun}, put an apostrophe before it; if a note, a #.",
            noun=Message.written_by(key_noun, key),
        )
    elif table.could_be_data(text) or (
        re.search(r"\d", text) and (not is_note(text) or _starts_with_label(table, text))
    ):
        fix = "" if is_marked_note(text) else tr("Move it into the table, or put a # before it.")
    table.ledger.pass_over(at, tr("is taken for a note"), fix)
    return True


def _is_whole_row(table: Table, text: str) -> bool:
    """Pasted into one cell, or written with another delimiter."""
    width = len(table.columns) + len(table.key_columns)
    fields = max(len(re.split(mark, text)) for mark in (";", r"\t", r"\|", r",(?! )"))
    if 1 < width <= fields:
        return True
    parts = re.split(r"[;,|\s]+", text.rstrip(";,|"))
    numbers = [rough_number(part) is not None for part in parts[1:]]
    is_labelled = bool(numbers) and numbers[-1] and _starts_with_label(table, text)
    return is_labelled or (len(numbers) > 2 and all(numbers[-3:]))


def _starts_with_label(table: Table, text: str) -> bool:
    starts = [text[: gap.start()] for gap in re.finditer(r"[;,|:\s]+", text[:200])]
    return any(table.knows(key, start) for key in table.key_columns for start in starts)


def _total_name(table: Table, row: Row) -> str:
    """The text that makes a row look like a total."""
    names = [(key, text) for key, text in row.keys.items() if text]
    if not names:
        cells = table.grid.rows[row.number].values()
        names = [("", text_of(cell)) for cell in cells if isinstance(cell, str)][:1]
    for key, text in names:
        if key == table.sheet.lists or not key:
            looks = is_total(text) or (key not in (TIME, "parameter") and starts_total(text))
        else:
            looks = key != ITEM and names_total(text, key)
        if looks and not text.startswith("'") and not table.could_be_data(text):
            return text
    return ""


def _is_total(table: Table, row: Row, name: str, adds_up: bool, is_used: IsUsed) -> bool:
    """In the sheet that lists the labels, an ore may well be called Média."""
    at = [(row.number, column) for column in table.grid.rows[row.number]]
    says_total, dim = "tota" in plain(name), table.sheet.lists
    if row.keys.get(dim) != name:
        is_sure = adds_up or (says_total and is_total(name))
        fix = "" if is_sure else tr("If it is data, list its name first.")
        table.ledger.pass_over(at, tr("is taken for a row of totals"), fix)
        return True
    is_described = any(rough_number(cell) is None for cell in row.cells.values())
    if (adds_up and (says_total or not is_described)) or dim == TIME:
        is_label = False
    else:
        is_label = is_described or is_used(name) or not (says_total or row.cells)
    noun = Message.written_by(key_noun, dim)
    fix = tr(
        "If it is a {noun}, put an apostrophe before its name; if not, delete the row.", noun=noun
    )
    if not is_label:
        is_sure = adds_up and (says_total or not is_used(name))
        table.ledger.pass_over(at, tr("is taken for a row of totals"), "" if is_sure else fix)
    elif not is_described and (says_total or row.cells):
        table.ledger.warn(
            at[:1], tr("{name!r} is read as a {noun}, not as a total", name=name, noun=noun), fix
        )
    return not is_label


def _adds_up(row: Row, others: list[Row]) -> bool:
    """Whether each number of the row is the sum or the mean of those in the others."""

    def matches(column: int, cell: Any, mark: str) -> bool:
        parts = [rough_number(other.cells.get(column), mark) for other in others[:5000]]
        known = [part for part in parts if part is not None]
        value = rough_number(cell, mark) or 0.0
        sums = (sum(known), sum(known) / (len(known) or 1))
        return any(math.isclose(value, s, rel_tol=2e-3) for s in sums)

    numbers = [(c, cell) for c, cell in row.cells.items() if rough_number(cell) is not None][:20]
    return bool(numbers) and any(all(matches(*n, mark) for n in numbers) for mark in ".,")


def _is_broken(table: Table, row: Row) -> bool:
    cells, header = table.grid.rows[row.number], table.grid.rows[table.header]
    for column in table.key_columns.values():
        if isinstance(cell := cells.get(column), BadCell):
            table.error(row.number, column, cell.problem, cell.fix)
            return True
    stray = [
        column
        for column in sorted(cells.keys() - header.keys())
        if column > min(header) and not re.search(r"[^\W\d]", text_of(cells[column]))
    ]
    if stray or row.number in table.grid.overlong:
        fix = tr("Give its column a heading, or remove it.")
        if table.grid.delimiter == ",":
            fix += " " + tr("A number with a decimal comma needs quotes here.")
        table.error(row.number, stray[0] if stray else None, tr("a value has no heading"), fix)
        return True
    optional = TIME if TIME in table.sheet.keys[1:] else ""
    empty = [key for key, text in row.keys.items() if not text and key != optional]
    if empty and row.cells:
        value = table.grid.place(row.number, min(row.cells))
        problem = tr(
            "{column} is empty for the value at {place}", column=key_name(empty[0]), place=value
        )
        fix = tr("Fill it in; for a row of totals, write Total.")
        table.refuse(row, empty[0], problem, fix)
    return bool(empty)
