"""Turns the solver's answer into a plan's results, or refuses it."""

from __future__ import annotations

import json
from dataclasses import replace
from importlib.metadata import version
from typing import Any

import numpy as np
import xarray as xr

from linoplan.case.labels import as_labels
from linoplan.case.schema import FORMAT_VERSION, OWN_VARIABLE, PLAIN_NAME
from linoplan.errors import Finding
from linoplan.model.blend import Blend
from linoplan.model.mine import FLOW
from linoplan.model.rules.outputs import RESULTS
from linoplan.results.solution.empty_deliveries import empty_delivery_warnings
from linoplan.results.solution.goals import objective_by_goal
from linoplan.results.solution.marginals import marginal_values
from linoplan.results.solution.results import results
from linoplan.results.solution.value_in_use import values_in_use
from linoplan.results.solution.verify import verify
from linoplan.solver.methods import engine
from linoplan.solver.methods.program import Answer, Status
from linoplan.solver.snapshot import Snapshot
from linoplan.version import VERSION


def results_of(model: Snapshot, answer: Answer) -> tuple[xr.Dataset, list[Finding], Answer]:
    """The results, the warnings that they give rise to, and the answer as it was checked."""
    blend = model.blend(answer.values)
    values = model.with_derived_values(answer.values, blend)
    verify(model, answer.values, values)
    goals = objective_by_goal(model, answer.values, blend)

    warnings = empty_delivery_warnings(model, blend)
    if model.added:
        warnings += model.added.warnings

    built_in_prices, added_prices = _results_from_duals(model, answer, blend)
    dataset = results(blend, goals, built_in_prices)
    from_user_rules = added_prices | _own_variables(model, values) | _added_results(model, values)
    for name, array in from_user_rules.items():
        dataset = _with_variable(dataset, name, array)

    attributes = _attributes(model, answer, sum(goals.values()), warnings)
    return dataset.assign_attrs(attributes), warnings, replace(answer, values=values)


def _results_from_duals(
    model: Snapshot, answer: Answer, blend: Blend
) -> tuple[dict[str, np.ndarray], dict[str, xr.DataArray]]:
    """Marginal values and values in use: those that `RESULTS` declares, and the user's."""
    if answer.duals is None:
        return {}, {}
    built_in, added = {}, {}
    for limit_name, array in marginal_values(model, answer.duals, blend).items():
        name = f"marginal_{limit_name}"
        if name in RESULTS and array.dims == model.case.own(RESULTS[name].dims):
            built_in[name] = array.values
        else:
            added[name] = array
    if model.case.has_money:
        built_in |= values_in_use(model, answer, blend)
    return built_in, added


def _added_results(model: Snapshot, values: np.ndarray) -> dict[str, xr.DataArray]:
    """The values of what the user asked for with `add_result`."""
    if not model.added:
        return {}
    by_label = model.by_label(values)
    return {name: result.values(by_label) for name, result in model.added.results.items()}


def _own_variables(model: Snapshot, values: np.ndarray) -> dict[str, xr.DataArray]:
    """The values of the user's variables by period, which a replan needs to keep their past."""
    if not model.added:
        return {}
    arrays = {}
    for name in model.added.variables:
        block = model.columns[name]
        arrays[OWN_VARIABLE + name] = xr.DataArray(block.on_grid(values), block.coords)
    return arrays


def _with_variable(dataset: xr.Dataset, name: str, array: xr.DataArray) -> xr.Dataset:
    """The dataset with one more variable, if a plan's file can hold it. New labels come last."""
    dims = [str(dim) for dim in array.dims]
    has_plain_names = all(PLAIN_NAME.fullmatch(word) for word in (name, *dims))
    reserved = {FLOW, "goal", *dataset.data_vars}
    if not has_plain_names or not reserved.isdisjoint(dims):
        return dataset

    coords = {dim: as_labels(array[dim].values) for dim in dims}
    has_repeated_labels = any(len(set(labels)) < len(labels) for labels in coords.values())
    if has_repeated_labels:
        return dataset

    for dim in coords.keys() & dataset.indexes.keys():
        new_labels = [label for label in coords[dim] if label not in dataset.indexes[dim]]
        if new_labels:
            dataset = dataset.reindex({dim: np.append(dataset[dim].values, new_labels)})
    return dataset.assign({name: xr.DataArray(array.values, coords, dims)})


def _attributes(
    model: Snapshot, answer: Answer, objective: float, warnings: list[Finding]
) -> dict[str, Any]:
    """What a plan records of how it was found."""
    added = model.added
    bound = _bound(model, answer, objective)
    findings = [*model.case.warnings, *warnings]
    changed_limits = []
    if added:
        findings += added.notes
        changed_limits = [*added.changed_inputs, *added.rewritten]
    warning_lines = [" ".join(str(finding).splitlines()) for finding in findings]

    attributes: dict[str, Any] = {
        "title": str(model.case.dataset.attrs.get("title", "")),
        "status": answer.status.value,
        "objective": objective,
        "bound": bound,
        "gap": (objective - bound) / max(abs(objective), 1e-9),
        "added_results": json.dumps(list(added.results) if added else []),
        "added_rules": json.dumps(added.names if added else []),
        "changed_limits": json.dumps(changed_limits),
        "format_version": np.int64(FORMAT_VERSION),
        "warnings": "\n".join(warning_lines),
        "linoplan_version": VERSION,
        "linopy_version": version("linopy"),
        "highs_version": engine.VERSION,
    }
    if not np.isnan(answer.relaxed):
        attributes["objective_in_fractions"] = min(answer.relaxed, objective)
    return attributes


def _bound(model: Snapshot, answer: Answer, objective: float) -> float:
    """The objective that no plan can beat, as far as that is proven."""
    # With cones an optimal plan is only near its bound. A ranking gives no bound at all: its
    # stages have their own, and none is of the weighted objective.
    is_approximate = bool(model.program.cones) and answer.bound > -np.inf
    if answer.status is Status.OPTIMAL and not is_approximate:
        return objective
    return min(answer.bound, objective)
