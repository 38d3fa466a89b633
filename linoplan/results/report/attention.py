"""The tables of what needs attention: shortfall, grades off limit, full terminals, stock left."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from linoplan.case.grading import ratio
from linoplan.model.blend import is_full, left_of
from linoplan.model.rules.risk import OFF_SPEC
from linoplan.results.report.table import Table, decimals_for
from linoplan.results.report.words import GOALS, own_words, plain_name
from linoplan.results.solution.solution import Solution
from linoplan.text.language import tr
from linoplan.text.wording import fixed, listing, number

Line = tuple[str, str]


def mass_decimals(plan: Solution) -> int:
    return decimals_for(plan.delivered if plan.delivered.any() else plan.case.lot_mass, 4)


def lots_used(plan: Solution) -> np.ndarray:
    """By primary and origin: what is blended or fed."""
    return plan.total("primary", "origin") + plan.quantity("lot_fed", "primary", "origin")


def stock_of_lots(plan: Solution) -> np.ndarray:
    """By primary and origin: what lies in the yards or at the port at the end."""
    return left_of(plan.lots, lots_used(plan))


def not_made(plan: Solution) -> np.ndarray:
    """By primary: capacity that the plan leaves idle. An ore with no cap has none."""
    most = np.where(np.isfinite(plan.case.lot_mass), plan.case.lot_mass, plan.lots)
    return left_of(most, plan.lots).sum(axis=1)


def met_percent(demand: float, short: float) -> float:
    """Rounding to two decimals must not turn a shortfall into 100 %."""
    return min(100 * (1 - short / demand), 99.99) if short else 100.0


def whole_margin(plan: Solution) -> float:
    """As it is stored, since a roll-up cannot work it out again."""
    if "whole_margin" in plan and "whole_margin" not in plan.listed("added_results"):
        return float(plan["whole_margin"].sum())
    of_no_product = plan.quantity("whole_margin").sum() - plan.quantity("margin").sum()
    return float(plan["margin"].sum() + of_no_product)


def key_figures(plan: Solution) -> dict[str, Any]:
    """The one source of the figures that summaries, sweeps and comparisons show."""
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
        "sold": float(plan.mass.sum()),
        "demand_met_percent": met_percent(demand, float(plan.shortfall.sum())),
        "grades_judged": sum(int(d.judged.sum()) for d in plan.deliveries),
        "grades_off_limit": sum(int(np.count_nonzero(d.off_limit)) for d in plan.deliveries),
        "stock_left": float(stock_of_lots(plan).sum()),
        "capacity_not_used": float(not_made(plan).sum()),
        "revenue": float(plan["revenue"].sum()) if "revenue" in plan else 0.0,
        "margin": whole_margin(plan),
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


def headline(plan: Solution) -> list[Line]:
    """The plan in a few named lines: what it earns and sells, what is at risk, how it was found."""
    figures = key_figures(plan)
    return [*_money(plan, figures), *_masses(plan, figures), *_solve(plan, figures)]


def _money(plan: Solution, figures: dict[str, Any]) -> Iterator[Line]:
    currency, per, factor = plan.case.money_unit
    if not plan.case.has_money:
        return
    for name in ("Margin", "Revenue")[: 1 + bool(figures["revenue"])]:
        amount = figures[name.lower()]
        text = f"{currency} {fixed(amount, 2 if abs(amount) < 1e8 else 0)}".lstrip()
        if not currency:
            aside = tr("the case names no currency")
            text += f" ({aside})"
        elif sold := figures["sold"] * factor:
            text += f" ({fixed(amount / sold, 2)} {currency}/{per})"
        yield tr(name), text


def _masses(plan: Solution, figures: dict[str, Any]) -> Iterator[Line]:
    case, places = plan.case, mass_decimals(plan)

    def mass(amount: float) -> str:
        return f"{fixed(amount, places)} {case.mass_unit}"

    yield tr("Sold"), mass(figures["sold"])
    beyond = float(plan.delivered[np.isinf(case["demand"])].sum())
    delivered = fixed(figures["delivered"] - beyond, places)
    detail = tr("{shown} of {all}", shown=delivered, all=mass(figures["demand"]))
    if beyond:
        detail += tr(", and {mass} sold with no cap", mass=mass(beyond))
    yield tr("Demand met"), f"{fixed(figures['demand_met_percent'], 2)} % ({detail})"
    if judged := figures["grades_judged"]:
        off = fixed(figures["grades_off_limit"])
        yield tr("Grades"), tr("{off} off limit (of {all} judged)", off=off, all=fixed(judged))
    if OFF_SPEC in figures:
        text = tr(
            "{mass} expected ({share} % of deliveries, counting assay error)",
            mass=mass(figures[OFF_SPEC]),
            share=fixed(100 * figures[OFF_SPEC] / (figures["sold"] or 1), 1),
        )
        yield tr("Off spec"), text
    if "trains" in plan:
        yield tr("Trains"), fixed(plan["trains"].sum().item())
    if case.axes["ship"]:
        loaded = case.index(case.time).get_indexer(plan["ship_period"].values)
        text = tr(
            "{ships} loaded ({cargo}; {late} after waiting)",
            ships=(loaded >= 0).sum(),
            cargo=case.mass(float(case["ship_cargo"].sum())),
            late=(loaded > case.ship_window.argmax(axis=1)).sum(),
        )
        yield tr("Ships"), text
    if "mass_moved" in figures:
        detail = tr("{mass} added", mass=mass(figures["mass_added"]))
        if shipped := plan.attrs["shipped"]:
            detail += tr("; shipped up to {period}", period=shipped)
        yield tr("Mass moved"), f"{mass(figures['mass_moved'])} ({detail})"
    text = mass(figures["stock_left"])
    if idle := figures["capacity_not_used"]:
        aside = tr("capacity not used: {mass}", mass=mass(idle))
        text += f" ({aside})"
    yield tr("Stock left"), text


def _solve(plan: Solution, figures: dict[str, Any]) -> Iterator[Line]:
    gap = None if figures["gap"] is None else number(100 * figures["gap"], 2)
    if plan.status == "optimal":
        yield tr("Status"), tr("optimal")
    elif gap is None:
        yield tr("Status"), tr("feasible (stopped early, not proven best)")
    else:
        yield tr("Status"), tr("feasible (stopped early, within {gap} % of the best)", gap=gap)
    options = plan.listed("options")
    if options["ranking"] != "weighted" or options["order"]:
        parts = tr(options["ranking"]), ", ".join(map(tr, options["order"]))
        yield tr("Ranking"), ": ".join(filter(None, parts))
    points = fixed(plan.objective, 2)
    yield (
        tr("Objective"),
        tr("{points} points (a score, not money; lower is better)", points=points),
    )
    rules = figures.get("whole_number_rules", [])
    if ours := [name for name in rules if name in ("max_ores", "min_ore_mass")]:
        text = tr(
            "cost {points} points against {free} without the {rules}",
            points=fixed(figures["whole_number_cost"], 2),
            free=fixed(figures["objective_in_fractions"], 2),
            rules=listing(plain_name(name, plan.case.inputs) for name in ours),
        )
        if others := listing(map(tr, rules[len(ours) :])):
            text += tr("; this also covers whole numbers for {others}", others=others)
        if plan.status != "optimal" and gap is not None:
            least = fixed(figures["whole_number_cost_at_least"], 2)
            text += tr(" (at least {least} is proven; gap {gap} %)", least=least, gap=gap)
        yield tr("Blend rules"), text


def goals(plan: Solution) -> Table:
    cost = plan["objective_by_goal"].to_series()
    if not plan.case.has_money:
        cost = cost.drop("margin")
    share = 100 * ratio(np.abs(cost.to_numpy()), np.abs(cost.to_numpy()).sum())
    frame = pd.DataFrame({"Goal": cost.index, "Cost": cost.to_numpy(), "Share, %": share})
    note = tr("Points weigh one goal against another. They are neither money nor mass.")
    words = {goal: tr(GOALS[goal]) if goal in GOALS else goal for goal in cost.index}
    words |= {"Cost": tr("Points"), "Goal": tr("Aim")}
    return Table(tr("Objective by goal"), frame, {"Cost": 2, "Share, %": 1}, note, words=words)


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
    return Table(f"Shortfalls, {case.mass_unit}", frame, decimals, empty=tr("All demand is met."))


def off_limit_grades(plan: Solution) -> Table:
    case, rows, mass = plan.case, [], f"Mass, {plan.case.mass_unit}"
    for d, (j, t, k) in plan.worst_grades():
        labels = d.destination.name(j), case.periods[t], case.axes["parameter"][k]
        grades = d.grade, d.destination["lower"], d.destination["upper"], d.off_limit
        rows.append((*labels, *(values[j, t, k] for values in grades), d.mass[j, t]))
    names = ["Product", "Period", "Parameter", "Grade", "Lower", "Upper", "Off by", mass]
    title, empty = "Grades off limit, worst first", tr("Every grade is within its limits.")
    return Table(title, pd.DataFrame(rows, columns=names), {mass: mass_decimals(plan)}, empty=empty)


def full_terminals(plan: Solution) -> Table:
    case, load = plan.case, plan["terminal_load"].values
    full = is_full(load, case["terminal_capacity"])
    (rows,) = _largest_first(full.sum(axis=1))
    frame = pd.DataFrame(
        {
            "Terminal": case.names("terminal", rows),
            "Full in": [case.span(np.flatnonzero(full[i])) for i in rows],
            "Load": load[rows].sum(axis=1, where=full[rows]),
            "Capacity": case["terminal_capacity"][rows].sum(axis=1, where=full[rows]),
        }
    )
    decimals = dict.fromkeys(("Load", "Capacity"), mass_decimals(plan))
    words = {"Load": tr("Load when full"), "Capacity": tr("Capacity then")}
    title, empty = f"Full terminals, {case.mass_unit}", tr("No terminal is full.")
    return Table(title, frame, decimals, empty=empty, words=own_words(case) | words)


def stock_left(plan: Solution) -> Table:
    case = plan.case
    families, member = np.unique(case["primary_family"], return_inverse=True)
    by_ore = plan.lots.sum(axis=1), stock_of_lots(plan).sum(axis=1), not_made(plan)
    supply, left, idle = (np.bincount(member, mass) for mass in by_ore)
    frame = pd.DataFrame(
        {
            "Family": [family or "all" if len(families) == 1 else family for family in families],
            "Supply": supply,
            "Used": supply - left,
            "Left": left,
            "Left, %": 100 * ratio(left, supply),
            "Capacity not used": idle,
        }
    ).sort_values("Left", ascending=False, kind="stable")
    decimals = dict.fromkeys(frame.columns[1:], mass_decimals(plan)) | {"Left, %": 0}
    words = own_words(case) | {"Supply": tr("Opening and made")}
    return Table(f"Stock left, {case.mass_unit}", frame, decimals, words=words)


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
