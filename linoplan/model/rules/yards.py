"""What lies at the mine at the end of a period, and what that costs and is worth.

yard_stock = stock + made so far − fed, trucked and railed so far
min_stock ≤ yard_stock ≤ max_stock      for each primary and period
Σ yard_stock ≤ yard_capacity            for each yard and period
margin: Σ stock_value · what is left in the yards and at the port − Σ yard_cost · yard_stock
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

import numpy as np

from linoplan.case.case import Case
from linoplan.case.findings import Index
from linoplan.case.schema import TIME, Input, Kind
from linoplan.model.declarations import (
    AT_LEAST,
    AT_MOST,
    Idle,
    Limit,
    Money,
    Quantity,
    Result,
    Rule,
    given,
)
from linoplan.model.inputs import Inputs
from linoplan.model.mine import Mine, Sum
from linoplan.text.language import tr, translatable
from linoplan.text.wording import fold

if TYPE_CHECKING:
    from linoplan.model.builder import Builder


def _overflow(case: Case, cells: list[Index], values: Mapping[str, np.ndarray]) -> Iterator[str]:
    made, stock = (
        values[name].reshape(case["production"].shape) for name in ("made", "yard_stock")
    )
    for yard, t in cells:
        ours, name = case.codes["primary_yard"] == yard, case.axes["yard"][yard]
        opening, output = values["opening"][ours].sum(), made[ours, : t + 1].sum()
        if (held := stock[ours, t].sum()) > case["yard_capacity"][yard, t] * (1 + 1e-9):
            name = (
                name if {"yard", "patio"} & {*fold(name).split()} else tr("Yard {name}", name=name)
            )
            sources = [tr("it starts with {mass}", mass=case.mass(opening))] * bool(opening)
            sources += [tr("its plants must make {mass}", mass=case.mass(output))] * bool(output)
            leaves = round(opening + output - held, 9)
            exit_ = (
                tr("only {mass} can leave", mass=case.mass(leaves))
                if leaves > 0
                else tr("nothing can leave")
            )
            yield tr(
                "{name} overflows in {period}: {sources} and {way_out}.",
                name=name,
                period=case.periods[t],
                sources=", ".join(sources),
                way_out=exit_,
            )


PRIMARY_YARD = Input(
    "primary_yard", ("primary",), Kind.LABEL, "Where it is kept", names="yard", decides=True
)
YARD_CAPACITY = Input(
    "yard_capacity",
    ("yard", TIME),
    Kind.MASS,
    "Most of all its primaries at the end of the period",
    level=True,
    decides=True,
)
MIN_STOCK = Input(
    "min_stock",
    ("primary", TIME),
    Kind.MASS,
    "Least in the yard at the end of the period",
    default=0.0,
    below="max_stock",
    level=True,
    decides=True,
)
MAX_STOCK = Input(
    "max_stock",
    ("primary", TIME),
    Kind.MASS,
    "Most in the yard at the end of the period",
    level=True,
    decides=True,
)
YARD_COST = Input(
    "yard_cost",
    ("primary", TIME),
    Kind.NUMBER,
    "Cost of each unit in the yard at the end of the period",
    default=0.0,
    unit="money per mass and period",
    decides=True,
)
STOCK_VALUE = Input(
    "stock_value",
    ("primary",),
    Kind.NUMBER,
    "Earned for each unit left at the end, in the yard or at the port",
    default=0.0,
    unit="money per mass",
    decides=True,
)


LEAST = Limit(
    MIN_STOCK,
    AT_LEAST,
    "yard_stock",
    says=translatable("{what} must keep {amount} in stock{when}"),
    cause=translatable("stock limit"),
)
MOST = Limit(
    MAX_STOCK,
    AT_MOST,
    "yard_stock",
    says=translatable("{what} may keep only {amount} in stock{when}"),
    cause=translatable("stock limit"),
)
CAPACITY = Limit(
    YARD_CAPACITY,
    AT_MOST,
    "yard_load",
    says=translatable("{what} can hold only {amount}{when}"),
    overrun=_overflow,
    cause=translatable("yard"),
    blocks=(translatable("{what} is full{when}"), translatable("{what} are full{when}")),
)


def yard_stock(mine: Mine, case: Inputs) -> Sum:
    return mine.balance(gains=_stacked(mine, case), losses=_drawn(mine))


def yard_load(mine: Mine, case: Inputs) -> Sum:
    return mine.total("yard", TIME, of=mine["yard_stock"])


def cost_of_yards(mine: Mine, case: Inputs) -> Sum:
    return mine.total(TIME, weight=case.yard_cost * case.price_factor, of=mine["yard_stock"])


def value_of_stock(mine: Mine, case: Inputs) -> Sum:
    period = case.checked.numbered(TIME)
    value = case.stock_value * case.price_factor * (period == period.max())
    in_yards = mine.total(TIME, weight=value, of=mine["yard_stock"])
    return in_yards + mine.total(TIME, weight=value, of=mine["lot_at_port"])


def add_variables(problem: Builder, case: Inputs) -> None:
    if _matters(case):
        problem.add_variable("yard_stock", "primary", TIME)


def add_rules(problem: Builder, case: Inputs) -> None:
    if not _matters(case):
        return
    stock = problem["yard_stock"]
    before = stock.shift({case.checked.time: 1}).fillna(0)
    available = before + _stacked(problem, case)
    problem.add_rule("yard_stock", available, exactly=stock + _drawn(problem))

    if case.gives("min_stock"):
        problem.add_rule("min_stock", stock, at_least=case.min_stock)
    if case.gives("max_stock"):
        problem.add_rule("max_stock", stock, at_most=case.max_stock)
    if case.gives("yard_capacity"):
        problem.add_rule("yard_capacity", problem["yard_load"], at_most=case.yard_capacity)


def _stacked(mine: Mine, case: Inputs) -> Sum:
    """What joins the yard in each period. The opening stock does so in the first."""
    return mine["made"] + mine["opening"] * (case.checked.numbered(TIME) == 0)


def _drawn(mine: Mine) -> Sum:
    return mine.total("primary", TIME, of=mine["lot_drawn"])


def _matters(case: Inputs) -> bool:
    """Only a stock that is limited or priced needs a variable."""
    uses = ("min_stock", "max_stock", "yard_capacity", "yard_cost", "stock_value")
    return any(case.gives(name) for name in uses)


def _idle(case: Case, name: str) -> Iterator[Idle]:
    if name == "yard_capacity":
        empty = ~np.isin(case.axes["yard"], case["primary_yard"])[:, None]
        yield (
            np.broadcast_to(empty, case[name].shape),
            tr("no ore is kept there"),
            tr("Set {name}.", name=PRIMARY_YARD.cited),
        )


RULE = Rule(
    inputs=[PRIMARY_YARD, YARD_CAPACITY, MIN_STOCK, MAX_STOCK, YARD_COST, STOCK_VALUE],
    quantities=[
        Quantity.of(yard_stock, has_variable=True),
        Quantity.of(yard_load),
        Quantity.of(cost_of_yards),
        Quantity.of(value_of_stock),
    ],
    limits=[LEAST, MOST, CAPACITY],
    results=[
        Result("yard_stock", ("primary", TIME), "mass", "At the mine at the end of the period"),
        Result(
            "yard_load",
            ("yard", TIME),
            "mass",
            "The same by yard; only with yards",
            only=lambda case: case.has("yard"),
        ),
    ],
    money=[
        Money(
            "cost_of_yards",
            "Yard cost",
            -1,
            "Only with a `yard_cost`",
            applies=given("yard_cost"),
            dims=(TIME,),
        ),
        Money(
            "value_of_stock",
            "Value of the stock left",
            1,
            "In the last period; only with a `stock_value`",
            applies=given("stock_value"),
            dims=(TIME,),
        ),
    ],
    variables=add_variables,
    hard=add_rules,
    idle=_idle,
)
