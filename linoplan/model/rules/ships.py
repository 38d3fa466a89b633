"""Each ship is loaded whole, in one period of its window. `loaded` is 0 or 1.

    Σ x = ship_cargo                for each ship
    Σ x ≤ ship_cargo · loaded       for each ship and period
    Σ loaded ≤ 1                    for each ship
    Σ x into ships ≤ port_capacity  for each period
    margin: −Σ ship_demurrage · periods that each ship waits

A cargo is a delivery of its own, so every rule on grades judges it by its product's terms.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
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


def _sources(flows: Flows, cells: list[Index], _: set[str]) -> Iterator[str]:
    case = flows.case
    for (s,) in cells:
        ores, when = flows.primary[flows.ship == s], case.span(np.flatnonzero(case.ship_window[s]))
        source = (
            tr("only from {ores}", ores=names(case, "primary", ores))
            if ores.size
            else tr("from no allowed ore")
        )
        yield tr(
            "{ship} can load {product} in {when}, {source}.",
            ship=case.axes["ship"][s],
            product=case["ship_product"][s],
            when=when,
            source=source,
        )


PORT_CAPACITY = Input("port_capacity", (TIME,), Kind.MASS, "Most loaded on ships in the period")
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


CARGO = Limit(
    SHIP_CARGO,
    EXACTLY,
    "ship_load",
    whole=True,
    repairs=("lower",),
    says=translatable("{what} must load {amount}, whole in one period of its window"),
    context=_sources,
)
PORT = Limit(
    PORT_CAPACITY,
    AT_MOST,
    "port_load",
    says=translatable("the port can load only {amount}{when}"),
    cause=translatable("port"),
)


def aboard(mine: Mine, case: Inputs) -> Sum:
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
    if not _has_some(case.checked):
        return
    window = case.checked.array(case.checked.ship_window, "ship", TIME)
    most = window * case.ship_cargo
    problem.add_variable("loaded", "ship", TIME, integer=True, mask=window)
    loaded, aboard = problem["loaded"], problem["aboard"]

    problem.add_rule("ship_cargo", problem["ship_load"], exactly=case.ship_cargo)
    problem.add_rule("whole_ship", aboard, at_most=loaded * most, mask=most > 0)
    problem.add_rule("one_loading", loaded.sum(case.checked.time), at_most=1)
    if case.gives("port_capacity"):
        problem.add_rule("port_capacity", problem["port_load"], at_most=case.port_capacity)

    # The rules on grades write a delivery's mass as the most that it takes, less this.
    problem.add_variable("ship_shortfall", "ship", TIME)
    problem.add_rule("ship_hold", aboard + problem["ship_shortfall"], exactly=most, mask=most > 0)


def _demurrage(case: Case) -> xr.DataArray:
    """For a unit of cargo, by ship and period of loading."""
    waited = np.arange(len(case.periods)) - case.ship_window.argmax(axis=1)[:, None]
    rate = np.nan_to_num(ratio(case["ship_demurrage"], case["ship_cargo"]))
    return case.array(rate[:, None] * waited, "ship", TIME)


def _has_some(case: Case) -> bool:
    return bool(case.axes["ship"])


def _outgrown(built: Case, changed: Case) -> bool:
    """A cargo is also a coefficient, of `loaded` and of the demurrage."""
    return bool((built["ship_cargo"] != changed["ship_cargo"]).any())


def _loaded_in(blend: Blend) -> np.ndarray:
    """By ship: the period, or -1."""
    aboard = blend.total("ship", blend.case.time)
    return np.where(aboard.any(axis=1), aboard.argmax(axis=1), -1)


def is_wanted(case: Case) -> np.ndarray:
    """By product and period: whether there is demand, or a ship that may load it."""
    wanted, products = case["demand"] > 0, case.codes["ship_product"]
    calls = case.ship_window & (case["ship_cargo"] > 0)[:, None]
    np.logical_or.at(wanted, products[products >= 0], calls[products >= 0])
    return wanted


def _check(case: Case, findings: Findings) -> None:
    def backwards(i: Index) -> tuple[str, str]:
        first, last = case["ship_first_period"][i], case["ship_last_period"][i]
        return tr("{last} comes before its first period, {first}", last=last, first=first), tr(
            "Swap or correct them."
        )

    def by_road(i: Index) -> tuple[str, str]:
        fix = tr("Ships are fed by rail: use a rail product.")
        return tr("{product} goes by road", product=case["ship_product"][i]), fix

    ships, product = case.axes_of("ship"), case.codes["ship_product"]
    first, last = case.codes["ship_first_period"], case.codes["ship_last_period"]
    findings.flag("ship_last_period", (last >= 0) & (last < first), ships, backwards)
    findings.flag("ship_product", np.append(~case.by_rail, False)[product], ships, by_road)


def _idle(case: Case, name: str) -> Iterator[Idle]:
    if name == "port_capacity":
        none = np.full(len(case.periods), not case.axes["ship"])
        yield none, tr("the case has no ships"), tr("Add some first.")


def _history(done: Blend, give_way: GiveWay) -> None:
    case, flows, period, cargo = done.case, done.flows, _loaded_in(done), done.total("ship")
    product, when = case.codes["ship_product"].copy(), case.names(case.time, period)
    product[flows.ship[flows.ship >= 0]] = flows.product[flows.ship >= 0]
    first, last = case.codes["ship_first_period"], case.codes["ship_last_period"]
    give_way("ship_cargo", (period >= 0) & (abs(cargo - case["ship_cargo"]) > 1e-9 * cargo), cargo)
    give_way("ship_product", product != case.codes["ship_product"], case.names("product", product))
    give_way("ship_first_period", (period >= 0) & (first > period), when)
    give_way("ship_last_period", (last >= 0) & (last < period), when)


def _result(
    name: str,
    dims: tuple[str, ...],
    unit: str,
    meaning: str,
    value: Callable[[Blend], np.ndarray] | None = None,
) -> Result:
    return Result(name, dims, unit, f"{meaning}; only with ships", value, only=_has_some)


RULE = Rule(
    inputs=[
        PORT_CAPACITY,
        SHIP_PRODUCT,
        SHIP_CARGO,
        SHIP_FIRST_PERIOD,
        SHIP_LAST_PERIOD,
        SHIP_DEMURRAGE,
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
        _result("port_load", (TIME,), "mass", "Mass loaded on ships"),
        _result(
            "ship_period",
            ("ship",),
            "",
            "The period in which the ship is loaded",
            lambda blend: blend.case.names(blend.case.time, _loaded_in(blend)),
        ),
        _result(
            "ship_grade",
            ("ship", "parameter"),
            "grade",
            "Of its cargo, after both shifts",
            lambda blend: blend.mean_grade("ship"),
        ),
        _result("ship_demurrage_paid", ("ship",), "money", "For the periods that it waits"),
    ],
    money=[
        Money(
            "cost_of_demurrage",
            "Demurrage",
            -1,
            "Demurrage, by period of loading; only with ships",
            applies=_has_some,
        )
    ],
    hard=add_rules,
    check=_check,
    idle=_idle,
    history=_history,
    outgrown=_outgrown,
)
