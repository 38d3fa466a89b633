"""What happened in the periods that a roll drops: as planned, but for the actuals that are given.

Actuals give masses by ore, and the next case needs them by lot. Each step below changes the plan's
own figures in proportion, so that a small difference from the plan stays small:

1. Ships are loaded when they sailed, or not at all.
2. Each mass that is given scales the planned flows, or lots, that make it up.
3. What a lot cannot give is taken from the ore's other lots, the oldest first.
4. The lots that are left are scaled to a measured stock, and shifted to its assays.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from linoplan.case.case import Case
from linoplan.case.flows import Flows
from linoplan.case.grading import ratio
from linoplan.errors import Finding, InputError
from linoplan.model.blend import Blend, left_of
from linoplan.planning.periods.past.actuals import NOT_SAILED, Actuals
from linoplan.text.language import tr

NOISE = 1e-7
"""The share of a mass by which the solver's figures may be off."""
ROUNDED = 0.005
"""The share by which typed figures may use more of an ore than there was, as rounding."""
REMNANT = 0.1
"""Less than this share of a lot that the plan used up is a remnant of it."""


@dataclass(frozen=True)
class Past:
    """The dropped periods. The arrays are by primary and origin, unless they say otherwise."""

    deliveries: Blend
    """With the assays of their lots."""
    as_measured: Blend
    """The same, with the assays that were measured on delivery."""
    lots: np.ndarray
    """The opening lots, and what was made."""
    fed: np.ndarray
    left: np.ndarray
    """At the mine and at the port together."""
    at_port: np.ndarray
    grade_left: np.ndarray
    """Also by parameter."""
    is_remnant: np.ndarray
    has_sailed: np.ndarray
    """By ship."""

    @property
    def case(self) -> Case:
        return self.deliveries.case

    @property
    def made(self) -> np.ndarray:
        """By primary and period."""
        return self.lots[:, self.case.period_origins]

    @property
    def book_stock(self) -> np.ndarray:
        """By primary: opening + made − fed − delivered. A measured stock may differ from it."""
        used = self.fed.sum(axis=1) + self.deliveries.total("primary")
        return np.asarray(self.lots.sum(axis=1) - used)


def past_of(plan: Blend, dropped: int, actuals: Actuals) -> Past:
    """Where making is no decision, a planned lot is what the plan blends of it, now or later."""
    case = plan.case
    lots = _lots(plan, dropped, actuals)
    likeliest = _likeliest_lot(case, case.made_in < dropped)
    make_up = _shares(lots, likeliest)

    deliveries, has_sailed = _with_ships_as_they_sailed(plan, dropped, actuals["sailed"])
    deliveries = _with_masses_delivered(deliveries, actuals, make_up)
    fed = _fed(plan, dropped, actuals["fed"], make_up)

    asked = fed + deliveries.total("primary", "origin")
    _check_supply(case, asked.sum(axis=1), lots.sum(axis=1), actuals)
    deliveries, fed = _within_lots(deliveries, fed, lots, likeliest)

    left = left_of(lots, fed + deliveries.total("primary", "origin"))
    is_remnant = _is_used_up(plan, dropped) & (left < REMNANT * lots)
    is_dust = is_remnant & (left < NOISE * lots.max())  # too little for the solver to see
    left = _scaled(np.where(is_dust, 0.0, left), actuals["stock"], likeliest)
    return Past(
        deliveries,
        _with_measured_assays(deliveries, actuals),
        lots,
        fed,
        left,
        at_port=_at_port(plan, dropped, left, actuals),
        grade_left=_grade_left(case, left, actuals["stock_grade"]),
        is_remnant=is_remnant & (left > 0),
        has_sailed=has_sailed,
    )


# Masses as they are given


def _lots(plan: Blend, dropped: int, actuals: Actuals) -> np.ndarray:
    case = plan.case
    planned = plan.quantity("made")[:, :dropped]
    is_dropped = (case.made_in >= 0) & (case.made_in < dropped)
    likeliest = _likeliest_lot(case, is_dropped)[:, is_dropped]
    made = np.zeros(case.shape("primary", case.time))
    made[:, :dropped] = _by_period(planned, actuals["made"], likeliest)
    return case.by_lot(case.opening.mass, made)


def _fed(plan: Blend, dropped: int, given: np.ndarray, make_up: np.ndarray) -> np.ndarray:
    by_lot = plan.quantity("lot_fed")[..., :dropped]
    planned = by_lot.sum(axis=1)
    actual = _by_period(planned, given, _last_of(dropped))
    scaled = by_lot * np.nan_to_num(ratio(actual, planned))[:, None]
    unplanned = (actual * (planned == 0)).sum(axis=1, keepdims=True)
    return np.asarray(scaled.sum(axis=-1) + unplanned * make_up)


