"""The tables of a plan's report, by name. The terminal, Excel and HTML all draw from here."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from linoplan.errors import bad_input
from linoplan.plan.plan import Plan
from linoplan.report import attention, logistics, totals
from linoplan.report.composition import composition
from linoplan.report.table import Table
from linoplan.schema import REPORT_TABLES
from linoplan.wording import choose_from

MAKERS: dict[str, Callable[[Plan], Table]] = {
    "goals": attention.goals,
    "shortfalls": lambda plan: plan.explain()._shortfall_table(),
    "off_limit": lambda plan: plan.explain()._grade_table(),
    "bottlenecks": lambda plan: plan.explain()._bottleneck_table(),
    "families": lambda plan: totals.families(plan._blend),
    "composition": lambda plan: composition(plan._blend),
    "transport": lambda plan: totals.transport(plan._blend),
    "deviations": totals.deviations,
    "margin": totals.margin,
    "risk": totals.risks,
    "trains": lambda plan: logistics.trains(plan._blend),
    "ships": logistics.schedule,
    "cargoes": lambda plan: logistics.cargoes(plan._blend),
    "added": logistics.added,
}


def report_tables(plan: Plan) -> dict[str, Table]:
    """Those that have something to say of this plan."""
    applies = {
        "margin": attention.has_money(plan),
        "risk": "grade_std_dev" in plan.dataset,
        "trains": "trains" in plan.dataset,
        "ships": "ship_period" in plan.dataset,
        "cargoes": "ship_period" in plan.dataset,
        "added": bool(logistics.added_names(plan)),
    }
    return {name: MAKERS[name](plan) for name in REPORT_TABLES if applies.get(name, True)}


def table_named(plan: Plan, name: str, product: str | None = None) -> Table:
    if name not in MAKERS:
        raise bad_input("table", f"{name!r} is unknown", choose_from(name, REPORT_TABLES))
    table = MAKERS[name](plan)
    if product is None:
        return table
    plan._blend.case.position("product", product)
    if "Product" not in table.frame:
        raise bad_input("product", f"the table {name} has no rows by product", "Leave it out.")
    return table.rows(np.flatnonzero(table.frame["Product"] == product))
