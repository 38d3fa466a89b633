"""A primary may load at several terminals, each at its cost. Its own is always open.

Σ route_load = railed       for each primary with a route, and period
margin: −Σ route_cost · route_load
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np
import xarray as xr

from linoplan.case.case import Case
from linoplan.language import tr
from linoplan.model.amounts import Amount
from linoplan.model.band import zero
from linoplan.model.blend import Blend
from linoplan.model.declarations import EXACTLY, Idle, Money, Result, Rows, Rule
from linoplan.model.mine import Mine
from linoplan.schema import TIME, Input, Kind

# fmt: off
ROUTE_COST = Input("route_cost", ("primary", "terminal"), Kind.NUMBER,
    "Where given, the primary may load there at this cost. Its own terminal is otherwise free",
    unit="money per mass", since=2,
    pt=("Custo da rota", "Se dado, o produto pode ser carregado nesse terminal, a este custo"))
# fmt: on
ROUTE = ("primary", "terminal", TIME)


def route_load(m: Mine) -> Amount:
    """By primary, terminal and period."""
    case, chooses = m.case, _chooses(m)
    where = (xr.Variable(ROUTE[:2], case.routes) | m.was_used("route_load", ROUTE)) & chooses
    terms = list(m.stream("route_load", where).by(*ROUTE).terms)
    for t in (m.railed * ~chooses).terms:
        primary, period = np.divmod(t.cell, len(case.periods))
        terminal = case.codes["primary_terminal"][primary]
        cell = (primary * len(case.axes["terminal"]) + terminal) * len(case.periods) + period
        terms.append(t._replace(cell=cell).where(terminal >= 0))
    return Amount(case, case.own(ROUTE), tuple(terms))


def _chooses(m: Mine) -> xr.Variable:
    return xr.Variable("primary", m.case.is_given("route_cost").any(axis=1))


def _rows(m: Mine) -> Iterator[Rows]:
    if m.case.gives("route_cost"):
        loaded = route_load(m).by("primary", TIME)
        yield Rows("routes", loaded - m.railed, EXACTLY, zero(_chooses(m) & m.is_open))


def _cost(m: Mine) -> Amount | None:
    return (route_load(m) * m["route_cost"]).by(TIME) if m.case.gives("route_cost") else None


def _price(blend: Blend, marginals: Mapping[str, np.ndarray]) -> np.ndarray:
    case = blend.case
    cost = case["money_weight"] * np.nan_to_num(blend.mine["route_cost"].values)
    room = marginals.get("marginal_terminal_capacity", np.zeros(case["terminal_capacity"].shape))
    price = cost[..., None] - np.nan_to_num(room)
    best = np.where(case.routes[..., None], price, np.inf).min(axis=1, keepdims=True)
    return np.where(np.isfinite(best), price - best, np.nan)


def _idle(case: Case, name: str) -> Iterator[Idle]:
    if name == "route_cost":
        railed = (case.pairs @ case.by_rail) | np.isin(
            case.axes["primary"], case["imposed_primary"]
        )
        cells = np.broadcast_to(~railed[:, None], case[name].shape)
        yield cells, tr("the ore goes into no rail product"), tr("Allow it in one first.")


# fmt: off
RULE = Rule([ROUTE_COST], hard=_rows, idle=_idle, results=[
    Result("route_load", ROUTE, "mass", "Mass loaded at each terminal; only with a `route_cost`",
        lambda b: route_load(b.mine), since=2, only=lambda case: case.gives("route_cost"),
        decided=True),
    Result("marginal_route", ROUTE, "cost per mass",
        "Change of the objective for a unit moved to that terminal. A closed route counts as free",
        lambda _: None, since=2, only=lambda case: case.gives("route_cost"), priced=_price),
], money=[
    Money("cost_of_routes", "Routes", -1, "Only with a `route_cost`", _cost, 2, (TIME,)),
])
