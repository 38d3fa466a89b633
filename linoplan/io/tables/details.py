"""What no planner types: each variable's order of dimensions, type and attributes.

With this table a conversion loses nothing. It never changes a value, so it may be deleted, or
left as it is when values are edited.
"""

from __future__ import annotations

import json
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import xarray as xr

from linoplan.case.labels import as_floats, as_labels, format_of
from linoplan.case.schema import RECORDS
from linoplan.io.cells.grid import text_of
from linoplan.io.checks.checked_case import check_format_version
from linoplan.io.checks.datasets import built_in, dims_in_use
from linoplan.io.formats import MARK, SETTINGS
from linoplan.io.layout import ITEM, VALUE, word
from linoplan.io.tables.escaping import protected, unescaped
from linoplan.io.tables.table import Table
from linoplan.model.rules import LABELLED_DIMS
from linoplan.text.language import tr

CASE_ITSELF = "(case)"


def details_rows(
    case: xr.Dataset, read_back: dict[str, tuple[str, ...]], language: str
) -> list[list[Any]]:
    """`read_back` gives the dimensions that the other tables will give each input variable."""
    attrs, ours = dict(case.attrs), built_in(case)
    for key, since in SETTINGS.items():
        if isinstance(attrs.get(key), str) and attrs[key] and since <= format_of(case):
            del attrs[key]  # it is in the settings
    labelled = {*case.coords, *dims_in_use(case).intersection((*LABELLED_DIMS, *RECORDS))}
    whole = {
        "attrs": attrs,
        "unlabelled": [dim for dim in case.dims if dim not in labelled],
        "empty": [dim for dim, size in case.sizes.items() if not size],
    }
    details: dict[Any, dict[str, Any]] = {CASE_ITSELF: whole}
    for name, variable in case.variables.items():
        kind = "text" if variable.dtype.kind in "UOT" else str(variable.dtype)
        is_text = name in case.dims or (name in ours and ours[name].kind.is_text)
        usual = "text" if is_text else "float64"
        is_coordinate = name in case.coords and name not in case.dims
        details[name] = {"attrs": variable.attrs, "coordinate": is_coordinate}
        if kind != usual or (name not in case.dims and read_back.get(str(name)) != variable.dims):
            details[name] |= {"type": kind, "dims": list(variable.dims)}
        if name in RECORDS and name in case.dims:
            details[name] |= {"type": kind, "labels": as_labels(variable.values).tolist()}
    rows = []
    for name, detail in details.items():
        if kept := {key: value for key, value in detail.items() if value or key == "dims"}:
            text = json.dumps(kept, default=_jsonable, ensure_ascii=False)
            rows.append([protected(str(name)), text])
    return [[word(ITEM, language), word(VALUE, language)], *rows] if rows else []


def marked_format(table: Table) -> float | None:
    attrs = dict(read_details(table)).get(CASE_ITSELF, {}).get("attrs", {})
    if MARK not in attrs:
        return None
    check_format_version(attrs[MARK], table.grid.place())
    return float(attrs[MARK])


def restore_details(table: Table | None, case: xr.Dataset) -> xr.Dataset:
    details = dict(read_details(table))
    whole = details.pop(CASE_ITSELF, {})
    case.attrs = dict(whole.get("attrs", {})) | case.attrs
    sizes = dict.fromkeys(whole.get("empty", []), 0) | dict(case.sizes)
    for name, detail in details.items():
        if variable := _restored(name, detail, case, sizes):
            case = (case.assign_coords if name in sizes else case.assign)({name: variable})
            case = case.set_coords(name) if detail.get("coordinate") else case
    return case.drop_vars(whole.get("unlabelled", []), errors="ignore")


def _restored(
    name: str, detail: dict[str, Any], case: xr.Dataset, sizes: dict[Any, int]
) -> tuple[Any, ...] | None:
    dims, kind = detail.get("dims"), detail.get("type")
    if name in case.variables:
        variable = case.variables[name].to_base_variable()
    elif "labels" in detail and len(detail["labels"]) == sizes.get(name):
        variable = xr.Variable(name, np.array(detail["labels"], dtype=str))
    elif dims is not None and set(dims) <= sizes.keys() and (name not in sizes or not sizes[name]):
        variable = xr.Variable((), "" if kind == "text" else np.nan)  # it has no value anywhere
    else:
        return None
    if dims is not None and set(variable.dims) <= set(dims) <= sizes.keys():
        variable = variable.set_dims({dim: sizes[dim] for dim in dims})
    return variable.dims, _cast(np.array(variable.values), kind), detail.get("attrs", {})


def _cast(values: np.ndarray, kind: str | None) -> np.ndarray:
    """In the type that it had, unless that would now change a value."""
    if kind in (None, "text"):
        return values
    with suppress(ValueError, TypeError), np.errstate(all="ignore"):
        cast = values.astype(kind)
        if values.dtype.kind == "f":
            # A float32 stands in the tables as it was typed, or with all of its digits.
            is_kept = (as_floats(cast) == values) | (cast.astype(float) == values)
            is_same = bool((is_kept | (np.isnan(cast.astype(float)) & np.isnan(values))).all())
        else:
            is_same = bool((as_labels(cast) == as_labels(values)).all())
        if is_same:
            return cast
    return values


def read_details(table: Table | None) -> Iterator[tuple[str, dict[str, Any]]]:
    if table is None or (column := table.value_column()) is None:
        return
    for row in table.rows:
        try:
            detail = json.loads(text_of(row.cells.get(column)) or "{}")
        except ValueError:
            detail = None
        if isinstance(detail, dict):
            if detail:
                table.ledger.use(row.number, [table.key_columns[ITEM], column])
            yield unescaped(row.keys[ITEM]), detail
        else:
            table.error(
                row.number, column, tr("is not as linoplan wrote it"), tr("Delete the row.")
            )


def _jsonable(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else str(value)
