"""Ore may be railed ahead of its delivery, and wait at the port.

    at port = railed so far − taken by rail products so far ≥ 0     for each lot and period
    Σ at port ≤ port_stock_capacity                                 for each period

The balance is by lot, or old ore railed early could stand in for ore that is not yet made.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from linoplan.case.case import Case
from linoplan.case.flows import Flows
from linoplan.case.schema import TIME, Input, Kind
from linoplan.model.blend import Blend
from linoplan.model.declarations import AT_MOST, GiveWay, Idle, Limit, Quantity, Result, Rule
from linoplan.model.grouping import summed
from linoplan.model.inputs import Inputs
from linoplan.model.mine import Mine, Sum
from linoplan.model.rules.supply import LOT, lots_of
from linoplan.text.language import tr, translatable

if TYPE_CHECKING:
    from linoplan.model.builder import Builder

PORT_STOCK_CAPACITY = Input(
    "port_stock_capacity",
    (TIME,),
    Kind.MASS,
    "Most ore waiting at the far end of the railway at the end of the period",
    default=0.0,
    level=True,
    decides=True,
)


CAPACITY = Limit(
    PORT_STOCK_CAPACITY,
    AT_MOST,
    "port_stock",
    says=translatable("the port can hold only {amount}{when}"),
    cause=translatable("port stock"),
    blocks=translatable("the port's yard is full{when}"),
)


def lot_railed(mine: Mine, case: Inputs) -> Sum:
    """By primary, origin and period. A lot that cannot wait at the port is railed as it is sold."""
    if not case.checked.has_port_stock:
        return mine.total(*LOT, transport="rail")
    can_wait = _can_wait(case.checked)
    as_sold = mine.total(*LOT, weight=~can_wait, transport="rail")
    return as_sold + mine.variable("lot_railed", *LOT) * can_wait


def ore_railed(mine: Mine, case: Inputs) -> Sum:
    if not case.checked.has_port_stock:
        return mine.total("primary", TIME, transport="rail")
    return mine.total("primary", TIME, of=mine["lot_railed"])


def lot_taken_by_rail(mine: Mine, case: Inputs) -> Sum:
    return mine.total(*LOT, transport="rail")


def lot_at_port(mine: Mine, case: Inputs) -> Sum:
    if not case.checked.has_port_stock:
        return mine.constant(0, *LOT)
    return mine.balance(gains=mine["lot_railed"], losses=mine["lot_taken_by_rail"])


def port_stock(mine: Mine, case: Inputs) -> Sum:
    return mine.total(TIME, of=mine["lot_at_port"])


def add_variables(problem: Builder, case: Inputs) -> None:
    if case.checked.has_port_stock:
        can_wait = _can_wait(case.checked)
        problem.add_variable("lot_railed", *LOT, mask=can_wait)
        problem.add_variable("lot_at_port", *LOT, mask=can_wait)


def add_rules(problem: Builder, case: Inputs) -> None:
    if not case.checked.has_port_stock:
        return
    at_port = problem["lot_at_port"]
    before = at_port.shift({case.checked.time: 1}).fillna(0)
    arrived = before + problem["lot_railed"]
    accounted = at_port + problem["lot_taken_by_rail"]
    problem.add_rule("lot_at_port", arrived, exactly=accounted, mask=_can_wait(case.checked))
    problem.add_rule("port_stock_capacity", problem["port_stock"], at_most=case.port_stock_capacity)


def can_be_railed(flows: Flows) -> xr.DataArray:
    """By primary and period."""
    case = flows.case
    ways = summed(flows, np.ones(len(flows)), "primary", TIME, transport="rail")
    is_sold_by_rail = case.array(ways > 0, "primary", TIME)
    if not case.has_port_stock:
        return is_sold_by_rail
    return is_sold_by_rail | _can_wait(case).any("origin")


def _can_wait(case: Case) -> xr.DataArray:
    return lots_of(case, case.is_railed, "lot_railed")


def _history(done: Blend, give_way: GiveWay) -> None:
    """Ore that is at the port stays there, also if the new case has no room for any."""
    case, railed = done.case, done.case.history.decisions["lot_railed"].sum(axis=(0, 1))
    waiting = (railed - done.total(case.time, transport="rail")).cumsum()
    is_past = np.arange(len(waiting)) < case.history.past
    if not case.has_port_stock:
        give_way("port_stock_capacity", is_past & (waiting > 1e-7 * railed.cumsum()), waiting)


def _idle(case: Case, name: str) -> Iterator[Idle]:
    if name == "port_stock_capacity":
        cells = np.full(case[name].shape, not case.by_rail.any())
        yield cells, tr("no product goes by rail"), tr("Set a product's transport first.")


RULE = Rule(
    inputs=[PORT_STOCK_CAPACITY],
    quantities=[
        Quantity.of(lot_railed),
        Quantity.of(ore_railed),
        Quantity.of(lot_taken_by_rail),
        Quantity.of(lot_at_port, has_variable=True),
        Quantity.of(port_stock),
    ],
    limits=[CAPACITY],
    results=[
        Result(
            "port_stock",
            (TIME,),
            "mass",
            "Waiting at the port at the end of the period",
            only=lambda case: case.decides_making,
        ),
        Result(
            "lot_railed",
            LOT,
            "mass",
            "When each lot is railed; only with port stock",
            only=lambda case: case.has_port_stock,
            decided=True,
        ),
    ],
    variables=add_variables,
    hard=add_rules,
    history=_history,
    idle=_idle,
)
