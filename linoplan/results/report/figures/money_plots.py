"""Figures of money: the price bridges, as waterfall charts."""

from __future__ import annotations

from linoplan.errors import bad_input
from linoplan.results.report.figures import style
from linoplan.results.report.figures.style import BLUE, GREEN, GRID, VERMILION, Figure, safe
from linoplan.results.report.money import per_mass
from linoplan.results.report.price_bridge import ALL_PRODUCTS, Step, bridges
from linoplan.results.report.table import translated
from linoplan.results.solution.solution import Solution
from linoplan.text.language import tr
from linoplan.text.wording import localised


def price_bridges(plan: Solution) -> dict[str, Figure]:
    """From base price to margin: for all products, then for each that is delivered."""
    figures = {}
    for product, steps in bridges(plan):
        name = tr(product) if product == ALL_PRODUCTS else product
        what = tr("{product}: from base price to margin", product=name)
        figures[name] = _waterfall(translated(f"{what}, {per_mass(plan.case)}"), steps)
    return figures


def prices(plan: Solution, product: str | None = None) -> Figure:
    """The bridge of one product, or by default that of all."""
    if product is not None:
        plan.case.position("product", product)  # refuses an unknown product
    figure = price_bridges(plan).get(product or tr(ALL_PRODUCTS))
    if figure is None:
        name = product or tr("any product")
        problem = tr(
            "nothing of {product} is delivered, so there is no price to show", product=name
        )
        raise bad_input("product", problem, tr("plan.explain() says why."))
    return figure


def _waterfall(title: str, steps: list[Step]) -> Figure:
    trace = {
        "type": "waterfall",
        "x": [safe(tr(step.name)) for step in steps],
        "y": [step.per_mass for step in steps],
        "measure": ["absolute" if step.is_total else "relative" for step in steps],
        "text": [_bar_label(step) for step in steps],
        "textposition": "outside",
        "cliponaxis": False,
        "hoverinfo": "x+text",
        "totals": {"marker": {"color": BLUE}},
        "increasing": {"marker": {"color": GREEN}},
        "decreasing": {"marker": {"color": VERMILION}},
    }
    return style.figure(
        [trace], safe(title), height=400, xaxis=style.labelled_axis(), yaxis={"gridcolor": GRID}
    )


def _bar_label(step: Step) -> str:
    """A change has its sign even when it is a gain."""
    sign = "" if step.is_total else "+"
    return localised(f"{step.per_mass:{sign}z,.2f}")
