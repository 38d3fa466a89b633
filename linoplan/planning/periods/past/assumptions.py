"""Notes on what actuals leave out, and warnings of figures in them that cannot be right."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from linoplan.case.case import Case
from linoplan.case.findings import Index
from linoplan.errors import Finding
from linoplan.model.blend import Blend
from linoplan.planning.periods.past.actuals import Actuals
from linoplan.planning.periods.past.past import NOISE, ROUNDED, Past, in_each_period
from linoplan.text.language import tr
from linoplan.text.wording import listing

FAR = 1.25
"""A mass this many times its limit, or a yield this many times off, draws a warning."""


def assumptions(planned: Past, past: Past, actuals: Actuals) -> Iterator[str]:
    """What was taken as planned, and where a stock is not what the other figures give."""
    case = past.case
    has_delivered = ~np.isnan(actuals["delivered"]).all(axis=(0, 2))
    products = _names(case, "product", ~has_delivered & (planned.deliveries.total("product") > 0))
    if products:
        yield tr("Taken as delivered to plan: {names}.", names=products)
    made = _names(case, "primary", np.isnan(actuals["made"]).all(axis=1) & past.made.any(axis=1))
    if made:
        yield tr("Taken as made to plan: {names}.", names=made)
    fed = _names(case, "primary", np.isnan(actuals["fed"]).all(axis=1) & past.fed.any(axis=1))
    if fed:
        yield tr("Taken as fed to plan: {names}.", names=fed)
    yield from _stocks_off_the_books(past, actuals)
    yield from _port_stock_assumed(planned, past, actuals)


def _names(case: Case, dim: str, chosen: np.ndarray) -> str:
    return listing(case.names(dim, np.flatnonzero(chosen)))


def _stocks_off_the_books(past: Past, actuals: Actuals) -> Iterator[str]:
    case = past.case
    book = past.book_stock
    stock = past.left.sum(axis=1)
    for ore in np.flatnonzero(np.abs(stock - book) > 10 * NOISE * past.lots.max()):
        name = case.axes["primary"][ore]
        if np.isnan(actuals["stock"][ore]):
            yield tr(
                "{mass} more of {ore} was used than there was. That is taken as rounding.",
                mass=case.mass(-book[ore], 3),
                ore=name,
            )
        else:
            yield tr(
                "{ore} is measured at {measured}, where the other figures give {book}. The measure "
                "is used.",
                ore=name,
                measured=case.mass(stock[ore]),
                book=case.mass(book[ore]),
            )


def _port_stock_assumed(planned: Past, past: Past, actuals: Actuals) -> Iterator[str]:
    case = past.case
    as_planned = planned.at_port.sum(axis=1)
    at_port = past.at_port.sum(axis=1)
    is_assumed = np.isnan(actuals["at_port"]) & (as_planned > 0)
    is_less = is_assumed & (at_port < as_planned * (1 - ROUNDED))
    ores = _names(case, "primary", is_assumed & ~is_less)
    if ores:
        yield tr("Taken as at the port to plan: {names}.", names=ores)
    if at_port.any() and not case.gives("port_stock_capacity"):
        yield tr(
            "The case gives the port no room for stock, so the {mass} there must all be delivered "
            "in the first period. Give a port_stock_capacity to let it wait.",
            mass=case.mass(at_port.sum()),
        )
    for ore in np.flatnonzero(is_less):
        yield tr(
            "The plan left {planned} of {ore} at the port, but only {mass} is left of it in all.",
            planned=case.mass(as_planned[ore]),
            ore=case.axes["primary"][ore],
            mass=case.mass(at_port[ore]),
        )


def doubts(plan: Blend, past: Past, actuals: Actuals) -> Iterator[Finding]:
    """Each warning has the cell of the figure that it doubts."""
    yield from _masses_left_empty(plan, actuals)
    yield from _masses_that_left_the_mine(plan, actuals)
    for name, most in _limits(plan, past, actuals).items():
        yield from _far_beyond(plan.case, actuals, name, most)
    yield from _deliveries_beyond_demand(past, actuals)
    yield from _impossible_yields(plan, past, actuals)
    yield from _assays_of_nothing(past, actuals)


def _cells(is_chosen: np.ndarray) -> list[Index]:
    return [tuple(cell) for cell in np.argwhere(is_chosen).tolist()]


def _with_total(by_period: np.ndarray, dropped: int) -> np.ndarray:
    """As actuals have it: by dropped period, and then for all of them."""
    past = by_period[..., :dropped]
    return np.concatenate([past, past.sum(axis=-1, keepdims=True)], axis=-1)


def _masses_left_empty(plan: Blend, actuals: Actuals) -> Iterator[Finding]:
    """Beside figures for the product's other ores, an empty cell may be meant as 0."""
    case = plan.case
    planned = _with_total(plan.total("primary", "product", case.time), actuals.dropped)
    ores_given = in_each_period(~np.isnan(actuals["delivered"])).sum(axis=0)
    has_figures = _with_total(ores_given, actuals.dropped) > 0
    for cell in _cells(actuals.left_empty & has_figures & (planned > 0)):
        ore, product, _ = cell
        problem = tr(
            "gives no mass of {ore} in {product}, so the planned {mass} is taken",
            ore=case.axes["primary"][ore],
            product=case.axes["product"][product],
            mass=case.mass(planned[cell]),
        )
        fix = tr("Type the mass, or 0 if there was none.")
        yield Finding("", problem, fix, place=actuals.places["delivered", cell])


