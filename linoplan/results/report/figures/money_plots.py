"""Figures of money."""

from __future__ import annotations

from linoplan.errors import bad_input
from linoplan.results.report.figures import style
from linoplan.results.report.figures.style import BLUE, GRID, PALETTE, Figure, safe
from linoplan.results.report.money import ALL_PRODUCTS, bridges, per_mass
from linoplan.results.report.table import translated
from linoplan.results.solution.solution import Solution
from linoplan.text.language import tr
from linoplan.text.wording import localised


def price_bridges(plan: Solution) -> dict[str, Figure]:
    """From base price to margin: for all products, then for each that is delivered."""
    figures = {}
    for product, steps in bridges(plan):
        names, amounts, _, totals = zip(*steps, strict=True)
        trace = {
            "type": "waterfall",
            "x": [safe(tr(name)) for name in names],
            "y": amounts,
            "measure": ["absolute" if total else "relative" for total in totals],
            "text": [
                localised(f"{x:{'' if t else '+'}z,.2f}")
                for x, t in zip(amounts, totals, strict=True)
            ],
            "textposition": "outside",
            "cliponaxis": False,
            "hoverinfo": "x+text",
            "totals": {"marker": {"color": BLUE}},
            "increasing": {"marker": {"color": PALETTE[2]}},
            "decreasing": {"marker": {"color": PALETTE[5]}},
        }
        name = tr(product) if product == ALL_PRODUCTS else product
        what = tr("{product}: from base price to margin", product=name)
        title = safe(translated(f"{what}, {per_mass(plan.case)}"))
        axes = {"xaxis": style.labelled_axis(), "yaxis": {"gridcolor": GRID}}
        figures[name] = style.figure([trace], title, 400, **axes)
    return figures


def prices(plan: Solution, product: str | None = None) -> Figure:
    if product is not None:
        plan.case.position("product", product)
    if (figure := price_bridges(plan).get(product or tr(ALL_PRODUCTS))) is None:
        problem = tr(
            "nothing of {product} is delivered, so there is no price to show",
            product=product or tr("any product"),
        )
        raise bad_input("product", problem, tr("plan.explain() says why."))
    return figure
