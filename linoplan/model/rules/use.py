"""Ore that has to be used (3.15).

Σ x = must_use      for each primary, over the horizon
Σ x ≥ min_use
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


def _destinations(flows: Flows, cells: list[Index], others: set[str]) -> Iterator[str]:
    case = flows.case
    for (p,) in cells:
        name, ways = case.axes["primary"][p], flows.take(flows.primary == p)
        terminal = case["primary_terminal"][p]
        if not len(ways) and case.lot_mass[p].any():
            yield tr(
                "{name} is allowed in no product of its family that has demand once it is made.",
                name=name,
            )
        elif not len(ways):
            yield tr("{name} has no stock and no production.", name=name)
        elif "terminal_capacity" in others and terminal:
            road = names(case, "product", ways.product[~ways.by_rail])
            exits = (
                translatable("{name} can leave only through {terminal}, or by road in {road}.")
                if road
                else translatable("{name} can leave only through {terminal}.")
            )
            yield tr(exits, name=name, terminal=terminal, road=road)
        elif any("product" in case.dims(other) for other in others & case.inputs.keys()):
            yield tr(
                "{name} can go only into {products}.",
                name=name,
                products=names(case, "product", ways.product),
            )


MUST_USE = Input("must_use", ("primary",), Kind.MASS, "Exact total to use over the horizon")
MIN_USE = Input(
    "min_use", ("primary",), Kind.MASS, "Least total to use over the horizon", default=0.0
)

EXACT = Limit(
    MUST_USE,
    EXACTLY,
    "used_in_all",
    says=translatable("{what} must use exactly {amount}"),
    context=_destinations,
    cause=translatable("must use"),
    blocks=translatable("a commitment fixes the total use of {what}"),
)
LEAST = Limit(
    MIN_USE,
    AT_LEAST,
    "used_in_all",
    says=translatable("{what} must use at least {amount}"),
    context=_destinations,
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
