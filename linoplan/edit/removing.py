"""Edits that remove labels from a dimension, with whatever cannot do without them."""

from __future__ import annotations

import numpy as np
import xarray as xr

from linoplan.case.formulas import TOKEN
from linoplan.case.labels import as_label, label_list
from linoplan.case.schema import RECORDS
from linoplan.edit.common import (
    gives,
    in_case_language,
    yielded_ores,
)
from linoplan.edit.records import without_records
from linoplan.errors import bad_input
from linoplan.io.checks.editing import (
    Labels,
    assign,
    editable,
    known_labels,
    spread,
    with_record_dim,
)
from linoplan.io.formats import built_in
from linoplan.text.language import tr
from linoplan.text.wording import listing


@in_case_language
def remove_primary(case: xr.Dataset, name: Labels) -> xr.Dataset:
    """Remove ores, with their lots, their imposed blends and the processes that they feed.

    Parameters
    ----------
    case : xarray.Dataset
        The case to change.
    name : label or list of labels
        The ores.

    Returns
    -------
    xarray.Dataset
        The changed copy.

    Raises
    ------
    InputError
        If an ore is unknown.

    Examples
    --------
    >>> from linoplan import edit, examples
    >>> case = edit.remove_primary(examples.pfin4(), ["PPri30", "PPri34"])
    >>> case["primary"].values.tolist()
    ['PPri39', 'PPri48', 'PPri55', 'PPri60', 'PPri62']
    """
    case = editable(case)
    if gives(case, "process_feed"):
        feed = spread(case, "process_feed", ["process"])
        loses_feed = feed.isin(label_list(name)).values
        processes = label_list(feed["process"][loses_feed])
        if processes:
            case = remove_process(case, processes)
    return _remove(case, "primary", name)


@in_case_language
def remove_product(case: xr.Dataset, name: Labels) -> xr.Dataset:
    """Remove products, with their ships, imposed blends and penalties.

    Parameters
    ----------
    case : xarray.Dataset
        The case to change.
    name : label or list of labels
        The products.

    Returns
    -------
    xarray.Dataset
        The changed copy.

    Raises
    ------
    InputError
        If a product is unknown.
    """
    return _remove(editable(case), "product", name)


@in_case_language
def remove_parameter(case: xr.Dataset, name: Labels) -> xr.Dataset:
    """Remove parameters, with their penalties.

    Parameters
    ----------
    case : xarray.Dataset
        The case to change.
    name : label or list of labels
        The parameters.

    Returns
    -------
    xarray.Dataset
        The changed copy.

    Raises
    ------
    InputError
        If a parameter is unknown, or the formula of one that stays needs it.
    """
    case = _remove(editable(case), "parameter", name)
    if "parameter_formula" in built_in(case):
        formulas = spread(case, "parameter_formula", ["parameter"]).to_series()
        for parameter, formula in formulas.items():
            _check_formula(str(parameter), formula, removed=name)
    return case


def _check_formula(parameter: str, formula: str, removed: Labels) -> None:
    terms = {token["name"] or token["label"] for token in TOKEN.finditer(formula)}
    needed = sorted(terms.intersection(label_list(removed)))
    if needed:
        problem = tr(
            "the formula of {parameter}, {formula!r}, needs {needed}",
            parameter=parameter,
            formula=formula,
            needed=listing(needed),
        )
        fix = tr("Remove {parameter} too, or change its formula.", parameter=parameter)
        raise bad_input("parameter", problem, fix)


