"""The table of the user's own variables, which may have dimensions of their own."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np
import xarray as xr

from linoplan.case.labels import as_label, as_labels
from linoplan.io.tables.details import read_details
from linoplan.io.tables.draft import Draft
from linoplan.io.tables.escaping import escaped, is_notes_heading, protected, unescaped
from linoplan.io.tables.grid import text_of
from linoplan.io.tables.layout import (
    ITEM,
    VALUE,
    plain,
    word,
)
from linoplan.io.tables.matching import Labels
from linoplan.io.tables.numbers import BadCell
from linoplan.io.tables.table import Table
from linoplan.schema import TIME, VARIABLES
from linoplan.wording import choose_from


def own_data_rows(case: xr.Dataset, language: str) -> list[list[Any]]:
    """A row for each value of the user's own variables, and a column for each dimension."""
    own = {
        str(name): v
        for name, v in case.variables.items()
        if name not in VARIABLES and name not in case.dims
    }
    dims = list(dict.fromkeys(str(dim) for variable in own.values() for dim in variable.dims))
    labels = {dim: [escaped(label) for label in _labels(case, dim)] for dim in dims}
    for dim, names in labels.items():
        folded = [plain(name) for name in names]
        if len(set(folded)) == len(folded):
            labels[dim] = [protected(label) for label in _labels(case, dim)]
    rows: list[list[Any]] = [
        [word(ITEM, language), word(VALUE, language), *map(_own_heading, dims)]
    ]
    for name, variable in own.items():
        for index, value in np.ndenumerate(variable.values):
            at = {
                str(dim): labels[str(dim)][i] for dim, i in zip(variable.dims, index, strict=True)
            }
            rows.append([protected(name), _own_cell(value), *(at.get(dim) for dim in dims)])
    return rows if own else []


def read_own_data(
    table: Table | None, case: xr.Dataset, draft: Draft, details: Table | None
) -> xr.Dataset:
    column = table.value_column() if table else None
    if table is None or column is None:
        return case
    dims = {
        c: unescaped(text)
        for c, text in table.columns.items()
        if c != column and not is_notes_heading(text) and any(c in row.cells for row in table.rows)
    }
    labels = {
        d: draft.labels[TIME if d == draft.time else d] for d in dims.values() if d in case.dims
    }
    closed = set(labels)
    table.ledger.use(table.header, dims)
    entries: dict[str, dict[tuple[tuple[str, int], ...], tuple[int, Any]]] = {}
    for row in table.rows:
        name, at = unescaped(row.keys[ITEM]), []
        for c in sorted(dims.keys() & row.cells.keys()):
            text, known = text_of(row.cells[c]), labels.setdefault(dims[c], Labels())
            label = known.find(text) if dims[c] in closed else known.found_or_added(text)
            if label is None:
                table.error(
                    row.number, c, f"unknown {dims[c]} {text!r}", choose_from(text, known.names)
                )
            at.append((dims[c], known.position.get(label or "", 0)))
        cells = entries.setdefault(name, {})
        first = next(iter(cells), at)
        if (
            name in case.variables
            or name in dims.values()
            or name in VARIABLES
            or tuple(at) in cells
        ):
            table.error(
                row.number,
                table.key_columns[ITEM],
                f"duplicate row, or a name in use: {name}",
                "Keep or rename one.",
            )
        elif [dim for dim, _ in first] != [dim for dim, _ in at]:
            odd = {dim for dim, _ in first} ^ {dim for dim, _ in at}
            where = next(c for c, dim in dims.items() if dim in odd or not odd)
            other = table.grid.place(next(iter(cells.values()))[0], where)
            problem = f"{name} has other labels than at {other}"
            table.error(row.number, where, problem, "Fill in the same columns.")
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
            numbers = [
                np.nan if c is None else draft.numbers(table).read(c, None) for c in cells.flat
            ]
            return np.reshape(numbers, cells.shape)
    return np.array([unescaped(cell) for cell in cells.flat], dtype=str).reshape(cells.shape)


def _labels(case: xr.Dataset, dim: str) -> list[str]:
    if dim == "imposed":
        return [str(i + 1) for i in range(case.sizes[dim])]
    return as_labels(case[dim].values).tolist()


def _own_heading(dim: str) -> str:
    return escaped(dim) if is_notes_heading(dim) else protected(dim)


def _own_cell(value: Any) -> Any:
    if isinstance(value, np.integer | np.floating | np.bool_) and not isinstance(
        value, np.timedelta64
    ):
        return None if np.isnan(value) else float(value)
    return protected(as_label(value))
