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
from linoplan.errors import Finding, SolverError
from linoplan.model.blend import Blend
from linoplan.model.mine import FLOW
from linoplan.model.rules.outputs import RESULTS
from linoplan.results.solution.marginals import marginal_values
from linoplan.results.solution.results import results
from linoplan.results.solution.value_in_use import values_in_use
from linoplan.results.solution.verify import empty_promises, verify
from linoplan.solver.methods import engine
from linoplan.solver.methods.program import Answer, Status
from linoplan.solver.snapshot import Snapshot
from linoplan.text.language import tr
from linoplan.version import VERSION


def results_of(model: Snapshot, answer: Answer) -> tuple[xr.Dataset, list[Finding], Answer]:
    """The results, the warnings that they give rise to, and the answer as it was checked."""
    case, blend = model.case, model.blend(answer.values)
    values = model.worked_out(answer.values, blend)
    verify(model, answer.values, values)
    goals, notes = _goals(model, answer.values, blend), empty_promises(model, blend)
    notes += model.added.warnings if model.added else []
    prices = {} if answer.duals is None else marginal_values(model, answer.duals, blend)
    marginals = {f"marginal_{name}": array for name, array in prices.items()}
    ours = {
        n: a.values
        for n, a in marginals.items()
        if n in RESULTS and a.dims == case.own(RESULTS[n].dims)
    }
    worth = (
        values_in_use(model, answer, blend) if answer.duals is not None and case.has_money else {}
    )
    dataset = results(blend, goals, ours | worth)
    added = _added_results(model, values)
    theirs = {name: array for name, array in marginals.items() if name not in ours}
    for name, array in (theirs | _own_variables(model, values) | added).items():
        dataset = _with(dataset, name, array)

    objective = sum(goals.values())
    # A ranking's stages have bounds of their own, and none is of the weighted objective.
    is_exact = answer.status is Status.OPTIMAL and not (
        model.program.cones and answer.bound > -np.inf
    )
    bound = objective if is_exact else min(answer.bound, objective)
    recorded = [*case.warnings, *notes, *(model.added.notes if model.added else ())]
    changed = [*model.added.changed_inputs, *model.added.rewritten] if model.added else []
    record: dict[str, Any] = {
        "title": str(case.dataset.attrs.get("title", "")),
        "status": answer.status.value,
        "objective": objective,
        "bound": bound,
        "gap": (objective - bound) / max(abs(objective), 1e-9),
        "added_results": json.dumps(list(added)),
        "added_rules": json.dumps(model.added.names if model.added else []),
        "changed_limits": json.dumps(changed),
        "format_version": np.int64(FORMAT_VERSION),
        "warnings": "\n".join(" ".join(str(n).splitlines()) for n in recorded),
        "linoplan_version": VERSION,
        "linopy_version": version("linopy"),
        "highs_version": engine.VERSION,
    }
    if not np.isnan(answer.relaxed):
        record["objective_in_fractions"] = min(answer.relaxed, objective)
    return dataset.assign_attrs(record), notes, replace(answer, values=values)


def _added_results(model: Snapshot, values: np.ndarray) -> dict[str, xr.DataArray]:
    results = model.added.results if model.added else {}
    return {name: result.values(model.by_label(values)) for name, result in results.items()}


def _own_variables(model: Snapshot, values: np.ndarray) -> dict[str, xr.DataArray]:
    blocks = {name: model.columns[name] for name in model.added.variables} if model.added else {}
    return {
        OWN_VARIABLE + name: xr.DataArray(block.on_grid(values), block.coords)
        for name, block in blocks.items()
    }


def _with(dataset: xr.Dataset, name: str, array: xr.DataArray) -> xr.Dataset:
    """With one more variable, if a plan can hold it. Labels that are new come last."""
    dims = [*map(str, array.dims)]
    plain = all(PLAIN_NAME.fullmatch(word) for word in (name, *dims))
    if not plain or {FLOW, "goal", *dataset.data_vars} & set(dims):
        return dataset
    labels = {dim: as_labels(array[dim].values) for dim in dims}
    if any(len(set(ours)) < len(ours) for ours in labels.values()):
        return dataset
    for dim in labels.keys() & dataset.indexes.keys():
        if new := [label for label in labels[dim] if label not in dataset.indexes[dim]]:
            dataset = dataset.reindex({dim: np.append(dataset[dim].values, new)})
    return dataset.assign({name: xr.DataArray(array.values, labels, dims)})


def _goals(model: Snapshot, values: np.ndarray, blend: Blend) -> dict[str, float]:
    """The objective by goal. Ours come from the flows, and must agree with the solver's sum."""
    case, other = blend.case, model.other_cost
    goals = {
        "demand": float((case["demand_weight"] * blend.shortfall).sum()),
        "limits": sum(float(d.limit_penalty.sum()) for d in blend.deliveries),
        "targets": sum(float(d.target_penalty.sum()) for d in blend.deliveries),
        "margin": 0.0 - float(case["money_weight"] * blend.quantity("whole_margin").sum()),
    }
    grades = model.cost_of(c for c in model.charges if c.goal in ("limits", "targets"))
    found, claimed, flows = goals["limits"] + goals["targets"], float(grades @ values), blend.flows
    weights = np.sum([case[f"{kind}_weight"] for kind in ("grade", "lower", "upper")], axis=0)
    at_stake = (
        np.nansum(weights[flows.product, flows.period] * abs(flows.measured[0]), 1) @ blend.mass
    )
    is_rewritten = bool(model.added and model.added.rewritten)
    if found > claimed * (1 + 1e-6) + 1e-9 * at_stake and not is_rewritten:
        raise SolverError(
            tr(
                "The solver's plan was refused: its grades cost {found}, not {claimed}.",
                found=found,
                claimed=claimed,
            )
        )

    deviations = model.cost_of(c for c in model.charges if c.goal in goals) != 0
    deviations[model.columns[FLOW].positions] = False
    for added in [charge for charge in model.charges if charge.goal not in goals]:
        part = float(added.weights @ values[added.columns])
        goals[added.goal] = goals.get(added.goal, 0.0) + part
    if other[deviations].any() or is_rewritten:  # our goals are not what the solver was given
        goals["other"] = float(model.program.cost @ values) - sum(goals.values())
    elif other.any():
        goals["other"] = float(other @ values)
    return goals
