"""A primary may load at several terminals, each at its cost. Its own is always open.

Σ route_load = railed       for each primary with a route, and period
margin: −Σ route_cost · route_load
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from linoplan.case.case import Case
from linoplan.case.schema import TIME, Input, Kind
from linoplan.model.blend import Blend
from linoplan.model.declarations import Idle, Money, Quantity, Result, Rule, given
from linoplan.model.inputs import Inputs
from linoplan.model.mine import Mine, Sum
from linoplan.model.rules.supply import was_used
from linoplan.text.language import tr

if TYPE_CHECKING:
    from linoplan.model.builder import Builder

ROUTE_COST = Input(
    "route_cost",
    ("primary", "terminal"),
    Kind.NUMBER,
    "Where given, the primary may load there at this cost. Its own terminal is otherwise free",
    unit="money per mass",
)
ROUTE = ("primary", "terminal", TIME)


def route_load(mine: Mine, case: Inputs) -> Sum:
    """An ore with no route loads at its own terminal."""
    chooses = _chooses(case)
    at_own = mine.total(*ROUTE, weight=~chooses, of=mine["ore_railed"])
    return at_own + mine.variable("route_load", *ROUTE) * chooses


def cost_of_routes(mine: Mine, case: Inputs) -> Sum:
    return mine.total(TIME, weight=case.route_cost * case.price_factor, of=mine["route_load"])


def add_variables(problem: Builder, case: Inputs) -> None:
    if case.gives("route_cost"):
        checked = case.checked
        is_open = checked.array(checked.routes, "primary", "terminal")
        can_load = (is_open | was_used(checked, "route_load", *ROUTE)) & _chooses(case)
        problem.add_variable("route_load", *ROUTE, mask=can_load)


def add_rules(problem: Builder, case: Inputs) -> None:
    if case.gives("route_cost"):
        loaded = problem.total("primary", TIME, of=problem["route_load"])
        is_free = _chooses(case) & case.checked.is_open
        problem.add_rule("routes", loaded, exactly=problem["ore_railed"], mask=is_free)


def _chooses(case: Inputs) -> xr.DataArray:
    return case.route_cost.notnull().any("terminal")


def _price(blend: Blend, marginals: Mapping[str, np.ndarray]) -> np.ndarray:
    case = blend.case
    cost = case["money_weight"] * np.nan_to_num(case["route_cost"] * case.money_unit.factor)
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


RULE = Rule(
    inputs=[ROUTE_COST],
    quantities=[Quantity.of(route_load), Quantity.of(cost_of_routes)],
    results=[
        Result(
            "route_load",
            ROUTE,
            "mass",
            "Mass loaded at each terminal; only with a `route_cost`",
            only=given("route_cost"),
            decided=True,
        ),
        Result(
            "marginal_route",
            ROUTE,
            "cost per mass",
            "Change of the objective for a unit moved to that terminal. "
            "A closed route counts as free",
            lambda _: None,
            only=given("route_cost"),
            priced=_price,
        ),
    ],
    money=[
        Money(
            "cost_of_routes",
            "Routes",
            -1,
            "Only with a `route_cost`",
            applies=given("route_cost"),
            dims=(TIME,),
        ),
    ],
    variables=add_variables,
    hard=add_rules,
    idle=_idle,
)
