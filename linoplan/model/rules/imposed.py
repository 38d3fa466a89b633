"""An imposed blend fixes one flow (3.13, 3.14), which counts in every other rule.

x = imposed_mass        for each record
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from linoplan.case.case import Case
from linoplan.case.findings import Findings, Index
from linoplan.case.flows import Flows, imposed_flows
from linoplan.case.schema import TIME, Input, Kind
from linoplan.errors import Finding
from linoplan.model.blend import Blend
from linoplan.model.declarations import EXACTLY, GiveWay, Limit, Quantity, Rule
from linoplan.model.grouping import Axis
from linoplan.model.inputs import Inputs
from linoplan.model.mine import Mine, Sum
from linoplan.text.language import tr, translatable

if TYPE_CHECKING:
    from linoplan.model.builder import Builder

IMPOSED_PRIMARY = Input(
    "imposed_primary",
    ("imposed",),
    Kind.LABEL,
    "Imposed blend: the ore",
    names="primary",
    required=True,
)
IMPOSED_ORIGIN = Input(
    "imposed_origin",
    ("imposed",),
    Kind.LABEL,
    "Imposed blend: `stock`, or the period in which the ore is made",
    names="origin",
    required=True,
)
IMPOSED_PRODUCT = Input(
    "imposed_product",
    ("imposed",),
    Kind.LABEL,
    "Imposed blend: the product, even where `allowed` is 0",
    names="product",
    required=True,
)
IMPOSED_PERIOD = Input(
    "imposed_period",
    ("imposed",),
    Kind.LABEL,
    "Imposed blend: the period of delivery",
    names=TIME,
    required=True,
)
IMPOSED_MASS = Input(
    "imposed_mass",
    ("imposed",),
    Kind.MASS,
    "Imposed blend: the exact mass of that flow",
    required=True,
)
FIELDS = [IMPOSED_PRIMARY, IMPOSED_ORIGIN, IMPOSED_PRODUCT, IMPOSED_PERIOD]


FIXED = Limit(
    IMPOSED_MASS,
    EXACTLY,
    "imposed_flow",
    says=translatable("exactly {amount} of {what}"),
    cause=translatable("imposed"),
    blocks=translatable("an imposed blend fixes {what}"),
)


def imposed_flow(mine: Mine, case: Inputs) -> Sum:
    return mine.total(_record)


def add_rules(problem: Builder, case: Inputs) -> None:
    if case.gives("imposed_mass"):
        problem.add_rule("imposed_mass", problem["imposed_flow"], exactly=case.imposed_mass)


def _record(flows: Flows) -> Axis:
    return Axis(flows.case.index("imposed"), imposed_flows(flows.case).find(flows))


def _check(case: Case, findings: Findings) -> None:
    seen: dict[Index, str] = {}
    flows = zip(*(case.codes[field.name].tolist() for field in FIELDS), strict=True)
    for record, flow in zip(case.axes["imposed"], flows, strict=True):
        if min(flow) >= 0 and (fault := _fault(case, flow, seen.get(flow))):
            findings.add(Finding(*fault, labels={"imposed": record}))
        seen.setdefault(flow, record)


def _fault(case: Case, flow: Index, twin: str | None) -> tuple[str, str, str] | None:
    p, o, j, t = flow
    primary, product = case.axes["primary"][p], case.axes["product"][j]
    origin, period = case.axes["origin"][o], case.periods[t]
    if not case.same_family[p, j]:
        ours, theirs = str(case["primary_family"][p]), str(case["product_family"][j])
        problem = tr(
            "{primary} is of family {ours!r} and {product} is of family {theirs!r}",
            primary=primary,
            ours=ours,
            product=product,
            theirs=theirs,
        )
        return (
            "imposed_primary",
            problem,
            tr("Families never mix: impose an ore of the same family."),
        )
    if o > t + 1:
        problem = tr(
            "{primary} made in {origin} cannot go into {product} earlier, in {period}",
            primary=primary,
            origin=origin,
            product=product,
            period=period,
        )
        return (
            "imposed_period",
            problem,
            tr("Deliver in {origin} or later, or use an earlier origin.", origin=origin),
        )
    if twin:
        problem = tr(
            "duplicate of record {twin} ({primary} of {origin} into {product} in {period})",
            twin=twin,
            primary=primary,
            origin=origin,
            product=product,
            period=period,
        )
        return "imposed_mass", problem, tr("Keep one record, with the whole mass.")
    return None


def _history(done: Blend, give_way: GiveWay) -> None:
    case, actual = done.case, done.quantity("imposed_flow")
    differs = np.abs(actual - case["imposed_mass"]) > 1e-9 * actual
    give_way("imposed_mass", differs & (case.codes["imposed_period"] < case.history.past), actual)


RULE = Rule(
    inputs=[*FIELDS, IMPOSED_MASS],
    quantities=[Quantity.of(imposed_flow)],
    limits=[FIXED],
    hard=add_rules,
    check=_check,
    history=_history,
)
