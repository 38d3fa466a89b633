"""Marginal values: how the objective changes with one more unit of an input."""

from __future__ import annotations

import numpy as np

from linoplan.case.checked import HARD_GRADES, Case
from linoplan.case.flows import Flows
from linoplan.plan.blend import Blend
from linoplan.plan.results import MARGINALS
from linoplan.solver.translation import Translation


def marginal_values(
    translation: Translation, duals: np.ndarray, blend: Blend
) -> dict[str, np.ndarray]:
    """By input variable, on its dimensions. NaN where there is no such lot, demand or rule."""
    case, rows = blend.case, translation.rows
    values = {name: rows[name].on_grid(duals) for name in MARGINALS if name in rows}
    for name in values.keys() & HARD_GRADES:
        # Raising v by one point in D(v) acts as a right-hand side of the mass delivered.
        mass = blend.total(*case.dims(name)[:-1])[..., None]
        values[name] = values[name] * mass / translation.builder.grade_unit

    lots = np.where(case.lot_mass > 0, rows["supply"].on_grid(duals), np.nan)
    values["stock"], values["production"] = lots[:, 0], lots[:, 1:]
    # Demand also stands on the right of the short rows of each band, as shortfall does on the left.
    in_demand = translation.rows_of({"demand", *translation.builder.measures})
    through_rows = translation.program.matrix.T @ (duals * in_demand)
    demand = translation.columns["shortfall"].on_grid(through_rows)
    values["demand"] = np.where(case.wanted > 0, demand, np.nan)
    if (case.same_family & ~case.pairs).any():
        values["allowed"] = _forbidden_pairs(translation, duals)
    # Adding 0 turns -0.0 into 0.0.
    return {name: values[name] + 0.0 for name in (*MARGINALS, "allowed") if name in values}


def _forbidden_pairs(translation: Translation, duals: np.ndarray) -> np.ndarray:
    """The least reduced cost among the flows that each pair would add, or 0 if none is negative.

    A flow's reduced cost is a part for its lot, a part for its delivery, and its grades times the
    delivery's grade prices. So the flows, which could be millions, are never listed.
    """
    case, builder = translation.builder.case, translation.builder

    def dual(name: str, *dims: str) -> np.ndarray:
        block = translation.rows.get(name)
        return np.zeros(case.shape(*dims)) if block is None else block.on_grid(duals, 0.0)

    sold = ("product", case.time)
    delivery = -case["money_weight"] * case["price"] - dual("demand", *sold)
    delivery -= dual("min_delivery", *sold)
    grade_price = np.zeros(case.shape(*sold, "parameter"))
    references = {name: case.in_each_period(name) for name in HARD_GRADES} | builder.centres
    for name in references.keys() & translation.rows.keys():
        price = dual(name).reshape(len(delivery), -1, len(builder.grade_unit)) / builder.grade_unit
        grade_price += price
        offset = case["port_shift"][:, None] - np.nan_to_num(references[name])
        delivery -= (price * offset).sum(axis=-1)

    primary, origin = np.nonzero(case.lot_mass > 0)
    lots = Flows(
        case,
        primary,
        origin,
        np.zeros_like(primary),
        np.zeros_like(primary),
        np.full_like(primary, -1),
    )
    lot = case["money_weight"] * lots.production_cost - dual("supply")[primary, origin]
    lot -= (dual("must_use", "primary") + dual("min_use", "primary"))[primary]
    lot -= np.append(dual("plant_capacity", "plant", case.time), 0)[lots.plant_cell]
    terminal = dual("terminal_capacity", "terminal", case.time)
    terminal = np.vstack([terminal, np.zeros(len(case.periods))])[lots.code("terminal")]
    terminal += dual("rail_min", case.time) + dual("rail_max", case.time)
    waited = np.arange(len(case.periods)) - np.maximum(origin - 1, 0)[:, None]
    by_road = lot[:, None] + case["money_weight"] * case["holding_cost"][primary, None] * waited
    by_road[waited < 0] = np.inf
    served = builder.flows.total(np.ones(len(builder.flows)), *sold) > 0

    forbidden = case.same_family & ~case.pairs
    best = np.where(forbidden, 0.0, np.nan)
    for j in np.flatnonzero(forbidden.any(axis=0)).tolist():
        new, rail = np.flatnonzero(forbidden[primary, j]), case.by_rail[j]
        grade = case.lot_grade[primary[new], origin[new]] + rail * case["rail_shift"][primary[new]]
        reduced = by_road[new] - rail * terminal[new] + delivery[j]
        reduced -= np.nan_to_num(grade) @ grade_price[j].T
        wanted = case["demand"][j] > 0
        for t in np.flatnonzero(wanted & ~served[j]).tolist():
            reduced[:, t] += _penalty_alone(case, j, t, grade + case["port_shift"][j])
        usable = wanted & ~(np.isnan(grade) @ case.controls[j].T)
        np.minimum.at(best[:, j], primary[new], np.where(usable, reduced, 0).min(axis=1))
    return best


def _penalty_alone(case: Case, j: int, t: int, grade: np.ndarray) -> np.ndarray:
    """A delivery with no flows has no grade rows to price. Its ore would be judged alone."""
    target = np.where(np.isnan(case["pinned_grade"][j, t]), case["target"][j, t], np.nan)
    penalty = case["grade_weight"][j, t] * np.nan_to_num(np.abs(grade - target))
    penalty += case["upper_weight"][j, t] * np.fmax(grade - case["upper"][j, t], 0)
    penalty += case["lower_weight"][j, t] * np.fmax(case["lower"][j, t] - grade, 0)
    for name, signs in HARD_GRADES.items():
        for sign in signs:
            penalty[sign * (grade - case.in_each_period(name)[j, t]) > 1e-9] = np.inf
    return penalty.sum(axis=1)
