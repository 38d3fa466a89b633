"""The hidden table Details: each variable's order of dimensions, type and attributes.

No planner types these, but with them a conversion from NetCDF and back loses nothing. Each row is
a name and a JSON object. The table never changes a value, so it may be deleted, or left as it is
when values are edited.
"""

from __future__ import annotations

import json
from collections.abc import Hashable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import xarray as xr

from linoplan.case.labels import as_floats, as_labels, format_of
from linoplan.case.schema import RECORDS
from linoplan.io.cells.grid import text_of
from linoplan.io.checks.datasets import dims_in_use
from linoplan.io.formats import MARK, built_in, check_format_version
from linoplan.io.layout import ITEM, VALUE, word
from linoplan.io.released_names import SETTINGS
from linoplan.io.tables.escaping import protected, unescaped
from linoplan.io.tables.table import Table
from linoplan.model.rules import LABELLED_DIMS
from linoplan.text.language import tr

CASE_ITSELF = "(case)"
"""The name of the row that is about the whole dataset."""

Detail = dict[str, Any]


def details_rows(
    case: xr.Dataset, read_back: dict[str, tuple[str, ...]], language: str
) -> list[list[Any]]:
    """The table, or no rows if it has nothing to say.

    `read_back` gives the dimensions that the other tables will give each input variable.
    """
    text_inputs = {name for name, variable in built_in(case).items() if variable.kind.is_text}
    details: dict[Hashable, Detail] = {CASE_ITSELF: _detail_of_case(case)}
    for name in case.variables:
        details[name] = _detail_of_variable(case, name, name in text_inputs, read_back)
    rows = []
    for name, detail in details.items():
        # Empty dims are kept: they say that the variable is a single value.
        kept = {key: value for key, value in detail.items() if value or key == "dims"}
        if kept:
            text = json.dumps(kept, default=_jsonable, ensure_ascii=False)
            rows.append([protected(str(name)), text])
    if not rows:
        return []
    return [[word(ITEM, language), word(VALUE, language)], *rows]


def _detail_of_case(case: xr.Dataset) -> Detail:
    attrs = dict(case.attrs)
    for key, first_format in SETTINGS.items():
        is_text = isinstance(attrs.get(key), str) and attrs[key] != ""
        if is_text and first_format <= format_of(case):
            del attrs[key]  # the table Settings holds it
    listed_dims = dims_in_use(case).intersection((*LABELLED_DIMS, *RECORDS))
    labelled = {*case.coords, *listed_dims}
    return {
        "attrs": attrs,
        "unlabelled": [dim for dim in case.dims if dim not in labelled],
        "empty": [dim for dim, size in case.sizes.items() if not size],
    }


def _detail_of_variable(
    case: xr.Dataset, name: Hashable, is_text_input: bool, read_back: dict[str, tuple[str, ...]]
) -> Detail:
    """Its type and dimensions are given only if the other tables would not bring them back."""
    variable = case.variables[name]
    is_dim = name in case.dims
    detail: Detail = {"attrs": variable.attrs, "coordinate": name in case.coords and not is_dim}
    own_type = "text" if variable.dtype.kind in "UOT" else str(variable.dtype)
    type_read_back = "text" if is_dim or is_text_input else "float64"
    keeps_dims = is_dim or read_back.get(str(name)) == variable.dims
    if own_type != type_read_back or not keeps_dims:
        detail["type"] = own_type
        detail["dims"] = list(variable.dims)
    repeated_over = RECORDS.keys() & read_back.get(str(name), ())
    detail["repeated"] = bool(repeated_over - set(variable.dims))
    if is_dim and name in RECORDS:  # their tables have no column of labels
        detail["type"] = own_type
        detail["labels"] = as_labels(variable.values).tolist()
    return detail


