"""Edits that set the values of an input."""

from __future__ import annotations

from typing import Any

import xarray as xr

from linoplan.case.labels import label_list
from linoplan.edit.common import (
    check_one_family,
    in_case_language,
    yielded_ores,
)
from linoplan.edit.totals import changing_input
from linoplan.errors import bad_input
from linoplan.io.checks.checked_case import unchecked
from linoplan.io.checks.datasets import time_dim
from linoplan.io.checks.editing import Labels, assign, editable, known_labels, spread
from linoplan.text.language import tr
from linoplan.text.wording import listing


@in_case_language
def set_value(case: xr.Dataset, variable: str, value: Any, /, **where: Labels) -> xr.Dataset:
    """Set a variable, or part of it.

    Parameters
    ----------
    case : xarray.Dataset
        The case to change.
    variable : str
        The name of an input, or of a variable of your own that the case has.
    value : number, str, dict, list, pandas or xarray object, or None
        One value for all the chosen cells, a dict by label, or a list in the order of the labels.
        None means 'not given'.
    **where : label or list of labels
        The cells to set, by dimension. Along a dimension that is left out, all are set. Records
        are chosen by their number from 1, as in `imposed=2`, or by their fields, as in
        `primary="Fines", origin="north"` for an opening lot. An ore's `stock` and `stock_grade`
        follow a change to one of its lots.

    Returns
    -------
    xarray.Dataset
        The changed copy.

    Raises
    ------
    InputError
        If the variable or a label is unknown, or the value does not fit in shape, type or unit.

    Examples
    --------
    >>> from linoplan import edit, examples
    >>> case = edit.set_value(examples.pfin4(), "demand", 400, quarter="Q2")
    >>> case = edit.set_value(case, "demand", {"Q3": 0, "Q4": 100})
    >>> case["demand"].sel(product="PFin4").values.tolist()
    [307.0, 400.0, 0.0, 100.0]
    """
    return changing_input(case, variable, lambda copy: assign(copy, variable, value, where))


@in_case_language
def allow(case: xr.Dataset, primary: Labels, product: Labels) -> xr.Dataset:
    """Allow each of some ores into each of some products.

    Parameters
    ----------
    case : xarray.Dataset
        The case to change.
    primary : label or list of labels
        The ores.
    product : label or list of labels
        The products.

    Returns
    -------
    xarray.Dataset
        The changed copy.

    Raises
    ------
    InputError
        If a label is unknown, or an ore and a product are of different families.
    """
    case = set_value(case, "allowed", 1, primary=primary, product=product)
    check_one_family(case, label_list(primary), label_list(product))
    # An empty cell allows its pair too, but a table of only ones and blanks draws a warning.
    return case.assign(allowed=case["allowed"].fillna(1))


@in_case_language
def forbid(case: xr.Dataset, primary: Labels, product: Labels) -> xr.Dataset:
    """Keep each of some ores out of each of some products. An imposed blend still holds.

    Parameters
    ----------
    case : xarray.Dataset
        The case to change.
    primary : label or list of labels
        The ores.
    product : label or list of labels
        The products.

    Returns
    -------
    xarray.Dataset
        The changed copy.

    Raises
    ------
    InputError
        If a label is unknown.

    Examples
    --------
    >>> from linoplan import edit, examples
    >>> case = edit.forbid(examples.pfin4(), "PPri39", "PFin4")
    >>> case["allowed"].sel(primary="PPri39", product="PFin4").item()
    0.0
    """
    return set_value(case, "allowed", 0, primary=primary, product=product)


@in_case_language
def pin(
    case: xr.Dataset, product: Labels, parameter: Labels, grade: float | None, period: Labels = None
) -> xr.Dataset:
    """Hold a product's grade at an exact value.

    Parameters
    ----------
    case : xarray.Dataset
        The case to change.
    product : label or list of labels
        The products.
    parameter : label or list of labels
        The parameters, such as "Fe".
    grade : float or None
        The grade to hold. None removes the pin.
    period : label or list of labels, optional
        The periods in which it holds. By default it holds for the mean over the horizon.

    Returns
    -------
    xarray.Dataset
        The changed copy.

    Raises
    ------
    InputError
        If a label is unknown.

    Examples
    --------
    >>> from linoplan import edit, examples
    >>> case = edit.pin(examples.pfin4(), "PFin4", "Fe", 66.2, period="Q2")
    >>> case["pinned_grade"].sel(product="PFin4", parameter="Fe", quarter="Q2").item()
    66.2
    """
    where = {"product": product, "parameter": parameter}
    if period is None:
        return set_value(case, "pinned_mean_grade", grade, **where)
    where[time_dim(case)] = period
    return set_value(case, "pinned_grade", grade, **where)


@in_case_language
def use_up(case: xr.Dataset, primary: Labels, mass: float | None = None) -> xr.Dataset:
    """Make the plan use an exact mass of an ore over the horizon.

    Parameters
    ----------
    case : xarray.Dataset
        The case to change.
    primary : label or list of labels
        The ores.
    mass : float, optional
        The mass to use of each. By default, all of its stock and production.

    Returns
    -------
    xarray.Dataset
        The changed copy.

    Raises
    ------
    InputError
        If an ore is unknown, or no mass is given for one that a process yields.

    Examples
    --------
    >>> from linoplan import edit, examples
    >>> case = edit.use_up(examples.pfin4(), "PPri39")
    >>> case["must_use"].sel(primary="PPri39").item()
    960.0
    """
    case = editable(case)
    must_use = _whole_supply(case, primary) if mass is None else mass
    assign(case, "must_use", must_use, {"primary": primary})
    return case


def _whole_supply(case: xr.Dataset, primary: Labels) -> xr.DataArray:
    """The stock and all the production of each of some ores."""
    time = time_dim(case)
    yielded = sorted(yielded_ores(case).intersection(label_list(primary)))
    if yielded:
        problem = tr(
            "a process yields {ores}, so the plan decides how much there is", ores=listing(yielded)
        )
        raise bad_input("must_use", problem, tr("Give a mass, or a max_stock of 0 at the end."))
    made = spread(case, "production", ["primary", time]).sum(time)
    supply = made + unchecked(case)["stock"]
    return supply.sel(primary=known_labels(case, "primary", primary))
