"""The cells of a variable that a scenario's `where` picks."""

from __future__ import annotations

from collections.abc import Container
from itertools import chain

import numpy as np

from linoplan.case.case import Case
from linoplan.case.labels import as_labels
from linoplan.case.opening import MEASURED, as_measured
from linoplan.case.schema import CORE_DIMS, RECORDS, Kind
from linoplan.io.released_names import first_format
from linoplan.model.rules import INPUTS
from linoplan.planning.whatif.scenario_file import Node
from linoplan.text.language import tr
from linoplan.text.wording import choose_from, listing

Selection = dict[str, np.ndarray]
"""For each dimension that is narrowed, whether each of its labels is selected."""

_FIRST_DIMS = {dim for given in INPUTS.values() if first_format(given) == 1 for dim in given.dims}
"""The dimensions of the first file format. A user's rules may have taken a later one's name."""


def values_of(case: Case, name: str) -> np.ndarray:
    """An input as `case.compact` has it, with the defaults that depend on the ore.

    NaN in `production` is no cap, and in `route_cost` no route. Opening lots are as their ore's
    measured totals make them.
    """
    if name in MEASURED and case.inputs[name] is INPUTS[name]:
        return as_measured(case, name)
    values = case.compact[name]
    if name == "production" and case.is_yielded.any():
        return np.where(case.is_yielded[:, None], case.as_given[name], values)
    if name == "route_cost":
        terminals = np.array(case.axes["terminal"], dtype=str)
        is_own_terminal = case["primary_terminal"][:, None] == terminals
        return np.where(is_own_terminal & np.isnan(values), 0.0, values)
    return values


def properties(case: Case, dim: str) -> dict[str, np.ndarray]:
    """The keys by which a dimension's labels can be selected, with each label's value of each.

    A product has `product` itself, and also `family`, `market` and `transport`.
    """
    by_key = {dim: np.array(case.axes[dim], dtype=str)}
    for name, declared in case.inputs.items():
        if case.dims(name) != (dim,):
            continue
        is_level_of_record = dim in RECORDS and declared.kind is Kind.GRADE
        if name in INPUTS and (declared.kind.is_text or is_level_of_record):
            by_key.setdefault(name.removeprefix(f"{dim}_"), as_labels(case[name]))
        elif declared.kind.is_text:
            names_new_dim = declared.names not in ("", dim, *CORE_DIMS, *_FIRST_DIMS)
            by_key[declared.names if names_new_dim else name] = case[name]
    if dim == case.time:
        by_key["period"] = by_key[dim]
    if dim == "plant":
        by_key["unit"] = _units_of_plants(case)
    if dim == "ship":
        by_key |= _product_properties_of_ships(case)
    return by_key


def _units_of_plants(case: Case) -> np.ndarray:
    unit_of = dict(zip(case["primary_plant"].tolist(), case["primary_unit"].tolist(), strict=True))
    return np.array([unit_of.get(plant, "") for plant in case.axes["plant"]], dtype=str)


def _product_properties_of_ships(case: Case) -> dict[str, np.ndarray]:
    products = case.index("product").get_indexer(case["ship_product"])
    # An unknown product has the position -1, which picks the blank at the end.
    return {
        key: np.append(values, "")[products] for key, values in properties(case, "product").items()
    }


def select(case: Case, dims: tuple[str, ...], where: dict[str, Node], subject: str) -> Selection:
    """The labels of `dims` that meet every key of `where`. Errors name the `subject`."""
    properties_of = {dim: properties(case, dim) for dim in dims if dim in case.axes}
    selection: Selection = {}
    for key, node in where.items():
        values_by_dim = _values_of_key(properties_of, key, node, subject)
        _check_labels_exist(values_by_dim, key, node)
        for dim, values in values_by_dim.items():
            selection = in_both(selection, {dim: np.isin(values, node.texts())})
            if not selection[dim].any():
                asked = _in_words(where, properties_of[dim])
                problem = tr("the selection is empty: no {dim} has {asked}", dim=dim, asked=asked)
                raise node.error(problem, tr("Widen it."))
    return selection


def _values_of_key(
    properties_of: dict[str, dict[str, np.ndarray]], key: str, node: Node, subject: str
) -> dict[str, np.ndarray]:
    """The dimensions that a key narrows, each with its labels' values of that key.

    `family` narrows both primaries and products. A dimension's own name narrows only itself.
    """
    if key in properties_of:
        return {key: properties_of[key][key]}
    values_by_dim = {dim: by_key[key] for dim, by_key in properties_of.items() if key in by_key}
    if not values_by_dim:
        keys = dict.fromkeys(chain.from_iterable(properties_of.values()))
        problem = tr("{subject} cannot be selected by {key!r}", subject=subject, key=key)
        raise node.error(problem, choose_from(key, list(keys)))
    return values_by_dim


def _check_labels_exist(values_by_dim: dict[str, np.ndarray], key: str, node: Node) -> None:
    known = []
    for values in values_by_dim.values():
        known += [label for label in dict.fromkeys(values.tolist()) if label]
    for label in node.texts():
        if label not in known:
            problem = tr("unknown {dim} {label!r}", dim=key, label=label)
            raise node.error(problem, choose_from(label, known))


def _in_words(where: dict[str, Node], keys: Container[str]) -> str:
    """What `where` asks of these keys, as in "family LO or SF and market Asia"."""
    conditions = []
    for key, node in where.items():
        if key in keys:
            labels = listing(node.texts(), last="or")
            conditions.append(f"{key} {labels}")
    return listing(conditions)


def in_both(first: Selection, second: Selection) -> Selection:
    """The labels that both selections have."""
    return first | {dim: mask & first.get(dim, True) for dim, mask in second.items()}


def mask_of(selection: Selection, dims: tuple[str, ...], shape: tuple[int, ...]) -> np.ndarray:
    """By cell of an array over `dims`: whether it is selected."""
    mask = np.ones(shape, dtype=bool)
    for axis, dim in enumerate(dims):
        if dim in selection:
            along_axis = [1] * len(dims)
            along_axis[axis] = -1
            mask &= selection[dim].reshape(along_axis)
    return mask
