"""Figures of masses: ore flow, terminal load and stock."""

from __future__ import annotations

from collections import defaultdict
from itertools import cycle

import numpy as np

from linoplan.case.grading import ratio
from linoplan.case.schema import TIME
from linoplan.errors import bad_input
from linoplan.model.blend import is_full, left_of
from linoplan.results.report.attention import stock_of_lots
from linoplan.results.report.figures import style
from linoplan.results.report.figures.style import BLUE, GRID, PALETTE, Figure, numbers, safe
from linoplan.results.report.making import feed_of, stores
from linoplan.results.report.totals import loads
from linoplan.results.solution.solution import Solution
from linoplan.text.language import tr
from linoplan.text.wording import choose_from, number

SYMBOLS = ("circle", "square", "diamond", "triangle-up", "x", "star")
NODE = {"pad": 11, "thickness": 14, "line": {"width": 0}}
DASHES = ("solid", "dash", "dot", "dashdot")
MOST_PRODUCTS = 15

Node = tuple[int, str]
"""A stage and a name."""
Link = tuple[Node, Node, float]


def flows(plan: Solution, family: str | None = None, product: str | None = None) -> Figure:
    """Ore by ore for a family or product. All at once would be a tangle, so that is summed."""
    case, used = plan.case, plan.flows
    families = case["primary_family"][used.primary]
    stages = [case.names("primary", used.primary), case.names("product", used.product)]
    keep, title = np.ones(len(used), dtype=bool), tr("Ore into products")
    if product is not None:
        keep, title = (
            used.product == case.position("product", product),
            tr("Ore into {product}", product=product),
        )
        stages[1] = case.names(case.time, used.period)
    elif family is not None:
        if family not in (known := list(dict.fromkeys(case["primary_family"].tolist()))):
            raise bad_input(
                "family", tr("{name!r} is unknown", name=family), choose_from(family, known)
            )
        keep, title = families == family, tr("Family {family}: ore into products", family=family)
    elif len(set(families)) > 1:
        ways = [*case.axes["terminal"], tr("rail"), tr("road")]
        mass = np.column_stack([loads(plan).sum(axis=2), plan.total("primary", transport="road")])
        links = [
            ((0, case["primary_family"][p]), (1, ways[n]), mass[p, n]) for p, n in np.argwhere(mass)
        ]
        return _sankey(plan, links, tr("Each family's ore, by terminal or by road"))
    kept = zip(stages[0][keep], stages[1][keep], plan.mass[keep], strict=True)
    return _sankey(plan, [((0, start), (1, end), mass) for start, end, mass in kept], title)


def processes(plan: Solution) -> Figure:
    """The ores that processes take or yield, from source to product. With no process, all ores."""
    case, links = plan.case, list[Link]()
    ores, supply = [(2, name) for name in case.axes["primary"]], plan.lots
    feed = feed_of(plan).sum(axis=1) if case.has("process") else []
    yielded = plan.quantity("yielded", "process", "primary")
    for n, mass in enumerate(feed):
        process, output = (1, case.axes["process"][n]), yielded[n]
        fed = case.codes["process_feed"][n]
        links.append((ores[fed] if fed >= 0 else (0, tr("Run-of-mine")), process, mass))
        links += [(process, ores[p], output[p]) for p in np.flatnonzero(output)]
        links.append((process, (4, tr("Rejects")), float(left_of(mass, output.sum()))))
    sold, left = plan.total("primary", "product"), stock_of_lots(plan)
    shown = np.flatnonzero(case.is_yielded | case.is_fed | (not case.has("process")))
    ends = case.axes["product"]
    if sold[shown].any(axis=0).sum() > MOST_PRODUCTS:
        ends = [tr("{family} products", family=family).strip() for family in case["product_family"]]
    for p in shown:
        made = 0 if case.is_yielded[p] else supply[p, 1:].sum()
        links += [
            ((0, tr("Opening stock")), ores[p], supply[p, 0]),
            ((0, tr("Production")), ores[p], made),
        ]
        links += [(ores[p], (3, end), mass) for end, mass in zip(ends, sold[p], strict=True)]
        if case.decides_making:
            links.append((ores[p], (4, tr("Left in stock")), left[p].sum()))
    return _sankey(plan, links, tr("From process to product, over all periods"), coloured=2)


