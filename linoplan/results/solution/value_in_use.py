"""What a unit of each lot, and a point of each of its grades, is worth at the model's prices."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from linoplan.case.flows import imposed_flows
from linoplan.model.blend import Blend
from linoplan.model.grouping import summed
from linoplan.model.mine import FLOW
from linoplan.model.rules import RULES
from linoplan.solver.methods.program import Answer
from linoplan.solver.snapshot import Snapshot


def values_in_use(model: Snapshot, answer: Answer, blend: Blend) -> dict[str, np.ndarray]:
    duals = answer.duals
    assert duals is not None
    by_lot = _of_grades(model, duals, blend)
    return {
        "value_in_use": _of_lots(model, duals, answer.values),
        "marginal_stock_grade": by_lot[:, 0],
        "marginal_production_grade": by_lot[:, 1:],
    }


def _of_lots(model: Snapshot, duals: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The gain from the best use of one more unit, had it cost nothing and taken no capacity."""
    case, flows, program = model.case, model.flows, model.program
    making = model.rows_where(lambda limit: limit.cause in ("ore", "plant", "must make"))
    for name in (name for rule in RULES for name in rule.makes):
        if name in model.rows and not model.rows[name].sources:
            making[model.rows[name].positions] = True
    gain, columns = -program.reduced_costs(duals * ~making), model.columns[FLOW].positions
    if cones := program.cones:  # more of a flow also takes more margin of safety
        gain += cones.tangents(values)[0].T @ gain[cones.bound]
    lot_cost = np.pad(case["production_cost"] * case.money_unit.factor, ((0, 0), (1, 0)))
    cost = case["money_weight"] * lot_cost
    free = np.flatnonzero(
        (program.lower < program.upper)[columns] & (imposed_flows(case).find(flows) < 0)
    )
    best = np.full(cost.shape, -np.inf)
    np.maximum.at(best, (flows.primary[free], flows.origin[free]), gain[columns[free]])
    if not case.decides_making:
        return np.where(case.lot_mass > 0, np.maximum(best + cost, 0), np.nan)
    # Its price as a lot, less the least that is lost in blending, feeding or keeping it.
    price = np.column_stack([model.columns[name].on_grid(gain) for name in ("opening", "made")])
    best = np.maximum(best, model.rows["supply"].on_grid(duals))
    if fed := case.is_fed.any() and model.columns.get("lot_fed"):
        best = np.maximum(best, fed.on_grid(gain, -np.inf).max(axis=-1))
    return np.where(case.lot_mass > 0, price + cost + np.minimum(best, 0), np.nan)


def _of_grades(model: Snapshot, duals: np.ndarray, blend: Blend) -> np.ndarray:
    """A flow's cost and terms are linear in each assay, so a step of any size gives the slope."""
    case, used = model.case, blend.flows
    steps = np.vstack([0 * case.grade_spread, np.diag(case.grade_spread)])
    stacked = used.take(np.tile(np.arange(len(used)), len(steps)))
    assays = (used.assay + steps[:, None]).reshape(len(stacked), steps.shape[1])
    matrix, cost = model.absent_flows.columns(replace(stacked, own_grade=assays))
    reduced = (cost - matrix.T @ duals).reshape(len(steps), len(used))
    slope = (reduced[1:] - reduced[0]).T / case.grade_spread
    change = summed(used, slope * blend.mass[:, None], "primary", "origin")
    known = (case.lot_mass > 0)[..., None] & ~np.isnan(case.lot_grade) & ~case.grading.is_formula
    return np.where(known, change + 0.0, np.nan)
