"""Figures of where the ore goes, as Sankey diagrams."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from itertools import cycle
from typing import NamedTuple

import numpy as np

from linoplan.errors import bad_input
from linoplan.model.blend import left_of
from linoplan.results.report.figures import style
from linoplan.results.report.figures.style import PALETTE, Figure, safe
from linoplan.results.report.key_figures import stock_of_lots
from linoplan.results.report.logistics import rail_loads
from linoplan.results.solution.solution import Solution
from linoplan.text.language import tr
from linoplan.text.wording import choose_from

NODE_STYLE = {"pad": 11, "thickness": 14, "line": {"width": 0}}
GREY = "#8A97A3"
MOST_PRODUCTS = 15
"""With more, the figure of processes ends in families of products."""
SOURCE, PROCESS, ORE, PRODUCT, UNSOLD = range(5)
"""The stages of the figure of processes."""


class Node(NamedTuple):
    stage: int
    name: str


class Link(NamedTuple):
    start: Node
    end: Node
    mass: float


def flows(plan: Solution, family: str | None = None, product: str | None = None) -> Figure:
    """Ore by ore for one family or product. All ores at once would be a tangle, so are summed."""
    case = plan.case
    family_of_flow = case["primary_family"][plan.flows.primary]
    products = case.names("product", plan.flows.product)

    if product is not None:
        is_shown = plan.flows.product == case.position("product", product)
        periods = case.names(case.time, plan.flows.period)
        title = tr("Ore into {product}", product=product)
        return _sankey(plan, _ore_links(plan, periods, is_shown), title)
    if family is not None:
        families = list(dict.fromkeys(case["primary_family"].tolist()))
        if family not in families:
            known = [name for name in families if name]
            problem = tr("{name!r} is unknown", name=family)
            raise bad_input("family", problem, choose_from(family, known))
        title = tr("Family {family}: ore into products", family=family)
        return _sankey(plan, _ore_links(plan, products, family_of_flow == family), title)
    if len(set(family_of_flow)) > 1:
        return _sankey(plan, _family_links(plan), tr("Each family's ore, by terminal or by road"))
    every_flow = np.ones(len(plan.flows), dtype=bool)
    return _sankey(plan, _ore_links(plan, products, every_flow), tr("Ore into products"))


def _ore_links(plan: Solution, ends: np.ndarray, is_shown: np.ndarray) -> Iterator[Link]:
    """From the ore of each flow that is shown to that flow's label in `ends`."""
    ores = plan.case.names("primary", plan.flows.primary)
    for ore, end, mass in zip(ores[is_shown], ends[is_shown], plan.mass[is_shown], strict=True):
        yield Link(Node(0, ore), Node(1, end), mass)


def _family_links(plan: Solution) -> Iterator[Link]:
    """From each family to the ways by which its ore leaves."""
    case = plan.case
    ways = [*case.axes["terminal"], tr("rail"), tr("road")]
    by_rail = rail_loads(plan).sum(axis=2)
    by_road = plan.total("primary", transport="road")
    masses = np.column_stack([by_rail, by_road])
    for primary, way in np.argwhere(masses):
        family = case["primary_family"][primary]
        yield Link(Node(0, family), Node(1, ways[way]), masses[primary, way])


def processes(plan: Solution) -> Figure:
    """The ores that processes take or yield, from source to product. With no process, all ores."""
    case = plan.case
    if case.has("process"):
        primaries = np.flatnonzero(case.is_yielded | case.is_fed)
        links = [*_process_links(plan), *_supply_and_use_links(plan, primaries)]
    else:
        links = list(_supply_and_use_links(plan, np.arange(len(case.axes["primary"]))))
    return _sankey(plan, links, tr("From process to product, over all periods"), coloured_stage=ORE)


