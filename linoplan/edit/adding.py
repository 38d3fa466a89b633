"""Edits that add a label to a dimension: an ore, a product, a ship and so on."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr

from linoplan.case.labels import as_label
from linoplan.case.schema import TIME
from linoplan.edit.common import (
    check_not_users_own,
    in_case_language,
    name_taken,
)
from linoplan.io.checks.datasets import labels_of, time_dim
from linoplan.io.checks.editing import Labels, assign, editable, known_labels
from linoplan.io.formats import built_in
from linoplan.io.released_names import was_added_later
from linoplan.model.rules import INPUTS


@in_case_language
def add_primary(case: xr.Dataset, name: Labels, **values: Any) -> xr.Dataset:
    """Add an ore.

    It is allowed in every product of its family, unless `allowed` says otherwise. It takes the
    value of any variable that does not vary by primary.

    Parameters
    ----------
    case : xarray.Dataset
        The case to change.
    name : label
        The new ore's name.
    **values
        Its inputs, in any form that `set_value` takes. The prefix `primary_` may be left out.

    Returns
    -------
    xarray.Dataset
        The changed copy.

    Raises
    ------
    InputError
        If the name is empty or taken, a keyword is no variable of an ore, or a value does not fit.

    Examples
    --------
    >>> from linoplan import edit, examples
    >>> case = edit.add_primary(examples.pfin4(), "New", stock=50, stock_grade={"Fe": 66})
    >>> case["stock_grade"].sel(primary="New", parameter="Fe").item()
    66.0
    """
    return _add(case, "primary", name, values)


@in_case_language
def add_product(case: xr.Dataset, name: Labels, **values: Any) -> xr.Dataset:
    """Add a product.

    It may take every ore of its family, unless `allowed` says otherwise. It takes the value of
    any variable that does not vary by product.

    Parameters
    ----------
    case : xarray.Dataset
        The case to change.
    name : label
        The new product's name.
    **values
        Its inputs, in any form that `set_value` takes. The prefix `product_` may be left out.

    Returns
    -------
    xarray.Dataset
        The changed copy.

    Raises
    ------
    InputError
        If the name is empty or taken, a keyword is no variable of a product, or a value does not
        fit.

    Examples
    --------
    >>> from linoplan import edit, examples
    >>> case = edit.add_product(examples.pfin4(), "New", demand=100, target={"Fe": 65})
    >>> case["product"].values.tolist()
    ['PFin4', 'New']
    """
    return _add(case, "product", name, values)


@in_case_language
def add_parameter(case: xr.Dataset, name: Labels, **values: Any) -> xr.Dataset:
    """Add a parameter: a grade that is assayed, or one that a formula gives.

    Parameters
    ----------
    case : xarray.Dataset
        The case to change.
    name : label
        The new parameter's name.
    **values
        Its inputs, in any form that `set_value` takes. The prefix `parameter_` may be left out.

    Returns
    -------
    xarray.Dataset
        The changed copy.

    Raises
    ------
    InputError
        If the name is empty or taken, a keyword is no variable of a parameter, or a value does
        not fit.

    Examples
    --------
    >>> from linoplan import edit, examples
    >>> case = edit.add_parameter(examples.pfin4(), "Al/Si", formula="Al2O3 / SiO2", upper=0.6)
    >>> case["parameter_formula"].sel(parameter="Al/Si").item()
    'Al2O3 / SiO2'
    """
    return _add(case, "parameter", name, values)


@in_case_language
def add_terminal(
    case: xr.Dataset, name: Labels, capacity: Any = None, primaries: Labels = ()
) -> xr.Dataset:
    """Add a rail terminal, and move some ores to it.

    Parameters
    ----------
    case : xarray.Dataset
        The case to change.
    name : label
        The new terminal's name.
    capacity : float, dict or list, optional
        The most that it loads in each period. By default there is no limit.
    primaries : label or list of labels, optional
        The ores that it loads from now on.

    Returns
    -------
    xarray.Dataset
        The changed copy.

    Raises
    ------
    InputError
        If the name is empty or taken, an ore is unknown, or the capacity does not fit.
    """
    case = _add(case, "terminal", name, {"capacity": capacity})
    assign(case, "primary_terminal", as_label(name), {"primary": primaries})
    return case


@in_case_language
def add_process(
    case: xr.Dataset, name: Labels, yields: Any, feed: Labels = None, **values: Any
) -> xr.Dataset:
    """Add a process, which makes ores from another ore or from run-of-mine.

    An ore that it yields is then made only by processes, and its `production`, where that is
    given, becomes a cap.

    Parameters
    ----------
    case : xarray.Dataset
        The case to change.
    name : label
        The new process's name.
    yields : dict, or any value that `set_value` takes
        For each ore that it makes, the mass made from one unit of feed.
    feed : label, optional
        The ore that it takes. By default it takes run-of-mine.
    **values
        Its other inputs, such as `capacity`. The prefix `process_` may be left out.

    Returns
    -------
    xarray.Dataset
        The changed copy.

    Raises
    ------
    InputError
        If the name is empty or taken, an ore or a keyword is unknown, or a value does not fit.

    Examples
    --------
    >>> from linoplan import edit, examples
    >>> case = examples.pfin4()
    >>> case = edit.add_process(case, "Wash", {"PPri30": 0.7}, feed="PPri39", capacity=500)
    >>> case["process_yield"].sel(process="Wash", primary="PPri30").item()
    0.7
    """
    case = _add(case, "process", name, {"yield": None, "feed": as_label(feed), **values})
    assign(case, "process_yield", yields, {"process": as_label(name)})
    return case


@in_case_language
def add_resource(
    case: xr.Dataset, name: Labels, capacity: Any = None, use: Any = None
) -> xr.Dataset:
    """Add something that processes share, such as water or a mill's hours.

    Parameters
    ----------
    case : xarray.Dataset
        The case to change.
    name : label
        The new resource's name.
    capacity : float, dict or list, optional
        How much there is in each period. By default there is no limit.
    use : dict, or any value that `set_value` takes, optional
        For each process, how much one unit of its feed takes: `{"Wash": 1.5}`.

    Returns
    -------
    xarray.Dataset
        The changed copy.

    Raises
    ------
    InputError
        If the name is empty or taken, a process is unknown, or a value does not fit.
    """
    case = _add(case, "resource", name, {"capacity": capacity})
    assign(case, "process_use", use, {"resource": as_label(name)})
    return case


@in_case_language
def add_yard(
    case: xr.Dataset, name: Labels, capacity: Any = None, primaries: Labels = ()
) -> xr.Dataset:
    """Add a stockyard, and move some ores to it.

    Parameters
    ----------
    case : xarray.Dataset
        The case to change.
    name : label
        The new yard's name.
    capacity : float, dict or list, optional
        The most stock that it holds at the end of each period. By default there is no limit.
    primaries : label or list of labels, optional
        The ores that it holds from now on.

    Returns
    -------
    xarray.Dataset
        The changed copy.

    Raises
    ------
    InputError
        If the name is empty or taken, an ore is unknown, or the capacity does not fit.
    """
    case = _add(case, "yard", name, {"capacity": capacity})
    assign(case, "primary_yard", as_label(name), {"primary": primaries})
    return case


@in_case_language
def add_ship(
    case: xr.Dataset,
    name: Labels,
    product: Labels,
    cargo: float,
    first_period: Labels = None,
    last_period: Labels = None,
    demurrage: float | None = None,
) -> xr.Dataset:
    """Add a ship, to be loaded whole in one period of its window, on top of the demand.

    Parameters
    ----------
    case : xarray.Dataset
        The case to change.
    name : label
        The new ship's name.
    product : label
        The product that it loads.
    cargo : float
        The mass that it loads.
    first_period, last_period : label, optional
        The ends of its window. By default, the first and the last period of the case.
    demurrage : float, optional
        What is paid for each period that it waits after the first of its window.

    Returns
    -------
    xarray.Dataset
        The changed copy.

    Raises
    ------
    InputError
        If the name is empty or taken, or the product or a period is unknown.

    Examples
    --------
    >>> from linoplan import edit, examples
    >>> case = edit.add_ship(examples.pfin4(), "Aurora", "PFin4", 170, "Q1", "Q2", demurrage=40)
    >>> case["ship_cargo"].sel(ship="Aurora").item()
    170.0
    """
    known_labels(case, "product", product)
    values = {
        "product": as_label(product),
        "cargo": cargo,
        "demurrage": demurrage,
        "first_period": as_label(first_period),
        "last_period": as_label(last_period),
    }
    return _add(case, "ship", name, values)


def _add(case: xr.Dataset, dim: str, name: Labels, values: dict[str, Any]) -> xr.Dataset:
    """A copy of the case with a new label on `dim`, and that label's `values` by keyword."""
    case = editable(case)
    label = as_label(name)
    check_not_users_own(case, dim)
    case = _with_new_label(case, dim, label)
    for keyword, value in values.items():
        variable = _variable_meant(case, dim, keyword)
        assign(case, variable, value, {dim: label})
        _check_named_labels(case, variable, value)
    return case


