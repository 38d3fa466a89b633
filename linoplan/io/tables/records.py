"""The records that the rows of a table stand for, with blank labels filled in and (all) spread."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from linoplan.case.schema import Input
from linoplan.io.cells.grid import MAX_CELLS, text_of, too_large
from linoplan.io.tables.draft import Draft
from linoplan.io.tables.escaping import is_all
from linoplan.io.tables.table import Row, Table
from linoplan.text.language import tr
from linoplan.text.wording import fixed, fold


class Record(NamedTuple):
    row: Row
    sources: dict[int, int]
    """By column, the row that holds its cell: an earlier one for a label that was left blank."""
    chosen: dict[int, str]
    """By column, the label that (all) stands for in this record."""


def records_of(table: Table, fields: Mapping[int, Input], draft: Draft) -> Iterator[Record]:
    """`fields` are the variables by column. Tiers for (all) stay together, label by label."""
    labelled = {column: field for column, field in sorted(fields.items()) if field.names}
    choices = {
        column: draft.labels[field.names].names
        for column, field in labelled.items()
        if field.names in draft.labels and draft.labels[field.names].names
    }
    written = list(_filled_down(table, fields, list(labelled)))

    def spread_over(record: Record) -> list[int]:
        return [column for column in choices if is_all(_text(table, record, column))]

    count = sum(math.prod(len(choices[c]) for c in spread_over(record)) for record in written)
    if count * len(fields) > MAX_CELLS:
        raise too_large(table.grid.place(), tr("{count} cells or more", count=fixed(count)))
    general: dict[tuple[str, ...], int] = {}
    named: dict[tuple[str, ...], int] = {}
    for columns, group in itertools.groupby(written, spread_over):
        run = list(group)
        for labels in itertools.product(*(choices[column] for column in columns)):
            for one in run:
                record = one._replace(chosen=dict(zip(columns, labels, strict=True)))
                subject = tuple(fold(_text(table, record, column)) for column in labelled)
                (general if columns else named).setdefault(subject, record.row.number)
                yield record
    for subject, row in named.items():
        if subject in general:
            _warn_of_overlap(table, row, general[subject], min(labelled))


def _filled_down(
    table: Table, fields: Mapping[int, Input], labelled: list[int]
) -> Iterator[Record]:
    """A blank label is the one above it, unless a label to its left has changed."""
    above = Record(Row(table.header, {}, {}), {}, {})
    for row in table.rows:
        sources = {column: row.number for column in fields if column in row.cells}
        if not sources:
            continue
        record = Record(row, sources, {})
        for column in labelled:
            if column not in sources and column in above.sources:
                sources[column] = above.sources[column]
            elif fold(_text(table, record, column)) != fold(_text(table, above, column)):
                break
        above = record
        yield record


def _text(table: Table, record: Record, column: int) -> str:
    if column in record.chosen:
        return record.chosen[column]
    if column not in record.sources:
        return ""
    return text_of(table.grid.rows[record.sources[column]][column])


def _warn_of_overlap(table: Table, row: int, general_row: int, column: int) -> None:
    """In other tables a named row overrides (all), so that may be what was meant."""
    problem = tr(
        "counts as well as the row for (all) at {place}, and does not replace it",
        place=table.grid.place(general_row, column),
    )
    table.ledger.warn([(row, column)], problem, tr("Write a row for each label in place of (all)."))
