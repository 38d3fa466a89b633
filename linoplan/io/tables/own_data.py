"""The table of the user's own variables, which may have dimensions of their own."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np
import xarray as xr

from linoplan.case.labels import as_floats, as_labels, as_text
from linoplan.case.schema import RECORDS, TIME
from linoplan.io.cells.grid import BadCell, text_of
from linoplan.io.checks.datasets import dims_in_use, own_variables
from linoplan.io.layout import ITEM, VALUE, plain, word
from linoplan.io.released_names import first_format
from linoplan.io.tables.details import read_details
from linoplan.io.tables.draft import Draft
from linoplan.io.tables.escaping import escaped, is_notes_heading, protected, unescaped
from linoplan.io.tables.label_matching import Labels
from linoplan.io.tables.table import Table
from linoplan.model.rules import INPUTS
from linoplan.text.language import tr
from linoplan.text.wording import choose_from


def own_data_rows(case: xr.Dataset, language: str) -> list[list[Any]]:
    """A row for each value of the user's own variables, and a column for each dimension."""
    own = own_variables(case)
    dims = list(dict.fromkeys(dim for name in own for dim in case.variables[name].dims))
    labels = {dim: _labels(case, str(dim)) for dim in dims}
    headings = [escaped(d) if is_notes_heading(d) else protected(d) for d in map(str, dims)]
    rows: list[list[Any]] = [[word(ITEM, language), word(VALUE, language), *headings]]
    for name in own:
        variable = case.variables[name]
        for index, value in np.ndenumerate(variable.values):
            at = {dim: labels[dim][i] for dim, i in zip(variable.dims, index, strict=True)}
            rows.append([protected(name), _own_cell(value), *map(at.get, dims)])
    return rows if own else []


def read_own_data(
    table: Table | None, case: xr.Dataset, draft: Draft, details: Table | None, version: float
) -> xr.Dataset:
    if table is None or (column := table.value_column()) is None:
        return case
    filled = {c for row in table.rows for c in row.cells} - {column}
    headings = table.columns.items()
    dims = {
        c: unescaped(text) for c, text in headings if c in filled and not is_notes_heading(text)
    }
    closed = {dim for dim in dims.values() if dim in case.dims}
    labels = {dim: draft.labels[TIME if dim == draft.time else dim] for dim in closed}
    table.ledger.use(table.header, dims)
    taken = {
        *case.variables,
        *dims.values(),
        *(n for n, i in INPUTS.items() if first_format(i) <= version),
    }
    entries: dict[str, dict[tuple[tuple[str, int], ...], tuple[int, Any]]] = {}
    for row in table.rows:
        name, at = unescaped(row.keys[ITEM]), []
        for c in sorted(dims.keys() & row.cells.keys()):
            text, known = text_of(row.cells[c]), labels.setdefault(dims[c], Labels())
            label = known.find(text) if dims[c] in closed else known.found_or_added(text)
            if label is None:
                fix = choose_from(text, known.names)
                table.error(
                    row.number, c, tr("unknown {noun} {text!r}", noun=dims[c], text=text), fix
                )
            at.append((dims[c], known.position.get(label or "", 0)))
        cells = entries.setdefault(name, {})
        first = next(iter(cells), at)
        if name in taken or tuple(at) in cells:
            problem = tr("duplicate row, or a name in use: {name}", name=name)
            table.refuse(row, ITEM, problem, tr("Keep or rename one."))
        elif [dim for dim, _ in first] != [dim for dim, _ in at]:
            odd = {dim for dim, _ in first} ^ {dim for dim, _ in at}
            where = next(c for c, dim in dims.items() if dim in odd or not odd)
            other = table.grid.place(next(iter(cells.values()))[0], where)
            problem = tr("{name} has other labels than at {place}", name=name, place=other)
            table.error(row.number, where, problem, tr("Fill in the same columns."))
        else:
            cells[tuple(at)] = row.number, row.cells.get(column)
            table.ledger.use(row.number, [table.key_columns[ITEM], column, *dims])

    case = case.assign_coords(
        {d: np.array(v.names, dtype=str) for d, v in labels.items() if d not in closed}
    )
    types = {name: detail.get("type") for name, detail in read_details(details)}
    for name, cells in entries.items():
        if cells:
            own_dims = [dim for dim, _ in next(iter(cells))]
            values = np.full([case.sizes[dim] for dim in own_dims], None, dtype=object)
            for at_labels, (_, cell) in cells.items():
                values[tuple(i for _, i in at_labels)] = cell
            is_text = str(types.get(name)).startswith(("text", "datetime"))
            case[name] = own_dims, _own_values(values, table, draft, is_text)
            draft.places.add_table(name, table.grid)
    return case


def _own_values(cells: np.ndarray, table: Table, draft: Draft, is_text: bool) -> np.ndarray:
    if not is_text:
        with suppress(BadCell):
            read = draft.numbers(table).read
            numbers = [np.nan if cell is None else read(cell, None) for cell in cells.flat]
            return np.reshape(numbers, cells.shape)
    return np.array([unescaped(cell) for cell in cells.flat], dtype=str).reshape(cells.shape)


def _labels(case: xr.Dataset, dim: str) -> list[str]:
    if dim in RECORDS and dim in dims_in_use(case):
        return [str(i + 1) for i in range(case.sizes[dim])]
    labels = as_labels(case[dim].values).tolist()
    are_distinct = len({plain(escaped(label)) for label in labels}) == len(labels)
    return list(map(protected if are_distinct else escaped, labels))


def _own_cell(value: Any) -> Any:
    if isinstance(value, np.generic) and value.dtype.kind in "fiub":
        return None if np.isnan(value) else as_floats(np.asarray(value)).item()
    return protected(as_text(value))
