"""An imposed blend fixes the mass of one flow (3.13, 3.14).

Each record names a primary, its origin, a product and a period. For each record:

    x = imposed_mass            imposed_mass

The flow exists even where `allowed` is 0, and counts in every other rule.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from linoplan.case.case import Case
from linoplan.case.findings import Findings, Index
from linoplan.case.flows import Flows, imposed_flows
from linoplan.case.phrases import out_of_reach_at_port, stock_in_lots
from linoplan.case.schema import TIME, Input, Kind
from linoplan.errors import Finding
from linoplan.model.blend import Blend
from linoplan.model.declarations import EXACTLY, GiveWay, Limit, Quantity, Rule
from linoplan.model.grouping import Axis
from linoplan.model.inputs import Inputs
from linoplan.model.mine import Mine, Sum
from linoplan.text.language import tr, translatable
from linoplan.text.wording import listing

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
    "Imposed blend: `stock`, an opening lot, or the period in which the ore is made",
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


def _lots_imposed(flows: Flows, cells: list[Index], _: set[str]) -> Iterator[str]:
    """For a conflict: the stock behind the blends that are imposed on an opening lot."""
    case = flows.case
    imposed = imposed_flows(case).take(np.ravel(cells))
    of_stock = imposed.take(case.made_in[imposed.origin] < 0)
    yield from stock_in_lots(case, of_stock.primary.tolist())
    at_port = out_of_reach_at_port(of_stock)
    if at_port:
        yield at_port


FIXED = Limit(
    IMPOSED_MASS,
    sense=EXACTLY,
    quantity="imposed_flow",
    says=translatable("exactly {amount} of {what}"),
    cause=translatable("imposed"),
    blocks=translatable("an imposed blend fixes {what}"),
    context=_lots_imposed,
)


def imposed_flow(mine: Mine, case: Inputs) -> Sum:
    """By record: the mass of its flow."""
    return mine.total(_record)


def add_rules(problem: Builder, case: Inputs) -> None:
    if case.gives("imposed_mass"):
        problem.add_rule("imposed_mass", problem["imposed_flow"], exactly=case.imposed_mass)


def _record(flows: Flows) -> Axis:
    """Each flow's place among the records."""
    return Axis(flows.case.index("imposed"), imposed_flows(flows.case).find(flows))


def _defaults(case: Case) -> None:
    """`stock` is the one lot of an ore that has just one, whatever its name."""
    if not case.axes["opening"]:
        return
    ores = case.axes["primary"]
    origins = case["imposed_origin"].tolist()
    for record, ore in enumerate(case["imposed_primary"]):
        if ore in ores:
            origins[record] = case.opening.origin_meant(ores.index(ore), origins[record])
    case.compact["imposed_origin"] = np.array(origins, dtype=str)


def no_such_lot(ore: str, origin: str, lots: list[str]) -> tuple[str, str]:
    """The problem and the fix for an origin that is neither a period nor one of an ore's `lots`."""
    problem = tr("{ore} has no lot {origin!r}", ore=ore, origin=origin)
    fix = tr(
        "Use {lots}, or the period in which the ore is made.", lots=listing(lots, 12, last="or")
    )
    return problem, fix


def _check(case: Case, findings: Findings) -> None:
    first_record: dict[Index, str] = {}
    flows = zip(*(case.codes[field.name].tolist() for field in FIELDS), strict=True)
    for record, flow in zip(case.axes["imposed"], flows, strict=True):
        has_known_labels = min(flow) >= 0
        if has_known_labels:
            fault = _fault(case, flow, twin=first_record.get(flow))
            if fault:
                findings.add(Finding(*fault, labels={"imposed": record}))
        first_record.setdefault(flow, record)


def _fault(case: Case, flow: Index, twin: str | None) -> tuple[str, str, str] | None:
    """The input at fault in a record, the problem and the fix. `twin` is an earlier one like it."""
    primary_at, origin_at, product_at, period_at = flow
    primary = case.axes["primary"][primary_at]
    origin = case.axes["origin"][origin_at]
    product = case.axes["product"][product_at]
    period = case.periods[period_at]

    if not case.same_family[primary_at, product_at]:
        problem = tr(
            "{primary} is of family {ours!r} and {product} is of family {theirs!r}",
            primary=primary,
            ours=str(case["primary_family"][primary_at]),
            product=product,
            theirs=str(case["product_family"][product_at]),
        )
        fix = tr("Families never mix: impose an ore of the same family.")
        return "imposed_primary", problem, fix
    lots = case.opening.names_of(primary_at)
    if origin not in (*lots, *case.periods):
        return "imposed_origin", *no_such_lot(primary, origin, lots)
    if case.made_in[origin_at] > period_at:
        problem = tr(
            "{primary} made in {origin} cannot go into {product} earlier, in {period}",
            primary=primary,
            origin=origin,
            product=product,
            period=period,
        )
        fix = tr("Deliver in {origin} or later, or use an earlier origin.", origin=origin)
        return "imposed_period", problem, fix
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
    """A record of a shipped period takes the mass that was shipped."""
    case = done.case
    shipped = done.quantity("imposed_flow")
    differs = np.abs(shipped - case["imposed_mass"]) > 1e-9 * shipped
    is_past = case.codes["imposed_period"] < case.history.past
    give_way("imposed_mass", differs & is_past, shipped)


RULE = Rule(
    inputs=[*FIELDS, IMPOSED_MASS],
    quantities=[Quantity.of(imposed_flow)],
    limits=[FIXED],
    hard=add_rules,
    defaults=_defaults,
    check=_check,
    history=_history,
)
