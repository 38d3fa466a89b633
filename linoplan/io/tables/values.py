"""Reads the values of a table, whichever of its dimensions runs across."""

from __future__ import annotations

import difflib
import itertools
from contextlib import suppress
from dataclasses import dataclass, replace

from linoplan.case.schema import TIME, TIME_NAMES, Input, Kind
from linoplan.io.cells.grid import BadCell, Cell, text_of
from linoplan.io.checks.units import Stated, split_unit
from linoplan.io.layout import (
    ITEM,
    PARAMETERS,
    PORT_STOCK_WORDS,
    VALUE,
    heading,
    headings_of,
    key_name,
    key_noun,
    names_values,
    plain,
)
from linoplan.io.released_names import first_format
from linoplan.io.tables.draft import Draft
from linoplan.io.tables.escaping import escaped, is_all, is_notes_heading, literal, names_total
from linoplan.io.tables.places import Spot
from linoplan.io.tables.records import records_of
from linoplan.io.tables.table import Row, Table
from linoplan.text.language import Message, language, tr
from linoplan.text.wording import choose_from


@dataclass(frozen=True)
class Column:
    number: int
    variable: Input | None
    """None where each row's item, or the sheet, says what it holds."""
    label: str | None
    """Of the dimension across; None for all of them."""
    units: tuple[Stated, ...]


def read_values(table: Table, draft: Draft) -> None:
    sheet = table.sheet
    for variable in sheet.variables:
        draft.places.add_table(variable.name, table.grid)
    columns, unlisted = _columns(table, draft)
    if sheet.records:
        _read_records(table, columns, draft)
        return
    numbers = {column.number for column in columns}
    by_label = {column.label: column.number for column in columns}
    seen: dict[tuple[str | None, ...], int] = {}
    for row in table.rows:
        is_filled = not numbers.isdisjoint(row.cells)
        is_idle = not is_filled and unlisted.keys().isdisjoint(row.cells)
        if is_idle and not (row.keys and all(table.knows(*k) for k in row.keys.items() if k[1])):
            continue
        if (keys := _row_keys(table, row, draft)) is None:
            continue
        item, labels, units = keys
        for number in sorted(unlisted.keys() & row.cells.keys()):
            _unlisted(table, draft, row, number, item, unlisted)
        identity = (item.name if item else None, *labels.values())
        if (is_filled or sheet.lists) and seen.setdefault(identity, row.number) != row.number:
            column = min(table.key_columns.values())
            name, first = " ".join(filter(None, row.keys.values())), seen[identity]
            problem = tr(
                "duplicate row: {name} is also at {place}",
                name=name,
                place=table.grid.place(first, column),
            )
            table.error(row.number, column, problem, tr("Keep one of them."))
            continue
        table.ledger.use(row.number, [*table.key_columns.values(), *numbers])
        table.ledger.use(row.number, table.unit_columns if is_filled else ())
        if is_filled and ITEM in row.keys:
            _warn_of_port_stock(table, item, (row.number, table.key_columns[ITEM]))

        named = {dim: label for dim, label in labels.items() if label is not None}
        spot = Spot(table.grid, row.number, named, table.across, by_label, frozenset(row.cells))
        if item and table.across != ITEM:
            draft.places.add_spot(item, spot)
        for c in columns:
            held = c.variable or item
            if held and table.across == ITEM:
                draft.places.add_spot(held, spot._replace(columns={None: c.number}))
            if not held or c.number not in row.cells:
                continue
            if TIME in named and TIME not in held.dims:
                problem = tr("{item} is for the whole horizon", item=heading(held, language()))
                table.refuse(row, TIME, problem, tr("Leave the period empty."))
            elif c.label is not None and table.across not in held.dims:
                problem = tr("{item} is for the whole horizon", item=heading(held, language()))
                table.error(row.number, c.number, problem, tr("Put it in a column headed (all)."))
            else:
                at = named if c.label is None else {**named, table.across: c.label}
                draft.store(table, held, at, (row.number, c.number), units + c.units)


def _read_records(table: Table, columns: list[Column], draft: Draft) -> None:
    dim = table.sheet.records
    fields = {column.number: column.variable for column in columns if column.variable}
    headed = {column.number: column.units for column in columns}
    # A record's labels say what its numbers are of.
    labels_first = sorted(fields, key=lambda number: not fields[number].kind.is_text)
    for row, sources, chosen in records_of(table, fields, draft):
        named = {dim: draft.labels[dim].add(str(len(draft.labels[dim].names) + 1))}
        cells = table.grid.rows[row.number]
        units = tuple(
            Stated(text_of(cells[c]), table.grid.place(row.number, c), len(table.columns) == 1)
            for c in table.unit_columns
            if c in cells
        )
        table.ledger.use(row.number, [*fields, *table.unit_columns])
        filled = frozenset(sources)
        for number in labels_first:
            field, source = fields[number], sources.get(number, row.number)
            spot = Spot(table.grid, source, named, ITEM, {None: number}, filled)
            draft.places.add_spot(field, spot)
            if number in sources:
                label = escaped(chosen[number]) if number in chosen else None
                draft.store(table, field, named, (source, number), units + headed[number], label)


