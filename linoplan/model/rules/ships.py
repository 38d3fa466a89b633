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

import numpy as np
import xarray as xr

from linoplan.case.case import Case
from linoplan.case.findings import Findings, Index
from linoplan.case.flows import Flows
from linoplan.case.grading import ratio
from linoplan.case.outlets import ship_outlet
from linoplan.case.phrases import names
from linoplan.language import tr
from linoplan.model.amounts import Amount, Stream
from linoplan.model.band import shortfall, zero
from linoplan.model.blend import Blend
from linoplan.model.declarations import (
    AT_MOST,
    EXACTLY,
    GiveWay,
    Idle,
    Limit,
    Money,
    Result,
    Rows,
    Rule,
)
from linoplan.model.mine import Mine
from linoplan.schema import TIME, Input, Kind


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


# fmt: off
PORT_CAPACITY = Input("port_capacity", (TIME,), Kind.MASS, "Most loaded on ships in the period",
    pt=("Capacidade do porto", "Máximo carregado em navios no período"))
SHIP_PRODUCT = Input("ship_product", ("ship",), Kind.LABEL,
    "The rail product that the ship loads, whose specification and price apply", names="product",
    required=True,
    pt=("Produto final",
        "O produto ferroviário que o navio carrega; valem sua especificação e seu preço"))
SHIP_CARGO = Input("ship_cargo", ("ship",), Kind.MASS,
    "Loaded whole in one period, on top of the product's demand", required=True,
    pt=("Carga", "Carregada por inteiro em um só período, além da demanda do produto"))
SHIP_FIRST_PERIOD = Input("ship_first_period", ("ship",), Kind.LABEL, "Start of the ship's window",
    derived="the first period", names=TIME,
    pt=("Primeiro período", "Início da janela; se vazio, o primeiro período"))
SHIP_LAST_PERIOD = Input("ship_last_period", ("ship",), Kind.LABEL, "End of the ship's window",
    derived="the last period", names=TIME,
    pt=("Último período", "Fim da janela; se vazio, o último período"))
SHIP_DEMURRAGE = Input("ship_demurrage", ("ship",), Kind.WEIGHT,
    "Paid for each period that the ship waits after the first of its window", default=0.0,
    unit="money per period",
    pt=("Sobre-estadia", "Paga por período de espera após o primeiro da janela"))

CARGO = Limit(SHIP_CARGO, EXACTLY, lambda m: m.aboard.by("ship"), whole=True, repairs=("lower",),
    says="{what} must load {amount}, whole in one period of its window", context=_sources)
PORT = Limit(PORT_CAPACITY, AT_MOST, lambda m: m.aboard.by(TIME),
    says="the port can load only {amount}{when}", cause="port")
# fmt: on


def _rows(m: Mine) -> Iterator[Rows]:
    if not m.case.axes["ship"]:
        return
    ships = ship_outlet(m.case)
    most, aboard = xr.Variable(ships.dims, ships.most), m.aboard.by(*ships.dims)
    loaded = m.decide("loaded", xr.Variable(ships.dims, m.case.ship_window), whole=True)
    yield from CARGO.rows(m)
    yield Rows("whole_ship", aboard - loaded * most, AT_MOST, zero(most > 0))
    yield Rows("one_loading", loaded.by("ship"), AT_MOST, 1.0)
    yield from PORT.rows(m)
    yield Rows("ship_hold", aboard + shortfall(m, ships), EXACTLY, most.where(most > 0))


def _demurrage(m: Mine) -> Stream:
    """Spread over each ship's cargo."""
    case = m.case
    waited = np.arange(len(case.periods)) - case.ship_window.argmax(axis=1)[:, None]
    rate = np.nan_to_num(ratio(case["ship_demurrage"], case["ship_cargo"]))
    return m.aboard.times(xr.Variable(("ship", m.time), rate[:, None] * waited))


def _loaded_in(blend: Blend) -> np.ndarray:
    """By ship: the period, or -1."""
    aboard = blend.total("ship", blend.case.time)
    return np.where(aboard.any(axis=1), aboard.argmax(axis=1), -1)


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
    value: Callable[[Blend], np.ndarray | Amount],
) -> Result:
    return Result(
        name, dims, unit, f"{meaning}; only with ships", value, only=lambda c: c.axes["ship"]
    )


# fmt: off
RULE = Rule(
    [PORT_CAPACITY, SHIP_PRODUCT, SHIP_CARGO, SHIP_FIRST_PERIOD, SHIP_LAST_PERIOD, SHIP_DEMURRAGE],
    [CARGO, PORT],
    [
        _result("port_load", (TIME,), "mass", "Mass loaded on ships",
            lambda b: b.mine.aboard.by(TIME)),
        _result("ship_period", ("ship",), "", "The period in which the ship is loaded",
            lambda b: b.case.names(b.case.time, _loaded_in(b))),
        _result("ship_grade", ("ship", "parameter"), "grade", "Of its cargo, after both shifts",
            lambda b: b.mean_grade("ship")),
        _result("ship_demurrage_paid", ("ship",), "money", "For the periods that it waits",
            lambda b: _demurrage(b.mine).by("ship")),
    ],
    [Money("cost_of_demurrage", "Demurrage", -1, "Demurrage, by period of loading; only with ships",
        lambda m: _demurrage(m).by("product", TIME) if m.case.axes["ship"] else None)],
    hard=_rows, check=_check, idle=_idle, history=_history,
)
