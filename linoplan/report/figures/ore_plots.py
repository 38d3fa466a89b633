"""Figures of masses: ore flow, terminal load and stock."""

from __future__ import annotations

from itertools import cycle, pairwise

import numpy as np
import pandas as pd

from linoplan.algebra.blend import is_full
from linoplan.case.grading import ratio
from linoplan.errors import bad_input
from linoplan.report.figures import style
from linoplan.report.figures.style import BLUE, GRID, PALETTE, Figure, numbers, safe
from linoplan.solution.solution import Solution
from linoplan.wording import choose_from, number

SYMBOLS = ("circle", "square", "diamond", "triangle-up", "x", "star")
NODE = {"pad": 11, "thickness": 14, "line": {"width": 0}}
DASHES = ("solid", "dash", "dot", "dashdot")


def flows(plan: Solution, family: str | None = None, product: str | None = None) -> Figure:
    """Ore by ore for a family or product. All at once would be a tangle, so that is summed."""
    case, used = plan.case, plan.flows
    families = case["primary_family"][used.primary]
    stages = [case.names("primary", used.primary), case.names("product", used.product)]
    keep, title = np.ones(len(used), dtype=bool), "Ore into products"
    if product is not None:
        keep, title = used.product == case.position("product", product), f"Ore into {product}"
        stages[1] = case.names(case.time, used.period)
    elif family is not None:
        if family not in (known := list(dict.fromkeys(case["primary_family"].tolist()))):
            raise bad_input("family", f"{family!r} is unknown", choose_from(family, known))
        keep, title = families == family, f"Family {family}: ore into products"
    elif len(set(families)) > 1:
        terminal = case.names("terminal", plan.mine.blended.code("terminal"))
        way = np.where(used.by_rail, np.where(terminal == "", "rail", terminal), "road")
        stages, title = [families, way], "Each family's ore, by terminal or by road"

    nodes: dict[tuple[int, str], int] = {}
    source, target, value = [], [], []
    for stage, pair in enumerate(pairwise(stages)):
        links = pd.Series(plan.mass[keep]).groupby([side[keep] for side in pair], sort=False).sum()
        for (start, end), mass in links.items():
            source.append(nodes.setdefault((stage, start), len(nodes)))
            target.append(nodes.setdefault((stage + 1, end), len(nodes)))
            value.append(round(mass, 6))
    palette = cycle(PALETTE)
    colours = ["#8A97A3" if stage else next(palette) for stage, _ in nodes]
    through = np.bincount(np.array([*source, *target], dtype=int), value * 2)
    labels = [safe(f"{name}  {case.mass(through[n], 3)}") for (_, name), n in nodes.items()]
    faint = [_faint(colours[s]) for s in source]
    trace = {
        "type": "sankey",
        "node": {"label": labels, "color": colours, **NODE},
        "link": {"source": source, "target": target, "value": value, "color": faint},
        "valueformat": ",.1f",
    }
    tallest = max(np.bincount([stage for stage, _ in nodes], minlength=1))
    height, margin = max(380, 100 + 27 * int(tallest)), {"l": 10, "r": 10, "t": 50, "b": 25}
    return style.figure([trace], safe(title), height, margin=margin)


def _faint(colour: str) -> str:
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},0.35)"


def terminals(plan: Solution) -> Figure:
    case, load, capacity = plan.case, plan["terminal_load"].values, plan.case["terminal_capacity"]
    full, share = is_full(load, capacity), ratio(load, capacity)

    def texts(n: int, t: int) -> tuple[str, str]:
        limit = "no limit" if np.isnan(capacity[n, t]) else f"of {case.mass(capacity[n, t])}"
        state = limit if np.isnan(share[n, t]) else f"{np.trunc(100 * share[n, t]):z.0f} %"
        state = "<b>full</b>" if full[n, t] else state
        where = f"{case.axes['terminal'][n]} in {case.periods[t]}"
        return f"{state}<br>{number(load[n, t], 3)}", safe(f"{where}: {number(load[n, t])} {limit}")

    title = safe(f"Terminal load: share of capacity, and {case.mass_unit}")
    level = np.where(full, 1.0, 0.6 * np.nan_to_num(share))
    colours = [(0, "#F7FAFC"), (0.6, "#B5D0E6"), (1, BLUE)]
    return style.cell_map(title, case.axes["terminal"], case.periods, level, texts, colours)


def stock(plan: Solution) -> Figure:
    case = plan.case
    level = np.column_stack([case["stock"], plan["closing_stock"].values])
    x = ["(opening)", *map(safe, case.periods)]
    families = dict.fromkeys(case["primary_family"].tolist())
    looks = zip(cycle(PALETTE), cycle(DASHES), cycle(SYMBOLS))
    data = [
        {
            "type": "scatter",
            "mode": "lines+markers",
            "name": safe(family) or "all",
            "x": x,
            "y": numbers(level[case["primary_family"] == family].sum(axis=0)),
            "line": {"color": colour, "dash": dash},
            "marker": {"symbol": symbol, "size": 9},
        }
        for family, (colour, dash, symbol) in zip(families, looks, strict=False)
    ]
    return style.figure(
        data,
        safe(f"Stock by family at the end of each {case.time}, {case.mass_unit}"),
        360,
        xaxis=style.labelled_axis(),
        yaxis={"rangemode": "tozero", "gridcolor": GRID, "tickformat": ",", "automargin": True},
    )