def _warn_of_port_stock(table: Table, variable: Input | None, at: Cell) -> None:
    if variable is None or variable.name != "port_stock_capacity":
        return
    text = text_of(table.grid.rows[at[0]][at[1]])
    if plain(split_unit(text)[0]) in map(plain, PORT_STOCK_WORDS):
        problem = tr(
            "{text!r} is read as the most ore that may wait at the port, not as ore already there",
            text=text,
        )
        fix = tr(
            "Call it {name!r}, or count ore that is already there in the opening stock.",
            name=Message.written_by(_spoken_heading, variable),
        )
        table.ledger.warn([at], problem, fix)


def _spoken_heading(variable: Input) -> str:
    return heading(variable, language())


def _row_keys(
    table: Table, row: Row, draft: Draft
) -> tuple[Input | None, dict[str, str | None], tuple[Stated, ...]] | None:
    """The row's item, its labels with None for (all), and its units. None if one is unknown."""
    sheet, cells = table.sheet, table.grid.rows[row.number]
    item = sheet.variables[0] if sheet.across and ITEM not in row.keys else None
    labels: dict[str, str | None] = {}
    units = {c: text_of(cells[c]) for c in table.unit_columns if c in cells}
    for dim, text in row.keys.items():
        column = table.key_columns[dim]
        if dim == ITEM:
            name, units[column] = split_unit(text)
            if (item := headings_of(sheet).get(plain(name))) is None:
                names = [heading(v, code) for code in ("en", "pt") for v in sheet.variables]
                table.refuse(
                    row, ITEM, tr("unknown item {text!r}", text=text), choose_from(text, names)
                )
                return None
            if first_format(item) > draft.version:
                table.refuse(row, ITEM, *draft.too_new(text))
                return None
        elif not text or is_all(text):
            labels[dim] = None
        else:
            labels[dim], units[column] = draft.labels[dim].find_with_unit(text)
            if labels[dim] is None:
                _unknown(table, draft, dim, text, (row.number, column))
                return None
    is_own = table.across != ITEM or len(table.columns) == 1
    stated = (Stated(u, table.grid.place(row.number, c), is_own) for c, u in units.items() if u)
    return item, labels, tuple(stated)


def _columns(table: Table, draft: Draft) -> tuple[list[Column], dict[int, str]]:
    """Those that are read, and the headings that should be labels but are not listed."""
    columns: dict[object, Column] = {}
    unlisted = {}
    dim, ledger = table.across, table.ledger
    filled = {number for row in table.rows for number in row.cells}
    known = {
        text: v for text, v in headings_of(table.sheet).items() if first_format(v) <= draft.version
    }
    for number, text in table.columns.items():
        name, unit = split_unit(text)
        variable, label = None, None
        if dim != ITEM:
            label, unit = (None, unit) if is_all(name) else draft.labels[dim].find_with_unit(text)
            is_read = label is not None or is_all(name)
        elif ITEM in table.key_columns or plain(name) not in known:
            is_read, unit = names_values(table.sheet, text, ITEM in table.key_columns)
        else:
            variable, is_read = known[plain(name)], True
        if not is_read:
            below = (row.number for row in table.rows if number in row.cells)
            cells = [(n, number) for n in (table.header, *(below if number in filled else ()))]
            if is_notes_heading(name) and number in filled:
                ledger.use(table.header, [number])
                ledger.pass_each(cells[1:], tr("is in a column of notes"))
            elif names_total(name, dim if dim != ITEM else "parameter"):
                ledger.pass_over(cells, tr("heads a column of totals"))
            elif dim == ITEM:
                variable = _other_column(table, draft, cells, text)
            elif number in filled:
                unlisted[number] = text
            else:
                ledger.pass_each(cells, tr("heads an empty column"))
            if variable is None:
                continue
            unit = ""
        held = variable.name if variable else label
        if dim == ITEM and not held and ITEM not in table.key_columns:
            held = table.sheet.variables[0].name
        if held in columns:
            table.error(
                table.header,
                number,
                tr("duplicate column {text!r}", text=text),
                tr("Keep one of them."),
            )
        is_own = dim == ITEM or len(table.sheet.variables) == 1
        own = [Stated(unit, table.grid.place(table.header, number), is_own)] if unit else []
        units = (*own, *table.units.get(number, ()), *table.units[None])
        columns.setdefault(held, Column(number, variable, label, units))
        ledger.use(table.header, [number])
        if number in filled:
            _warn_of_port_stock(table, variable, (table.header, number))
        else:
            table.grid.marks.pop((table.header, number), None)
    if dim == ITEM and table.sheet.across and table.rows and not columns:
        name = (
            key_name(VALUE)
            if ITEM in table.key_columns
            else heading(table.sheet.variables[0], language())
        )
        last = max(table.grid.rows[table.header])
        table.error(
            table.header,
            last,
            tr("the header has no column of values"),
            tr("Head one {name}.", name=name),
        )
    if dim == TIME:
        _check_order(table, draft, list(columns.values()))
    return list(columns.values()), unlisted


