"""The tables of every quantity and every result, gathered from the rules. It is no rule itself.

It adds what belongs to no one rule: the flows, the margin and the marginal values.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from operator import add

import numpy as np

from linoplan.case.schema import TIME
from linoplan.model.blend import Blend
from linoplan.model.declarations import GradeLimit, Money, Quantity, Result, from_the_solver
from linoplan.model.inputs import Inputs
from linoplan.model.mine import Mine, Sum
from linoplan.model.rules import INPUTS, LIMITS, MONEY, RULES


def margin(mine: Mine, case: Inputs) -> Sum:
    """By product and period: the parts of the margin that belong to products."""
    of_products = [money for money in MONEY if "product" in money.dims]
    return reduce(add, _signed(mine, of_products, "product", TIME))


def whole_margin(mine: Mine, case: Inputs) -> Sum:
    """By period: all parts of the margin."""
    return reduce(add, _signed(mine, MONEY, TIME))


def _signed(mine: Mine, parts: Sequence[Money], *dims: str) -> Iterator[Sum]:
    """Each part that the case has, by `dims`, as money earned."""
    for money in parts:
        if money.applies(mine.case.checked):
            yield mine.total(*dims, weight=money.sign, of=mine[money.name])


def _flow_labels(field: str) -> Callable[[Blend], np.ndarray | None]:
    return lambda blend: blend.flows.labels().get(field)


def _marginals() -> Iterator[Result]:
    for name, limit in LIMITS.items():
        if limit.whole:
            continue
        per = "grade point" if isinstance(limit, GradeLimit) else limit.input.unit
        yield Result(
            f"marginal_{name}",
            dims=limit.input.dims,
            unit=f"cost per {per}",
            meaning=f"Change of the objective for one more of `{name}`",
            value=from_the_solver,
        )
    yield Result(
        "marginal_allowed",
        dims=INPUTS["allowed"].dims,
        unit="cost per mass",
        meaning="Change of the objective for the first unit through a forbidden pair of one family",
        value=from_the_solver,
    )
    yield Result(
        "value_in_use",
        dims=("primary", "origin"),
        unit="cost per mass",
        meaning="The gain from one more unit of a lot, were it free; only with money",
        value=from_the_solver,
    )
    for name in ("stock_grade", "opening_grade", "production_grade"):
        yield Result(
            f"marginal_{name}",
            dims=INPUTS[name].dims,
            unit="cost per grade point",
            meaning=f"Change of the objective for one more point of `{name}`; only with money",
            value=from_the_solver,
        )


QUANTITIES = {quantity.name: quantity for rule in RULES for quantity in rule.quantities}
QUANTITIES |= {"margin": Quantity.of(margin), "whole_margin": Quantity.of(whole_margin)}

_FLOW_RESULTS = [
    Result(
        "flow_primary",
        dims=("flow",),
        unit="",
        meaning="The ore of each non-zero flow",
        value=_flow_labels("primary"),
    ),
    Result(
        "flow_origin",
        dims=("flow",),
        unit="",
        meaning="`stock`, an opening lot, or the period in which the ore was made",
        value=_flow_labels("origin"),
    ),
    Result(
        "flow_product",
        dims=("flow",),
        unit="",
        meaning="The product that it goes into",
        value=_flow_labels("product"),
    ),
    Result(
        "flow_period",
        dims=("flow",),
        unit="",
        meaning="The period of delivery",
        value=_flow_labels("period"),
    ),
    Result(
        "flow_ship",
        dims=("flow",),
        unit="",
        meaning="The ship that it is loaded on, or empty; only with ships",
        value=_flow_labels("ship"),
    ),
    Result(
        "flow_grade",
        dims=("flow", "parameter"),
        unit="grade",
        meaning="The mean grade of the flow; only in a roll-up",
        value=lambda blend: blend.flows.own_grade,
    ),
    Result(
        "flow_mass",
        dims=("flow",),
        unit="mass",
        meaning="The mass of the flow",
        value=lambda blend: blend.mass,
    ),
]
_RULE_RESULTS = [result for rule in RULES for result in rule.results]
_MONEY_RESULTS = [
    Result(money.name, dims=money.dims, unit="money", meaning=money.meaning, only=money.applies)
    for money in MONEY
]
_TOTALS = [
    Result(
        "margin",
        dims=("product", TIME),
        unit="money",
        meaning="Revenue less the product's costs, ships included",
    ),
    Result(
        "whole_margin",
        dims=(TIME,),
        unit="money",
        meaning="With the parts that belong to no product",
    ),
    Result(
        "objective_by_goal",
        dims=("goal",),
        unit="cost",
        meaning="Each goal's part of the objective",
        value=from_the_solver,
    ),
]
RESULTS = {
    result.name: result
    for result in (*_FLOW_RESULTS, *_RULE_RESULTS, *_MONEY_RESULTS, *_TOTALS, *_marginals())
}


def decisions_of(blend: Blend) -> dict[str, np.ndarray]:
    """All that a plan can decide beside its flows, also where its case leaves no choice."""
    return {name: blend.quantity(name) for name, result in RESULTS.items() if result.decided}
