"""Edits of the lists of records in a case: imposed blends and penalties."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr

from linoplan.case.labels import as_floats, as_label, as_labels
from linoplan.case.schema import STOCK
from linoplan.edit.common import (
    check_not_users_own,
    check_one_family,
    in_case_language,
)
from linoplan.errors import bad_input
from linoplan.io.checks.datasets import dims_in_use, labels_of, time_dim
from linoplan.io.checks.editing import Labels, editable, known_labels, spread
from linoplan.io.formats import raise_format_for
from linoplan.model.rules import inputs_on
from linoplan.text.language import tr


@in_case_language
def impose(
    case: xr.Dataset, primary: Labels, origin: Labels, product: Labels, period: Labels, mass: float
) -> xr.Dataset:
    """Fix the mass of one flow, in place of any mass that was imposed on it before.

    Parameters
    ----------
    case : xarray.Dataset
        The case to change.
    primary : label
        The ore.
    origin : label
        "stock", or the period in which the ore is made.
    product : label
        The product that it goes into.
    period : label
        The period in which it is delivered.
    mass : float
        The mass of the flow.

    Returns
    -------
    xarray.Dataset
        The changed copy.

    Raises
    ------
    InputError
        If a label is unknown, the ore and the product are of different families, or the ore would
        be used before it is made.

    Examples
    --------
    >>> from linoplan import edit, examples
    >>> case = edit.impose(examples.pfin4(), "PPri39", "stock", "PFin4", "Q1", 25)
    >>> case["imposed_primary"].values.tolist()
    ['PPri30', 'PPri39']
    """
    case = editable(case)
    time = time_dim(case)
    flow = {
        "primary": as_label(primary),
        "origin": as_label(origin),
        "product": as_label(product),
        "period": as_label(period),
    }
    known_labels(case, "primary", flow["primary"])
    known_labels(case, "product", flow["product"])
    known_labels(case, time, flow["period"])
    check_one_family(case, [flow["primary"]], [flow["product"]])
    if flow["origin"] != STOCK:
        known_labels(case, time, flow["origin"])
        _check_made_in_time(labels_of(case, time), flow["origin"], flow["period"])
    return _with_record(case, "imposed", flow, {"mass": _as_float(mass)})


def _check_made_in_time(periods: list[str], origin: str, period: str) -> None:
    if periods.index(origin) > periods.index(period):
        problem = tr(
            "ore made in {origin} cannot be used earlier, in {period}", origin=origin, period=period
        )
        raise bad_input("imposed_period", problem, tr("Use a later period or an earlier origin."))


@in_case_language
def penalize(
    case: xr.Dataset,
    product: Labels,
    parameter: Labels,
    rate: float,
    above: float | None = None,
    below: float | None = None,
) -> xr.Dataset:
    """Charge for each point by which a product's grade is above or below a level.

    The penalty takes the place of one with the same levels, and adds to those with others.

    Parameters
    ----------
    case : xarray.Dataset
        The case to change.
    product : label or list of labels
        The products.
    parameter : label or list of labels
        The parameters, such as "SiO2".
    rate : float
        The money charged for each unit of mass and point of grade.
    above, below : float, optional
        The levels beyond which it is charged. At least one must be given.

    Returns
    -------
    xarray.Dataset
        The changed copy.

    Raises
    ------
    InputError
        If no level is given, or a label is unknown.

    Examples
    --------
    >>> from linoplan import edit, examples
    >>> case = edit.penalize(examples.pfin4(), "PFin4", "SiO2", 1.5, above=4.5)
    >>> case["penalty_rate"].values.tolist()
    [1.5]
    """
    case = editable(case)
    if above is None and below is None:
        fix = tr("Give above, below or both.")
        raise bad_input("penalty_above", tr("a penalty needs a level"), fix)
    levels = {"above": _as_float(above), "below": _as_float(below)}
    for product_label in known_labels(case, "product", product):
        for parameter_label in known_labels(case, "parameter", parameter):
            key = {"product": product_label, "parameter": parameter_label, **levels}
            case = _with_record(case, "penalty", key, {"rate": _as_float(rate)})
    return case


@in_case_language
def remove_penalties(
    case: xr.Dataset, product: Labels = None, parameter: Labels = None
) -> xr.Dataset:
    """Remove the penalties of some products, on some parameters.

    Parameters
    ----------
    case : xarray.Dataset
        The case to change.
    product : label or list of labels, optional
        The products. By default, all of them.
    parameter : label or list of labels, optional
        The parameters. By default, all of them.

    Returns
    -------
    xarray.Dataset
        The changed copy.

    Raises
    ------
    InputError
        If the case has penalties, and a label is unknown.
    """
    case = editable(case)
    if "penalty" not in dims_in_use(case):
        return case
    case = with_record_dim(case, "penalty")
    gone = np.ones(case.sizes["penalty"], dtype=bool)
    for dim, labels in (("product", product), ("parameter", parameter)):
        if labels is not None:
            field = spread(case, f"penalty_{dim}", ["penalty"])
            gone &= field.isin(known_labels(case, dim, labels)).values
    return without_records(case, "penalty", gone)


def without_records(case: xr.Dataset, dim: str, gone: np.ndarray) -> xr.Dataset:
    """The case without the records along `dim` for which `gone` is true."""
    if not gone.any():
        return case
    return with_record_dim(case, dim).isel({dim: ~gone})


def with_record_dim(case: xr.Dataset, dim: str) -> xr.Dataset:
    """The case with its records along `dim`. A single one may have come with no dimension."""
    if dim in case.dims:
        return case
    fields = [field.name for field in inputs_on(dim) if field.name in case]
    return case.assign({name: case[name].expand_dims(dim) for name in fields})


def _with_record(
    case: xr.Dataset, dim: str, key: dict[str, Any], values: dict[str, float]
) -> xr.Dataset:
    """The case with one more record, in place of any that has the same `key`.

    `key` and `values` name fields without their dimension: "mass" for `imposed_mass`.
    """
    names = [field.name for field in inputs_on(dim)]
    raise_format_for(case, names[0])
    check_not_users_own(case, dim)
    case = with_record_dim(case, dim)
    old = {name: spread(case, name, [dim]).values for name in names}
    matches = [as_labels(old[f"{dim}_{field}"]) == as_label(key[field]) for field in key]
    is_kept = ~np.all(matches, axis=0)
    columns = {name: column[is_kept].tolist() for name, column in old.items()}
    for field, value in (key | values).items():
        columns[f"{dim}_{field}"].append(value)
    rest = case.drop_vars([*names, dim], errors="ignore")
    if dim in rest.dims:  # the user's own columns of the records
        rest = rest.isel({dim: is_kept}).pad({dim: (0, 1)})
    return rest.assign({name: (dim, np.array(column)) for name, column in columns.items()})


def _as_float(value: float | None) -> float:
    if value is None:
        return np.nan
    return float(as_floats(np.asarray(value)).item())
