"""Warnings of what fitted a quarter, but does not fit any of its months.

A cargo, a train and a least mass of ore cannot be divided, while the limits that they must fit are
shared among three months. A *room* here is a table by period and limit, of the most that each limit
lets through. NaN is no limit.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from linoplan.case.case import Case
from linoplan.errors import Finding
from linoplan.io.checks.checked_case import unchecked
from linoplan.text.language import tr
from linoplan.text.wording import listing

ROUNDING = 1e-9


def too_big_for_a_month(quarterly: Case, by_months: xr.Dataset) -> Iterator[Finding]:
    has_least_mass = quarterly.gives("min_ore_mass")
    if not (quarterly.axes["ship"] or quarterly.gives("train_size") or has_least_mass):
        return
    monthly = unchecked(by_months)
    yield from _cargoes(quarterly, monthly)
    yield from _trains(quarterly, monthly)
    if has_least_mass:
        yield from _least_masses(quarterly, monthly)


def _cargoes(quarterly: Case, monthly: Case) -> Iterator[Finding]:
    has_ore = quarterly.lot_mass.any(axis=1)
    for ship, name in enumerate(quarterly.axes["ship"]):
        cargo = quarterly["ship_cargo"][ship]
        window = quarterly.ship_window[ship].repeat(3)
        product = quarterly.codes["ship_product"][ship]
        ores = quarterly.pairs[:, product] & has_ore
        routes = quarterly.routes[ores]
        at_port = quarterly.opening.port_mass[ores].sum()
        fitted = _fits(cargo, _ship_room(quarterly, routes, at_port)).repeat(3)
        room = _ship_room(monthly, routes, at_port)
        if not fitted[window].any() or _fits(cargo, room)[window].any():
            continue
        problem = tr(
            "{mass} is loaded whole, and fits no month of its window: ", mass=monthly.mass(cargo)
        )
        problem += _limits_too_small(monthly, cargo, room[window])
        fix = tr("Give one month more of that limit with a profile, or divide the cargo.")
        yield Finding("ship_cargo", problem, fix, {"ship": name})


def _trains(quarterly: Case, monthly: Case) -> Iterator[Finding]:
    port_mass = quarterly.by_lot(quarterly.opening.port_mass, 0.0)
    is_at_mine = quarterly.lot_mass * (1 - ROUNDING) > port_mass
    has_ore = quarterly.so_far(is_at_mine) > 0
    ores_alike = defaultdict(list)
    for ore in np.flatnonzero(quarterly["train_size"] > 0):
        size = quarterly["train_size"][ore]
        routes = quarterly.routes[[ore]]
        at_port = port_mass[ore].sum()
        products = quarterly.pairs[ore] & quarterly.by_rail
        has_ship = quarterly.ship_window[products[quarterly.codes["ship_product"]]].any(axis=0)
        fitted = _fits(size, _train_room(quarterly, routes, at_port, products, has_ship))
        fitted = fitted & has_ore[ore]
        room = _train_room(monthly, routes, at_port, products, has_ship.repeat(3))
        # A month that a profile gives nothing is meant to stand still.
        is_working = (room != 0).all(axis=1)
        lost = fitted.repeat(3) & ~_fits(size, room) & is_working
        if lost.any():
            limits = _limits_too_small(monthly, size, room[lost])
            ores_alike[size, limits].append(quarterly.axes["primary"][ore])
    for (size, limits), ores in ores_alike.items():
        problem = tr(
            "a train of {mass} of {ores} no longer fits: {limits}",
            mass=monthly.mass(size),
            ores=listing(ores),
            limits=limits,
        )
        fix = tr("Gather that limit into fewer months with a profile, or leave train_size empty.")
        yield Finding("train_size", problem, fix)


def _least_masses(quarterly: Case, monthly: Case) -> Iterator[Finding]:
    """`min_ore_mass` holds in each month, for each of the ores that the shares call for."""
    ores = _fewest_ores(quarterly)
    least = quarterly["min_ore_mass"]
    needed = (ores * least * (1 - ROUNDING))[:, None]
    demand = monthly["demand"]
    fitted = (quarterly["demand"] >= needed).repeat(3, axis=1)
    lost = fitted & (demand > 0) & (demand < needed)
    for product in np.flatnonzero(lost.any(axis=1)):
        mass = monthly.mass(least[product])
        if ores[product] > 1:
            mass = tr("{mass} for each of {count} ores", mass=mass, count=ores[product])
        problem = tr(
            "{mass} holds in each month, and no longer fits: demand is at most {demand} in "
            "{months}",
            mass=mass,
            demand=monthly.mass(demand[product, lost[product]].max()),
            months=monthly.span(np.flatnonzero(lost[product])),
        )
        fix = tr("Lower it, or gather the demand into fewer months with a profile.")
        yield Finding("min_ore_mass", problem, fix, {"product": quarterly.axes["product"][product]})


def _fewest_ores(case: Case) -> np.ndarray:
    """By product: how many ores its `max_share` and `min_share` put in a delivery."""
    largest_first = -np.sort(-case["max_share"] * case.reaches, axis=0)
    to_fill_it = (largest_first.cumsum(axis=0) < 100 - ROUNDING).sum(axis=0) + 1
    required = (case["min_share"] > 0).sum(axis=0)
    return np.asarray(np.maximum(to_fill_it, required))


def _rail_room(case: Case, routes: np.ndarray) -> pd.DataFrame:
    """For the ores whose `routes` are given, by ore and terminal."""
    room = {"rail_max": case["rail_max"]}
    terminals = np.flatnonzero(routes.any(axis=0))
    all_need_a_terminal = routes.any(axis=1).all()
    if terminals.size and all_need_a_terminal:
        names = listing(case.names("terminal", terminals))
        limit = tr("terminal_capacity of {names}", names=names)
        room[limit] = case["terminal_capacity"][terminals].sum(axis=0)
    return pd.DataFrame(room)


def _ship_room(case: Case, routes: np.ndarray, at_port: float) -> pd.DataFrame:
    """A ship also takes what opens at the port or was railed earlier, if the port could hold it."""
    room = _rail_room(case, routes)
    if case.has_port_stock:
        room.iloc[0] += at_port
        for period, most in enumerate(case["port_stock_capacity"][:-1]):
            room.iloc[period + 1] += np.fmin(room.iloc[period], most)
        room = room.rename(columns=_with_port_stock)
    return room.assign(port_capacity=case["port_capacity"])


def _train_room(
    case: Case, routes: np.ndarray, at_port: float, products: np.ndarray, has_ship: np.ndarray
) -> pd.DataFrame:
    """A train must also have somewhere to go: into the demand, the port's stock or a ship."""
    demand = case["demand"][products].sum(axis=0)
    taken = demand + case["port_stock_capacity"] * (demand > 0)
    taken[0] = max(taken[0] - at_port, 0)  # what opens at the port is there before any train
    room = _rail_room(case, routes)
    limit = _with_port_stock("demand") if case.has_port_stock else "demand"
    room[limit] = np.where(has_ship, np.inf, taken)
    return room


def _with_port_stock(limit: str) -> str:
    return tr("{limit} with port stock", limit=limit)


def _fits(mass: float, room: pd.DataFrame) -> np.ndarray:
    """By period."""
    is_too_small = room < mass * (1 - ROUNDING)
    return np.asarray(~is_too_small.any(axis=1))


def _limits_too_small(case: Case, mass: float, room: pd.DataFrame) -> str:
    sentences = []
    for limit in room:
        too_small = room[limit][~_fits(mass, room[[limit]])]
        if len(too_small):
            sentence = tr(
                "{limit} is at most {mass} a month in {months}",
                limit=limit,
                mass=case.mass(too_small.max()),
                months=case.span(too_small.index),
            )
            sentences.append(sentence)
    return "; ".join(sentences)
