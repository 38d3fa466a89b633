"""Splits a plan's objective into its goals: demand, limits, targets, margin and the user's."""

from __future__ import annotations

from collections.abc import Container

import numpy as np

from linoplan.errors import SolverError
from linoplan.model.blend import Blend
from linoplan.model.mine import FLOW
from linoplan.solver.snapshot import Snapshot
from linoplan.text.language import tr


def objective_by_goal(model: Snapshot, values: np.ndarray, blend: Blend) -> dict[str, float]:
    """The points of each goal. They add up to the objective.

    The built-in goals are worked out from the flows, as a check on the solver's `values`.
    What the user put straight into the linopy objective comes under "other".
    """
    goals = _built_in_goals(blend)
    has_rewritten_rules = bool(model.added and model.added.rewritten)
    if not has_rewritten_rules:
        _check_grade_cost(model, values, blend, goals["limits"] + goals["targets"])
    built_in = set(goals)

    for charge in model.charges:
        if charge.goal not in built_in:
            points = float(charge.weights @ values[charge.columns])
            goals[charge.goal] = goals.get(charge.goal, 0.0) + points

    if has_rewritten_rules or _has_other_cost_on_deviations(model, built_in):
        # The built-in goals are not what the solver was given, so "other" takes the difference.
        goals["other"] = float(model.program.cost @ values) - sum(goals.values())
    elif model.other_cost.any():
        goals["other"] = float(model.other_cost @ values)
    return goals


def _built_in_goals(blend: Blend) -> dict[str, float]:
    case = blend.case
    margin = blend.quantity("whole_margin").sum()
    if case.gives("opening_cost"):
        margin += blend.quantity("sunk_cost").sum()
    return {
        "demand": float((case["demand_weight"] * blend.shortfall).sum()),
        "limits": sum(float(each.limit_penalty.sum()) for each in blend.deliveries),
        "targets": sum(float(each.target_penalty.sum()) for each in blend.deliveries),
        "margin": 0.0 - float(case["money_weight"] * margin),  # so that none is 0.0, not -0.0
    }


def _check_grade_cost(model: Snapshot, values: np.ndarray, blend: Blend, found: float) -> None:
    """Refuse a plan whose grades cost more, worked out from its flows, than the solver says."""
    charges = (charge for charge in model.charges if charge.goal in ("limits", "targets"))
    claimed = float(model.cost_of(charges) @ values)

    # Rounding errors grow with the weighted content of all the flows.
    case, flows = blend.case, blend.flows
    weights = case["grade_weight"] + case["lower_weight"] + case["upper_weight"]
    weighted_content = weights[flows.product, flows.period] * abs(flows.measured[0])
    size = np.nansum(weighted_content, axis=1) @ blend.mass

    if found > claimed * (1 + 1e-6) + 1e-9 * size:
        message = tr(
            "The solver's plan was refused: its grades cost {found}, not {claimed}.",
            found=found,
            claimed=claimed,
        )
        raise SolverError(message)


def _has_other_cost_on_deviations(model: Snapshot, goals: Container[str]) -> bool:
    """Whether the user changed the cost of a column that measures one of these goals."""
    is_deviation = model.cost_of(charge for charge in model.charges if charge.goal in goals) != 0
    is_deviation[model.columns[FLOW].positions] = False
    return bool(model.other_cost[is_deviation].any())
