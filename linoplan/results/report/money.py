"""The table of margin, and the parts of the margin that the other tables of money share."""

from __future__ import annotations

import numpy as np

from linoplan.case.case import Case
from linoplan.io.released_names import FIRST_RESULTS
from linoplan.model.rules import MONEY
from linoplan.results.report.table import Table, frame_of, titled
from linoplan.results.solution.solution import Solution
from linoplan.text.language import tr

WHOLE_MARGIN = "Whole margin"


def per_mass(case: Case) -> str:
    """The unit of a price, such as "US$/t"."""
    currency, mass_unit, _ = case.money_unit
    return f"{currency}/{mass_unit}" if currency else f"per {mass_unit}"


def money_decimals(amounts: np.ndarray) -> int:
    """Cents are shown only while all the amounts are small."""
    return 0 if np.abs(amounts).max(initial=0) >= 1e4 else 2


def parts_by_product(plan: Solution) -> dict[str, np.ndarray]:
    """By name: each part of the margin that products have, by product and without its sign."""
    parts = {}
    for part in MONEY:
        if part.name in FIRST_RESULTS:
            if part.name in plan:
                parts[part.name] = plan[part.name].values.sum(axis=1)
        elif "product" in part.dims and part.applies(plan.case):
            # Worked out again, since a user's own result may have taken this newer name.
            parts[part.name] = plan.quantity(part.name, "product")
    return parts


def parts_of_no_product(plan: Solution) -> dict[str, np.ndarray]:
    """By title: the other parts, such as the cost of the yards, by period and with their signs."""
    return {
        part.title: part.sign * plan.quantity(part.name)
        for part in MONEY
        if "product" not in part.dims and part.applies(plan.case)
    }


def margin(plan: Solution) -> Table:
    """Each product's margin, by part and by period. Below it come the parts of no product."""
    case = plan.case
    parts = parts_by_product(plan)
    margins = plan["margin"].values
    by_product = np.column_stack([*parts.values(), margins.sum(axis=1), margins])
    rows = list(zip(case.axes["product"], by_product, strict=True))
    strong = [False for _ in rows]
    rows.append(("Total", by_product.sum(axis=0)))
    strong.append(True)

    shared = parts_of_no_product(plan)
    if shared:
        shared[WHOLE_MARGIN] = margins.sum(axis=0) + sum(shared.values())
    blanks = np.full(len(parts), np.nan)
    for title, by_period in shared.items():
        rows.append((title, np.array([*blanks, by_period.sum(), *by_period])))
        strong.append(title == WHOLE_MARGIN)

    part_columns = [part.title for part in MONEY if part.name in parts]
    period_columns = {
        f"Margin in {period}": tr("Margin in {period}", period=period) for period in case.periods
    }
    columns = [*part_columns, "Margin", *period_columns]
    return Table(
        titled("Margin", case.money_unit.currency),
        frame_of(["Product"], columns, rows),
        decimals=dict.fromkeys(columns, money_decimals(by_product)),
        strong=np.array(strong),
        words=period_columns,
    )
