"""The tables of what needs attention: shortfall, grades off limit, full terminals, stock left."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from linoplan.algebra.blend import is_full, left_of
from linoplan.case.grading import ratio
from linoplan.report.table import Table, decimals_for
from linoplan.rules.outputs import margin as margin_of
from linoplan.rules.risk import OFF_SPEC
from linoplan.schema import TIME
from linoplan.solution.solution import Solution
from linoplan.wording import listing


def mass_decimals(plan: Solution) -> int:
    return decimals_for(plan.delivered if plan.delivered.any() else plan.case.lot_mass, 4)


def lots_used(plan: Solution) -> np.ndarray:
    """By primary and origin: what is blended or fed."""
    return plan.total("primary", "origin") + plan.of(plan.mine.fed.by("primary", "origin"))


def supply_and_left(plan: Solution) -> tuple[np.ndarray, np.ndarray]:
    """By primary and origin. Where a plan decides what to make, ore that it does not is neither."""
    supply = plan.lots if plan.case.decides_making else plan.case.lot_mass
    return supply, left_of(supply, lots_used(plan))


def key_figures(plan: Solution) -> dict[str, Any]:
    demand, delivered = float(plan.case.wanted.sum()), float(plan.delivered.sum())
    gap = float(plan.attrs["gap"])
    return {
        "status": plan.status,
        "objective": plan.objective,
        "gap": gap if np.isfinite(gap) else None,
        "mass_unit": plan.case.mass_unit,
        "currency": plan.case.money_unit.currency,
        "demand": demand,
        "delivered": delivered,
        "demand_met_percent": 100 * (1 - plan.shortfall.sum() / demand) if demand else 100.0,
        "grades_judged": sum(int(d.judged.sum()) for d in plan.deliveries),
        "grades_off_limit": sum(int(np.count_nonzero(d.off_limit)) for d in plan.deliveries),
        "stock_left": float(supply_and_left(plan)[1].sum()),
        "margin": float(margin_of(plan, (TIME,)).sum()),
        **{key: plan.attrs[key] for key in ("mass_moved", "mass_added") if key in plan.attrs},
        **_in_fractions(plan),
        **_off_spec(plan),
        "objective_by_goal": plan["objective_by_goal"].to_series().to_dict(),
    }


def _in_fractions(plan: Solution) -> dict[str, Any]:
    """What the rules that need whole numbers cost this plan, and the least that they could."""
    if not np.isfinite(free := float(plan.attrs.get("objective_in_fractions", np.nan))):
        return {}
    case = plan.case
    rules = [name for name in ("max_ores", "min_ore_mass") if case.gives(name)]
    rules += ["trains"] * ("trains" in plan) + ["ships"] * bool(case.axes["ship"])
    rules += ["any that you added"] * bool(plan.listed("added_rules"))
    return {
        "objective_in_fractions": free,
        "whole_number_rules": rules,
        "whole_number_cost": plan.objective - free,
        "whole_number_cost_at_least": max(float(plan.attrs["bound"]) - free, 0.0),
    }


def _off_spec(plan: Solution) -> dict[str, float]:
    own = plan.listed("added_results")
    names = [name for name in (OFF_SPEC, f"ship_{OFF_SPEC}") if name in plan and name not in own]
    return {OFF_SPEC: sum(float(plan[name].sum()) for name in names)} if names else {}


def _blend_rules(figures: dict[str, Any]) -> list[tuple[str, str]]:
    rules = figures.get("whole_number_rules", [])
    if not (ours := [name for name in rules if name in ("max_ores", "min_ore_mass")]):
        return []
    text = f"cost {figures['whole_number_cost']:z,.2f} against "
    text += f"{figures['objective_in_fractions']:z,.2f} without {listing(ours)}"
    if others := rules[len(ours) :]:
        text += f"; this also covers whole numbers for {listing(others)}"
    if figures["status"] != "optimal" and figures["gap"] is not None:
        least, gap = figures["whole_number_cost_at_least"], 100 * figures["gap"]
        text += f" (at least {least:z,.2f} is proven; gap {gap:.2g} %)"
    return [("Blend rules", text)]


def headline(plan: Solution) -> list[tuple[str, str]]:
    """The plan in a few named lines."""
    figures, places = key_figures(plan), mass_decimals(plan)
    unit, judged = figures["mass_unit"], figures["grades_judged"]
    # Rounding must not turn a shortfall into 100 %.
    met = np.floor(figures["demand_met_percent"] * 100 + 1e-9) / 100
    gap, case = figures["gap"], plan.case

    def mass(amount: float) -> str:
        return f"{amount:,.{places}f} {unit}"

    proven = "not proven best" if gap is None else f"within {100 * gap:.2g} % of the best"
    status = "optimal" if plan.status == "optimal" else f"feasible (stopped early, {proven})"
    beyond = float(plan.delivered[np.isinf(case["demand"])].sum())
    delivered = f"{figures['delivered'] - beyond:,.{places}f} of {mass(figures['demand'])}"
    if beyond:
        delivered += f", and {mass(beyond)} sold with no cap"
    within = f"{figures['grades_off_limit']:,} off limit (of {judged:,} judged)"
    costs = figures["objective_by_goal"].items()
    parts = [f"{goal} {cost:z,.0f}" for goal, cost in costs if abs(cost) >= 0.5]
    options = plan.listed("options")
    ranking = ": ".join(filter(None, (options["ranking"], ", ".join(options["order"]))))
    cents = 2 if abs(figures["margin"]) < 1e8 else 0
    margin = f"{figures['currency']} {figures['margin']:z,.{cents}f}".lstrip()
    if figures["currency"] and (sold := plan.mass.sum() * case.money_unit.factor):
        margin += f" ({figures['margin'] / sold:z,.2f} {figures['currency']}/{case.money_unit.per})"
    off_spec = []
    if OFF_SPEC in figures:
        share = 100 * figures[OFF_SPEC] / (plan.mass.sum() or 1)
        off_spec = [
            ("Off spec", f"{mass(figures[OFF_SPEC])} expected ({share:.1f} % of deliveries)")
        ]
    moved = []
    if "mass_moved" in figures:
        detail = f"{mass(figures['mass_added'])} added"
        if shipped := plan.attrs["shipped"]:
            detail += f"; shipped up to {shipped}"
        moved = [("Mass moved", f"{mass(figures['mass_moved'])} ({detail})")]
    return [
        ("Status", status),
        *([("Ranking", ranking)] if ranking != "weighted" else []),
        ("Objective", f"{plan.objective:z,.2f}" + (f" ({', '.join(parts)})" if parts else "")),
        *_blend_rules(figures),
        ("Demand met", f"{met:.2f} % ({delivered})"),
        *([("Grades", within)] if judged else []),
        *off_spec,
        *([("Margin", margin)] if case.has_money else []),
        *_logistics(plan),
        *moved,
        ("Stock left", mass(figures["stock_left"])),
    ]


def _logistics(plan: Solution) -> list[tuple[str, str]]:
    case, lines = plan.case, []
    if "trains" in plan:
        lines.append(("Trains", f"{plan['trains'].sum().item():,.0f}"))
    if case.axes["ship"]:
        loaded = case.index(case.time).get_indexer(plan["ship_period"].values)
        late = int((loaded > case.ship_window.argmax(axis=1)).sum())
        cargo = case.mass(float(case["ship_cargo"].sum()))
        ships = f"{(loaded >= 0).sum()} loaded ({cargo}; {late} after waiting)"
        lines.append(("Ships", ships))
    return lines


def goals(plan: Solution) -> Table:
    cost = plan["objective_by_goal"].to_series()
    if not plan.case.has_money:
        cost = cost.drop("margin")
    share = 100 * ratio(np.abs(cost.to_numpy()), np.abs(cost.to_numpy()).sum())
    frame = pd.DataFrame({"Goal": cost.index, "Cost": cost.to_numpy(), "Share, %": share})
    return Table("Objective by goal", frame, {"Cost": 2, "Share, %": 1})


def shortfalls(plan: Solution) -> Table:
    case, short = plan.case, plan.shortfall
    j, t = _largest_first(short)
    frame = pd.DataFrame(
        {
            "Product": case.names("product", j),
            "Period": case.names(case.time, t),
            "Demand": case["demand"][j, t],
            "Delivered": plan.delivered[j, t],
            "Shortfall": short[j, t],
        }
    )
    decimals = dict.fromkeys(frame.columns[2:], mass_decimals(plan))
    return Table(f"Shortfalls, {case.mass_unit}", frame, decimals, empty="All demand is met.")


def off_limit_grades(plan: Solution) -> Table:
    case, rows, mass = plan.case, [], f"Mass, {plan.case.mass_unit}"
    for d, (j, t, k) in plan.worst_grades():
        labels = d.outlet.name(j), case.periods[t], case.axes["parameter"][k]
        grades = d.grade, d.outlet["lower"], d.outlet["upper"], d.off_limit
        rows.append((*labels, *(values[j, t, k] for values in grades), d.mass[j, t]))
    names = ["Product", "Period", "Parameter", "Grade", "Lower", "Upper", "Off by", mass]
    title, empty = "Grades off limit, costliest first", "Every grade is within its limits."
    return Table(title, pd.DataFrame(rows, columns=names), {mass: mass_decimals(plan)}, empty=empty)


def full_terminals(plan: Solution) -> Table:
    case, load = plan.case, plan["terminal_load"].values
    full = is_full(load, case["terminal_capacity"])
    (rows,) = _largest_first(full.sum(axis=1))
    frame = pd.DataFrame(
        {
            "Terminal": case.names("terminal", rows),
            "Full in": [case.span(np.flatnonzero(full[i])) for i in rows],
            "Load": load[rows].sum(axis=1),
            "Capacity": case["terminal_capacity"][rows].sum(axis=1),
        }
    )
    decimals = dict.fromkeys(("Load", "Capacity"), mass_decimals(plan))
    return Table(f"Full terminals, {case.mass_unit}", frame, decimals, empty="No terminal is full.")


def stock_left(plan: Solution) -> Table:
    case = plan.case
    families, member = np.unique(case["primary_family"], return_inverse=True)
    supply, left = (np.bincount(member, lots.sum(axis=1)) for lots in supply_and_left(plan))
    frame = pd.DataFrame(
        {
            "Family": [family or "all" if len(families) == 1 else family for family in families],
            "Supply": supply,
            "Used": supply - left,
            "Left": left,
            "Left, %": 100 * ratio(left, supply),
        }
    ).sort_values("Left", ascending=False, kind="stable")
    decimals = dict.fromkeys(("Supply", "Used", "Left"), mass_decimals(plan)) | {"Left, %": 0}
    return Table(f"Stock left, {case.mass_unit}", frame, decimals)


def attention_tables(plan: Solution) -> dict[str, Table]:
    return {
        "shortfalls": shortfalls(plan),
        "off_limit_grades": off_limit_grades(plan),
        "full_terminals": full_terminals(plan),
        "stock_by_family": stock_left(plan),
    }


def _largest_first(values: np.ndarray) -> tuple[np.ndarray, ...]:
    cells = np.flatnonzero(values > 0)
    return np.unravel_index(cells[np.argsort(-values.flat[cells], kind="stable")], values.shape)
