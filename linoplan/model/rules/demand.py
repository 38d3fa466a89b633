"""Demand is never exceeded, and the rest is shortfall (3.7).

Σ x + shortfall = demand        for each product and period
Σ x ≥ min_delivery
cost: demand_weight · shortfall
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from linoplan.case.case import Case, class_value, first_given
from linoplan.case.findings import Index
from linoplan.case.flows import Flows
from linoplan.case.outlets import demand_outlet
from linoplan.case.phrases import names
from linoplan.language import marked, tr
from linoplan.model.band import shortfall
from linoplan.model.declarations import (
    AT_LEAST,
    AT_MOST,
    EXACTLY,
    Cost,
    Idle,
    Limit,
    Part,
    Result,
    Rule,
)
from linoplan.model.mine import Mine
from linoplan.schema import TIME, Input, Kind

WEIGHT_PER_CLASS_VALUE = 100


def _ores(flows: Flows, cells: list[Index], others: set[str]) -> Iterator[str]:
    case = flows.case
    for j in dict.fromkeys(j for j, _ in cells):
        name, periods = case.axes["product"][j], [t for i, t in cells if i == j]
        ores = flows.primary[(flows.code("product") == j) & np.isin(flows.period, periods)]
        if not ores.size:
            lacks = (
                marked("{name} has no allowed ore in {span}.")
                if case["demand"][j, periods].any()
                else marked("{name} has no demand in {span}.")
            )
            yield tr(lacks, name=name, span=case.span(np.array(periods)))
        elif others - {"min_delivery", "demand"}:
            yield tr(
                "{name} can be made only from {ores}.", name=name, ores=names(case, "primary", ores)
            )


# fmt: off
DEMAND = Input("demand", ("product", TIME), Kind.MASS,
    "Mass wanted; never exceeded, and the rest is shortfall. `inf` is no cap", default=0.0,
    endless=True,
    pt=("Demanda", "Massa desejada; nunca é ultrapassada"))
DEMAND_PRIORITY = Input("demand_priority", ("product", TIME), Kind.PRIORITY,
    "Priority class of the demand", default="MC",
    pt=("Prioridade da demanda", "Classe de prioridade da demanda"))
DEMAND_WEIGHT = Input("demand_weight", ("product", TIME), Kind.WEIGHT,
    "Cost of a unit of shortfall", unit="cost per mass", derived="from `demand_priority`",
    pt=("Peso da demanda", "Custo de uma unidade não atendida; se vazio, vem da prioridade"))
MIN_DELIVERY = Input("min_delivery", ("product", TIME), Kind.MASS, "Committed part of the demand",
    default=0.0, follows="demand",
    pt=("Entrega mínima", "Parte da demanda que é compromisso firme"))

WANTED = Limit(DEMAND, AT_MOST, lambda m: m.delivered.by("product", TIME),
    says="{what} can take only {amount}{when}", slack="shortfall", repairs=("raise",))
COMMITTED = Limit(MIN_DELIVERY, AT_LEAST, WANTED.amount,
    says="{what} must receive at least {amount}{when}", context=_ores)
# fmt: on


def _parts(m: Mine) -> Iterator[Part]:
    short = shortfall(m, demand_outlet(m.case))
    for rows in WANTED.rows(m):
        yield replace(rows, amount=rows.amount + short, sense=EXACTLY)
    yield Cost("demand", short * m["demand_weight"], m["demand_priority"], "shortfall")
    yield from COMMITTED.rows(m)


def _defaults(case: Case) -> None:
    values = case.compact
    by_class = WEIGHT_PER_CLASS_VALUE * class_value(values["demand_priority"])
    values["demand_weight"] = first_given(values["demand_weight"], by_class)


def _idle(case: Case, name: str) -> Iterator[Idle]:
    if name == "demand_priority":
        yield case.overriding("demand_weight")


RULE = Rule(
    [DEMAND, DEMAND_PRIORITY, DEMAND_WEIGHT, MIN_DELIVERY],
    [WANTED, COMMITTED],
    [
        Result.of(WANTED, "delivered", "Mass delivered against demand"),
        Result("shortfall", DEMAND.dims, "mass", "Demand less delivered", lambda b: b.shortfall),
    ],
    hard=_parts,
    defaults=_defaults,
    idle=_idle,
)
