"""Demand is never exceeded, and the rest is shortfall (3.7).

Σ x + shortfall = demand        for each product and period
Σ x ≥ min_delivery
cost: demand_weight · shortfall
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from linoplan.case.case import Case, class_value, first_given
from linoplan.case.findings import Index
from linoplan.case.flows import Flows
from linoplan.case.phrases import names
from linoplan.case.schema import TIME, Input, Kind
from linoplan.model.blend import left_of
from linoplan.model.declarations import AT_LEAST, AT_MOST, Idle, Limit, Quantity, Result, Rule
from linoplan.model.inputs import Inputs
from linoplan.model.mine import Mine, Sum
from linoplan.text.language import tr, translatable

if TYPE_CHECKING:
    from linoplan.model.builder import Builder

WEIGHT_PER_CLASS_VALUE = 100


def _ores(flows: Flows, cells: list[Index], others: set[str]) -> Iterator[str]:
    case = flows.case
    for j in dict.fromkeys(j for j, _ in cells):
        name, periods = case.axes["product"][j], [t for i, t in cells if i == j]
        is_theirs = (flows.product == j) & (flows.ship < 0) & np.isin(flows.period, periods)
        ores = flows.primary[is_theirs]
        if not ores.size:
            lacks = (
                translatable("{name} has no allowed ore in {span}.")
                if case["demand"][j, periods].any()
                else translatable("{name} has no demand in {span}.")
            )
            yield tr(lacks, name=name, span=case.span(np.array(periods)))
        elif others - {"min_delivery", "demand"}:
            yield tr(
                "{name} can be made only from {ores}.", name=name, ores=names(case, "primary", ores)
            )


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


WANTED = Limit(
    DEMAND,
    AT_MOST,
    "delivered",
    says=translatable("{what} can take only {amount}{when}"),
    slack="shortfall",
    repairs=("raise",),
)
COMMITTED = Limit(
    MIN_DELIVERY,
    AT_LEAST,
    "delivered",
    says=translatable("{what} must receive at least {amount}{when}"),
    context=_ores,
)


def delivered(mine: Mine, case: Inputs) -> Sum:
    return mine.total("product", TIME, ship="")


def shortfall(mine: Mine, case: Inputs) -> Sum:
    """In a plan. A demand with no cap is never short."""
    wanted = case.checked.wanted
    return case.checked.array(left_of(wanted, mine["delivered"].values), "product", TIME)


def add_variables(problem: Builder, case: Inputs) -> None:
    problem.add_variable("shortfall", "product", TIME, mask=case.demand < np.inf)


def add_rules(problem: Builder, case: Inputs) -> None:
    delivered, short = problem["delivered"], problem["shortfall"]
    problem.add_rule("demand", delivered + short, exactly=case.demand.where(case.demand < np.inf))
    problem.add_goal("demand", short, weight=case.demand_weight, priority=case.demand_priority)
    if case.gives("min_delivery"):
        problem.add_rule("min_delivery", delivered, at_least=case.min_delivery)


def _outgrown(built: Case, changed: Case) -> bool:
    """A period with no demand has no flows."""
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
        Result("delivered", DEMAND.dims, "mass", "Mass delivered against demand"),
        Result("shortfall", DEMAND.dims, "mass", "Demand less delivered"),
    ],
    variables=add_variables,
    hard=add_rules,
    defaults=_defaults,
    idle=_idle,
    outgrown=_outgrown,
)