def _masses_that_left_the_mine(plan: Blend, actuals: Actuals) -> Iterator[Finding]:
    """With port stock, what leaves the mine is not what is delivered, but may be taken for it."""
    case = plan.case
    dropped = actuals.dropped
    taken = plan.total("primary", "product", case.time)
    to_port = plan.quantity("ore_railed") - plan.total("primary", case.time, transport="rail")
    delivered = _with_total(taken, dropped)
    # It may be typed for the one product, or for the ore in all of them.
    of_product = _with_total(taken + to_port[:, None], dropped)
    of_ore = _with_total(taken.sum(axis=1) + to_port, dropped)[:, None]

    given = actuals["delivered"]
    is_copied = np.isclose(given, of_product, 1e-3, 0) | np.isclose(given, of_ore, 1e-3, 0)
    # Where the two are close, a true figure would often match by chance.
    differs = np.abs(_with_total(to_port, dropped))[:, None] > 0.1 * given
    for cell in _cells(is_copied & differs & (given > 0)):
        problem = tr(
            "{mass} is what the plan has leaving the mine, but this column is what was delivered, "
            "which was planned as {planned}",
            mass=case.mass(given[cell]),
            planned=case.mass(delivered[cell]),
        )
        fix = tr("Ore that waits at the port is stock, and is not delivered yet.")
        yield Finding("", problem, fix, place=actuals.places["delivered", cell])


def _limits(plan: Blend, past: Past, actuals: Actuals) -> dict[str, np.ndarray]:
    """For some figures of the actuals, the most that the case allows."""
    case = plan.case
    most_feed = np.nan_to_num(case["process_capacity"], nan=np.inf)
    feeds = case.codes["process_feed"] == np.arange(len(case.axes["primary"]))[:, None]
    most_fed = _sum_over_processes(feeds, most_feed)
    most_yielded = _sum_over_processes(case["process_yield"].T, most_feed)
    most_made = np.where(case.is_yielded[:, None], most_yielded, np.inf)
    most_made = np.minimum(most_made, case.most_made)

    dropped = actuals.dropped
    could_be_made = np.maximum(most_made[:, :dropped].sum(axis=1), past.made.sum(axis=1))
    return {
        "made": _with_total(most_made, dropped),
        "fed": _with_total(most_fed, dropped),
        "stock": case["stock"] + could_be_made,
    }


def _sum_over_processes(weight: np.ndarray, feed: np.ndarray) -> np.ndarray:
    """By primary and period. A feed may be infinite, where its weight is 0 too."""
    counted = np.where(weight[..., None] > 0, feed, 0.0)
    return np.asarray((weight[..., None] * counted).sum(axis=1))