@in_case_language
def remove_terminal(case: xr.Dataset, name: Labels, move_to: Labels = None) -> xr.Dataset:
    """Remove rail terminals, and move their ores to another.

    Parameters
    ----------
    case : xarray.Dataset
        The case to change.
    name : label or list of labels
        The terminals.
    move_to : label, optional
        The terminal that loads their ores from now on, or "" to leave those with no limit on
        loading. It is needed only if they load any.

    Returns
    -------
    xarray.Dataset
        The changed copy.

    Raises
    ------
    InputError
        If a terminal is unknown, or one still loads ores that have nowhere to go.

    Examples
    --------
    >>> from linoplan import edit, examples
    >>> case = edit.remove_terminal(examples.pfin4(), "TC2", move_to="TC3")
    >>> case["primary_terminal"].sel(primary="PPri39").item()
    'TC3'
    """
    case = editable(case)
    names = known_labels(case, "terminal", name)
    terminal_of = spread(case, "primary_terminal", ["primary"])
    is_affected = np.isin(terminal_of.values.astype(str), names)
    ores = terminal_of["primary"].values[is_affected]
    if ores.size:
        if move_to is None or as_label(move_to) in names:
            problem = tr(
                "{terminals} still loads {ores}", terminals=listing(names), ores=listing(ores)
            )
            fix = tr('Give move_to="another terminal", or move_to="" for no loading limit.')
            raise bad_input("terminal", problem, fix)
        if as_label(move_to):
            known_labels(case, "terminal", move_to)
        assign(case, "primary_terminal", as_label(move_to), {"primary": ores})
    return _remove(case, "terminal", names) if "terminal" in case.dims else case


@in_case_language
def remove_process(case: xr.Dataset, name: Labels) -> xr.Dataset:
    """Remove processes. An ore that only they yielded is no longer made.

    Parameters
    ----------
    case : xarray.Dataset
        The case to change.
    name : label or list of labels
        The processes.

    Returns
    -------
    xarray.Dataset
        The changed copy.

    Raises
    ------
    InputError
        If a process is unknown.
    """
    case = editable(case)
    yielded_before = yielded_ores(case)
    case = _remove(case, "process", name)
    no_longer_made = sorted(yielded_before - yielded_ores(case))
    if no_longer_made and "production" in case:
        # Their production was a cap, and would now be read as a supply.
        assign(case, "production", None, {"primary": no_longer_made})
    return case


@in_case_language
def remove_resource(case: xr.Dataset, name: Labels) -> xr.Dataset:
    """Remove resources, so that they no longer limit any process.

    Parameters
    ----------
    case : xarray.Dataset
        The case to change.
    name : label or list of labels
        The resources.

    Returns
    -------
    xarray.Dataset
        The changed copy.

    Raises
    ------
    InputError
        If a resource is unknown.
    """
    return _remove(editable(case), "resource", name)


@in_case_language
def remove_yard(case: xr.Dataset, name: Labels) -> xr.Dataset:
    """Remove stockyards. Their ores are then in no yard.

    Parameters
    ----------
    case : xarray.Dataset
        The case to change.
    name : label or list of labels
        The yards.

    Returns
    -------
    xarray.Dataset
        The changed copy.

    Raises
    ------
    InputError
        If a yard is unknown.
    """
    case = editable(case)
    names = known_labels(case, "yard", name)
    if gives(case, "primary_yard"):
        yard_of = case["primary_yard"]
        case["primary_yard"] = yard_of.where(~yard_of.isin(names), "")
    return _remove(case, "yard", names) if "yard" in case.dims else case


@in_case_language
def remove_ship(case: xr.Dataset, name: Labels) -> xr.Dataset:
    """Remove ships.

    Parameters
    ----------
    case : xarray.Dataset
        The case to change.
    name : label or list of labels
        The ships.

    Returns
    -------
    xarray.Dataset
        The changed copy.

    Raises
    ------
    InputError
        If a ship is unknown.
    """
    return _remove(editable(case), "ship", name)


def _remove(case: xr.Dataset, dim: str, name: Labels) -> xr.Dataset:
    """Remove labels, with each record that names one, and each ship that needs one."""
    names = known_labels(case, dim, name)
    for field in built_in(case).values():
        if field.names != dim or field.name not in case:
            continue
        owner = field.dims[0]
        if owner in RECORDS or (owner in case.dims and field.required):
            named = spread(with_record_dim(case, owner), field.name, [owner])
            case = without_records(case, owner, named.isin(names).values)
    return case.drop_sel({dim: names})
