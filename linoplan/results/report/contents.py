"""The tables of a plan's report, by name. The terminal, Excel and HTML all draw from here."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from linoplan.case.schema import REPORT_TABLES
from linoplan.errors import bad_input
from linoplan.results.report import attention, composition, logistics, making, money, sales, totals
from linoplan.results.report.added import added_results
from linoplan.results.report.explanation import Explanation
from linoplan.results.report.lots_apart import lots_apart, needs_lots_apart
from linoplan.results.report.price_bridge import prices
from linoplan.results.report.table import Table
from linoplan.results.report.value_in_use import has_values_in_use, value_in_use
from linoplan.results.report.words import own_words
from linoplan.results.solution.solution import Solution
from linoplan.text.language import tr
from linoplan.text.wording import choose_from

MAKERS: dict[str, Callable[[Solution], Table]] = {
    "goals": attention.goals,
    "markets": sales.markets,
    "deliveries": sales.deliveries,
    "blends": sales.blends,
    "production": making.production,
    "processes": making.processes,
    "balance": making.balance,
    "stock_limits": making.stock_limits,
    "families": making.families,
    "composition": composition.composition,
    "transport": logistics.transport,
    "deviations": totals.deviations,
    "margin": money.margin,
    "prices": prices,
    "value_in_use": value_in_use,
    "risk": totals.risks,
    "trains": logistics.trains,
    "ships": logistics.schedule,
    "cargoes": composition.cargoes,
    "added": added_results,
    "lots_apart": lots_apart,
}
"""The function that makes each table. The rest of `REPORT_TABLES` come from the explanation."""


def report_tables(plan: Solution, why: Explanation) -> dict[str, Table]:
    """The tables that apply to this plan, in the report's order."""
    applies = {
        "processes": plan.case.has("process"),
        "stock_limits": any(making.stores(plan)),
        "margin": plan.case.has_money,
        "prices": plan.case.has_money,
        "value_in_use": has_values_in_use(plan),
        "risk": "grade_std_dev" in plan,
        "trains": "trains" in plan,
        "ships": "ship_period" in plan,
        "cargoes": "ship_period" in plan,
        "added": bool(plan.listed("added_results")),
        "lots_apart": needs_lots_apart(plan),
    }
    return {name: table_named(plan, why, name) for name in REPORT_TABLES if applies.get(name, True)}


def table_named(plan: Solution, why: Explanation, name: str, product: str | None = None) -> Table:
    """One table, whole or with only the rows of one product."""
    if name not in REPORT_TABLES:
        problem = tr("{name!r} is unknown", name=name)
        raise bad_input("table", problem, choose_from(name, REPORT_TABLES))
    table = MAKERS[name](plan) if name in MAKERS else why._table(name)
    table = replace(table, words={**own_words(plan.case), **(table.words or {})})
    if product is None:
        return table

    plan.case.position("product", product)  # refuses an unknown product
    if "Product" not in table.frame:
        problem = tr("the table {name} has no rows by product", name=name)
        raise bad_input("product", problem, tr("Leave it out."))
    return table.rows(np.flatnonzero(table.frame["Product"] == product))
