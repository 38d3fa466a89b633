"""The tables of what needs attention: shortfall, grades off limit, full terminals, stock left."""

from __future__ import annotations

import numpy as np
import pandas as pd

from linoplan.case.grading import ratio
from linoplan.model.blend import is_full
from linoplan.results.report.key_figures import (
    capacity_not_used,
    mass_decimals,
    stock_of_lots,
)
from linoplan.results.report.table import Table
from linoplan.results.report.words import GOALS, own_words
from linoplan.results.solution.solution import Solution
from linoplan.text.language import tr


def attention_tables(plan: Solution) -> dict[str, Table]:
    """The tables of the one-screen summary, by their names in its JSON."""
    return {
        "shortfalls": shortfalls(plan),
        "off_limit_grades": off_limit_grades(plan),
        "full_terminals": full_terminals(plan),
        "stock_by_family": stock_left(plan),
    }


def goals(plan: Solution) -> Table:
    """Each goal's points, and its share of the objective."""
    points = plan["objective_by_goal"].to_series()
    if not plan.case.has_money:
        points = points.drop("margin")
    sizes = np.abs(points.to_numpy())
    share = 100 * ratio(sizes, sizes.sum())
    frame = pd.DataFrame({"Goal": points.index, "Cost": points.to_numpy(), "Share, %": share})
    words = {goal: tr(GOALS[goal]) if goal in GOALS else goal for goal in points.index}
    return Table(
        tr("Objective by goal"),
        frame,
        decimals={"Cost": 2, "Share, %": 1},
        note=tr("Points weigh one goal against another. They are neither money nor mass."),
        words=words | {"Cost": tr("Points"), "Goal": tr("Aim")},
    )


def shortfalls(plan: Solution) -> Table:
    """Each product and period whose demand is not met, the largest shortfall first."""
    case = plan.case
    products, periods = _positive_cells(plan.shortfall)
    frame = pd.DataFrame(
        {
            "Product": case.names("product", products),
            "Period": case.names(case.time, periods),
            "Demand": case["demand"][products, periods],
            "Delivered": plan.delivered[products, periods],
            "Shortfall": plan.shortfall[products, periods],
        }
    )
    return Table(
        f"Shortfalls, {case.mass_unit}",
        frame,
        decimals=dict.fromkeys(("Demand", "Delivered", "Shortfall"), mass_decimals(plan)),
        empty=tr("All demand is met."),
    )


def off_limit_grades(plan: Solution) -> Table:
    """Each grade beyond a soft limit, the costliest first."""
    case = plan.case
    mass = f"Mass, {case.mass_unit}"
    columns = ["Product", "Period", "Parameter", "Grade", "Lower", "Upper", "Off by", mass]
    rows = []
    for deliveries, cell in plan.worst_grades():
        position, period, parameter = cell
        destination = deliveries.destination
        row = (
            destination.name(position),
            case.periods[period],
            case.axes["parameter"][parameter],
            deliveries.grade[cell],
            destination["lower"][cell],
            destination["upper"][cell],
            deliveries.off_limit[cell],
            deliveries.mass[position, period],
        )
        rows.append(row)
    return Table(
        "Grades off limit, worst first",
        pd.DataFrame(rows, columns=columns),
        decimals={mass: mass_decimals(plan)},
        empty=tr("Every grade is within its limits."),
    )


def full_terminals(plan: Solution) -> Table:
    """Each terminal that is ever full, with its load over just those periods."""
    case = plan.case
    load = plan["terminal_load"].values
    capacity = case["terminal_capacity"]
    full = is_full(load, capacity)
    (terminals,) = _positive_cells(full.sum(axis=1))
    frame = pd.DataFrame(
        {
            "Terminal": case.names("terminal", terminals),
            "Full in": [case.span(np.flatnonzero(periods)) for periods in full[terminals]],
            "Load": load[terminals].sum(axis=1, where=full[terminals]),
            "Capacity": capacity[terminals].sum(axis=1, where=full[terminals]),
        }
    )
    return Table(
        f"Full terminals, {case.mass_unit}",
        frame,
        decimals=dict.fromkeys(("Load", "Capacity"), mass_decimals(plan)),
        empty=tr("No terminal is full."),
        words=own_words(case) | {"Load": tr("Load when full"), "Capacity": tr("Capacity then")},
    )


def stock_left(plan: Solution) -> Table:
    """What each family has in stock at the end, the most first."""
    case = plan.case
    families, family_of_ore = np.unique(case["primary_family"], return_inverse=True)
    supply = np.bincount(family_of_ore, plan.lots.sum(axis=1))
    left = np.bincount(family_of_ore, stock_of_lots(plan).sum(axis=1))
    has_families = list(families) != [""]
    frame = pd.DataFrame(
        {
            "Family": list(families) if has_families else ["all"],
            "Supply": supply,
            "Used": supply - left,
            "Left": left,
            "Left, %": 100 * ratio(left, supply),
            "Capacity not used": np.bincount(family_of_ore, capacity_not_used(plan)),
        }
    )
    return Table(
        f"Stock left, {case.mass_unit}",
        frame.sort_values("Left", ascending=False, kind="stable"),
        decimals=dict.fromkeys(frame.columns[1:], mass_decimals(plan)) | {"Left, %": 0},
        words=own_words(case) | {"Supply": tr("Opening and made")},
    )


def _positive_cells(values: np.ndarray) -> tuple[np.ndarray, ...]:
    """As `np.nonzero(values > 0)`, but the largest value first."""
    cells = np.flatnonzero(values > 0)
    order = np.argsort(-values.flat[cells], kind="stable")
    return np.unravel_index(cells[order], values.shape)