def _far_beyond(case: Case, actuals: Actuals, name: str, most: np.ndarray) -> Iterator[Finding]:
    given = actuals[name]
    for cell in _cells(given > FAR * most):
        problem = tr(
            "{mass} of {ore} is far beyond the {most} that the case allows",
            mass=case.mass(given[cell]),
            ore=case.axes["primary"][cell[0]],
            most=case.mass(most[cell]),
        )
        fix = tr("Check the row, and that masses are in {unit}.", unit=case.mass_unit)
        yield Finding("", problem, fix, place=actuals.places[name, cell])


def _deliveries_beyond_demand(past: Past, actuals: Actuals) -> Iterator[Finding]:
    case = past.case
    cargo = case["ship_cargo"] * past.has_sailed
    of_ships = np.bincount(case.codes["ship_product"], cargo, len(case.axes["product"]))
    wanted = case["demand"][:, : actuals.dropped].sum(axis=1) + of_ships
    delivered = past.deliveries.total("product")
    largest = np.nan_to_num(actuals["delivered"], nan=-1.0)
    for product in np.flatnonzero((delivered > FAR * wanted) & (largest.max(axis=(0, 2)) > 0)):
        rows = largest[:, product]
        ore, when = np.unravel_index(rows.argmax(), rows.shape)
        problem = tr(
            "{mass} of {product} was delivered in all, far beyond the {most} that was wanted",
            mass=case.mass(delivered[product]),
            product=case.axes["product"][product],
            most=case.mass(wanted[product]),
        )
        fix = tr("Check the row, and that masses are in {unit}.", unit=case.mass_unit)
        cell = int(ore), int(product), int(when)
        yield Finding("", problem, fix, place=actuals.places["delivered", cell])


def _assays_of_nothing(past: Past, actuals: Actuals) -> Iterator[Finding]:
    """One warning for each stock or delivery, however many assays it has."""
    delivered = past.deliveries.total("product", past.case.time)
    masses = {
        "stock_grade": past.left.sum(axis=1),
        "delivered_grade": _with_total(delivered, actuals.dropped),
    }
    for name, mass in masses.items():
        has_assays = ~np.isnan(actuals[name]).all(axis=-1)
        for cell in _cells(has_assays & (mass == 0)):
            problem = tr("is an assay of ore that has no mass, and is not used")
            fix = tr("Give its mass too, or delete the assay.")
            yield Finding("", problem, fix, place=actuals.place(name, *cell))


def _impossible_yields(plan: Blend, past: Past, actuals: Actuals) -> Iterator[Finding]:
    """What was made of a yielded ore, against the most and the least that its feeds could give.

    Run-of-mine is not among the actuals, so an ore that comes from it is not judged.
    """
    case = plan.case
    if not case.has("process"):
        return
    yields = case["process_yield"]
    feed_of = case.codes["process_feed"]
    fed = past.fed.sum(axis=1)
    made = past.made.sum(axis=1)
    for ore in np.flatnonzero(case.is_yielded & ~yields[feed_of < 0].any(axis=0)).tolist():
        feeds = np.unique(feed_of[yields[:, ore] > 0]).tolist()
        least = sum(fed[feed] * yields[feed_of == feed, ore].min() for feed in feeds)
        most = sum(fed[feed] * yields[feed_of == feed, ore].max() for feed in feeds)
        places = [actuals.place("made", ore), *(actuals.place("fed", feed) for feed in feeds)]
        if least / FAR <= made[ore] <= most * FAR or not any(places):
            continue
        problem = tr(
            "{made} of {ore} from {fed} of {feeds} is a yield that the process cannot give: "
            "that feed makes about {expected}",
            made=case.mass(made[ore], 4),
            ore=case.axes["primary"][ore],
            fed=case.mass(fed[feeds].sum(), 4),
            feeds=listing(case.names("primary", np.array(feeds))),
            expected=case.mass(np.clip(made[ore], least, most), 4),
        )
        fix = tr("Give both what was fed and what was made, and check them.")
        yield Finding("", problem, fix, place=next(filter(None, places)))
