"""The stock at the mine: its limits, its cost, and what it is worth at the end.

`yard_stock` is what lies there at the end of a period. Ore is `stacked` when it is made, and the
opening stock in the first period. It is `drawn` when it is fed to a process, trucked or railed.
For each primary and period:

    yard_stock[period before] + stacked = yard_stock + drawn    yard_stock
    yard_stock ≥ min_stock                                      min_stock
    yard_stock ≤ max_stock                                      max_stock

For each yard and period, over its primaries:

    Σ yard_stock ≤ yard_capacity                                yard_capacity

    margin: Σ stock_value·what is left in the yards and at the port − Σ yard_cost·yard_stock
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


PRIMARY_YARD = Input(
    "primary_yard",
    ("primary",),
    Kind.LABEL,
    "Where it is kept",
    names="yard",
    decides=True,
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


def _overflow(case: Case, cells: list[Index], values: Mapping[str, np.ndarray]) -> Iterator[str]:
    """For a conflict: what fills each yard that overflows, and how little can leave it."""
    shape = case.shape("primary", case.time)
    made = values["made"].reshape(shape)
    stock = values["yard_stock"].reshape(shape)
    for yard, period in cells:
        its_ores = case.codes["primary_yard"] == yard
        closing = stock[its_ores, period].sum()
        if closing > case["yard_capacity"][yard, period] * (1 + 1e-9):
            opening = (values["opening"] * _share_at_mine(case))[its_ores].sum()
            made_so_far = made[its_ores, : period + 1].sum()
            yield tr(
                "{name} overflows in {period}: {sources} and {way_out}.",
                name=_yard_in_words(case.axes["yard"][yard]),
                period=case.periods[period],
                sources=_sources_in_words(case, opening, made_so_far),
                way_out=_way_out_in_words(case, opening + made_so_far - closing),
            )


def _yard_in_words(name: str) -> str:
    """'North' is 'Yard North', but 'North yard' stays as it is."""
    if {"yard", "patio"} & set(fold(name).split()):
        return name
    return tr("Yard {name}", name=name)


def _sources_in_words(case: Case, opening: float, made: float) -> str:
    sources = []
    if opening:
        sources.append(tr("it starts with {mass}", mass=case.mass(opening)))
    if made:
        sources.append(tr("its plants must make {mass}", mass=case.mass(made)))
    return ", ".join(sources)


def _way_out_in_words(case: Case, drawn: float) -> str:
    drawn = round(drawn, 9)
    if drawn > 0:
        return tr("only {mass} can leave", mass=case.mass(drawn))
    return tr("nothing can leave")


LEAST = Limit(
    MIN_STOCK,
    sense=AT_LEAST,
    quantity="yard_stock",
    says=translatable("{what} must keep {amount} in stock{when}"),
    cause=translatable("stock limit"),
)
MOST = Limit(
    MAX_STOCK,
    sense=AT_MOST,
    quantity="yard_stock",
    says=translatable("{what} may keep only {amount} in stock{when}"),
    cause=translatable("stock limit"),
)
CAPACITY = Limit(
    YARD_CAPACITY,
    sense=AT_MOST,
    quantity="yard_load",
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
    is_last = period == period.max()
    value = case.stock_value * case.price_factor * is_last
    in_yards = mine.total(TIME, weight=value, of=mine["yard_stock"])
    return in_yards + mine.total(TIME, weight=value, of=mine["lot_at_port"])


def add_variables(problem: Builder, case: Inputs) -> None:
    if _needs_variable(case):
        problem.add_variable("yard_stock", "primary", TIME)


def add_rules(problem: Builder, case: Inputs) -> None:
    if not _needs_variable(case):
        return
    stock = problem["yard_stock"]
    before = stock.shift({case.checked.time: 1}).fillna(0)
    stacked = _stacked(problem, case)
    drawn = _drawn(problem)
    problem.add_rule("yard_stock", before + stacked, exactly=stock + drawn)

    if case.gives("min_stock"):
        problem.add_rule("min_stock", stock, at_least=case.min_stock)
    if case.gives("max_stock"):
        problem.add_rule("max_stock", stock, at_most=case.max_stock)
    if case.gives("yard_capacity"):
        problem.add_rule("yard_capacity", problem["yard_load"], at_most=case.yard_capacity)


def _stacked(mine: Mine, case: Inputs) -> Sum:
    """What joins the yard in each period. The opening stock at the mine does so in the first."""
    checked = case.checked
    share_at_mine = checked.array(_share_at_mine(checked), "primary")
    is_first = checked.numbered(TIME) == 0
    return mine["made"] + mine["opening"] * (share_at_mine * is_first)


def _share_at_mine(case: Case) -> np.ndarray:
    """By primary: the share of its opening stock that is not at the port."""
    return np.asarray((case.opening.share - case.opening.port_share).sum(axis=1))


def _drawn(mine: Mine) -> Sum:
    """What leaves the yard in each period."""
    return mine.total("primary", TIME, of=mine["lot_drawn"])


def _needs_variable(case: Inputs) -> bool:
    """Only a stock that is limited or priced needs a variable."""
    uses = ("min_stock", "max_stock", "yard_capacity", "yard_cost", "stock_value")
    return any(case.gives(name) for name in uses)


def _idle(case: Case, name: str) -> Iterator[Idle]:
    if name == "yard_capacity":
        is_empty = ~np.isin(case.axes["yard"], case["primary_yard"])
        cells = np.broadcast_to(is_empty[:, None], case[name].shape)
        yield cells, tr("no ore is kept there"), tr("Set {name}.", name=PRIMARY_YARD.cited)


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
        Result(
            "yard_stock",
            dims=("primary", TIME),
            unit="mass",
            meaning="At the mine at the end of the period",
        ),
        Result(
            "yard_load",
            dims=("yard", TIME),
            unit="mass",
            meaning="The same by yard; only with yards",
            only=lambda case: case.has("yard"),
        ),
    ],
    money=[
        Money(
            "cost_of_yards",
            "Yard cost",
            sign=-1,
            meaning="Only with a `yard_cost`",
            applies=given("yard_cost"),
            dims=(TIME,),
        ),
        Money(
            "value_of_stock",
            "Value of the stock left",
            sign=1,
            meaning="In the last period; only with a `stock_value`",
            applies=given("stock_value"),
            dims=(TIME,),
        ),
    ],
    variables=add_variables,
    hard=add_rules,
    idle=_idle,
)