def _check_order(table: Table, draft: Draft, columns: list[Column]) -> None:
    """M1 is not January in a year that starts in December."""
    labels = draft.labels[TIME]
    texts = {c.label: table.columns[c.number] for c in columns if c.label is not None}
    order = [labels.position[label] for label in texts]
    if any(a > b for a, b in itertools.pairwise(order)) and not all(
        labels.spelled(text) or labels.spelled(split_unit(text)[0]) for text in texts.values()
    ):
        problem = tr("the periods have other names than in the list of periods, and another order")
        table.error(table.header, columns[0].number, problem, tr("Use the same names in both."))


def _unlisted(
    table: Table, draft: Draft, row: Row, column: int, item: Input | None, texts: dict[int, str]
) -> None:
    """A template's default for a period or parameter that the user has deleted says nothing."""
    if item and not any(text and not is_all(text) for k, text in row.keys.items() if k != ITEM):
        with suppress(BadCell):
            if draft.value(table, item, row.cells[column]) == item.default:
                table.ledger.use(table.header, [column])
                reason = tr("is only the default, under a heading that is not listed")
                return table.ledger.pass_over([(row.number, column)], reason)
    value = table.grid.place(row.number, column)
    _unknown(table, draft, table.across, texts.pop(column), (table.header, column), value)


def _other_column(table: Table, draft: Draft, cells: list[Cell], text: str) -> Input | None:
    """On a sheet with a row for each label, a column that the user has added is a variable."""
    sheet, known = table.sheet, headings_of(table.sheet)
    if close := difflib.get_close_matches(plain(split_unit(text)[0]), known, n=1, cutoff=0.8):
        fix = tr(
            "Did you mean {english!r} ({portuguese!r})?",
            english=heading(known[close[0]], "en"),
            portuguese=known[close[0]].portuguese,
        )
        if (since := first_format(known[close[0]])) == 1 or sheet.since > 1:
            table.error(*cells[0], tr("unknown column {text!r}", text=text), fix)
            return None
        words = (
            draft.too_new(text)
            if since > draft.version
            else (tr("unknown column {text!r}", text=text), fix)
        )
        table.ledger.warn(cells[:1], *words)
    if len(cells) == 1:
        table.ledger.pass_each(cells, tr("heads an empty column"))
        return None
    if sheet.across or not sheet.variables or sheet is PARAMETERS or ITEM in table.key_columns:
        values = (table.grid.rows[row][column] for row, column in cells[1:])
        fix = (
            tr("Rename the column Notes, or delete it.")
            if any(map(table.could_be_data, values))
            else ""
        )
        table.ledger.pass_over(cells, tr("heads no column of this table"), fix)
        return None
    dim, name = sheet.lists or sheet.records, literal(text) or text
    variable = Input(name.replace("/", "_"), (dim,), Kind.NUMBER, unit="grade")
    if variable.name in draft.labels or variable.name in TIME_NAMES:
        variable = replace(variable, name=f"{dim}_own_{variable.name}")
    draft.places.add_table(variable.name, table.grid)
    try:
        for row, column in cells[1:]:
            draft.value(table, variable, table.grid.rows[row][column])
    except BadCell:
        return replace(variable, kind=Kind.LABEL)
    return variable


def _unknown(table: Table, draft: Draft, dim: str, text: str, cell: Cell, value: str = "") -> None:
    noun = key_noun(dim)
    problem = tr("unknown {noun} {text!r}", noun=noun, text=text)
    if value:
        problem = tr("{problem}, for the value at {place}", problem=problem, place=value)
    listed_first = tr("A new {noun} has to be listed first.", noun=noun)
    table.error(*cell, problem, f"{choose_from(text, draft.labels[dim].names)} {listed_first}")
