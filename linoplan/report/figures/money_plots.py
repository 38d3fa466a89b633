"""Figures of money."""

from __future__ import annotations

from linoplan.errors import bad_input
from linoplan.report.figures import style
from linoplan.report.figures.style import BLUE, GRID, PALETTE, Figure, safe
from linoplan.report.money import ALL_PRODUCTS, bridges, per_mass
from linoplan.solution.solution import Solution


def price_bridges(plan: Solution) -> dict[str, Figure]:
    """From base price to margin: for all products, then for each that is delivered."""
    figures = {}
    for product, steps in bridges(plan):
        names, amounts, _, totals = zip(*steps, strict=True)
        trace = {
            "type": "waterfall",
            "x": [*map(safe, names)],
            "y": amounts,
            "measure": ["absolute" if total else "relative" for total in totals],
            "text": [f"{x:{'' if t else '+'}z,.2f}" for x, t in zip(amounts, totals, strict=True)],
            "textposition": "outside",
            "cliponaxis": False,
            "hoverinfo": "x+text",
            "totals": {"marker": {"color": BLUE}},
            "increasing": {"marker": {"color": PALETTE[2]}},
            "decreasing": {"marker": {"color": PALETTE[5]}},
        }
        title = safe(f"{product}: from base price to margin, {per_mass(plan.case)}")
        axes = {"xaxis": style.labelled_axis(), "yaxis": {"gridcolor": GRID}}
        figures[product] = style.figure([trace], title, 400, **axes)
    return figures


def prices(plan: Solution, product: str | None = None) -> Figure:
    if product is not None:
        plan.case.position("product", product)
    if (figure := price_bridges(plan).get(product or ALL_PRODUCTS)) is None:
        problem = (
            f"nothing of {product or 'any product'} is delivered, so there is no price to show"
        )
        raise bad_input("product", problem, "plan.explain() says why.")
    return figure