def _with_ships_as_they_sailed(
    plan: Blend, dropped: int, sailed: np.ndarray
) -> tuple[Blend, np.ndarray]:
    """The flows of the dropped periods, and by ship whether it is gone."""
    flows = plan.flows
    sailed_in = np.append(sailed, np.nan)[flows.ship]
    period = np.where(np.isnan(sailed_in), flows.period, sailed_in).astype(np.intp)
    is_past = (period != NOT_SAILED) & (period < dropped)
    deliveries = Blend(replace(flows, period=period).take(is_past), plan.mass[is_past])

    # A ship with no cargo has no flows, and is gone once its window has closed.
    is_due = plan.case.ship_window[:, dropped:].any(axis=1)
    as_planned = (deliveries.total("ship") > 0) | ~is_due
    return deliveries, np.where(np.isnan(sailed), as_planned, sailed != NOT_SAILED)


def _with_masses_delivered(planned: Blend, actuals: Actuals, make_up: np.ndarray) -> Blend:
    """A pair of ore and product that was not planned takes the ore's lots by their `make_up`."""
    case, flows = planned.case, planned.flows
    given = actuals["delivered"]
    dropped = actuals.dropped
    before = planned.total("primary", "product", case.time)[..., :dropped]

    # A product's rows are its whole blend, so an ore that has no row among them was not in it.
    is_given = ~np.isnan(given)
    has_row = in_each_period(is_given | actuals.left_empty)
    is_left_out = in_each_period(is_given).any(axis=0) & ~has_row
    after = _by_period(np.where(is_left_out, 0.0, before), given, _last_of(dropped))

    cell = flows.primary, flows.product, flows.period
    scaled = Blend(flows, planned.mass * (after[cell] / before[cell]))
    unplanned = (after * (before == 0))[:, None] * make_up[..., None, None]
    primary, origin, product, period = np.nonzero(unplanned)
    new_flows = Flows(case, primary, origin, product, period, ship=np.full(len(primary), -1))
    return Blend.joined(scaled, Blend(new_flows, unplanned[primary, origin, product, period]))


def in_each_period(is_given: np.ndarray) -> np.ndarray:
    """By dropped period: whether it has a figure of its own, or there is one for all of them."""
    return np.asarray(is_given[..., :-1] | is_given[..., -1:])


def _by_period(planned: np.ndarray, given: np.ndarray, otherwise: np.ndarray) -> np.ndarray:
    """The masses of the dropped periods. A figure for all of them is shared as it was planned."""
    of_periods = given[..., :-1]
    of_all = given[..., -1]
    return _scaled(np.where(np.isnan(of_periods), planned, of_periods), of_all, otherwise)


def _scaled(parts: np.ndarray, total: np.ndarray, otherwise: np.ndarray) -> np.ndarray:
    """The parts, along their last axis, scaled to a total where that is not NaN."""
    total = total[..., None]
    return np.where(np.isnan(total), parts, _shares(parts, otherwise) * total)


def _shares(parts: np.ndarray, otherwise: np.ndarray) -> np.ndarray:
    """Each part over their sum. Where they are all 0, `otherwise` marks the one that gets all."""
    parts = np.where(parts.any(axis=-1, keepdims=True), parts, otherwise)
    return np.asarray(parts / parts.sum(axis=-1, keepdims=True))


def _last_of(periods: int) -> np.ndarray:
    return np.arange(periods) == periods - 1


def _likeliest_lot(case: Case, may_be: np.ndarray) -> np.ndarray:
    """Marks the lot that gets ore which the plan did not foresee: the newest with most assays."""
    origins = np.arange(len(may_be))
    assays = np.count_nonzero(~np.isnan(case.lot_grade), axis=-1)
    rank = np.where(may_be, assays * len(origins) + origins, -1)
    return np.asarray(origins == rank.argmax(axis=1, keepdims=True))


# No lot gives more than it has


def _check_supply(case: Case, used: np.ndarray, supply: np.ndarray, actuals: Actuals) -> None:
    """A measured stock settles the matter, whatever the other figures say."""
    errors = []
    is_short = (used > supply * (1 + ROUNDED)) & np.isnan(actuals["stock"])
    for ore in np.flatnonzero(is_short).tolist():
        problem = tr(
            "{used} of {ore} was shipped or fed, but its stock and what was made are only {supply}",
            used=case.mass(used[ore]),
            ore=case.axes["primary"][ore],
            supply=case.mass(supply[ore]),
        )
        fix = tr("Check those figures, or give what was made of it or its measured stock.")
        places = (actuals.place(name, ore) for name in ("delivered", "fed", "made"))
        errors.append(Finding("", problem, fix, place=next(filter(None, places), "actuals")))
    if errors:
        raise InputError(errors)


