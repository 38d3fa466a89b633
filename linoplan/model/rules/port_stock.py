"""Ore may be railed ahead of its delivery, and wait at the port.

For each lot and period, with `railed` and `at_port` decisions of 0 or more, and `taken` the Σ x
that goes into rail products:

    at_port[period before] + railed = at_port + taken       lot_at_port

Before the first period, a lot has its `opening_port_mass` there. For each period, over all lots:

    Σ at_port ≤ port_stock_capacity                         port_stock_capacity

The balance is by lot and not by ore, or old ore that was railed early could stand in for ore that
is not yet made. In a case with no port stock, railed = taken, and neither row exists.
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
from linoplan.model.rules.pairs import no_rail_product
from linoplan.model.rules.supply import LOT, lot_array, lots_of
from linoplan.text.language import translatable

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
    sense=AT_MOST,
    quantity="port_stock",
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
    """By primary and period. Terminals, trains and the rail contract all count this."""
    if not case.checked.has_port_stock:
        return mine.total("primary", TIME, transport="rail")
    return mine.total("primary", TIME, of=mine["lot_railed"])


def lot_taken_by_rail(mine: Mine, case: Inputs) -> Sum:
    """By primary, origin and period: what is delivered in rail products."""
    return mine.total(*LOT, transport="rail")


def lot_at_port(mine: Mine, case: Inputs) -> Sum:
    """By primary, origin and period: what waits at the port at the end of the period."""
    if not case.checked.has_port_stock:
        return mine.constant(0, *LOT)
    return mine.balance(gains=_arrived(mine, case.checked), losses=mine["lot_taken_by_rail"])


def port_stock(mine: Mine, case: Inputs) -> Sum:
    """By period: all that waits at the port."""
    return mine.total(TIME, of=mine["lot_at_port"])


def add_variables(problem: Builder, case: Inputs) -> None:
    if case.checked.has_port_stock:
        problem.add_variable("lot_railed", *LOT, mask=_can_go_early(case.checked))
        problem.add_variable("lot_at_port", *LOT, mask=_can_wait(case.checked))


def add_rules(problem: Builder, case: Inputs) -> None:
    if not case.checked.has_port_stock:
        return
    at_port = problem["lot_at_port"]
    before = at_port.shift({case.checked.time: 1}).fillna(0)
    arrived = _arrived(problem, case.checked)
    taken = problem["lot_taken_by_rail"]

    can_wait = _can_wait(case.checked)
    problem.add_rule("lot_at_port", before + arrived, exactly=at_port + taken, mask=can_wait)
    problem.add_rule("port_stock_capacity", problem["port_stock"], at_most=case.port_stock_capacity)


def can_be_railed(flows: Flows) -> xr.DataArray:
    """By primary and period: whether any of it can be railed, to be sold then or later."""
    case = flows.case
    rail_flows = summed(flows, np.ones(len(flows)), "primary", TIME, transport="rail")
    is_sold_by_rail = case.array(rail_flows > 0, "primary", TIME)
    if not case.has_port_stock:
        return is_sold_by_rail
    return is_sold_by_rail | _can_go_early(case).any("origin")


def _arrived(mine: Mine, case: Case) -> Sum:
    """What reaches the port in each period. What opens there does so in the first."""
    if not case.gives("opening_port_mass"):
        return mine["lot_railed"]
    is_first = case.numbered(TIME) == 0
    return mine["lot_railed"] + mine["opening"] * (_share_at_port(case) * is_first)


def _share_at_port(case: Case) -> xr.DataArray:
    """By primary and origin: the share of the ore's opening stock that is this lot, at the port."""
    return lot_array(case, case.opening.port_share)


def _can_go_early(case: Case) -> xr.DataArray:
    """By primary, origin and period: whether the lot can be railed ahead of its delivery."""
    return lots_of(case, case.is_railed, "lot_railed")


def _can_wait(case: Case) -> xr.DataArray:
    """By primary, origin and period: whether the lot can be at the port."""
    return _can_go_early(case) | (_share_at_port(case) > 0)


def _history(done: Blend, give_way: GiveWay) -> None:
    """Ore that is at the port stays there, also if the new case has no room for any."""
    case = done.case
    if case.has_port_stock:
        return
    railed = case.history.decisions["lot_railed"].sum(axis=(0, 1))
    taken = done.total(case.time, transport="rail")
    waiting = (railed - taken).cumsum()
    is_past = np.arange(len(waiting)) < case.history.past
    is_waiting = waiting > 1e-7 * railed.cumsum()
    give_way("port_stock_capacity", is_past & is_waiting, waiting)


def _idle(case: Case, name: str) -> Iterator[Idle]:
    if name == "port_stock_capacity" and not case.gives("opening_port_mass"):
        yield no_rail_product(case, name)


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
            dims=(TIME,),
            unit="mass",
            meaning="Waiting at the port at the end of the period",
            only=lambda case: case.decides_making,
        ),
        Result(
            "lot_railed",
            dims=LOT,
            unit="mass",
            meaning="When each lot is railed; only with port stock",
            only=lambda case: case.has_port_stock,
            decided=True,
        ),
    ],
    variables=add_variables,
    hard=add_rules,
    history=_history,
    idle=_idle,
)
