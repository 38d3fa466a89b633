"""Applies one edit of a scenario to a case."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from linoplan.case.case import Case
from linoplan.case.schema import RECORDS, Kind
from linoplan.edit import add_lot, impose, penalize, pin, use_up
from linoplan.edit.lots import without_lots
from linoplan.edit.records import without_records
from linoplan.io.checks.checked_case import unchecked
from linoplan.io.checks.editing import editable
from linoplan.planning.whatif.cell_edits import change_cells
from linoplan.planning.whatif.scenario_file import Node
from linoplan.planning.whatif.selection import mask_of, properties, select
from linoplan.planning.whatif.steps import Step, value_of
from linoplan.text.language import tr
from linoplan.text.wording import choose_from, listing


@dataclass(frozen=True)
class Edited:
    """A case after one edit, and what the edit changed."""

    dataset: xr.Dataset
    variable: str
    cells: np.ndarray | None = None
    """The cells that were given a value, where the edit should be checked for having an effect."""


def apply_step(step: Step, dataset: xr.Dataset) -> Edited:
    case = unchecked(dataset)
    return _EDITS[step.verb](step, dataset, case)


def _change_values(step: Step, dataset: xr.Dataset, case: Case) -> Edited:
    assert step.value is not None
    changed, cells = change_cells(step, dataset, case)
    only_clears = step.verb == "set" and step.value.value is None
    return Edited(changed, step.variable, None if only_clears else cells)


def _allow_or_forbid(step: Step, dataset: xr.Dataset, case: Case) -> Edited:
    if not step.where:
        problem = tr("{verb} needs a selection", verb=step.verb)
        raise step.node.error(problem, tr("Name a primary or a product."))
    flag = Node("1" if step.verb == "allow" else "0", step.node.place)
    changed, cells = change_cells(
        Step(step.node, "set", "allowed", step.where, flag), dataset, case
    )
    changed = changed.assign(allowed=changed["allowed"].fillna(1))
    return Edited(changed, "allowed", cells)


def _pin(step: Step, dataset: xr.Dataset, case: Case) -> Edited:
    labels = _selected_labels(step, case, required=("product", "parameter"), optional=(case.time,))
    grade = _number(step, step.value, Kind.GRADE)
    periods = labels.get(case.time)
    changed = pin(dataset, labels["product"], labels["parameter"], grade, periods)
    return Edited(changed, "pinned_grade" if periods else "pinned_mean_grade")


def _use_up(step: Step, dataset: xr.Dataset, case: Case) -> Edited:
    primaries = _selected_labels(step, case, required=("primary",))["primary"]
    uses_all = step.value is None or step.value.value in (None, "all")
    mass = None if uses_all else _number(step, step.value, Kind.MASS)
    return Edited(use_up(dataset, primaries, mass), "must_use")


def _impose(step: Step, dataset: xr.Dataset, case: Case) -> Edited:
    fields = ["primary", "origin", "product", "period"]
    nodes = {"period" if key == case.time else key: node for key, node in step.where.items()}
    _check_keys(step, nodes, required=fields)
    primary, origin, product, period = (nodes[key].text() for key in fields)
    mass = _number(step, step.value, Kind.MASS)
    return Edited(impose(dataset, primary, origin, product, period, mass), "imposed_mass")


def _add_lot(step: Step, dataset: xr.Dataset, case: Case) -> Edited:
    nodes = step.where
    figures = ["port_mass", "age", "cost"]
    _check_keys(step, nodes, required=["primary", "origin"], optional=["grade", *figures])
    values = {key: _number(step, nodes[key], Kind.NUMBER) for key in figures if key in nodes}
    grades = nodes["grade"].mapping("grade: {Fe: 66}") if "grade" in nodes else {}
    grade = {name: _number(step, node, Kind.GRADE) for name, node in grades.items()}
    mass = _number(step, step.value, Kind.MASS)
    ore, name = nodes["primary"].text(), nodes["origin"].text()
    return Edited(add_lot(dataset, ore, name, mass, grade or None, **values), "opening_mass")


def _check_keys(
    step: Step, keys: Collection[str], required: Sequence[str], optional: Sequence[str] = ()
) -> None:
    """For an edit that makes one record, which has a mass."""
    fix = tr("It takes {names}.", names=listing([*required, "mass", *optional]))
    for key in keys:
        if key not in (*required, *optional):
            raise step.node.error(tr("{verb} does not take {key!r}", verb=step.verb, key=key), fix)
    for key in required:
        if key not in keys:
            raise step.node.error(tr("{verb} needs a {key}", verb=step.verb, key=key), fix)


def _penalize(step: Step, dataset: xr.Dataset, case: Case) -> Edited:
    where = dict(step.where)
    above = _number(step, where.pop("above"), Kind.GRADE) if "above" in where else None
    below = _number(step, where.pop("below"), Kind.GRADE) if "below" in where else None
    labels = _selected_labels(replace(step, where=where), case, required=("product", "parameter"))
    rate = _number(step, step.value, Kind.WEIGHT)
    changed = penalize(dataset, labels["product"], labels["parameter"], rate, above, below)
    return Edited(changed, "penalty_rate")


def _remove(step: Step, dataset: xr.Dataset, case: Case) -> Edited:
    dim = step.variable
    if dim not in RECORDS:
        problem = tr("{name!r} is no kind of record", name=dim)
        raise step.node.error(problem, choose_from(dim, list(RECORDS)))
    if not case.axes[dim]:
        problem = tr("the selection is empty: the case has no {dim}", dim=dim)
        raise step.node.error(problem, tr("Delete this edit."))
    selection = select(case, (dim,), step.where, dim)
    is_removed = mask_of(selection, (dim,), case.shape(dim))
    if dim == "opening":
        return Edited(without_lots(dataset, is_removed), dim)
    return Edited(without_records(editable(dataset), dim, is_removed), dim)


_EDITS: dict[str, Callable[[Step, xr.Dataset, Case], Edited]] = {
    "set": _change_values,
    "scale": _change_values,
    "add": _change_values,
    "allow": _allow_or_forbid,
    "forbid": _allow_or_forbid,
    "pin": _pin,
    "use_up": _use_up,
    "add_lot": _add_lot,
    "impose": _impose,
    "penalize": _penalize,
    "remove": _remove,
}


def _number(step: Step, node: Node | None, kind: Kind) -> float:
    assert node is not None  # `Step.parse` has refused an edit that lacks its value
    return float(value_of(node, kind, step.verb))


def _selected_labels(
    step: Step, case: Case, required: tuple[str, ...], optional: tuple[str, ...] = ()
) -> dict[str, list[str]]:
    """The labels that the edit selects, for each of these dimensions that it narrows."""
    selection = select(case, (*required, *optional), step.where, step.verb)
    missing = [dim for dim in required if dim not in selection]
    if missing:
        raise step.lacking(missing)
    return {dim: properties(case, dim)[dim][mask].tolist() for dim, mask in selection.items()}
