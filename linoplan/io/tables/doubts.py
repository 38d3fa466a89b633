"""Warns of values that were read one way and may well be meant another."""

from __future__ import annotations

import bisect
import math
from collections import defaultdict
from collections.abc import Iterable
from itertools import compress

from linoplan.case.schema import TIME, Input, Kind
from linoplan.io.cells.grid import Position, text_of
from linoplan.io.checks.unit_texts import split_unit
from linoplan.io.layout import OPENING_LOTS, PORT_STOCK_WORDS, heading, plain
from linoplan.io.tables.draft import Draft
from linoplan.io.tables.entries import Entries, Entry
from linoplan.io.tables.numbers import ambiguity_advice, readings_of
from linoplan.io.tables.table import Table
from linoplan.model.rules import INPUTS
from linoplan.text.language import Message, language, tr

SIZES = ("train_size", "min_ore_mass")
"""Masses that do not add up, so that one figure for several labels can mean only one thing."""


def warn_of_doubts(draft: Draft) -> None:
    """Look through the values of linoplan's inputs, once all of them are read."""
    for name, entries in draft.values.items():
        if name in draft.own_columns:
            continue
        variable = INPUTS[name]
        if variable.unit in ("mass", "resource") and name not in SIZES:
            _warn_of_merged(variable, entries)
        is_amount = not variable.kind.is_text and variable.unit not in ("grade", "%")
        if is_amount and not draft.decimal_mark:
            _warn_of_thousands(variable, draft)


def warn_of_port_stock(table: Table, variable: Input | None, at: Position) -> None:
    """A heading or an item Port stock is read as a capacity, and may be meant as ore."""
    if variable is None or variable.name != "port_stock_capacity":
        return
    text = text_of(table.cell(at))
    name, _ = split_unit(text)
    if plain(name) not in map(plain, PORT_STOCK_WORDS):
        return
    problem = tr(
        "{text!r} is read as the most ore that may wait at the port, not as ore already there",
        text=text,
    )
    fix = tr(
        "Call it {name!r}, or give ore that is already there under {column!r} in {sheet!r}.",
        name=Message.written_by(_heading_in_current_language, variable),
        column=Message.written_by(_heading_in_current_language, INPUTS["opening_port_mass"]),
        sheet=Message.written_by(_name_of_sheet_of_lots),
    )
    table.ledger.warn([at], problem, fix)


def _heading_in_current_language(variable: Input) -> str:
    return heading(variable, language())


def _name_of_sheet_of_lots() -> str:
    return OPENING_LOTS.name(language())


def _warn_of_merged(variable: Input, entries: Entries) -> None:
    """An amount in a merged cell counts for each cell that it covers, and may be their total.

    Here the demand is read as 240 in each month:

        Product | Jan | Feb | Mar
        Fines   |       240
    """
    # A limit on stock does not add up over periods.
    adds_up_along = [dim != TIME or not variable.level for dim in variable.dims]
    covered: dict[tuple[Table, Position], list[Entry]] = defaultdict(list)
    subjects: dict[tuple[Table, Position], set[object]] = defaultdict(set)
    for key, entry in entries.items():
        top_left = entry.table.merged.get(entry.cell)
        if top_left and entry.value not in (0, math.inf):
            covered[entry.table, top_left].append(entry)
            subjects[entry.table, top_left].add(tuple(compress(key, adds_up_along)))

    for (table, top_left), merged in covered.items():
        if len(subjects[table, top_left]) > 1:
            problem = tr(
                "{text} is merged over {count} cells, and counts in full for each of them",
                text=_as_typed(merged[0]),
                count=len(merged),
            )
            fix = tr("Unmerge the cells, and give each its own amount.")
            table.ledger.warn([entry.cell for entry in merged], problem, fix)


def _warn_of_thousands(variable: Input, draft: Draft) -> None:
    """1.050 beside 900 and 950 is hardly 1.05, whatever the habit of its table."""
    entries = draft.values[variable.name].values()
    ambiguous = [entry for entry in entries if _readings(entry)]
    if not ambiguous:
        return
    sizes = _unambiguous_sizes(entries)
    if not sizes and variable.kind is Kind.MASS:
        sizes = _unambiguous_sizes(_all_masses(draft))
    for entry in ambiguous:
        _warn_if_other_reading_fits(entry, sizes)


def _warn_if_other_reading_fits(entry: Entry, sizes: list[float]) -> None:
    decimal, whole = _readings(entry)
    if abs(float(entry.value)) > 999.999:  # the most that such a text can be as a decimal
        taken, other = whole, decimal
    else:
        taken, other = decimal, whole
    if _is_near(other, sizes) and not _is_near(taken, sizes):
        problem = tr(
            "{text!r} is read as {taken}, though the other values suggest {other}",
            text=_as_typed(entry),
            taken=taken,
            other=other,
        )
        entry.table.ledger.warn([entry.cell], problem, ambiguity_advice(whole, decimal))


def _all_masses(draft: Draft) -> list[Entry]:
    masses: list[Entry] = []
    for name, entries in draft.values.items():
        if name not in draft.own_columns and INPUTS[name].unit == "mass":
            masses += entries.values()
    return masses


def _as_typed(entry: Entry) -> str:
    return text_of(entry.table.cell(entry.cell))


def _readings(entry: Entry) -> tuple[str, ...]:
    row, column = entry.cell
    return readings_of(entry.table.grid.rows[row][column])


def _unambiguous_sizes(entries: Iterable[Entry]) -> list[float]:
    """The sizes of the values, other than 0, that can be read only one way; smallest first."""
    clear = (entry.value for entry in entries if entry.value and not _readings(entry))
    return sorted(abs(float(value)) for value in clear)


def _is_near(reading: str, sizes: list[float]) -> bool:
    """Whether it is within a factor of 10 of any of the sizes."""
    size = abs(float(reading.replace(",", ".")))
    return bisect.bisect_left(sizes, size / 10) < bisect.bisect_right(sizes, size * 10)
