"""The tables of what is sold: by market, by product and period, and as blends for the yard."""

from __future__ import annotations

import numpy as np
import pandas as pd

from linoplan.case.grading import ratio
from linoplan.results.report.attention import mass_decimals, met_percent, whole_margin
from linoplan.results.report.composition import ALL_PERIODS
from linoplan.results.report.money import per_mass, sum_decimals
from linoplan.results.report.table import Table, titled
from linoplan.results.report.totals import frame_of
from linoplan.results.solution.solution import Solution
from linoplan.text.language import tr


def markets(plan: Solution) -> Table:
    case, currency = plan.case, plan.case.money_unit.currency
    sold, demand, short = (f"{name}, {case.mass_unit}" for name in ("Sold", "Demand", "Shortfall"))
    margin, revenue = titled("Margin", currency), titled("Revenue", currency)
    money = {margin: "margin", revenue: "revenue"} if case.has_money else {}
    by_product = {name: plan[result].values.sum(axis=1) for name, result in money.items()} | {
        sold: plan.total("product"),
        demand: case.wanted.sum(axis=1),
        short: plan.shortfall.sum(axis=1),
    }
    sums = (
        pd.DataFrame(by_product)
        .groupby(np.where(case["market"] == "", "No market", case["market"]))
        .sum()
    )
    sums = sums.sort_values(sums.columns[0], ascending=False, kind="stable")
    last, total = {}, sums.sum()
    if money and not np.isclose(whole := whole_margin(plan), total[margin], rtol=1e-9):
        last["Not by product"], total[margin] = {margin: whole - total[margin]}, whole
    last["Total"] = total.to_dict()
    frame = pd.concat([sums, pd.DataFrame.from_dict(last, orient="index")])
    frame["Demand met, %"] = [
        met_percent(*pair) if pair[0] > 0 else np.nan for pair in frame[[demand, short]].to_numpy()
    ]
    decimals = dict.fromkeys(frame.columns, 2) | dict.fromkeys(
        (sold, demand, short), mass_decimals(plan)
    )
    if money:
        decimals |= dict.fromkeys(money, sum_decimals(frame[[*money]].fillna(0).to_numpy()))
        each = ratio(
            frame[margin].to_numpy(), frame[sold].fillna(0).to_numpy() * case.money_unit.factor
        )
        frame.insert(2, name := titled("Unit margin", per_mass(case)), each)
        decimals[name] = 2
    return Table(
        tr("Totals by market"),
        frame.rename_axis("Market").reset_index(),
        decimals,
        tr("Sold includes ships' cargoes.") if case.axes["ship"] else "",
        strong=np.arange(len(frame)) == len(frame) - 1,
    )


def deliveries(plan: Solution) -> Table:
    case, sold = plan.case, plan.total("product", plan.case.time)
    values = np.column_stack([sold, sold.sum(1), case.wanted.sum(1), plan.shortfall.sum(1)])
    rows = [*zip(case.axes["product"], case["market"].tolist(), values, strict=True)]
    rows.append(("Total", "", values.sum(axis=0)))
    frame = frame_of(
        ["Product", "Market"], [*case.periods, ALL_PERIODS, "Demand", "Shortfall"], rows
    )
    title = tr("Deliveries by product")
    return Table(
        f"{title}, {case.mass_unit}",
        frame,
        dict.fromkeys(frame.columns[2:], mass_decimals(plan)),
        tr("Sold includes ships' cargoes.") if case.axes["ship"] else "",
        strong=np.arange(len(frame)) == len(frame) - 1,
    )


def blends(plan: Solution) -> Table:
    """Period by period: each blend's mass, then the lots to take for it, largest first."""
    case, flows, mass = plan.case, plan.flows, f"Mass, {plan.case.mass_unit}"
    _, first, blend = np.unique(flows.delivery, return_index=True, return_inverse=True)
    total = np.bincount(blend, plan.mass, len(first))
    # A blend's own row borrows the period, product and ship of its first flow.
    at = np.append(first, np.arange(len(flows)))
    is_blend = np.arange(len(at)) < len(first)
    masses = np.append(total, plan.mass)
    lots = {
        "Primary": case.names("primary", flows.primary),
        "Yard": case["primary_yard"][flows.primary],
        "Origin": case.names("origin", flows.origin),
    }
    frame = pd.DataFrame(
        {
            "Period": case.names(case.time, flows.period[at]),
            "Product": case.names("product", flows.product[at]),
            "Ship": case.names("ship", flows.ship[at]),
            **{
                name: np.where(is_blend, "Blend" * (name == "Primary"), labels[at])
                for name, labels in lots.items()
            },
            "Share, %": 100 * ratio(masses, total[blend[at]]),
            mass: masses,
        }
    )
    order = np.lexsort((-masses, ~is_blend, blend[at], flows.period[at]))
    unused = [name for name in ("Ship", "Yard") if not case.axes[name.lower()]]
    return Table(
        tr("Blend sheet"),
        frame.drop(columns=unused).iloc[order].reset_index(drop=True),
        {"Share, %": 1, mass: mass_decimals(plan) + 1},
        tr("Origin is the lot to take from: opening stock, or the period in which it is made."),
        tr("Nothing is delivered."),
        strong=is_blend[order],
    )
