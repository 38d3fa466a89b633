"""Warns of values that were read one way and may well be meant another."""

from __future__ import annotations

import bisect
import math
from collections import defaultdict
from collections.abc import Iterable

from linoplan.case.schema import TIME, Input, Kind
from linoplan.io.cells.grid import Cell, text_of
from linoplan.io.tables.draft import Draft, Entry
from linoplan.io.tables.numbers import readings_of
from linoplan.io.tables.table import Table
from linoplan.model.rules import INPUTS
from linoplan.text.language import tr

SIZES = ("train_size", "min_ore_mass")
"""Masses that do not add up, so that one figure for several labels can mean only one thing."""


def warn_of_doubts(draft: Draft) -> None:
    for name in filter(INPUTS.__contains__, draft.values):
        variable = INPUTS[name]
        if variable.unit in ("mass", "resource") and name not in SIZES:
            _warn_of_merged(variable, draft)
        is_amount = not variable.kind.is_text and variable.unit not in ("grade", "%")
        if is_amount and not draft.decimal_mark:
            _warn_of_thousands(variable, draft)


def _warn_of_merged(variable: Input, draft: Draft) -> None:
    """An amount in a merged cell may be the total of the cells that it covers."""
    merged: dict[tuple[Table, Cell], list[Entry]] = defaultdict(list)
    subjects: dict[tuple[Table, Cell], set[object]] = defaultdict(set)
    # A limit on stock does not add up over periods.
    adds_up = [dim != TIME or not variable.level for dim in variable.dims]
    for key, entry in draft.values[variable.name].items():
        corner = entry.table.merged.get(entry.cell)
        if corner and entry.value not in (0, math.inf):
            subject = tuple(i for i, counts in zip(key, adds_up, strict=True) if counts)
            merged[entry.table, corner].append(entry)
            subjects[entry.table, corner].add(subject)
    for (table, corner), entries in merged.items():
        if len(subjects[table, corner]) > 1:
            problem = tr(
                "{text} is merged over {count} cells, and counts in full for each of them",
                text=_written(entries[0]),
                count=len(entries),
            )
            fix = tr("Unmerge the cells, and give each its own amount.")
            table.ledger.warn([entry.cell for entry in entries], problem, fix)


def _warn_of_thousands(variable: Input, draft: Draft) -> None:
    """1.050 beside 900 and 950 is hardly 1.05, whatever the habit of its table."""
    entries = draft.values[variable.name].values()
    unclear = [entry for entry in entries if _readings(entry)]
    if not unclear:
        return
    sizes = _plain_sizes(entries)
    if not sizes and variable.kind is Kind.MASS:
        masses = [name for name in draft.values if name in INPUTS and INPUTS[name].unit == "mass"]
        sizes = _plain_sizes(entry for name in masses for entry in draft.values[name].values())
    for entry in unclear if sizes else ():
        decimal, whole = _readings(entry)
        taken, other = (whole, decimal) if abs(float(entry.value)) > 999.999 else (decimal, whole)
        if _is_near(other, sizes) and not _is_near(taken, sizes):
            problem = tr(
                "{text!r} is read as {taken}, though the other values suggest {other}",
                text=_written(entry),
                taken=taken,
                other=other,
            )
            fix = tr(
                "Write {whole} or {decimal}, or give a Decimal mark in the settings.",
                whole=whole,
                decimal=decimal,
            )
            entry.table.ledger.warn([entry.cell], problem, fix)


def _written(entry: Entry) -> str:
    row, column = entry.cell
    return text_of(entry.table.grid.rows[row][column])


def _readings(entry: Entry) -> tuple[str, ...]:
    row, column = entry.cell
    return readings_of(entry.table.grid.rows[row][column])


def _plain_sizes(entries: Iterable[Entry]) -> list[float]:
    """Those of the values that can be read only one way, from the smallest."""
    return sorted(
        abs(float(entry.value)) for entry in entries if entry.value and not _readings(entry)
    )


def _is_near(reading: str, sizes: list[float]) -> bool:
    """Whether it is within a factor of 10 of any of them."""
    size = abs(float(reading.replace(",", ".")))
    return bisect.bisect_left(sizes, size / 10) < bisect.bisect_right(sizes, size * 10)
