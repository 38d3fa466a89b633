"""Ore may be railed ahead of its delivery, and wait at the port.

    at port = railed so far − taken by rail products so far ≥ 0     for each lot and period
    Σ at port ≤ port_stock_capacity                                 for each period

The balance is by lot, or old ore railed early could stand in for ore that is not yet made.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from linoplan.case.case import Case
from linoplan.language import tr
from linoplan.model.amounts import Amount
from linoplan.model.blend import Blend
from linoplan.model.declarations import AT_MOST, GiveWay, Idle, Limit, Result, Rows, Rule
from linoplan.model.mine import Mine
from linoplan.schema import TIME, Input, Kind

LOT = ("primary", "origin", TIME)


def at_port(m: Mine) -> Amount:
    """By primary, origin and period."""
    taken = m.blended.times(m.via_port).by(*LOT)
    return m.accumulate("lot_at_port", m.to_port.by(*LOT) - taken, m.port_lots)


# fmt: off
PORT_STOCK_CAPACITY = Input("port_stock_capacity", (TIME,), Kind.MASS,
    "Most ore waiting at the far end of the railway at the end of the period", default=0.0,
    level=True, decides=True, since=2,
    pt=("Capacidade de estoque no porto", "Máximo de minério à espera no porto no fim do período"))

CAPACITY = Limit(PORT_STOCK_CAPACITY, AT_MOST, lambda m: at_port(m).by(TIME),
    says="the port can hold only {amount}{when}",
    cause="port stock", blocks="the port's yard is full{when}")
# fmt: on


def _rows(m: Mine) -> Iterator[Rows]:
    if m.case.has_port_stock:
        yield from CAPACITY.rows(m)


def _history(done: Blend, give_way: GiveWay) -> None:
    """Ore that is at the port stays there, also if the new case has no room for any."""
    case, railed = done.case, done.case.history.decisions["lot_railed"].sum(axis=(0, 1))
    waiting = (railed - done.total(case.time, where=done.flows.by_rail)).cumsum()
    is_past = np.arange(len(waiting)) < case.history.past
    if not case.has_port_stock:
        give_way("port_stock_capacity", is_past & (waiting > 1e-7 * railed.cumsum()), waiting)


def _idle(case: Case, name: str) -> Iterator[Idle]:
    if name == "port_stock_capacity":
        cells = np.full(case[name].shape, not case.by_rail.any())
        yield cells, tr("no product goes by rail"), tr("Set a product's transport first.")


# fmt: off
RULE = Rule([PORT_STOCK_CAPACITY], [CAPACITY], [
    Result("port_stock", (TIME,), "mass", "Waiting at the port at the end of the period",
        lambda b: at_port(b.mine).by(TIME), since=2, only=lambda case: case.decides_making),
    Result("lot_railed", LOT, "mass", "When each lot is railed; only with port stock",
        lambda b: b.mine.railed_by(*LOT), since=2, only=lambda case: case.has_port_stock,
        decided=True),
], hard=_rows, history=_history, idle=_idle)