def _within_lots(
    deliveries: Blend, fed: np.ndarray, lots: np.ndarray, likeliest: np.ndarray
) -> tuple[Blend, np.ndarray]:
    """The same masses of each ore, with what a lot is asked beyond its mass moved to others."""
    flows = deliveries.flows
    asked = fed + deliveries.total("primary", "origin")
    beyond = np.where(asked > lots * (1 + NOISE), asked - lots, 0.0)
    share_moved = np.nan_to_num(ratio(beyond, asked))

    to_move = beyond.sum(axis=1)
    taken_up = _oldest_first(deliveries.case, to_move, room=left_of(lots, asked))
    nowhere = left_of(to_move, taken_up.sum(axis=1))
    goes_to = _shares(taken_up + nowhere[:, None] * likeliest, likeliest)

    moved = deliveries.mass * share_moved[flows.primary, flows.origin]
    by_new_origin = moved[:, None] * goes_to[flows.primary]
    flow, origin = np.nonzero(by_new_origin)
    kept = Blend(flows, deliveries.mass - moved)
    from_others = Blend(replace(flows.take(flow), origin=origin), by_new_origin[flow, origin])

    fed_moved = fed * share_moved
    fed = fed - fed_moved + fed_moved.sum(axis=1, keepdims=True) * goes_to
    return Blend.joined(kept, from_others), fed


def _oldest_first(case: Case, mass: np.ndarray, room: np.ndarray) -> np.ndarray:
    """A mass of each ore, put in its lots from the oldest on, as far as they have room."""
    order = np.argsort(-case.lot_age, axis=1, kind="stable")
    in_order = np.take_along_axis(room, order, axis=1)
    in_older = in_order.cumsum(axis=1) - in_order
    placed = np.empty_like(room)
    np.put_along_axis(placed, order, np.clip(mass[:, None] - in_older, 0, in_order), axis=1)
    return placed


# What is left, and what was measured


def _is_used_up(plan: Blend, dropped: int) -> np.ndarray:
    """By lot: whether the plan leaves none of it after the dropped periods."""
    used = plan.quantity("lot_fed") + plan.total("primary", "origin", plan.case.time)
    return left_of(plan.lots, used[..., :dropped].sum(axis=-1)) == 0


def _at_port(plan: Blend, dropped: int, left: np.ndarray, actuals: Actuals) -> np.ndarray:
    """As measured or else as planned, and never more of a lot than is left of it."""
    case = plan.case
    measured = actuals["at_port"]
    _check_port_stock(case, left.sum(axis=1), actuals)
    planned = plan.quantity("lot_at_port")[..., dropped - 1]
    total = np.where(np.isnan(measured), planned.sum(axis=1), measured)

    asked = planned * np.nan_to_num(ratio(total, planned.sum(axis=1)))[:, None]
    # The plan's noise must not leave a speck of a lot at the mine, nor move one to the port.
    at_port = np.where((asked > 0) & (asked >= left * (1 - 1e-9)), left, asked)
    rest = np.where(at_port.sum(axis=1) < total * (1 - NOISE), total - at_port.sum(axis=1), 0.0)
    return np.minimum(at_port + _oldest_first(case, rest, room=left - at_port), left)


def _check_port_stock(case: Case, stock: np.ndarray, actuals: Actuals) -> None:
    errors = []
    measured = actuals["at_port"]
    for ore in np.flatnonzero(measured > stock * (1 + ROUNDED)).tolist():
        problem = tr(
            "{port} of {ore} is at the port, but only {stock} is left in all",
            port=case.mass(measured[ore]),
            ore=case.axes["primary"][ore],
            stock=case.mass(stock[ore]),
        )
        fix = tr("Check it, or give the ore's stock at the mine and at the port together.")
        errors.append(Finding("", problem, fix, place=actuals.place("at_port", ore)))
    if errors:
        raise InputError(errors)


def _grade_left(case: Case, left: np.ndarray, measured: np.ndarray) -> np.ndarray:
    grade = case.lot_grade.copy()
    ore, origin = np.nonzero(left)
    grade[ore, origin] = case.grading.shifted_to(
        measured, grade[ore, origin], left[ore, origin], ore
    )
    return grade


def _with_measured_assays(deliveries: Blend, actuals: Actuals) -> Blend:
    """A product's assay is of what it delivered against demand or, with none, of its ships."""
    flows, mass = deliveries.flows, deliveries.mass
    grading = deliveries.case.grading
    of_products = actuals["delivered_grade"]
    of_ships = actuals["ship_grade"]
    products, periods, parameters = of_products.shape

    assays = flows.assay.copy()
    is_aboard = flows.ship >= 0
    has_own = np.append(~np.isnan(of_ships).all(axis=1), False)[flows.ship]
    delivery = flows.product * periods + flows.period

    def of_product(group: np.ndarray) -> np.ndarray:
        has_only_ships = ~np.isin(group, group[~is_aboard])
        return ~is_aboard | (has_only_ships & ~has_own)

    measures = (
        (of_products[:, -1], flows.product, of_product(flows.product)),
        (of_products.reshape(products * periods, parameters), delivery, of_product(delivery)),
        (of_ships, flows.ship, has_own),
    )
    for measured, group, counts in measures:
        assays[counts] = grading.shifted_to(measured, assays[counts], mass[counts], group[counts])
    return Blend(replace(flows, own_grade=assays), mass)
