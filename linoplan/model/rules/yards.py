"""What lies at the mine at the end of a period, and what that costs and is worth.

yard_stock = stock + made so far − fed, trucked and railed so far
min_stock ≤ yard_stock ≤ max_stock      for each primary and period
Σ yard_stock ≤ yard_capacity            for each yard and period
margin: Σ stock_value · what is left in the yards and at the port − Σ yard_cost · yard_stock
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from linoplan.case.case import Case
from linoplan.case.findings import Index
from linoplan.language import tr
from linoplan.model.amounts import Amount, Values
from linoplan.model.declarations import AT_LEAST, AT_MOST, Idle, Limit, Money, Result, Rule
from linoplan.model.mine import Mine
from linoplan.model.rules.port_stock import at_port
from linoplan.schema import TIME, Input, Kind
from linoplan.wording import fold


def yard_stock(m: Mine) -> Amount:
    """By primary and period."""
    change = m.made - m.leaving("primary", TIME) + m.opening * (m.case.numbered(TIME) == 0)
    return m.accumulate("yard_stock", change, m.case.numbered("primary") >= 0)


def _overflow(case: Case, cells: list[Index], values: Values) -> Iterator[str]:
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


# fmt: off
PRIMARY_YARD = Input("primary_yard", ("primary",), Kind.LABEL, "Where it is kept", names="yard",
    decides=True, since=2,
    pt=("Pátio", "Onde é estocado"))
YARD_CAPACITY = Input("yard_capacity", ("yard", TIME), Kind.MASS,
    "Most of all its primaries at the end of the period", level=True, decides=True, since=2,
    pt=("Capacidade do pátio", "Estoque máximo de todos os seus produtos no fim do período"))
MIN_STOCK = Input("min_stock", ("primary", TIME), Kind.MASS,
    "Least in the yard at the end of the period", default=0.0, below="max_stock", level=True,
    decides=True, since=2,
    pt=("Estoque mínimo", "Mínimo no pátio no fim do período"))
MAX_STOCK = Input("max_stock", ("primary", TIME), Kind.MASS,
    "Most in the yard at the end of the period", level=True, decides=True, since=2,
    pt=("Estoque máximo", "Máximo no pátio no fim do período"))
YARD_COST = Input("yard_cost", ("primary", TIME), Kind.NUMBER,
    "Cost of each unit in the yard at the end of the period", default=0.0,
    unit="money per mass and period", decides=True, since=2,
    pt=("Custo de pátio", "Custo de cada unidade no pátio no fim do período"))
STOCK_VALUE = Input("stock_value", ("primary",), Kind.NUMBER,
    "Earned for each unit left at the end, in the yard or at the port", default=0.0,
    unit="money per mass", decides=True, since=2,
    pt=("Valor do estoque", "Ganho por unidade que resta no fim, no pátio ou no porto"))

LEAST = Limit(MIN_STOCK, AT_LEAST, yard_stock, says="{what} must keep {amount} in stock{when}",
    cause="stock limit")
MOST = Limit(MAX_STOCK, AT_MOST, yard_stock, says="{what} may keep only {amount} in stock{when}",
    cause="stock limit")
CAPACITY = Limit(YARD_CAPACITY, AT_MOST, lambda m: yard_stock(m).by("yard", TIME),
    says="{what} can hold only {amount}{when}", overrun=_overflow,
    cause="yard", blocks=("{what} is full{when}", "{what} are full{when}"))
# fmt: on


def _cost(m: Mine) -> Amount | None:
    return (yard_stock(m) * m["yard_cost"]).by(TIME) if m.case.gives("yard_cost") else None


def _value(m: Mine) -> Amount | None:
    if not m.case.gives("stock_value"):
        return None
    left = yard_stock(m) + at_port(m).by("primary", TIME)
    return (left * m["stock_value"] * (m.case.numbered(TIME) == len(m.case.periods) - 1)).by(TIME)


def _idle(case: Case, name: str) -> Iterator[Idle]:
    if name == "yard_capacity":
        empty = ~np.isin(case.axes["yard"], case["primary_yard"])[:, None]
        yield (
            np.broadcast_to(empty, case[name].shape),
            tr("no ore is kept there"),
            tr("Set primary_yard."),
        )


# fmt: off
RULE = Rule(
    [PRIMARY_YARD, YARD_CAPACITY, MIN_STOCK, MAX_STOCK, YARD_COST, STOCK_VALUE],
    [LEAST, MOST, CAPACITY],
    [
        Result("yard_stock", ("primary", TIME), "mass", "At the mine at the end of the period",
            lambda b: yard_stock(b.mine), since=2),
        Result("yard_load", ("yard", TIME), "mass", "The same by yard; only with yards",
            lambda b: yard_stock(b.mine).by("yard", TIME), since=2,
            only=lambda case: case.has("yard")),
    ],
    [
        Money("cost_of_yards", "Yard cost", -1, "Only with a `yard_cost`", _cost, 2, (TIME,)),
        Money("value_of_stock", "Value of the stock left", 1,
            "In the last period; only with a `stock_value`", _value, 2, (TIME,)),
    ],
    idle=_idle,
)
