"""The numbers that sum up a plan. Summaries, sweeps and comparisons all take them from here."""

from __future__ import annotations

from typing import Any

import numpy as np

from linoplan.model.blend import left_of
from linoplan.model.rules.risk import OFF_SPEC
from linoplan.results.report.table import decimals_for
from linoplan.results.solution.solution import Solution

BLEND_RULES = ("max_ores", "min_ore_mass")
"""The inputs about a blend that need whole numbers."""


def key_figures(plan: Solution) -> dict[str, Any]:
    """The figures by name, as `linoplan show --json` prints them."""
    case = plan.case
    demand = float(case.wanted.sum())
    gap = float(plan.attrs["gap"])
    return {
        "status": plan.status,
        "objective": plan.objective,
        "gap": gap if np.isfinite(gap) else None,
        "mass_unit": case.mass_unit,
        "currency": case.money_unit.currency,
        "demand": demand,
        "delivered": float(plan.delivered.sum()),
        "sold": float(plan.mass.sum()),
        "demand_met_percent": met_percent(demand, float(plan.shortfall.sum())),
        "grades_judged": sum(int(each.judged.sum()) for each in plan.deliveries),
        "grades_off_limit": sum(int(np.count_nonzero(each.off_limit)) for each in plan.deliveries),
        "stock_left": float(stock_of_lots(plan).sum()),
        "capacity_not_used": float(capacity_not_used(plan).sum()),
        "revenue": float(plan["revenue"].sum()) if "revenue" in plan else 0.0,
        "margin": whole_margin(plan),
        **_changes_of_replan(plan),
        **_cost_of_whole_numbers(plan),
        **_mass_off_spec(plan),
        "objective_by_goal": plan["objective_by_goal"].to_series().to_dict(),
    }


def mass_decimals(plan: Solution) -> int:
    """The decimal places that show this plan's usual delivery to four digits."""
    masses = plan.delivered if plan.delivered.any() else plan.case.lot_mass
    return decimals_for(masses, 4)


def lots_used(plan: Solution) -> np.ndarray:
    """By primary and origin: what is blended or fed."""
    return plan.total("primary", "origin") + plan.quantity("lot_fed", "primary", "origin")


def stock_of_lots(plan: Solution) -> np.ndarray:
    """By primary and origin: what lies in the yards or at the port at the end."""
    return left_of(plan.lots, lots_used(plan))


def capacity_not_used(plan: Solution) -> np.ndarray:
    """By primary: what could be made and is not. An ore with no cap has none."""
    capacity = np.where(np.isfinite(plan.case.lot_mass), plan.case.lot_mass, plan.lots)
    return left_of(capacity, plan.lots).sum(axis=1)


def met_percent(demand: float, shortfall: float) -> float:
    """The share of demand that is met. Rounding must not turn a small shortfall into 100 %."""
    if not shortfall:
        return 100.0
    return min(100 * (1 - shortfall / demand), 99.99)


def whole_margin(plan: Solution) -> float:
    """The margin, with the parts that belong to no product, such as the cost of the yards."""
    if plan.has_built_in("whole_margin"):  # a roll-up could not work it out again
        return float(plan["whole_margin"].sum())
    of_no_product = plan.quantity("whole_margin").sum() - plan.quantity("margin").sum()
    return float(plan["margin"].sum() + of_no_product)


def _changes_of_replan(plan: Solution) -> dict[str, float]:
    return {name: plan.attrs[name] for name in ("mass_moved", "mass_added") if name in plan.attrs}


def _cost_of_whole_numbers(plan: Solution) -> dict[str, Any]:
    """What the rules that need whole numbers cost this plan, and the least that they could."""
    in_fractions = float(plan.attrs.get("objective_in_fractions", np.nan))
    if not np.isfinite(in_fractions):
        return {}
    rules = [name for name in BLEND_RULES if plan.case.gives(name)]
    if "trains" in plan:
        rules.append("trains")
    if plan.case.axes["ship"]:
        rules.append("ships")
    if plan.listed("added_rules"):
        rules.append("any that you added")
    return {
        "objective_in_fractions": in_fractions,
        "whole_number_rules": rules,
        "whole_number_cost": plan.objective - in_fractions,
        "whole_number_cost_at_least": max(float(plan.attrs["bound"]) - in_fractions, 0.0),
    }


def _mass_off_spec(plan: Solution) -> dict[str, float]:
    """The mass that assay error is expected to put outside a limit, ships included."""
    names = [name for name in (OFF_SPEC, f"ship_{OFF_SPEC}") if plan.has_built_in(name)]
    if not names:
        return {}
    return {OFF_SPEC: sum(float(plan[name].sum()) for name in names)}
