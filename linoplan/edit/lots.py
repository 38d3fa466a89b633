"""Edits that add and remove an ore's opening lots."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr

from linoplan.case.labels import as_label
from linoplan.case.schema import STOCK
from linoplan.edit.common import in_case_language, name_taken
from linoplan.edit.records import imposed_on, with_record, without_records
from linoplan.edit.totals import changing_lots
from linoplan.io.checks.checked_case import unchecked
from linoplan.io.checks.editing import Labels, assign, editable, known_labels, records_with


@in_case_language
def add_lot(
    case: xr.Dataset,
    primary: Labels,
    name: Labels,
    mass: float,
    grade: Any = None,
    *,
    port_mass: float | None = None,
    age: float | None = None,
    cost: float | None = None,
) -> xr.Dataset:
    """Add an opening lot to an ore, on top of the stock that it has.

    A stock that is not given lot by lot stays, as the lot "stock". The ore's `stock` and
    `stock_grade`, where they are given, become the new totals.

    Parameters
    ----------
    case : xarray.Dataset
        The case to change.
    primary : label
        The ore.
    name : label
        The lot's name, which is the origin of its flows.
    mass : float
        Its mass, at the mine and at the port together.
    grade : dict, or any value that `set_value` takes, optional
        Its grades at the mine. One that is not given is the ore's `stock_grade`.
    port_mass : float, optional
        The part of it that is already at the port.
    age : float, optional
        The periods that it has waited, for `holding_cost`.
    cost : float, optional
        What a unit of it has cost. That counts in the margin, and changes no decision.

    Returns
    -------
    xarray.Dataset
        The changed copy.

    Raises
    ------
    InputError
        If the ore is unknown, the name is empty, a period or another of the ore's lots, or a
        value does not fit.

    Examples
    --------
    >>> from linoplan import edit, examples
    >>> case = edit.add_lot(examples.pfin4(), "PPri39", "north", 40, {"Fe": 66.5})
    >>> case["opening_origin"].values.tolist()
    ['stock', 'north']
    """
    case = editable(case)
    (ore,) = known_labels(case, "primary", as_label(primary))
    label = as_label(name)
    before = unchecked(case)
    position = before.position("primary", ore)
    has_records = before.opening.has_records[position]
    plain_stock = 0.0 if has_records else before["stock"][position]
    taken = before.opening.names_of(position) if has_records or plain_stock else []
    if label in ("", *taken, *before.periods):
        raise name_taken("opening_origin", label)

    def with_lot(case: xr.Dataset) -> xr.Dataset:
        if plain_stock:
            case = _with_lot(case, ore, STOCK, {"mass": plain_stock})
        values = {"mass": mass, "grade": grade, "port_mass": port_mass, "age": age, "cost": cost}
        return _with_lot(case, ore, label, values)

    return changing_lots(case, with_lot)


def _with_lot(case: xr.Dataset, ore: str, name: str, values: dict[str, Any]) -> xr.Dataset:
    case = with_record(case, "opening", {"primary": ore, "origin": name}, {})
    last_record = {"opening": case.sizes["opening"]}
    for field, value in values.items():
        if value is not None:
            assign(case, f"opening_{field}", value, last_record)
    return case


@in_case_language
def remove_lot(case: xr.Dataset, primary: Labels = None, name: Labels = None) -> xr.Dataset:
    """Remove opening lots, with the blends that are imposed on them.

    Each ore's `stock` and `stock_grade`, where they are given, become the totals of what is left.

    Parameters
    ----------
    case : xarray.Dataset
        The case to change.
    primary : label or list of labels, optional
        The ores. By default, all of them.
    name : label or list of labels, optional
        The lots' names. By default, all the lots of those ores.

    Returns
    -------
    xarray.Dataset
        The changed copy.

    Raises
    ------
    InputError
        If the case has no such lot.

    Examples
    --------
    >>> from linoplan import edit, examples
    >>> case = edit.add_lot(examples.pfin4(), "PPri39", "north", 40)
    >>> case = edit.remove_lot(case, "PPri39", "stock")
    >>> case["stock"].sel(primary="PPri39").item()
    40.0
    """
    case = editable(case)
    asked = {"primary": primary, "origin": name}
    fields = {field: labels for field, labels in asked.items() if labels is not None}
    return without_lots(case, records_with(case, "opening", fields))


def without_lots(case: xr.Dataset, gone: np.ndarray) -> xr.Dataset:
    """The case without the lots for whose records `gone` is true."""

    def without(case: xr.Dataset) -> xr.Dataset:
        case = without_records(case, "imposed", imposed_on(unchecked(case), gone))
        return without_records(case, "opening", gone)

    return changing_lots(case, without)
