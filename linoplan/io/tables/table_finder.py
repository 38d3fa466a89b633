"""Finds the table in a grid: its header below any titles, which way it runs, and its rows.

It goes by what the `Sheet` declares and by the labels listed so far, and reads no value.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from itertools import islice
from typing import NamedTuple

from linoplan.case.calendar.spellings import recognised
from linoplan.case.schema import TIME
from linoplan.io import layout
from linoplan.io.cells.grid import Grid, text_of
from linoplan.io.checks.unit_texts import is_unit, period_counted, split_unit
from linoplan.io.layout import ITEM, UNIT, VALUE, key_name, key_spellings, key_text
from linoplan.io.tables.cell_ledger import Ledger, Messages
from linoplan.io.tables.escaping import is_notes_heading
from linoplan.io.tables.header import header_advice, read_header
from linoplan.io.tables.label_matching import Labels
from linoplan.io.tables.numbers import rough_number
from linoplan.io.tables.table import Row, Table
from linoplan.io.tables.titles import read_titles
from linoplan.text.language import tr

_ROWS_SEARCHED = 200
_CELLS_SEARCHED = 100
"""The header is looked for in so many rows, and in so many cells of each."""
_CELLS_SAMPLED = 30
"""So many cells beside the corner, and under it, show which way a table runs."""


class _Corner(NamedTuple):
    """A cell whose word may mark the header, as Product does. The likeliest sorts first."""

    is_alone: bool
    """Whether its row has no other text. A title can be that very word."""
    rank: int
    """Of its word, among the sheet's `header_words`."""
    row: int
    column: int


def find_table(
    sheet: layout.Sheet, grid: Grid, messages: Messages, labels: Mapping[str, Labels]
) -> Table:
    """The sheet's table in the grid. With no usable header it has no rows, and `messages` says so.

    Its rows still include notes and totals, which `keep_data_rows` takes out.
    """
    table = Table(sheet, grid, messages, labels)
    _, unit_in_name = split_unit(grid.stem)
    table.add_unit(None, unit_in_name, grid.place())
    if sheet.across and not sheet.lists:
        _fill_empty_corner(table)

    corner = _find_corner(table)
    if corner is None:
        if grid.rows or grid.delimiter:  # only a workbook's sheet may be left empty
            table.error(None, None, tr("has no header row"), header_advice(sheet))
        return table
    table.header = corner.row
    if _is_transposed(table, corner):
        read_titles(table)
        _transpose(table, corner)
    if read_header(table):
        read_titles(table)
        table.rows = list(_rows_below_header(table))
    return table


def _fill_empty_corner(table: Table) -> None:
    """Head the first column, if it has no heading and its labels show what it is.

    Pandas writes an unnamed index in this way:

              | Jan | Feb
        Fines |  80 |  81
    """
    rows = table.grid.rows
    left = min(map(min, islice(rows.values(), _ROWS_SEARCHED)), default=0)
    header = next((number for number, cells in rows.items() if cells.keys() != {left}), 0)
    if not header or left in rows[header]:
        return
    texts_below = [text_of(cells.get(left)) for number, cells in rows.items() if number > header]
    if not texts_below:
        return
    words_above = _words_down_to(table.grid, header)
    for dim in table.sheet.dims:
        is_headed = words_above & (key_spellings(dim) | key_spellings(table.sheet.keys[0]))
        if not is_headed and all(table.knows(dim, text) for text in texts_below):
            rows[header] = {left: key_name(dim), **rows[header]}
            return


def _words_down_to(grid: Grid, last_row: int) -> set[str]:
    rows = (cells for number, cells in grid.rows.items() if number <= last_row)
    return {key_text(cell) for cells in rows for cell in cells.values()}


def _find_corner(table: Table) -> _Corner | None:
    """The cell that marks the header row."""
    texts: dict[int, dict[int, str]] = {}
    for number, cells in islice(table.grid.rows.items(), _ROWS_SEARCHED):
        first_cells = islice(cells.items(), _CELLS_SEARCHED)
        texts[number] = {column: key_text(cell) for column, cell in first_cells}

    corners = []
    for rank, words in enumerate(layout.header_words(table.sheet)):
        marked = _leftmost_columns_with(words, texts)
        for number in marked:
            is_alone = len(set(texts[number].values())) == 1
            # A heading that is merged over two rows stands in both. The header is the lower.
            header = number
            while header + 1 in marked and header + 1 in table.grid.merged_down:
                header += 1
            corners.append(_Corner(is_alone, rank, header, marked[header]))
    return min(corners, default=None)


def _leftmost_columns_with(words: set[str], texts: dict[int, dict[int, str]]) -> dict[int, int]:
    """For each row that has one of the words, the first column in which it has."""
    leftmost = {}
    for number, row in texts.items():
        columns = [column for column, text in row.items() if text in words]
        if columns:
            leftmost[number] = min(columns)
    return leftmost