def _jsonable(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else str(value)


def read_details(table: Table | None) -> Iterator[tuple[str, Detail]]:
    """Each row's name and detail."""
    if table is None:
        return
    column = table.value_column()
    if column is None:
        return
    for row in table.rows:
        try:
            detail = json.loads(text_of(row.cells.get(column)) or "{}")
        except ValueError:
            detail = None
        if not isinstance(detail, dict):
            problem = tr("is not as linoplan wrote it")
            table.error(row.number, column, problem, tr("Delete the row."))
            continue
        if detail:
            table.ledger.use(row.number, [table.key_columns[ITEM], column])
        yield unescaped(row.keys[ITEM]), detail


def marked_format(table: Table) -> float | None:
    """The format version that the tables are marked with, if they are."""
    details = dict(read_details(table))
    attrs = details.get(CASE_ITSELF, {}).get("attrs", {})
    if MARK not in attrs:
        return None
    check_format_version(attrs[MARK], table.grid.place())
    return float(attrs[MARK])


def restore_details(table: Table | None, case: xr.Dataset) -> xr.Dataset:
    """Give a case that was read from the other tables its types, dimensions and attributes."""
    details = dict(read_details(table))
    of_case = details.pop(CASE_ITSELF, {})
    case.attrs = dict(of_case.get("attrs", {})) | case.attrs
    sizes = dict.fromkeys(of_case.get("empty", []), 0) | dict(case.sizes)
    for name, detail in details.items():
        variable = _variable_to_restore(name, detail, case, sizes)
        if variable is None:
            continue
        restored = {name: _restored(variable, detail, sizes)}
        is_dim = name in sizes
        case = case.assign_coords(restored) if is_dim else case.assign(restored)
        if detail.get("coordinate"):
            case = case.set_coords(name)
    return case.drop_vars(of_case.get("unlabelled", []), errors="ignore")


def _variable_to_restore(
    name: str, detail: Detail, case: xr.Dataset, sizes: dict[Any, int]
) -> xr.Variable | None:
    """As it was read, or made anew if no table holds it. None if the detail no longer fits."""
    if name in case.variables:
        return case.variables[name].to_base_variable()
    if "labels" in detail and len(detail["labels"]) == sizes.get(name):
        return xr.Variable(name, np.array(detail["labels"], dtype=str))
    dims = detail.get("dims")
    dims_exist = dims is not None and set(dims) <= sizes.keys()
    needs_labels = sizes.get(name, 0) > 0
    if not dims_exist or needs_labels:
        return None
    no_value = "" if detail.get("type") == "text" else np.nan
    return xr.Variable((), no_value)


def _restored(variable: xr.Variable, detail: Detail, sizes: dict[Any, int]) -> tuple[Any, ...]:
    """Its dimensions, values and attributes."""
    dims = detail.get("dims")
    if dims is not None and detail.get("repeated"):
        variable = _without_repeats(variable, dims)
    if dims is not None and set(variable.dims) <= set(dims) <= sizes.keys():
        variable = variable.set_dims({dim: sizes[dim] for dim in dims})
    values = _cast(np.array(variable.values), detail.get("type"))
    return variable.dims, values, detail.get("attrs", {})


def _without_repeats(variable: xr.Variable, dims: list[str]) -> xr.Variable:
    """One value for all records is written in each row. If they still agree, it is one again."""
    for dim in RECORDS.keys() & variable.dims:
        if dim in dims or not variable.sizes[dim]:
            continue
        first = variable.isel({dim: 0})
        if variable.broadcast_equals(first):
            return first
    return variable


def _cast(values: np.ndarray, dtype: str | None) -> np.ndarray:
    """In the type that it had, unless that would now change a value."""
    if dtype is None or dtype == "text":
        return values
    with suppress(ValueError, TypeError), np.errstate(all="ignore"):
        cast = values.astype(dtype)
        if _keeps_values(values, cast):
            return cast
    return values


def _keeps_values(values: np.ndarray, cast: np.ndarray) -> bool:
    if values.dtype.kind != "f":
        return bool((as_labels(cast) == as_labels(values)).all())
    # A float32 stands in the tables as it was typed, or with all of its digits.
    as_typed = as_floats(cast)
    with_all_digits = cast.astype(float)
    both_missing = np.isnan(with_all_digits) & np.isnan(values)
    is_kept = (as_typed == values) | (with_all_digits == values) | both_missing
    return bool(is_kept.all())
