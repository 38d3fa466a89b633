"""Each ship is loaded whole, in one period of its window.

`loaded` is 1 in the period in which a ship is loaded, and else 0.

    Σ x = ship_cargo                    ship_cargo, for each ship
    Σ x ≤ ship_cargo·loaded             whole_ship, for each ship and period of its window
    Σ loaded ≤ 1                        one_loading, for each ship
    Σ x ≤ port_capacity                 port_capacity, for each period, over the ships

    margin: −Σ ship_demurrage·periods that the ship waits

A cargo is a delivery of its own, so every rule on grades judges it by its product's terms. Those
rules write a delivery's mass as its demand less its shortfall, so a ship has one of those too:

    Σ x + ship_shortfall = ship_cargo   ship_hold, for each ship and period of its window
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from linoplan.case.case import Case
from linoplan.case.findings import Findings, Index
from linoplan.case.flows import Flows
from linoplan.case.grading import ratio
from linoplan.case.phrases import names
from linoplan.case.schema import TIME, Input, Kind
from linoplan.model.blend import Blend
from linoplan.model.declarations import (
    AT_MOST,
    EXACTLY,
    GiveWay,
    Idle,
    Limit,
    Money,
    Quantity,
    Result,
    Rule,
)
from linoplan.model.inputs import Inputs
from linoplan.model.mine import Mine, Sum
from linoplan.text.language import tr, translatable

if TYPE_CHECKING:
    from linoplan.model.builder import Builder


PORT_CAPACITY = Input(
    "port_capacity",
    (TIME,),
    Kind.MASS,
    "Most loaded on ships in the period",
)
SHIP_PRODUCT = Input(
    "ship_product",
    ("ship",),
    Kind.LABEL,
    "The rail product that the ship loads, whose specification and price apply",
    names="product",
    required=True,
)
SHIP_CARGO = Input(
    "ship_cargo",
    ("ship",),
    Kind.MASS,
    "Loaded whole in one period, on top of the product's demand",
    required=True,
)
SHIP_FIRST_PERIOD = Input(
    "ship_first_period",
    ("ship",),
    Kind.LABEL,
    "Start of the ship's window",
    derived="the first period",
    names=TIME,
)
SHIP_LAST_PERIOD = Input(
    "ship_last_period",
    ("ship",),
    Kind.LABEL,
    "End of the ship's window",
    derived="the last period",
    names=TIME,
)
SHIP_DEMURRAGE = Input(
    "ship_demurrage",
    ("ship",),
    Kind.WEIGHT,
    "Paid for each period that the ship waits after the first of its window",
    default=0.0,
    unit="money per period",
)
SHIP_WAITED = Input(
    "ship_waited",
    ("ship",),
    Kind.WEIGHT,
    "Periods that it has waited before its window, for `ship_demurrage`",
    default=0.0,
    unit="periods",
)


def _ores_of_ships(flows: Flows, cells: list[Index], _: set[str]) -> Iterator[str]:
    """For a conflict: when each ship can load, and from which ores."""
    case = flows.case
    for (ship,) in cells:
        ores = flows.primary[flows.ship == ship]
        if ores.size:
            source = tr("only from {ores}", ores=names(case, "primary", ores))
        else:
            source = tr("from no allowed ore")
        yield tr(
            "{ship} can load {product} in {when}, {source}.",
            ship=case.axes["ship"][ship],
            product=case["ship_product"][ship],
            when=case.span(np.flatnonzero(case.ship_window[ship])),
            source=source,
        )


CARGO = Limit(
    SHIP_CARGO,
    sense=EXACTLY,
    quantity="ship_load",
    whole=True,
    repairs=("lower",),
    says=translatable("{what} must load {amount}, whole in one period of its window"),
    context=_ores_of_ships,
)
PORT = Limit(
    PORT_CAPACITY,
    sense=AT_MOST,
    quantity="port_load",
    says=translatable("the port can load only {amount}{when}"),
    cause=translatable("port"),
)


def aboard(mine: Mine, case: Inputs) -> Sum:
    """By ship and period: the mass loaded."""
    return mine.total("ship", TIME)


def ship_load(mine: Mine, case: Inputs) -> Sum:
    return mine.total("ship", of=mine["aboard"])


def port_load(mine: Mine, case: Inputs) -> Sum:
    return mine.total(TIME, of=mine["aboard"])


def ship_demurrage_paid(mine: Mine, case: Inputs) -> Sum:
    return mine.total("ship", weight=_demurrage(case.checked), of=mine["aboard"])


def cost_of_demurrage(mine: Mine, case: Inputs) -> Sum:
    return mine.total("product", TIME, weight=_demurrage(case.checked))


def add_rules(problem: Builder, case: Inputs) -> None:
    if not _has_ships(case.checked):
        return
    window = case.checked.array(case.checked.ship_window, "ship", TIME)
    cargo = window * case.ship_cargo
    may_load = cargo > 0
    problem.add_variable("loaded", "ship", TIME, integer=True, mask=window)
    loaded = problem["loaded"]
    aboard = problem["aboard"]

    problem.add_rule("ship_cargo", problem["ship_load"], exactly=case.ship_cargo)
    problem.add_rule("whole_ship", aboard, at_most=loaded * cargo, mask=may_load)
    problem.add_rule("one_loading", loaded.sum(case.checked.time), at_most=1)
    if case.gives("port_capacity"):
        problem.add_rule("port_capacity", problem["port_load"], at_most=case.port_capacity)

    problem.add_variable("ship_shortfall", "ship", TIME)
    problem.add_rule("ship_hold", aboard + problem["ship_shortfall"], exactly=cargo, mask=may_load)


def _demurrage(case: Case) -> xr.DataArray:
    """For a unit of cargo, by ship and period of loading."""
    first_period = case.ship_window.argmax(axis=1)
    since_first = np.arange(len(case.periods)) - first_period[:, None]
    periods_waited = case["ship_waited"][:, None] + since_first
    rate = np.nan_to_num(ratio(case["ship_demurrage"], case["ship_cargo"]))
    return case.array(rate[:, None] * periods_waited, "ship", TIME)


def _has_ships(case: Case) -> bool:
    return bool(case.axes["ship"])


def _outgrown(built: Case, changed: Case) -> bool:
    """A cargo is also a coefficient, of `loaded` and of the demurrage."""
    return bool((built["ship_cargo"] != changed["ship_cargo"]).any())


def is_wanted(case: Case) -> np.ndarray:
    """By product and period: whether there is demand, or a ship that may load it."""
    product = case.codes["ship_product"]
    has_product = product >= 0
    may_load = case.ship_window & (case["ship_cargo"] > 0)[:, None]
    wanted = case["demand"] > 0
    np.logical_or.at(wanted, product[has_product], may_load[has_product])
    return wanted


def _check(case: Case, findings: Findings) -> None:
    axes = case.axes_of("ship")

    def backwards(ship: Index) -> tuple[str, str]:
        problem = tr(
            "{last} comes before its first period, {first}",
            last=case["ship_last_period"][ship],
            first=case["ship_first_period"][ship],
        )
        return problem, tr("Swap or correct them.")

    first = case.codes["ship_first_period"]
    last = case.codes["ship_last_period"]
    findings.flag("ship_last_period", (last >= 0) & (last < first), axes, backwards)

    def by_road(ship: Index) -> tuple[str, str]:
        problem = tr("{product} goes by road", product=case["ship_product"][ship])
        return problem, tr("Ships are fed by rail: use a rail product.")

    has_road_product = np.append(~case.by_rail, False)[case.codes["ship_product"]]
    findings.flag("ship_product", has_road_product, axes, by_road)


def _idle(case: Case, name: str) -> Iterator[Idle]:
    if name == "port_capacity":
        cells = np.full(len(case.periods), not case.axes["ship"])
        yield cells, tr("the case has no ships"), tr("Add some first.")


def _history(done: Blend, give_way: GiveWay) -> None:
    """A ship that has sailed takes the cargo and the product that it loaded, in its window."""
    case = done.case
    period = done.loaded_in
    has_sailed = period >= 0

    cargo = done.total("ship")
    differs = abs(cargo - case["ship_cargo"]) > 1e-9 * cargo
    give_way("ship_cargo", has_sailed & differs, cargo)

    cargoes = done.flows.take(done.flows.ship >= 0)
    product = case.codes["ship_product"].copy()
    product[cargoes.ship] = cargoes.product
    give_way("ship_product", product != case.codes["ship_product"], case.names("product", product))

    first = case.codes["ship_first_period"]
    last = case.codes["ship_last_period"]
    period_name = case.names(case.time, period)
    give_way("ship_first_period", has_sailed & (first > period), period_name)
    give_way("ship_last_period", (last >= 0) & (last < period), period_name)


def _ship_period(blend: Blend) -> np.ndarray:
    return blend.case.names(blend.case.time, blend.loaded_in)


RULE = Rule(
    inputs=[
        PORT_CAPACITY,
        SHIP_PRODUCT,
        SHIP_CARGO,
        SHIP_FIRST_PERIOD,
        SHIP_LAST_PERIOD,
        SHIP_DEMURRAGE,
        SHIP_WAITED,
    ],
    quantities=[
        Quantity.of(aboard),
        Quantity.of(ship_load),
        Quantity.of(port_load),
        Quantity.of(ship_demurrage_paid),
        Quantity.of(cost_of_demurrage),
    ],
    limits=[CARGO, PORT],
    results=[
        Result(
            "port_load",
            dims=(TIME,),
            unit="mass",
            meaning="Mass loaded on ships; only with ships",
            only=_has_ships,
        ),
        Result(
            "ship_period",
            dims=("ship",),
            unit="",
            meaning="The period in which the ship is loaded; only with ships",
            value=_ship_period,
            only=_has_ships,
        ),
        Result(
            "ship_grade",
            dims=("ship", "parameter"),
            unit="grade",
            meaning="Of its cargo, after both shifts; only with ships",
            value=lambda blend: blend.mean_grade("ship"),
            only=_has_ships,
        ),
        Result(
            "ship_demurrage_paid",
            dims=("ship",),
            unit="money",
            meaning="For the periods that it waits; only with ships",
            only=_has_ships,
        ),
    ],
    money=[
        Money(
            "cost_of_demurrage",
            "Demurrage",
            sign=-1,
            meaning="Demurrage, by period of loading; only with ships",
            applies=_has_ships,
        )
    ],
    hard=add_rules,
    check=_check,
    idle=_idle,
    history=_history,
    outgrown=_outgrown,
)
