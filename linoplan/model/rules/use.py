"""Ore that has to be used (3.15).

For each primary, over all its flows in the horizon:

    Σ x = must_use          must_use
    Σ x ≥ min_use           min_use
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from linoplan.case.findings import Index
from linoplan.case.flows import Flows
from linoplan.case.phrases import names
from linoplan.case.schema import Input, Kind
from linoplan.model.declarations import AT_LEAST, EXACTLY, Limit, Quantity, Rule
from linoplan.model.inputs import Inputs
from linoplan.model.mine import Mine, Sum
from linoplan.text.language import tr, translatable

if TYPE_CHECKING:
    from linoplan.model.builder import Builder


MUST_USE = Input(
    "must_use",
    ("primary",),
    Kind.MASS,
    "Exact total to use over the horizon",
)
MIN_USE = Input(
    "min_use",
    ("primary",),
    Kind.MASS,
    "Least total to use over the horizon",
    default=0.0,
)


def _where_ores_can_go(flows: Flows, cells: list[Index], others: set[str]) -> Iterator[str]:
    """For a conflict: where each ore that has to be used can go."""
    case = flows.case
    limits_a_product = any("product" in case.dims(name) for name in others & case.inputs.keys())
    for (primary,) in cells:
        name = case.axes["primary"][primary]
        terminal = case["primary_terminal"][primary]
        its_flows = flows.take(flows.primary == primary)

        if not len(its_flows) and case.lot_mass[primary].any():
            yield tr(
                "{name} is allowed in no product of its family that has demand once it is made.",
                name=name,
            )
        elif not len(its_flows):
            yield tr("{name} has no stock and no production.", name=name)
        elif "terminal_capacity" in others and terminal:
            road = names(case, "product", its_flows.product[~its_flows.by_rail])
            if road:
                template = translatable(
                    "{name} can leave only through {terminal}, or by road in {road}."
                )
            else:
                template = translatable("{name} can leave only through {terminal}.")
            yield tr(template, name=name, terminal=terminal, road=road)
        elif limits_a_product:
            products = names(case, "product", its_flows.product)
            yield tr("{name} can go only into {products}.", name=name, products=products)


EXACT = Limit(
    MUST_USE,
    sense=EXACTLY,
    quantity="used_in_all",
    says=translatable("{what} must use exactly {amount}"),
    context=_where_ores_can_go,
    cause=translatable("must use"),
    blocks=translatable("a commitment fixes the total use of {what}"),
)
LEAST = Limit(
    MIN_USE,
    sense=AT_LEAST,
    quantity="used_in_all",
    says=translatable("{what} must use at least {amount}"),
    context=_where_ores_can_go,
    cause=translatable("must use"),
    blocks=translatable("a committed minimum forces the use of {what}"),
)


def used_in_all(mine: Mine, case: Inputs) -> Sum:
    return mine.total("primary")


def add_rules(problem: Builder, case: Inputs) -> None:
    if case.gives("must_use"):
        problem.add_rule("must_use", problem["used_in_all"], exactly=case.must_use)
    if case.gives("min_use"):
        problem.add_rule("min_use", problem["used_in_all"], at_least=case.min_use)


RULE = Rule(
    inputs=[MUST_USE, MIN_USE],
    quantities=[Quantity.of(used_in_all)],
    limits=[EXACT, LEAST],
    hard=add_rules,
)
