"""Applies the edits that change cells of a variable: set, scale and add."""

from __future__ import annotations

import numpy as np
import xarray as xr

from linoplan.case.case import Case
from linoplan.case.schema import Kind
from linoplan.edit.totals import changing_input
from linoplan.io.checks.datasets import inputs_of
from linoplan.io.checks.editing import assign, dims_of, labels_along
from linoplan.planning.whatif.scenario_file import Node
from linoplan.planning.whatif.selection import Selection, in_both, mask_of, select, values_of
from linoplan.planning.whatif.steps import Step, value_of
from linoplan.text.language import tr
from linoplan.text.wording import choose_from


def change_cells(step: Step, dataset: xr.Dataset, case: Case) -> tuple[xr.Dataset, np.ndarray]:
    """The changed inputs, and which cells of the variable the edit selected."""
    _check_variable(step, dataset, case)
    name = step.variable
    dims = dims_of(dataset, name)
    selections = _selections(step, case, dims)

    def write_all(copy: xr.Dataset) -> None:
        for selection, node in selections:
            value = value_of(node, case.inputs[name].kind, step.verb)
            if step.verb == "set":
                _write(copy, name, value, selection)
            else:
                new_values = _recalculated(step, case, selection, float(value))
                _write(copy, name, new_values, selection)

    masks = [mask_of(selection, dims, case[name].shape) for selection, _ in selections]
    return changing_input(dataset, name, write_all), np.asarray(np.any(masks, axis=0))


def _check_variable(step: Step, dataset: xr.Dataset, case: Case) -> None:
    name = step.variable
    if name not in case.inputs:
        problem = tr("unknown variable {name!r}", name=name)
        raise step.node.error(problem, choose_from(name, list(case.inputs)))
    if name not in inputs_of(dataset):
        problem = tr(
            "{name} is your own, since the case is marked with an earlier format", name=name
        )
        raise step.node.error(problem, tr("Rename it, and declare it in your rules."))
    kind = case.inputs[name].kind
    if step.verb != "set" and (kind.is_text or kind is Kind.FLAG):
        raise step.node.error(tr("{name} is not a quantity", name=name), tr("Use set."))
    for dim in dims_of(dataset, name):
        if not case.axes[dim]:
            problem = tr("the selection is empty: the case has no {dim}", dim=dim)
            raise step.node.error(problem, tr("Add one first."))


def _selections(step: Step, case: Case, dims: tuple[str, ...]) -> list[tuple[Selection, Node]]:
    """Each value of the edit, with its cells. There are several in `to: {Fe: MC, P: CR}`."""
    name, node = step.variable, step.value
    assert node is not None
    everywhere = select(case, dims, step.where, name)
    if not isinstance(node.value, dict):
        return [(everywhere, node)]
    if not dims:
        raise node.error(tr("{name} is a single number", name=name), tr("Give one value."))

    dims_with_labels = [dim for dim in dims if node.value.keys() & set(case.axes[dim])]
    dim = dims_with_labels[0] if dims_with_labels else dims[-1]
    selections = []
    for label, value in node.value.items():
        at_label = select(case, dims, {dim: Node(label, value.place)}, name)
        selections.append((in_both(everywhere, at_label), value))
    return selections


def _recalculated(step: Step, case: Case, selection: Selection, amount: float) -> xr.DataArray:
    """The selected cells, scaled by the amount or with it added. A blank counts as its default."""
    name = step.variable
    selected, was_given = _selected_cells(case, name, selection)
    old = selected.values
    _check_can_change(step, old, amount)
    if step.verb == "add":
        new = old + amount
    elif amount == 0:
        new = np.where(np.isinf(old), 0, old) * amount  # or "no cap" would become "not given"
    else:
        new = old * amount
    if not case.inputs[name].derived:
        # A default of 0 that stays 0 stays a default: a later edit may give it another meaning.
        stays_default = (old == 0) & (new == 0) & ~was_given.values
        new = np.where(stays_default, np.nan, new)
    return xr.DataArray(new, dims=selected.dims)


def _selected_cells(case: Case, name: str, selection: Selection) -> tuple[xr.Variable, xr.Variable]:
    """Their values, and whether each was given. Both are only on the dimensions that matter."""
    dims = case.dims(name)
    values = values_of(case, name)
    stored_dims = case.dataset[name].dims if name in case.dataset else ()
    cells: dict[str, np.ndarray | int] = {}
    for dim, size in zip(dims, values.shape, strict=True):
        if dim in selection:
            cells[dim] = selection[dim]
        elif size == 1 and dim not in stored_dims:  # a default can vary over more than is stored
            cells[dim] = 0
    all_values = xr.Variable(dims, np.broadcast_to(values, case[name].shape))
    is_given = xr.Variable(dims, case.is_given(name))
    return all_values.isel(cells), is_given.isel(cells)


def _check_can_change(step: Step, old: np.ndarray, amount: float) -> None:
    if np.isnan(old).all():
        state = tr("not given")
    elif step.verb == "scale" and not np.nan_to_num(old).any():
        state = "0"
    elif np.isinf(old).all() and amount != 0:
        state = "inf"
    else:
        return
    problem = tr(
        "this can have no effect: {name} is {state} there", name=step.variable, state=state
    )
    raise step.node.error(problem, tr("Use set."))


def _write(
    dataset: xr.Dataset, name: str, value: float | str | xr.DataArray, selection: Selection
) -> None:
    where = {dim: np.array(labels_along(dataset, dim))[mask] for dim, mask in selection.items()}
    if isinstance(value, xr.DataArray):
        value = value.assign_coords(where)
    assign(dataset, name, value, where)
