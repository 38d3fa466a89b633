"""The labels of each dimension: from its own sheet, or else from the tables that use them."""

from __future__ import annotations

import re
from collections import Counter

from linoplan.case.calendar import recognised
from linoplan.case.schema import TIME, TIME_NAMES
from linoplan.io.cells.grid import Cell, text_of
from linoplan.io.checks.units import Stated, is_unit, period_noun, split_unit
from linoplan.io.layout import key_spellings, plain
from linoplan.io.tables.draft import Draft
from linoplan.io.tables.escaping import is_all, is_notes_heading, names_total
from linoplan.io.tables.table import Table
from linoplan.text.language import Message, tr


def list_labels(table: Table, draft: Draft) -> None:
    dim = table.sheet.lists
    labels = draft.labels[dim]
    for text, cell in _named(table, dim).items():
        # A label given twice is reported when the rows are read.
        text = split_unit(text, bracketed=True)[0] if _has_unit(table, dim, text) else text
        if labels.spelled(text) is None:
            draft.places.labels[dim][labels.add(text)] = table.grid, cell
    for row in table.rows if dim == "parameter" else ():
        name, cells = row.keys[dim], table.grid.rows[row.number]
        units = {c: text_of(cells[c]) for c in table.unit_columns if c in cells}
        table.ledger.use(row.number, units)
        if is_unit(bracket := split_unit(name, bracketed=True)[1]):
            units[table.key_columns[dim]] = bracket
        for column, unit in units.items():
            stated = Stated(unit, table.grid.place(row.number, column))
            draft.units.declare(labels.spelled(name) or name, stated)


def imply_labels(tables: list[Table], draft: Draft) -> None:
    """For periods and parameters, whose sheets are optional. Also names the time dimension."""
    periods = [table for table in tables if table.sheet.lists == TIME and table.key_columns]
    is_implied = not draft.labels[TIME].names
    for dim in (TIME, "parameter"):
        if draft.labels[dim].names:
            continue
        named = [(table, _named(table, dim)) for table in tables if table.sheet.across == dim]
        for table, cells in sorted(named, key=lambda pair: -len(pair[1])):
            for text, cell in cells.items():
                label = draft.labels[dim].found_or_added(split_unit(text, bracketed=True)[0])
                draft.places.labels[dim].setdefault(label, (table.grid, cell))

    kinds = {n: p.kind if (p := recognised(n)) else "period" for n in draft.labels[TIME].names}
    counts = Counter(kinds.values()).most_common() or [("period", 0)]
    draft.time = draft.units.period = counts[0][0] if len(counts) == 1 else "period"
    for label, kind in kinds.items() if is_implied and counts[0][0] != "period" else ():
        if kind != counts[0][0]:
            grid, cell = draft.places.labels[TIME][label]
            problem = tr(
                "{label!r} is read as a period, though the others are {kind}",
                label=label,
                kind=Message.written_by(period_noun, counts[0][0], "s"),
            )
            fix = tr(
                "If it is a total, head it Total; if not, list the periods in a table Periods."
            )
            draft.messages.warn(problem, fix, grid.place(*cell))
    if any(re.match(r"\d{4}\W*[a-zA-Z]", label) for label in kinds):
        draft.time = "period"  # programs know the dimension of labels like 2027Q1 by this name
    for table in periods:
        text = plain(text_of(table.grid.rows[table.header][table.key_columns[TIME]]))
        draft.time = next((name for name in TIME_NAMES if text in key_spellings(name)), draft.time)
    if draft.time != "period":
        draft.units.period = draft.time
    elif kinds and all(len(label) == 4 and label.isdigit() for label in kinds):
        draft.units.period = "year"


def _named(table: Table, dim: str) -> dict[str, Cell]:
    """The texts that stand for labels, in the headings or in a column, each with its first cell."""
    named: dict[str, Cell] = {}
    if table.across == dim:
        for column, text in table.columns.items():
            bare = split_unit(text, bracketed=True)[0]
            if text.startswith("'") or not (names_total(bare, dim) or is_notes_heading(bare)):
                named.setdefault(text, (table.header, column))
    for row in table.rows if dim in table.key_columns else ():
        named.setdefault(row.keys[dim], (row.number, table.key_columns[dim]))
    return {text: cell for text, cell in named.items() if text and not is_all(text)}


def _has_unit(table: Table, dim: str, text: str) -> bool:
    """As a heading, 'T1 (kt)' is the terminal T1."""
    return table.across == dim and is_unit(split_unit(text, bracketed=True)[1])
