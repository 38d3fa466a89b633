"""What a unit of each lot, and a point of each of its grades, is worth at the model's prices.

A lot is one primary from one origin, which is an opening lot or a period.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from linoplan.case.flows import imposed_flows
from linoplan.case.grading import ratio
from linoplan.case.opening import by_record
from linoplan.model.blend import Blend
from linoplan.model.grouping import summed
from linoplan.model.mine import FLOW
from linoplan.model.rules import RULES
from linoplan.solver.methods.program import Answer
from linoplan.solver.snapshot import Snapshot


def values_in_use(model: Snapshot, answer: Answer, blend: Blend) -> dict[str, np.ndarray]:
    """The results that value lots and their grades, by name. The answer must have duals."""
    assert answer.duals is not None
    case = model.case
    grade_values = _grade_values(model, answer.duals, blend)
    of_opening = grade_values[:, case.opening_origins]
    # A point more of `stock_grade` is a point more in each of the ore's opening lots.
    of_stock = np.where(np.isnan(of_opening).all(axis=1), np.nan, np.nansum(of_opening, axis=1))
    values = {
        "value_in_use": _lot_values(model, answer.duals, answer.values),
        "marginal_stock_grade": of_stock,
        "marginal_production_grade": grade_values[:, case.period_origins],
    }
    if case.axes["opening"]:
        values["marginal_opening_grade"] = by_record(case, of_opening)
    return values


def _lot_values(model: Snapshot, duals: np.ndarray, values: np.ndarray) -> np.ndarray:
    """By lot: the gain from one more unit's best use, had it cost nothing and taken no capacity."""
    case = model.case
    gain = _gain_by_column(model, duals, values)
    best_use = _gain_of_best_flow(model, gain)
    lot_cost = case.by_lot(0.0, case["production_cost"] * case.money_unit.factor)
    cost = case["money_weight"] * lot_cost

    if case.decides_making:
        # Its price as a lot, less the least that is lost in blending, keeping or feeding it.
        price = case.by_lot(
            _opening_prices(model, duals, gain), model.columns["made"].on_grid(gain)
        )
        best_use = np.maximum(best_use, model.rows["supply"].on_grid(duals))
        if case.is_fed.any() and "lot_fed" in model.columns:
            best_feed = model.columns["lot_fed"].on_grid(gain, -np.inf).max(axis=-1)
            best_use = np.maximum(best_use, best_feed)
        value = price + cost + np.minimum(best_use, 0)
    else:
        value = np.maximum(best_use + cost, 0)
    return np.where(case.lot_mass > 0, value, np.nan)


def _opening_prices(model: Snapshot, duals: np.ndarray, gain: np.ndarray) -> np.ndarray:
    """By opening lot: the gain from one more unit, shared between mine and port as the lot is.

    The variable `opening` is all of an ore's lots in their shares, so its gain is split among them:
    what comes from a lot's own rows is that lot's, and the rest is of what lies in the yard.
    """
    case = model.case
    lots = case.opening
    opening = model.columns["opening"]
    by_row = duals * model.program.matrix[:, opening.positions].sum(axis=1)
    own = model.rows["supply"].on_grid(by_row, 0.0)
    if case.gives("opening_port_mass"):
        own = own + model.rows["lot_at_port"].on_grid(by_row, 0.0).sum(axis=-1)
    own = own[:, case.opening_origins]

    of_yard = opening.on_grid(gain) - own.sum(axis=1)
    at_mine = lots.share - lots.port_share
    share_of_yard = np.nan_to_num(ratio(at_mine, at_mine.sum(axis=1, keepdims=True)))
    return ratio(own + of_yard[:, None] * share_of_yard, lots.share)


def _gain_by_column(model: Snapshot, duals: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The fall of the objective for one more unit of each column, if ore were free to have."""
    gain = -model.program.reduced_costs(duals * ~_limits_making(model))
    cones = model.program.cones
    if cones:  # more of a flow also takes more margin of safety
        gain += cones.tangents(values)[0].T @ gain[cones.bound]
    return gain


def _limits_making(model: Snapshot) -> np.ndarray:
    """By row: whether it says how much ore there is, or what making it takes."""
    is_making = model.rows_where(lambda limit: limit.cause in ("ore", "plant", "must make"))
    if not model.case.decides_making and "supply" in model.rows:
        is_making[model.rows["supply"].positions] = True
    for rule in RULES:
        for name in rule.makes:
            if name in model.rows and not model.rows[name].sources:
                is_making[model.rows[name].positions] = True
    return is_making


def _gain_of_best_flow(model: Snapshot, gain: np.ndarray) -> np.ndarray:
    """By lot: the most that one of its flows would gain, of those that are free to grow."""
    flows, program = model.flows, model.program
    columns = model.columns[FLOW].positions
    is_fixed = (program.lower >= program.upper)[columns]
    is_imposed = imposed_flows(model.case).find(flows) >= 0
    free = np.flatnonzero(~is_fixed & ~is_imposed)
    best = np.full(model.case.lot_mass.shape, -np.inf)
    np.maximum.at(best, (flows.primary[free], flows.origin[free]), gain[columns[free]])
    return best


def _grade_values(model: Snapshot, duals: np.ndarray, blend: Blend) -> np.ndarray:
    """By lot and parameter: the change of the objective for one more point of that assay.

    The plan's flows are priced as they are, and again with each assay raised in turn. A flow's
    cost and terms are linear in each assay, so a step of any size gives the slope.
    """
    case, flows = model.case, blend.flows
    steps = np.vstack([np.zeros_like(case.grade_spread), np.diag(case.grade_spread)])
    copies = flows.take(np.tile(np.arange(len(flows)), len(steps)))
    assays = (flows.assay + steps[:, None]).reshape(len(copies), steps.shape[1])

    matrix, cost = model.absent_flows.columns(replace(copies, own_grade=assays))
    reduced_cost = (cost - matrix.T @ duals).reshape(len(steps), len(flows))
    slope = (reduced_cost[1:] - reduced_cost[0]).T / case.grade_spread
    change = summed(flows, slope * blend.mass[:, None], "primary", "origin")

    has_ore = (case.lot_mass > 0)[..., None]
    is_assayed = ~np.isnan(case.lot_grade) & ~case.grading.is_formula
    return np.where(has_ore & is_assayed, change + 0.0, np.nan)
