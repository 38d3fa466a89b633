"""Turns the solver's answer into a plan, or refuses it."""

from __future__ import annotations

import json
from typing import Any

import linopy
import numpy as np
import xarray as xr

from linoplan import __version__
from linoplan.analysis.marginals import marginal_values
from linoplan.case.labels import as_labels
from linoplan.errors import Finding, SolverError
from linoplan.model.algebra import strict_arithmetic
from linoplan.plan.blend import Blend
from linoplan.plan.plan import Plan
from linoplan.plan.results import results
from linoplan.plan.verify import broken_rules, empty_promises
from linoplan.schema import FORMAT_VERSION
from linoplan.solver import highs
from linoplan.solver.program import Answer, Status
from linoplan.solver.translation import Translation
from linoplan.wording import listing


def plan_from(translation: Translation, answer: Answer) -> tuple[Plan, list[Finding]]:
    """The plan, and the warnings that it gives rise to."""
    builder, case = translation.builder, translation.builder.case
    blend = Blend.of(builder.flows, answer.values[translation.columns["flow"].positions])
    if broken := broken_rules(blend):
        raise SolverError(f"The solver's plan was refused: {listing(broken, 5)}")
    goals = _goals(translation, answer, blend)
    marginals = {} if answer.duals is None else marginal_values(translation, answer.duals, blend)
    notes = empty_promises(blend)

    dataset = _with_added(results(blend, goals, marginals), translation, answer)
    objective = sum(goals.values())
    # A ranking's stages have bounds of their own, and none is of the weighted objective.
    bound = objective if answer.status is Status.OPTIMAL else min(answer.bound, objective)
    record: dict[str, Any] = {
        "title": str(case.dataset.attrs.get("title", "")),
        "status": answer.status.value,
        "objective": objective,
        "bound": bound,
        "gap": (objective - bound) / max(abs(objective), 1e-9),
        "added_results": json.dumps(list(builder.results)),
        "format_version": np.int64(FORMAT_VERSION),
        "warnings": "\n".join(" ".join(str(n).splitlines()) for n in (*case.warnings, *notes)),
        "linoplan_version": __version__,
        "linopy_version": linopy.__version__,
        "highs_version": highs.version(),
    }
    plan = Plan(dataset.assign_attrs(record), case.dataset.drop_encoding().copy(deep=True))
    plan._blend = blend
    return plan, notes


def _with_added(dataset: xr.Dataset, translation: Translation, answer: Answer) -> xr.Dataset:
    if translation.builder.results:
        translation.hand_back(answer)
    for name, expression in translation.builder.results.items():
        with strict_arithmetic():
            values = expression.solution.reset_coords(drop=True)
        values = values.assign_coords(
            {dim: as_labels(values[dim].values) for dim in values.indexes}
        )
        dataset[name] = values
    return dataset


def _goals(translation: Translation, answer: Answer, blend: Blend) -> dict[str, float]:
    """The objective by goal. Ours come from the flows, and must agree with the solver's sum."""
    cost, values, other = translation.program.cost, answer.values, translation.other_cost
    goals = dict(blend.penalties)
    ours = translation.cost_vector([c for c in translation.builder.costs if c.goal in goals])
    _check_penalties(translation, values, blend)

    for added in translation.builder.costs:
        if added.goal not in blend.penalties:
            part = float(added.weights @ values[translation.columns_of(added)])
            goals[added.goal] = goals.get(added.goal, 0.0) + part
    deviations = ours != 0
    deviations[translation.columns["flow"].positions] = False
    if other[deviations].any():  # the user has replaced or reweighted our goals
        goals["other"] = float(cost @ values) - sum(goals.values())
    elif other.any():
        goals["other"] = float(other @ values)
    return goals


def _check_penalties(translation: Translation, values: np.ndarray, blend: Blend) -> None:
    """The grades of the flows must cost no more than the solver has counted for them."""
    goals, flows = ("limits", "targets"), blend.flows
    costs = translation.cost_vector([c for c in translation.builder.costs if c.goal in goals])
    found, claimed = sum(blend.penalties[goal] for goal in goals), float(costs @ values)
    weights = np.sum([blend.case[f"{kind}_weight"] for kind in ("grade", "lower", "upper")], 0)
    at_stake = np.nansum(weights[flows.product, flows.period] * abs(flows.grade), 1) @ blend.mass
    if found > claimed * (1 + 1e-6) + 1e-9 * at_stake:
        raise SolverError(f"The solver's plan was refused: its grades cost {found}, not {claimed}.")
