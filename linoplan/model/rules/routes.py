"""A primary may load at several terminals, each at its cost. Its own terminal is always open.

`route_load` is what it loads at each terminal. For each primary with a route, and each period:

    Σ route_load = railed           routes

    margin: −Σ route_cost·route_load
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from linoplan.case.case import Case
from linoplan.case.schema import TIME, Input, Kind
from linoplan.model.blend import Blend
from linoplan.model.declarations import Idle, Money, Quantity, Result, Rule, from_the_solver, given
from linoplan.model.inputs import Inputs
from linoplan.model.mine import Mine, Sum
from linoplan.model.rules.pairs import ores_never_railed
from linoplan.model.rules.supply import was_used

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
    """By primary, terminal and period. An ore with no route loads at its own terminal."""
    has_routes = _has_routes(case)
    at_own_terminal = mine.total(*ROUTE, weight=~has_routes, of=mine["ore_railed"])
    return at_own_terminal + mine.variable("route_load", *ROUTE) * has_routes


def cost_of_routes(mine: Mine, case: Inputs) -> Sum:
    return mine.total(TIME, weight=case.route_cost * case.price_factor, of=mine["route_load"])


def add_variables(problem: Builder, case: Inputs) -> None:
    if case.gives("route_cost"):
        checked = case.checked
        is_open = checked.array(checked.routes, "primary", "terminal")
        can_load = (is_open | was_used(checked, "route_load", *ROUTE)) & _has_routes(case)
        problem.add_variable("route_load", *ROUTE, mask=can_load)


def add_rules(problem: Builder, case: Inputs) -> None:
    if case.gives("route_cost"):
        loaded = problem.total("primary", TIME, of=problem["route_load"])
        applies = _has_routes(case) & case.checked.is_open
        problem.add_rule("routes", loaded, exactly=problem["ore_railed"], mask=applies)


def _has_routes(case: Inputs) -> xr.DataArray:
    """By primary: whether it has a choice of terminals."""
    return case.route_cost.notnull().any("terminal")


def _marginal_route(blend: Blend, marginals: Mapping[str, np.ndarray]) -> np.ndarray:
    """By primary, terminal and period: how much dearer it is than the ore's best open route.

    A route's price is its own cost, and what the room that it takes at the terminal is worth.
    """
    case = blend.case
    cost = case["money_weight"] * np.nan_to_num(case["route_cost"] * case.money_unit.factor)
    never_full = np.zeros(case["terminal_capacity"].shape)
    worth_of_room = -np.nan_to_num(marginals.get("marginal_terminal_capacity", never_full))
    price = cost[..., None] + worth_of_room
    best = np.where(case.routes[..., None], price, np.inf).min(axis=1, keepdims=True)
    return np.where(np.isfinite(best), price - best, np.nan)


def _idle(case: Case, name: str) -> Iterator[Idle]:
    if name == "route_cost":
        yield ores_never_railed(case, name)


RULE = Rule(
    inputs=[ROUTE_COST],
    quantities=[Quantity.of(route_load), Quantity.of(cost_of_routes)],
    results=[
        Result(
            "route_load",
            dims=ROUTE,
            unit="mass",
            meaning="Mass loaded at each terminal; only with a `route_cost`",
            only=given("route_cost"),
            decided=True,
        ),
        Result(
            "marginal_route",
            dims=ROUTE,
            unit="cost per mass",
            meaning="Change of the objective for a unit moved to that terminal. "
            "A closed route counts as free",
            value=from_the_solver,
            only=given("route_cost"),
            priced=_marginal_route,
        ),
    ],
    money=[
        Money(
            "cost_of_routes",
            "Routes",
            sign=-1,
            meaning="Only with a `route_cost`",
            applies=given("route_cost"),
            dims=(TIME,),
        ),
    ],
    variables=add_variables,
    hard=add_rules,
    idle=_idle,
)
