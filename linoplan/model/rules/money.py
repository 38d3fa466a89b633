"""The margin: what the ore sells for, less what it costs to make, keep and deliver.

    margin: Σ (price − production_cost − delivery_cost − holding_cost·periods waited)·x

On a dry `price_basis`, the price is paid on the dry share of x. Other rules add their own parts
to the margin, each declared as `Money`. `building.py` sets them all against the other costs:

    cost: −money_weight·(margin + sunk_cost)        the goal `margin`

An opening lot's `opening_cost` counts as its production cost. That money is already spent, so the
goal takes it out again as `sunk_cost`, and it changes no decision.

`price_factor` is 1,000 for prices by the tonne and masses in kt, and 1 where they agree.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from linoplan.case.case import Case
from linoplan.case.findings import Findings, Index, first_along
from linoplan.case.flows import Flows
from linoplan.case.schema import TIME, Input, Kind
from linoplan.errors import Finding
from linoplan.model.declarations import Idle, Money, Quantity, Rule, given
from linoplan.model.inputs import Inputs
from linoplan.model.mine import Mine, Sum
from linoplan.model.rules.basis import no_moisture
from linoplan.model.rules.ships import is_wanted
from linoplan.model.rules.supply import lot_array
from linoplan.text.language import tr

if TYPE_CHECKING:
    from linoplan.model.builder import Builder

PRICE = Input(
    "price",
    ("product", TIME),
    Kind.NUMBER,
    "Revenue from a unit delivered",
    default=0.0,
    unit="money per mass",
)
PRICE_BASIS = Input(
    "price_basis",
    ("product",),
    Kind.PRICE_BASIS,
    "The mass that `price` is paid on",
    default="wet",
)
DELIVERY_COST = Input(
    "delivery_cost",
    ("primary", "product", TIME),
    Kind.NUMBER,
    "Haulage and freight, on wet mass",
    default=0.0,
    unit="money per mass",
)
PRODUCTION_COST = Input(
    "production_cost",
    ("primary", TIME),
    Kind.NUMBER,
    "Cost of mass drawn from that period's production; an opening lot has its `opening_cost`",
    default=0.0,
    unit="money per mass",
    of_lot=True,
)
HOLDING_COST = Input(
    "holding_cost",
    ("primary",),
    Kind.NUMBER,
    "Cost between origin and delivery; an opening lot has already waited its `opening_age`",
    default=0.0,
    unit="money per mass and period",
)
MONEY_WEIGHT = Input(
    "money_weight",
    (),
    Kind.WEIGHT,
    "Weight of margin against the penalties",
    default=1.0,
    unit="cost per money",
)


def revenue(mine: Mine, case: Inputs) -> Sum:
    price = case.price * case.price_factor
    if (case.price_basis == "wet").all():
        return mine.total("product", TIME, weight=price)
    return mine.total("product", TIME, weight=_share_paid_on) * price


def cost_of_delivery(mine: Mine, case: Inputs) -> Sum:
    return mine.total("product", TIME, weight=case.delivery_cost * case.price_factor)


def cost_of_production(mine: Mine, case: Inputs) -> Sum:
    cost = case.checked.array(case.checked.lot_cost, "primary", "origin")
    return mine.total("product", TIME, weight=cost * case.price_factor)


def sunk_cost(mine: Mine, case: Inputs) -> Sum:
    """The part of `cost_of_production` that is of opening lots."""
    cost = lot_array(case.checked, case.checked.opening.cost)
    return mine.total("product", TIME, weight=cost * case.price_factor)


def cost_of_holding(mine: Mine, case: Inputs) -> Sum:
    age = case.checked.array(case.checked.lot_age, "primary", "origin")
    periods_waited = age + case.checked.numbered(TIME)
    cost = periods_waited * case.holding_cost * case.price_factor
    return mine.total("product", TIME, weight=cost)


def add_goals(problem: Builder, case: Inputs) -> None:
    if case.gives("opening_cost"):
        problem.add_goal("margin", problem["sunk_cost"], weight=-float(case.money_weight))


def _share_paid_on(flows: Flows) -> np.ndarray:
    is_dry = flows.case["price_basis"] == "dry"
    return np.where(is_dry[flows.product], flows.dry_share, 1)


def _needs(case: Case) -> np.ndarray:
    """A dry price needs the moisture."""
    is_priced_dry = case["price_basis"] == "dry"
    is_moisture = case["parameter_basis"] == "moisture"
    return is_priced_dry[:, None, None] & is_moisture


def _check(case: Case, findings: Findings) -> None:
    if "moisture" not in case["parameter_basis"]:
        dry = case["price_basis"] == "dry"
        findings.flag("price_basis", dry, case.axes_of("product"), no_moisture)
    if np.isnan(case.money_unit.factor):
        problem = tr(
            "cannot tell how many {per!r} make one {mass_unit}",
            per=case.money_unit.per,
            mass_unit=case.mass_unit,
        )
        fix = tr(
            "Write it as US$/t, with a mass_unit such as t or kt. Dry prices take {basis}.",
            basis=PRICE_BASIS.cited,
        )
        findings.add(Finding("money_unit", problem, fix))


def _warn(case: Case, findings: Findings) -> None:
    """Beside priced demand, an empty price is more likely forgotten than meant as 0."""
    wanted = is_wanted(case)
    if not (case["price"][wanted] > 0).any():
        return
    is_unpriced = wanted & ~case.is_given("price")

    def describe(cell: Index) -> tuple[str, str]:
        product, _ = cell
        problem = tr(
            "is not given for the demand in {periods}, which earns nothing while other demand "
            "has a price",
            periods=case.span(np.flatnonzero(is_unpriced[product])),
        )
        return problem, tr("Give the price in each period, or 0 if there is none.")

    axes = case.axes_of("product", case.time)
    findings.flag("price", first_along(is_unpriced, axis=1), axes, describe, warning=True)


def _idle(case: Case, name: str) -> Iterator[Idle]:
    if name == "money_weight":
        has_no_money = np.array(not case.has_money)
        yield has_no_money, tr("the case has no prices or costs"), tr("Set them first.")
    if name == "price_basis":
        has_no_price = (case["price"] == 0).all(axis=1)
        yield has_no_price, tr("there is no price"), tr("Set one too.")
    if name == "delivery_cost":
        imposed_ores = np.isin(case.axes["primary"], case["imposed_primary"])
        imposed_products = np.isin(case.axes["product"], case["imposed_product"])
        never_meet = ~case.pairs & ~np.outer(imposed_ores, imposed_products)
        cells = np.broadcast_to(never_meet[..., None], case[name].shape)
        yield cells, tr("the pair is not allowed"), tr("Allow it first.")


RULE = Rule(
    inputs=[PRICE, PRICE_BASIS, DELIVERY_COST, PRODUCTION_COST, HOLDING_COST, MONEY_WEIGHT],
    quantities=[
        Quantity.of(revenue),
        Quantity.of(cost_of_delivery),
        Quantity.of(cost_of_production),
        Quantity.of(sunk_cost),
        Quantity.of(cost_of_holding),
    ],
    money=[
        Money(
            "revenue",
            "Revenue",
            sign=1,
            meaning="Price times the mass that it is paid on",
        ),
        Money(
            "cost_of_delivery",
            "Freight",
            sign=-1,
            meaning="Only with a `delivery_cost`",
            applies=given("delivery_cost"),
        ),
        Money(
            "cost_of_production",
            "Production cost",
            sign=-1,
            meaning="Production cost of the ore in the product",
        ),
        Money(
            "cost_of_holding",
            "Holding cost",
            sign=-1,
            meaning="Holding cost of the ore in the product",
        ),
    ],
    goals=add_goals,
    check=_check,
    warn=_warn,
    needs=_needs,
    idle=_idle,
)
