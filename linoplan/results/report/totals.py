"""The tables of how close the grades come: deviations from target, and the risk of a miss."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from linoplan.case.grading import ratio
from linoplan.model.deliveries import Deliveries
from linoplan.model.rules.risk import LIMITS
from linoplan.results.report.table import Table, frame_of, only_last_row
from linoplan.results.report.words import own_words, plain_name
from linoplan.results.solution.solution import Solution
from linoplan.text.language import tr

RISK_COLUMNS = ["Product", "Period", "Parameter", "Limit", "At", "Grade", "Std dev", "Chance, %"]
LEAST_CHANCE_SHOWN = 0.1
"""In %. Where the confidence asks for less than twice this, half of what it asks is shown too."""


def overall_deviations(plan: Solution) -> np.ndarray:
    """In %: shortfall as a share of demand, then by parameter the mean over the products."""
    by_product = plan["mean_relative_deviation"].values
    shortfall = ratio(100 * plan.shortfall.sum(), plan.case.wanted.sum())
    means = ratio(np.nansum(by_product, axis=0), np.isfinite(by_product).sum(axis=0))
    return np.append(shortfall, means)


def deviations(plan: Solution) -> Table:
    """Deviations from target by product (Table 5.6 of Alves, 2007) and overall (Table 5.5)."""
    case = plan.case
    shortfall = ratio(100 * plan.shortfall.sum(axis=1), case.wanted.sum(axis=1))
    by_product = np.column_stack([shortfall, plan["mean_relative_deviation"].values])
    rows = list(zip(case.axes["product"], by_product, strict=True))
    rows.append(("All products", overall_deviations(plan)))
    frame = frame_of(["Product"], ["Demand", *case.axes["parameter"]], rows)

    marked = np.zeros(frame.shape, dtype=bool)
    marked[:-1, 2:] = plan.off_limit.any(axis=1)  # the products' rows and the parameters' columns
    return Table(
        "Deviations from target, %",
        frame,
        decimals=dict.fromkeys(frame.columns[1:], 2),
        note=tr(
            "Plain means over the periods with deliveries; Demand is the share not met. "
            "! marks a grade that is off limit in some period."
        ),
        marked=marked,
        strong=only_last_row(frame),
    )


def risks(plan: Solution) -> Table:
    """Each limit that a blend has one chance in a thousand or more of crossing, likeliest first."""
    case = plan.case
    asked = plan.quantity("risk_asked")
    rows: list[tuple[object, ...]] = []
    for deliveries in plan.deliveries:
        for limit in LIMITS:
            rows += _risk_rows(plan, deliveries, limit, asked)
    frame = pd.DataFrame(rows, columns=[*RISK_COLUMNS, "Asked, %"])
    frame = frame.sort_values("Chance, %", ascending=False, kind="stable")

    note = tr("Lots are taken as independent and normal. A blend at its limit has an even chance.")
    if np.isnan(asked).all():
        frame = frame[RISK_COLUMNS]
    else:
        note += tr(" Asked is 100 less the confidence. A soft limit may exceed it, at a cost.")
    if "grade_std_dev" in plan:
        empty = tr("No limit has a chance of 0.1 % or more.")
    else:
        empty = tr("Give the assays' standard deviations to see the risks.")

    percentages = [name for name in frame.columns if name.endswith("%")]
    return Table(
        "Chance of falling outside a limit",
        frame,
        decimals=dict.fromkeys(percentages, 3 if (asked < 1).any() else 1),
        note=note,
        empty=empty,
        words=own_words(case) | {limit: plain_name(limit, case.inputs) for limit in LIMITS},
    )


def _risk_rows(
    plan: Solution, deliveries: Deliveries, limit: str, asked_by_product: np.ndarray
) -> Iterator[tuple[object, ...]]:
    """The rows for one kind of limit, of the products or of the ships."""
    destination = deliveries.destination
    risk = f"{destination.prefix}risk_{limit}"
    if risk not in plan:
        return
    chance = 100 * plan[risk].values
    std_dev = plan[f"{destination.prefix}grade_std_dev"].values
    asked = asked_by_product[destination.product]
    least_shown = np.fmin(LEAST_CHANCE_SHOWN, asked / 2)
    for position, period, parameter in np.argwhere(chance >= least_shown[:, None]):
        cell = (position, period, parameter)
        yield (
            destination.name(position),
            plan.case.periods[period],
            plan.case.axes["parameter"][parameter],
            limit,
            destination[limit][cell],
            deliveries.grade[cell],
            std_dev[cell],
            chance[cell],
            asked[position, parameter],
        )