def _sankey(plan: Solution, links: list[Link], title: str, coloured: int = 0) -> Figure:
    """Links between the same nodes add up. The nodes of one stage have colours."""
    nodes: dict[Node, int] = {}
    sums: dict[tuple[int, int], float] = defaultdict(float)
    for start, end, mass in links:
        if mass > 0:
            sums[nodes.setdefault(start, len(nodes)), nodes.setdefault(end, len(nodes))] += mass
    source, target = ([pair[side] for pair in sums] for side in (0, 1))
    case, value = plan.case, [round(float(mass), 6) for mass in sums.values()]
    palette = cycle(PALETTE)
    colours = [next(palette) if stage == coloured else "#8A97A3" for stage, _ in nodes]
    through = np.maximum(
        *(np.bincount(np.array(s, int), value, len(nodes)) for s in (source, target))
    )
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
    case, load = plan.case, plan["terminal_load"].values
    return _loads(plan, tr("Terminal load"), case.axes["terminal"], load, case["terminal_capacity"])


def yards(plan: Solution) -> Figure:
    if not (kept := list(stores(plan))):
        problem = tr("the case has no yards, stock limits or port stock")
        raise bad_input("plot_yards", problem, tr("plot_stock() shows the stock by family."))
    _, names, held, least, most = zip(*kept, strict=True)
    names = tuple(tr(s.name) if s.kind == "Port" else s.name for s in kept)
    if len(set(names)) < len(names):
        names = tuple(f"{tr(store.kind)} {store.name}" for store in kept)
    return _loads(
        plan, tr("Closing stock"), list(names), np.array(held), np.array(most), np.array(least)
    )


def _loads(
    plan: Solution,
    what: str,
    names: list[str],
    load: np.ndarray,
    capacity: np.ndarray,
    least: np.ndarray | float = 0.0,
) -> Figure:
    case, full, share = plan.case, is_full(load, capacity), ratio(load, capacity)
    lowest = is_full(np.asarray(least), load) & (least > 0)

    def texts(n: int, t: int) -> tuple[str, str]:
        limit = (
            tr("no limit")
            if np.isnan(capacity[n, t])
            else tr("of {capacity}", capacity=case.mass(capacity[n, t]))
        )
        state = limit if np.isnan(share[n, t]) else f"{np.trunc(100 * share[n, t]):z.0f} %"
        if full[n, t] or lowest[n, t]:
            word = tr("full") if full[n, t] else tr("lowest")
            state = f"<b>{word}</b>"
        where = tr("{what} in {period}", what=names[n], period=case.periods[t])
        return f"{state}<br>{number(load[n, t], 3)}", safe(f"{where}: {number(load[n, t])} {limit}")

    title = safe(tr("{what}: share of capacity, and {unit}", what=what, unit=case.mass_unit))
    level = np.where(full, 1.0, 0.6 * np.nan_to_num(share))
    colours = [(0, "#F7FAFC"), (0.6, "#B5D0E6"), (1, BLUE)]
    return style.cell_map(title, names, case.periods, level, texts, colours)


def stock(plan: Solution) -> Figure:
    case = plan.case
    closing = plan.quantity("yard_stock") + plan.quantity("lot_at_port", "primary", TIME)
    level = np.column_stack([case["stock"], closing])
    x = [tr("(opening)"), *map(safe, case.periods)]
    families = dict.fromkeys(case["primary_family"].tolist())
    looks = zip(cycle(PALETTE), cycle(DASHES), cycle(SYMBOLS))
    data = [
        {
            "type": "scatter",
            "mode": "lines+markers",
            "name": safe(family) or tr("all"),
            "x": x,
            "y": numbers(level[case["primary_family"] == family].sum(axis=0).round(6) + 0.0),
            "line": {"color": colour, "dash": dash},
            "marker": {"symbol": symbol, "size": 9},
        }
        for family, (colour, dash, symbol) in zip(families, looks, strict=False)
    ]
    return style.figure(
        data,
        safe(tr("Stock by family at the end of each period, {unit}", unit=case.mass_unit)),
        360,
        xaxis=style.labelled_axis(),
        yaxis={"rangemode": "tozero", "gridcolor": GRID, "tickformat": ",", "automargin": True},
    )
