"""The tables of what is sold: by market, by product and period, and as blends for the yard."""

from __future__ import annotations

import numpy as np
import pandas as pd

from linoplan.case.case import Case
from linoplan.case.grading import ratio
from linoplan.results.report.key_figures import mass_decimals, met_percent, whole_margin
from linoplan.results.report.money import money_decimals, per_mass
from linoplan.results.report.table import Table, frame_of, only_last_row, titled
from linoplan.results.report.words import ALL_PERIODS
from linoplan.results.solution.solution import Solution
from linoplan.text.language import tr


def markets(plan: Solution) -> Table:
    """What each market earns and takes, the one with the most margin, or mass, first."""
    case = plan.case
    margin = titled("Margin", case.money_unit.currency)
    revenue = titled("Revenue", case.money_unit.currency)
    sold = f"Sold, {case.mass_unit}"
    demand = f"Demand, {case.mass_unit}"
    shortfall = f"Shortfall, {case.mass_unit}"

    by_product = {}
    if case.has_money:
        by_product[margin] = plan["margin"].values.sum(axis=1)
        by_product[revenue] = plan["revenue"].values.sum(axis=1)
    by_product[sold] = plan.total("product")
    by_product[demand] = case.wanted.sum(axis=1)
    by_product[shortfall] = plan.shortfall.sum(axis=1)

    market = np.where(case["market"] == "", "No market", case["market"])
    by_market = pd.DataFrame(by_product).groupby(market).sum()
    by_market = by_market.sort_values(by_market.columns[0], ascending=False, kind="stable")
    frame = pd.concat([by_market, _last_rows(plan, by_market, margin)])
    frame["Demand met, %"] = [
        met_percent(wanted, short) if wanted > 0 else np.nan
        for wanted, short in frame[[demand, shortfall]].to_numpy()
    ]

    decimals = dict.fromkeys((sold, demand, shortfall), mass_decimals(plan))
    decimals["Demand met, %"] = 2
    if case.has_money:
        amounts = frame[[margin, revenue]].fillna(0).to_numpy()
        decimals |= dict.fromkeys((margin, revenue), money_decimals(amounts))
        unit_margin = titled("Unit margin", per_mass(case))
        priced_mass = frame[sold].fillna(0).to_numpy() * case.money_unit.factor
        frame.insert(2, unit_margin, ratio(frame[margin].to_numpy(), priced_mass))
        decimals[unit_margin] = 2
    return Table(
        tr("Totals by market"),
        frame.rename_axis("Market").reset_index(),
        decimals=decimals,
        note=_note_on_ships(case),
        strong=only_last_row(frame),
    )


def _last_rows(plan: Solution, by_market: pd.DataFrame, margin_column: str) -> pd.DataFrame:
    """The margin that belongs to no product, if there is any, and then the total."""
    rows = {}
    total = by_market.sum().to_dict()
    if plan.case.has_money:
        whole = whole_margin(plan)
        if not np.isclose(whole, total[margin_column], rtol=1e-9):
            rows["Not by product"] = {margin_column: whole - total[margin_column]}
            total[margin_column] = whole
    rows["Total"] = total
    return pd.DataFrame.from_dict(rows, orient="index")


def deliveries(plan: Solution) -> Table:
    """What is sold of each product in each period, beside its demand and shortfall."""
    case = plan.case
    sold = plan.total("product", case.time)
    overall = [sold.sum(axis=1), case.wanted.sum(axis=1), plan.shortfall.sum(axis=1)]
    masses = np.column_stack([sold, *overall])
    rows = list(zip(case.axes["product"], case["market"].tolist(), masses, strict=True))
    rows.append(("Total", "", masses.sum(axis=0)))

    columns = [*case.periods, ALL_PERIODS, "Demand", "Shortfall"]
    frame = frame_of(["Product", "Market"], columns, rows)
    title = tr("Deliveries by product")
    return Table(
        f"{title}, {case.mass_unit}",
        frame,
        decimals=dict.fromkeys(columns, mass_decimals(plan)),
        note=_note_on_ships(case),
        strong=only_last_row(frame),
    )


def _note_on_ships(case: Case) -> str:
    return tr("Sold includes ships' cargoes.") if case.axes["ship"] else ""


def blends(plan: Solution) -> Table:
    """Period by period: each blend's mass, then the lots to take for it, largest first."""
    case, flows = plan.case, plan.flows
    _, first_flows, blend_of_flow = np.unique(
        flows.delivery, return_index=True, return_inverse=True
    )
    blend_mass = np.bincount(blend_of_flow, plan.mass, len(first_flows))

    # There is a row for each blend, then one for each flow. A blend's row borrows the period,
    # product and ship of its first flow.
    flow_of_row = np.append(first_flows, np.arange(len(flows)))
    is_blend = np.arange(len(flow_of_row)) < len(first_flows)
    blend = blend_of_flow[flow_of_row]
    period = flows.period[flow_of_row]
    primary = flows.primary[flow_of_row]
    mass = np.append(blend_mass, plan.mass)

    mass_column = f"Mass, {case.mass_unit}"
    frame = pd.DataFrame(
        {
            "Period": case.names(case.time, period),
            "Product": case.names("product", flows.product[flow_of_row]),
            "Ship": case.names("ship", flows.ship[flow_of_row]),
            "Primary": np.where(is_blend, "Blend", case.names("primary", primary)),
            "Yard": np.where(is_blend, "", case["primary_yard"][primary]),
            "Origin": np.where(is_blend, "", case.names("origin", flows.origin[flow_of_row])),
            "Share, %": 100 * ratio(mass, blend_mass[blend]),
            mass_column: mass,
        }
    )
    unused = [name for name in ("Ship", "Yard") if not case.axes[name.lower()]]
    order = np.lexsort((-mass, ~is_blend, blend, period))  # the last key counts most
    return Table(
        tr("Blend sheet"),
        frame.drop(columns=unused).iloc[order].reset_index(drop=True),
        decimals={"Share, %": 1, mass_column: mass_decimals(plan) + 1},
        note=tr(
            "Origin is the lot to take from: an opening lot, or the period in which it is made."
        ),
        empty=tr("Nothing is delivered."),
        strong=is_blend[order],
    )