def _process_links(plan: Solution) -> Iterator[Link]:
    """Into each process its feed, and out of it its ores and its rejects."""
    case = plan.case
    ores = [Node(ORE, name) for name in case.axes["primary"]]
    feeds = plan.quantity("feed").sum(axis=1)
    yields = plan.quantity("yielded", "process", "primary")
    for position, name in enumerate(case.axes["process"]):
        process = Node(PROCESS, name)
        feed, output = feeds[position], yields[position]
        ore_fed = case.codes["process_feed"][position]
        source = ores[ore_fed] if ore_fed >= 0 else Node(SOURCE, tr("Run-of-mine"))
        yield Link(source, process, feed)
        for primary in np.flatnonzero(output):
            yield Link(process, ores[primary], output[primary])
        yield Link(process, Node(UNSOLD, tr("Rejects")), float(left_of(feed, output.sum())))


def _supply_and_use_links(plan: Solution, primaries: np.ndarray) -> Iterator[Link]:
    """Into each of these ores its stock and production, and out of it its sales and leftovers."""
    case = plan.case
    sold = plan.total("primary", "product")
    left = stock_of_lots(plan)
    products = case.axes["product"]
    if sold[primaries].any(axis=0).sum() > MOST_PRODUCTS:
        families = case["product_family"]
        products = [tr("{family} products", family=family).strip() for family in families]

    for primary in primaries:
        ore = Node(ORE, case.axes["primary"][primary])
        yield Link(Node(SOURCE, tr("Opening stock")), ore, plan.case["stock"][primary])
        if not case.is_yielded[primary]:
            yield Link(
                Node(SOURCE, tr("Production")),
                ore,
                plan.lots[primary, plan.case.period_origins].sum(),
            )
        for product, mass in zip(products, sold[primary], strict=True):
            yield Link(ore, Node(PRODUCT, product), mass)
        if case.decides_making:
            yield Link(ore, Node(UNSOLD, tr("Left in stock")), left[primary].sum())


def _sankey(plan: Solution, links: Iterable[Link], title: str, coloured_stage: int = 0) -> Figure:
    """Links between the same nodes add up. The nodes of one stage have colours."""
    nodes, sums = _numbered(links)
    sources = [source for source, _ in sums]
    targets = [target for _, target in sums]
    masses = [round(float(mass), 6) for mass in sums.values()]

    outflow = np.bincount(np.array(sources, int), masses, len(nodes))
    inflow = np.bincount(np.array(targets, int), masses, len(nodes))
    labels = [
        safe(f"{node.name}  {plan.case.mass(mass, 3)}")
        for node, mass in zip(nodes, np.maximum(outflow, inflow), strict=True)
    ]
    palette = cycle(PALETTE)
    colours = [next(palette) if node.stage == coloured_stage else GREY for node in nodes]
    link_colours = [_faint(colours[source]) for source in sources]
    trace = {
        "type": "sankey",
        "node": {"label": labels, "color": colours, **NODE_STYLE},
        "link": {"source": sources, "target": targets, "value": masses, "color": link_colours},
        "valueformat": ",.1f",
    }

    most_in_a_stage = max(Counter(node.stage for node in nodes).values(), default=0)
    height = max(380, 100 + 27 * most_in_a_stage)
    return style.figure([trace], safe(title), height, margin={"l": 10, "r": 10, "t": 50, "b": 25})


def _numbered(links: Iterable[Link]) -> tuple[list[Node], dict[tuple[int, int], float]]:
    """The nodes that carry any mass, and the mass between each two by their positions."""
    positions: dict[Node, int] = {}
    sums: dict[tuple[int, int], float] = defaultdict(float)
    for start, end, mass in links:
        if mass > 0:
            source = positions.setdefault(start, len(positions))
            target = positions.setdefault(end, len(positions))
            sums[source, target] += mass
    return list(positions), sums


def _faint(colour: str) -> str:
    red, green, blue = bytes.fromhex(colour.removeprefix("#"))
    return f"rgba({red},{green},{blue},0.35)"