def _is_transposed(table: Table, corner: _Corner) -> bool:
    """Whether the headings run down from the corner, and its labels to the right.

    That is judged by the share of headings among the cells beside the corner, and under it.

        Primary  | Rich | Poor
        Terminal | T1   | T2
        Stock    | 60   | 120
    """
    corner_key = table.key_named(table.cell((corner.row, corner.column)), table.sheet.dims)
    beside, under = _texts_next_to(table.grid, corner)
    headings_beside = [text for text in beside if _is_heading(table, text, corner_key)]
    if len(headings_beside) == len(beside):
        return False

    headings_under = [text for text in under if _is_heading(table, text, corner_key)]
    if corner_key:
        headings_under = [text for text in headings_under if not table.knows(corner_key, text)]
    share_beside = len(headings_beside) / len(beside)
    share_under = len(headings_under) / max(len(under), 1)
    if headings_beside:
        return share_under > max(share_beside, 0.5)
    return share_under >= 0.5 or _are_labels_beside(table, corner_key, beside, under)


def _texts_next_to(grid: Grid, corner: _Corner) -> tuple[list[str], list[str]]:
    """The first texts to the right of the corner, and the first ones under it."""
    beside = (cell for column, cell in grid.rows[corner.row].items() if column > corner.column)
    rows_under = (cells for number, cells in grid.rows.items() if number > corner.row)
    under = (cells[corner.column] for cells in rows_under if corner.column in cells)
    return (
        [text_of(cell) for cell in islice(beside, _CELLS_SAMPLED)],
        [text_of(cell) for cell in islice(under, _CELLS_SAMPLED)],
    )


def _is_heading(table: Table, text: str, corner_key: str) -> bool:
    """Whether the text could head a column, in a table whose first column is `corner_key`."""
    dims = table.sheet.dims
    if table.key_named(text, (*dims, ITEM, VALUE)):
        return True
    if corner_key != ITEM and table.knows(ITEM, text):
        return True
    if table.heads_label_beside(text):
        return True
    other_dims = [dim for dim in dims if dim not in (corner_key, ITEM)]
    if any(table.knows(dim, text) for dim in other_dims):
        return True
    takes_any_period = TIME in other_dims and not table.labels[TIME].names
    return takes_any_period and bool(recognised(text))


def _are_labels_beside(table: Table, corner_key: str, beside: list[str], under: list[str]) -> bool:
    """Whether the corner's labels stand to its right: known ones, or a new list in one row.

    This row alone lists two products:

        Product | Fines | Lump
    """
    if table.sheet.lists and not under and not any(map(is_notes_heading, beside)):
        return True
    return bool(corner_key) and all(map(table.labels[corner_key].find, beside))


def _transpose(table: Table, corner: _Corner) -> None:
    """Swap rows and columns, from the corner's row down. Rows count from 1, and columns from 0."""
    table.grid = table.grid.turned(corner.row)
    table.header = corner.column + 1
    table.merged = {(column + 1, row - 1): first for (row, column), first in table.merged.items()}
    table.ledger = Ledger(table.grid, table.ledger.messages, table.could_be_data)


def _rows_below_header(table: Table) -> Iterator[Row]:
    """All but a row of units, and copies of the header such as a printout has on each page."""
    header = table.grid.rows[table.header]
    is_first = True
    for number, cells in table.grid.rows.items():
        if number <= table.header:
            continue
        keys = {key: text_of(cells.get(column)) for key, column in table.key_columns.items()}
        values = {column: cell for column, cell in cells.items() if column in table.columns}
        row = Row(number, keys, values)
        if cells == header:
            table.ledger.pass_over([(number, column) for column in cells], tr("repeats the header"))
        elif is_first and _is_row_of_units(table, row):
            _read_row_of_units(table, row)
        else:
            yield row
        is_first = False


def _is_row_of_units(table: Table, row: Row) -> bool:
    """Whether the row names no label, and has only units where values would be.

    Such a row counts only right under the header:

        Product | Jan | Feb
        Unit    | kt  | (kt)
    """
    for key, text in row.keys.items():
        if text in ("", "-"):
            continue
        if table.knows(key, text) or not table.key_named(text, [UNIT]):
            return False
    texts = [text_of(cell) for cell in row.cells.values()]
    return bool(texts) and all(map(_may_be_unit, texts))


def _may_be_unit(text: str) -> bool:
    """A known unit, a kind of period, any words in brackets, or a dash for no unit."""
    if rough_number(text) is not None:
        return False
    if period_counted(text):
        return True
    return bool(re.fullmatch(r"[(\[]\D*[)\]]|-", text)) or is_unit(text.strip("()[]"))


def _read_row_of_units(table: Table, row: Row) -> None:
    for column, cell in row.cells.items():
        unit = text_of(cell).strip("()[]")
        table.add_unit(column, unit, table.grid.place(row.number, column))
    table.ledger.use(row.number, [*row.cells, *table.key_columns.values()])
