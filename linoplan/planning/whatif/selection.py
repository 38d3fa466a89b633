"""The cells of a variable that a scenario's `where` picks."""

from __future__ import annotations

import numpy as np

from linoplan.case.case import Case
from linoplan.case.labels import as_labels
from linoplan.case.schema import CORE_DIMS, RECORDS, Kind
from linoplan.io.released_names import first_format
from linoplan.model.rules import INPUTS
from linoplan.planning.whatif.scenario_file import Node
from linoplan.text.language import tr
from linoplan.text.wording import choose_from, listing

_FIRST_DIMS = {dim for given in INPUTS.values() if first_format(given) == 1 for dim in given.dims}
"""A dimension that came later may be one of the user's."""


def values_of(case: Case, name: str) -> np.ndarray:
    """As `case.compact`, with the defaults that depend on the ore. NaN is no cap, or no route."""
    values = case.compact[name]
    if name == "production" and case.is_yielded.any():
        return np.where(case.is_yielded[:, None], case.as_given[name], values)
    if name == "route_cost":
        own = case["primary_terminal"][:, None] == np.array(case.axes["terminal"], dtype=str)
        return np.where(own & np.isnan(values), 0.0, values)
    return values


def properties(case: Case, dim: str) -> dict[str, np.ndarray]:
    """What each label of a dimension can be selected by, itself included."""
    found = {dim: np.array(case.axes[dim], dtype=str)}
    for name, own in case.inputs.items():
        if case.dims(name) != (dim,):
            continue
        if name in INPUTS and (own.kind.is_text or (dim in RECORDS and own.kind is Kind.GRADE)):
            key = name.removeprefix(f"{dim}_")
            found.setdefault(key, as_labels(case[name]))
        elif own.kind.is_text:
            is_new = own.names not in ("", dim, *CORE_DIMS, *_FIRST_DIMS)
            found[own.names if is_new else name] = case[name]
    if dim == case.time:
        found["period"] = found[dim]
    if dim == "plant":
        units = dict(
            zip(case["primary_plant"].tolist(), case["primary_unit"].tolist(), strict=True)
        )
        found["unit"] = np.array([units.get(plant, "") for plant in case.axes[dim]], dtype=str)
    if dim == "ship":
        product = case.index("product").get_indexer(case["ship_product"])
        found |= {key: np.append(v, "")[product] for key, v in properties(case, "product").items()}
    return found


def select(
    case: Case, dims: tuple[str, ...], where: dict[str, Node], subject: str
) -> dict[str, np.ndarray]:
    """For each dimension that `where` narrows, which of its labels are in."""
    offered = {dim: properties(case, dim) for dim in dims if dim in case.axes}
    chosen: dict[str, np.ndarray] = {}
    for key, node in where.items():
        narrowed = {dim: found[key] for dim, found in offered.items() if key in found}
        narrowed = {key: narrowed[key]} if key in narrowed else narrowed
        if not narrowed:
            keys = list(dict.fromkeys(key for found in offered.values() for key in found))
            raise node.error(
                tr("{subject} cannot be selected by {key!r}", subject=subject, key=key),
                choose_from(key, keys),
            )
        known = [
            label
            for values in narrowed.values()
            for label in dict.fromkeys(values.tolist())
            if label
        ]
        for label in node.texts():
            if label not in known:
                raise node.error(
                    tr("unknown {dim} {label!r}", dim=key, label=label), choose_from(label, known)
                )
        for dim, values in narrowed.items():
            chosen[dim] = chosen.get(dim, True) & np.isin(values, node.texts())
            if not chosen[dim].any():
                asked = listing(
                    f"{k} {listing(n.texts(), last='or')}"
                    for k, n in where.items()
                    if k in offered[dim]
                )
                raise node.error(
                    tr("the selection is empty: no {dim} has {asked}", dim=dim, asked=asked),
                    tr("Widen it."),
                )
    return chosen


def mask_of(
    chosen: dict[str, np.ndarray], dims: tuple[str, ...], shape: tuple[int, ...]
) -> np.ndarray:
    mask = np.ones(shape, dtype=bool)
    for axis, dim in enumerate(dims):
        if dim in chosen:
            mask &= chosen[dim].reshape([-1 if n == axis else 1 for n in range(len(dims))])
    return mask
