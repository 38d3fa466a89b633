"""Demand is never exceeded, and what is not delivered is shortfall (3.7).

For each product and period:

    Σ x + shortfall = demand            demand
    Σ x ≥ min_delivery                  min_delivery

    cost: demand_weight·shortfall       the goal `demand`

A demand of `inf` has no cap and no shortfall. Ships load on top of the demand (`ships.py`).
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from linoplan.case.case import Case, class_value, first_given
from linoplan.case.findings import Index
from linoplan.case.flows import Flows
from linoplan.case.phrases import names, out_of_reach_at_port
from linoplan.case.schema import TIME, Input, Kind
from linoplan.model.blend import left_of
from linoplan.model.declarations import AT_LEAST, AT_MOST, Idle, Limit, Quantity, Result, Rule
from linoplan.model.inputs import Inputs
from linoplan.model.mine import Mine, Sum
from linoplan.text.language import tr, translatable

if TYPE_CHECKING:
    from linoplan.model.builder import Builder

WEIGHT_PER_CLASS_VALUE = 100
"""The default `demand_weight` is this times the value of the priority class."""


DEMAND = Input(
    "demand",
    ("product", TIME),
    Kind.MASS,
    "Mass wanted; never exceeded, and the rest is shortfall. `inf` is no cap",
    default=0.0,
    may_be_infinite=True,
)
DEMAND_PRIORITY = Input(
    "demand_priority",
    ("product", TIME),
    Kind.PRIORITY,
    "Priority class of the demand",
    default="MC",
)
DEMAND_WEIGHT = Input(
    "demand_weight",
    ("product", TIME),
    Kind.WEIGHT,
    "Cost of a unit of shortfall",
    unit="cost per mass",
    derived="from `demand_priority`",
)
MIN_DELIVERY = Input(
    "min_delivery",
    ("product", TIME),
    Kind.MASS,
    "Committed part of the demand",
    default=0.0,
    follows="demand",
)


def _ores_of_products(flows: Flows, cells: list[Index], others: set[str]) -> Iterator[str]:
    """For a conflict: what each committed product can be made from."""
    case = flows.case
    periods_of: dict[int, list[int]] = {}
    for product, period in cells:
        periods_of.setdefault(product, []).append(period)

    for product, periods in periods_of.items():
        name = case.axes["product"][product]
        is_into_it = (flows.product == product) & (flows.ship < 0) & np.isin(flows.period, periods)
        if not is_into_it.any():
            span = case.span(np.array(periods))
            if case["demand"][product, periods].any():
                yield tr("{name} has no allowed ore in {span}.", name=name, span=span)
            else:
                yield tr("{name} has no demand in {span}.", name=name, span=span)
        elif others - {"min_delivery", "demand"}:
            ores = names(case, "primary", flows.primary[is_into_it])
            yield tr("{name} can be made only from {ores}.", name=name, ores=ores)
        at_port = out_of_reach_at_port(flows.take(is_into_it))
        if at_port:
            yield at_port


WANTED = Limit(
    DEMAND,
    sense=AT_MOST,
    quantity="delivered",
    says=translatable("{what} can take only {amount}{when}"),
    slack="shortfall",
    repairs=("raise",),
)
COMMITTED = Limit(
    MIN_DELIVERY,
    sense=AT_LEAST,
    quantity="delivered",
    says=translatable("{what} must receive at least {amount}{when}"),
    context=_ores_of_products,
)


def delivered(mine: Mine, case: Inputs) -> Sum:
    """By product and period: the mass that goes against demand, and into no ship."""
    return mine.total("product", TIME, ship="")


def shortfall(mine: Mine, case: Inputs) -> Sum:
    """Demand less delivered, in a plan. A model has a variable for it."""
    wanted = case.checked.wanted
    return case.checked.array(left_of(wanted, mine["delivered"].values), "product", TIME)


def add_variables(problem: Builder, case: Inputs) -> None:
    problem.add_variable("shortfall", "product", TIME, mask=case.demand < np.inf)


def add_rules(problem: Builder, case: Inputs) -> None:
    delivered = problem["delivered"]
    shortfall = problem["shortfall"]
    capped_demand = case.demand.where(case.demand < np.inf)

    problem.add_rule("demand", delivered + shortfall, exactly=capped_demand)
    problem.add_goal("demand", shortfall, weight=case.demand_weight, priority=case.demand_priority)
    if case.gives("min_delivery"):
        problem.add_rule("min_delivery", delivered, at_least=case.min_delivery)


def _outgrown(built: Case, changed: Case) -> bool:
    """A period with no demand has no flows, so giving it some takes a new model."""
    return bool(((built["demand"] == 0) & (changed["demand"] > 0)).any())


def _defaults(case: Case) -> None:
    values = case.compact
    by_class = WEIGHT_PER_CLASS_VALUE * class_value(values["demand_priority"])
    values["demand_weight"] = first_given(values["demand_weight"], by_class)


def _idle(case: Case, name: str) -> Iterator[Idle]:
    if name == "demand_priority":
        yield case.overriding("demand_weight")


RULE = Rule(
    inputs=[DEMAND, DEMAND_PRIORITY, DEMAND_WEIGHT, MIN_DELIVERY],
    quantities=[Quantity.of(delivered), Quantity.of(shortfall, has_variable=True)],
    limits=[WANTED, COMMITTED],
    results=[
        Result(
            "delivered",
            dims=DEMAND.dims,
            unit="mass",
            meaning="Mass delivered against demand",
        ),
        Result(
            "shortfall",
            dims=DEMAND.dims,
            unit="mass",
            meaning="Demand less delivered",
        ),
    ],
    variables=add_variables,
    hard=add_rules,
    defaults=_defaults,
    idle=_idle,
    outgrown=_outgrown,
)
