"""Edits of the lists of records in a case: imposed blends and penalties."""

from __future__ import annotations

from itertools import compress
from typing import Any

import numpy as np
import xarray as xr

from linoplan.case.case import Case
from linoplan.case.labels import as_floats, as_label, as_labels
from linoplan.case.opening import record_origins
from linoplan.edit.common import (
    check_not_users_own,
    check_one_family,
    in_case_language,
)
from linoplan.errors import bad_input
from linoplan.io.checks.checked_case import unchecked
from linoplan.io.checks.datasets import dims_in_use, labels_of, time_dim
from linoplan.io.checks.editing import Labels, editable, known_labels, spread, with_record_dim
from linoplan.io.formats import raise_format_for
from linoplan.model.rules import inputs_on
from linoplan.model.rules.imposed import no_such_lot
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
        One of the ore's opening lots, or the period in which it is made. "stock" is the lot of an
        ore that has just one.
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
    periods = labels_of(case, time)
    if flow["origin"] in periods:
        _check_made_in_time(periods, flow["origin"], flow["period"])
    else:
        flow["origin"] = _lot_meant(unchecked(case), flow["primary"], flow["origin"])
    return with_record(case, "imposed", flow, {"mass": _as_float(mass)})


def _lot_meant(case: Case, ore: str, origin: str) -> str:
    primary = case.position("primary", ore)
    lots = case.opening.names_of(primary)
    lot = case.opening.origin_meant(primary, origin)
    if lot not in lots:
        raise bad_input("imposed_origin", *no_such_lot(ore, origin, lots))
    return lot


def imposed_on(case: Case, chosen: np.ndarray) -> np.ndarray:
    """By imposed blend: whether it takes one of the lots for whose records `chosen` is true."""
    lots = set(compress(zip(case["opening_primary"], record_origins(case), strict=True), chosen))
    sources = zip(case["imposed_primary"], case["imposed_origin"], strict=True)
    return np.array([source in lots for source in sources], dtype=bool)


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
            case = with_record(case, "penalty", key, {"rate": _as_float(rate)})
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


def with_record(
    case: xr.Dataset, dim: str, key: dict[str, Any], values: dict[str, float]
) -> xr.Dataset:
    """The case with one more record, in place of any that has the same `key`.

    `key` and `values` name fields without their dimension: "mass" for `imposed_mass`. The new
    record's other fields are blank.
    """
    raise_format_for(case, inputs_on(dim)[0].name)
    check_not_users_own(case, dim)
    case = with_record_dim(case, dim)
    new = {f"{dim}_{field}": value for field, value in (key | values).items()}
    old = {name: spread(case, name, [dim]).values for name in new}
    matches = [as_labels(old[f"{dim}_{field}"]) == as_label(key[field]) for field in key]
    is_kept = ~np.all(matches, axis=0)
    columns = {name: [*old[name][is_kept].tolist(), new[name]] for name in new}

    others = [field.name for field in inputs_on(dim) if field.name in case.keys() - new.keys()]
    rest = case.assign({name: spread(case, name, [dim]).variable for name in others})
    rest = rest.drop_vars([*new, dim], errors="ignore")
    if dim in rest.dims:  # the other fields, and the user's own columns of the records
        rest = rest.isel({dim: is_kept}).pad({dim: (0, 1)})
    return rest.assign({name: (dim, np.array(column)) for name, column in columns.items()})


def _as_float(value: float | None) -> float:
    if value is None:
        return np.nan
    return float(as_floats(np.asarray(value)).item())
