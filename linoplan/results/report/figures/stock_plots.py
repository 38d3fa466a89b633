"""Figures of masses by period: stock, and how full the terminals and the yards are."""

from __future__ import annotations

from itertools import cycle

import numpy as np

from linoplan.case.grading import ratio
from linoplan.case.schema import TIME
from linoplan.errors import bad_input
from linoplan.model.blend import is_full
from linoplan.results.report.figures import style
from linoplan.results.report.figures.style import BLUE, GRID, PALETTE, Figure, numbers, safe
from linoplan.results.report.making import stores
from linoplan.results.solution.solution import Solution
from linoplan.text.language import tr
from linoplan.text.wording import number

SYMBOLS = ("circle", "square", "diamond", "triangle-up", "x", "star")
DASHES = ("solid", "dash", "dot", "dashdot")
ALMOST_FULL = 0.6
"""The shade of a cell just under its capacity. A full one is at 1, so that it stands out."""
LOAD_COLOURS = [(0, "#F7FAFC"), (ALMOST_FULL, "#B5D0E6"), (1, BLUE)]


def stock(plan: Solution) -> Figure:
    """A line for each family: its stock in the yards and at the port."""
    case = plan.case
    closing = plan.quantity("yard_stock") + plan.quantity("lot_at_port", "primary", TIME)
    by_ore = np.column_stack([case["stock"], closing])
    times = [tr("(opening)"), *map(safe, case.periods)]
    families = dict.fromkeys(case["primary_family"].tolist())
    looks = zip(cycle(PALETTE), cycle(DASHES), cycle(SYMBOLS))

    traces = []
    for family, (colour, dash, symbol) in zip(families, looks, strict=False):
        masses = by_ore[case["primary_family"] == family].sum(axis=0)
        trace = {
            "type": "scatter",
            "mode": "lines+markers",
            "name": safe(family) or tr("all"),
            "x": times,
            "y": numbers(masses.round(6) + 0.0),  # adding 0 turns -0.0 into 0.0
            "line": {"color": colour, "dash": dash},
            "marker": {"symbol": symbol, "size": 9},
        }
        traces.append(trace)
    return style.figure(
        traces,
        safe(tr("Stock by family at the end of each period, {unit}", unit=case.mass_unit)),
        height=360,
        xaxis=style.labelled_axis(),
        yaxis={"rangemode": "tozero", "gridcolor": GRID, "tickformat": ",", "automargin": True},
    )


def terminals(plan: Solution) -> Figure:
    """Each terminal's load against its capacity."""
    case = plan.case
    load = plan["terminal_load"].values
    title = tr("Terminal load")
    return _load_map(plan, title, case.axes["terminal"], load, case["terminal_capacity"])


def yards(plan: Solution) -> Figure:
    """The stock of each yard, of the port and of each ore with limits, against those limits."""
    places = list(stores(plan))
    if not places:
        problem = tr("the case has no yards, stock limits or port stock")
        raise bad_input("plot_yards", problem, tr("plot_stock() shows the stock by family."))
    names = [tr(store.name) if store.kind == "Port" else store.name for store in places]
    if len(set(names)) < len(names):  # a yard and an ore may have the same name
        names = [f"{tr(store.kind)} {store.name}" for store in places]
    return _load_map(
        plan,
        tr("Closing stock"),
        names,
        load=np.array([store.stock for store in places]),
        capacity=np.array([store.most for store in places]),
        least=np.array([store.least for store in places]),
    )


def _load_map(
    plan: Solution,
    what: str,
    names: list[str],
    load: np.ndarray,
    capacity: np.ndarray,
    least: np.ndarray | float = 0.0,
) -> Figure:
    """A grid of places by periods, shaded by the share of its capacity that each uses."""
    case = plan.case
    share = ratio(load, capacity)
    at_capacity = is_full(load, capacity)
    at_least = is_full(np.asarray(least), load) & (least > 0)

    def texts(place: int, period: int) -> tuple[str, str]:
        cell = (place, period)
        if np.isnan(capacity[cell]):
            limit = tr("no limit")
        else:
            limit = tr("of {capacity}", capacity=case.mass(capacity[cell]))

        if at_capacity[cell]:
            state = "<b>" + tr("full") + "</b>"
        elif at_least[cell]:
            state = "<b>" + tr("lowest") + "</b>"
        elif np.isnan(share[cell]):
            state = limit
        else:
            state = f"{np.trunc(100 * share[cell]):z.0f} %"

        where = tr("{what} in {period}", what=names[place], period=case.periods[period])
        hover = safe(f"{where}: {number(load[cell])} {limit}")
        return f"{state}<br>{number(load[cell], 3)}", hover

    title = safe(tr("{what}: share of capacity, and {unit}", what=what, unit=case.mass_unit))
    shade = np.where(at_capacity, 1.0, ALMOST_FULL * np.nan_to_num(share))
    return style.cell_map(title, names, case.periods, shade, texts, LOAD_COLOURS)
