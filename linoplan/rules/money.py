"""Margin counts against the penalties, by `money_weight`. Other rules add their own parts to it.

margin: Σ (price − production_cost − holding_cost · periods waited) · x
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import xarray as xr

from linoplan.algebra.amounts import Amount
from linoplan.algebra.declarations import Idle, Money, Rule
from linoplan.algebra.mine import Mine
from linoplan.case.case import Case
from linoplan.schema import TIME, Input, Kind

# fmt: off
PRICE = Input("price", ("product", TIME), Kind.NUMBER, "Revenue from a unit delivered", default=0.0,
    unit="money per mass",
    pt=("Preço", "Receita por unidade entregue"))
PRODUCTION_COST = Input("production_cost", ("primary", TIME), Kind.NUMBER,
    "Cost of mass drawn from that period's production; opening stock is free", default=0.0,
    unit="money per mass",
    pt=("Custo de produção",
        "Custo da massa retirada da produção; o estoque inicial não tem custo"))
HOLDING_COST = Input("holding_cost", ("primary",), Kind.NUMBER,
    "Cost between origin and delivery; opening stock counts as made in the first period",
    default=0.0, unit="money per mass and period",
    pt=("Custo de estocagem", "Custo entre a origem e a entrega"))
MONEY_WEIGHT = Input("money_weight", (), Kind.WEIGHT, "Weight of margin against the penalties",
    default=1.0, unit="cost per money",
    pt=("Peso da margem", "Peso da margem frente às penalidades"))
# fmt: on


def _production(m: Mine) -> Amount:
    cost = xr.Variable(("primary", "origin"), np.pad(m.case["production_cost"], ((0, 0), (1, 0))))
    return m.blended.times(cost).by("product", TIME)


def _holding(m: Mine) -> Amount:
    waited = m.flows.period - np.maximum(m.flows.origin - 1, 0)
    return m.blended.times(waited).times(m["holding_cost"]).by("product", TIME)


def _idle(case: Case, name: str) -> Iterator[Idle]:
    if name == "money_weight":
        yield np.array(not case.has_money), "the case has no prices or costs", "Set them first."


# fmt: off
RULE = Rule([PRICE, PRODUCTION_COST, HOLDING_COST, MONEY_WEIGHT], idle=_idle, money=[
    Money("revenue", "Revenue", 1, "Price times mass",
        lambda m: m.blended.times(m["price"]).by("product", TIME)),
    Money("cost_of_production", "Production cost", -1, "Production cost of the ore in the product",
        _production),
    Money("cost_of_holding", "Holding cost", -1, "Holding cost of the ore in the product",
        _holding),
])
