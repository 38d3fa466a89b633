"""Tells the notes among a table's rows from its data.

Only a text that is alone in its row can be a note. It can also be a label with no values, a
value with no label, or a whole row that was pasted into one cell:

    Product           | Jan | Feb
    Fines             |  80 |  81
    Lump                              a label
    Pellets;40;41                     a row in one cell
    Source: sales                     a note
"""

from __future__ import annotations

import re
from typing import NamedTuple

from linoplan.io.cells.grid import Position, text_of
from linoplan.io.layout import CASE_SHEETS, key_noun
from linoplan.io.tables.escaping import is_marked_note, is_note
from linoplan.io.tables.label_matching import IsUsed
from linoplan.io.tables.numbers import rough_number
from linoplan.io.tables.table import Row, Table
from linoplan.text.language import Message, tr

_DELIMITERS = (";", r"\t", r"\|", r",(?! )")
"""As patterns. A comma with a space after it is punctuation."""


class _LoneText(NamedTuple):
    """A text that is alone in its row."""

    text: str
    cells: list[Position]
    """More than one if it is merged across the row."""
    key: str
    """The key in whose column it stands, or ""."""
    is_in_list: bool
    """Whether it stands where a new label would: in the column that lists the sheet's labels."""


def without_notes(table: Table, rows: list[Row], is_used: IsUsed) -> list[Row]:
    """The rows that may be data. Notes are passed over, and rows in one cell are refused."""
    kept = []
    for row in rows:
        lone = _lone_text(table, row)
        if lone is None or _judge_as_data(table, lone, is_used):
            kept.append(row)
    return kept


def _lone_text(table: Table, row: Row) -> _LoneText | None:
    cells = table.grid.rows[row.number]
    first = next(iter(cells.values()))
    if not isinstance(first, str):
        return None
    has_merged = row.number in table.grid.merged_across
    is_merged = has_merged and all(cell == first for cell in cells.values())
    if len(cells) > 1 and not is_merged:
        return None
    key = next((key for key, text in row.keys.items() if text), "")
    is_in_list = bool(key) and key == table.sheet.lists and not is_merged
    return _LoneText(text_of(first), [(row.number, column) for column in cells], key, is_in_list)


def _judge_as_data(table: Table, lone: _LoneText, is_used: IsUsed) -> bool:
    """Whether the text is data. What is not, or is in doubt, is reported."""
    if _is_label(table, lone, is_used):
        return True
    if _is_whole_row(table, lone.text) and not is_marked_note(lone.text):
        return _judge_whole_row(table, lone, is_used)
    if _is_value_or_item(table, lone):
        return True
    table.add_units_in(lone.cells[0], is_title=False)
    table.ledger.pass_over(lone.cells, tr("is taken for a note"), _advice_on_note(table, lone))
    return False


def _is_label(table: Table, lone: _LoneText, is_used: IsUsed) -> bool:
    """Whether it is escaped with an apostrophe, is listed already, or is new in its own list.

    A new one that reads like a note, as "Sinter feed low silica" does, has to be used elsewhere.
    """
    if lone.text.startswith("'"):
        return True
    if lone.key and table.knows(lone.key, lone.text):
        return True
    if not lone.is_in_list:
        return False
    if is_note(lone.text):
        return is_used(lone.text)
    return not _is_whole_row(table, lone.text)


def _is_whole_row(table: Table, text: str) -> bool:
    """Whether it looks like a row that was pasted into one cell, or has another delimiter.

    It does with a field for each column ("New;1;2"), with a known label first and a number last
    ("Fines 120"), or with three numbers at its end ("New 1 2 3").
    """
    width = len(table.columns) + len(table.key_columns)
    field_count = max(len(re.split(delimiter, text)) for delimiter in _DELIMITERS)
    if 1 < width <= field_count:
        return True
    _, *later_words = re.split(r"[;,|\s]+", text.rstrip(";,|"))
    are_numbers = [rough_number(word) is not None for word in later_words]
    if are_numbers and are_numbers[-1] and _starts_with_label(table, text):
        return True
    return len(are_numbers) >= 3 and all(are_numbers[-3:])


def _starts_with_label(table: Table, text: str) -> bool:
    starts = [text[: gap.start()] for gap in re.finditer(r"[;,|:\s]+", text[:200])]
    return any(table.knows(key, start) for key in table.key_columns for start in starts)


def _judge_whole_row(table: Table, lone: _LoneText, is_used: IsUsed) -> bool:
    """Refuse a row in one cell, and return False. In a list it may be a label, and is kept."""
    problem = tr("{text!r} looks like a whole row in one cell", text=lone.text[:60])
    fix = tr("Give each value a cell of its own, with the delimiter of the other rows.")
    if lone.is_in_list and not is_note(lone.text):
        if not is_used(lone.text):
            table.ledger.warn(lone.cells, problem, fix)
        return True
    table.error(*lone.cells[0], problem, fix)
    return False


def _is_value_or_item(table: Table, lone: _LoneText) -> bool:
    """Whether it is a value with no key, or an item with no value in a table such as Settings."""
    if lone.key:
        return table.sheet not in CASE_SHEETS and not is_note(lone.text)
    _, column = lone.cells[0]
    return column in table.columns and table.could_be_data(lone.text)


def _advice_on_note(table: Table, lone: _LoneText) -> str:
    """What to do if the note was meant as data; "" where it cannot have been."""
    if is_marked_note(lone.text):
        return ""
    if lone.is_in_list:
        return tr(
            "If it is a {noun}, put an apostrophe before it; if a note, a #.",
            noun=Message.written_by(key_noun, lone.key),
        )
    if table.could_be_data(lone.text) or _may_give_a_figure(table, lone.text):
        return tr("Move it into the table, or put a # before it.")
    return ""


def _may_give_a_figure(table: Table, text: str) -> bool:
    """As "Fines needs 40 more in March" does, and "Approved by the board in 2027" does not."""
    if not re.search(r"\d", text):
        return False
    return not is_note(text) or _starts_with_label(table, text)