def _with_new_label(case: xr.Dataset, dim: str, label: str) -> xr.Dataset:
    """The case with one more label, for which every variable over `dim` is blank."""
    labels = labels_of(case, dim)
    if not label or label in labels:
        raise name_taken(dim, label)
    if dim not in case.dims:
        case = case.assign_coords({dim: np.array(labels, dtype=str)})
    texts = [name for name, variable in case.variables.items() if variable.dtype.kind == "U"]
    blanks = {name: "" for name in texts if name != dim}
    return case.reindex({dim: np.array([*labels, label], dtype=str)}, fill_value=blanks)


def _variable_meant(case: xr.Dataset, dim: str, keyword: str) -> str:
    """The variable that a keyword stands for: for an ore, `family` is `primary_family`."""
    prefixed = INPUTS.get(f"{dim}_{keyword}")
    if prefixed is None:
        return keyword
    # A user may have had a variable `yard` before linoplan had `primary_yard`.
    user_has_it = keyword in case.data_vars and dim in case[keyword].dims
    if user_has_it and was_added_later(prefixed):
        return keyword
    return prefixed.name


def _check_named_labels(case: xr.Dataset, variable: str, value: Any) -> None:
    """Where an input names labels, as a ship's product does, they must be in the case."""
    if variable not in built_in(case):
        return
    dim = INPUTS[variable].names
    if dim == TIME:
        dim = time_dim(case)
    if dim in case.dims and as_label(value):
        known_labels(case, dim, value)
