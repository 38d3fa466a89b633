"""No rule, but the tables of all quantities and results, and the margin that sums their money."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from operator import add

import numpy as np

from linoplan.case.schema import TIME
from linoplan.model.blend import Blend
from linoplan.model.declarations import GradeLimit, Money, Quantity, Result
from linoplan.model.inputs import Inputs
from linoplan.model.mine import Mine, Sum
from linoplan.model.rules import INPUTS, LIMITS, MONEY, RULES


def margin(mine: Mine, case: Inputs) -> Sum:
    """By product and period."""
    of_products = [money for money in MONEY if "product" in money.dims]
    return reduce(add, _signed(mine, of_products, "product", TIME))


def whole_margin(mine: Mine, case: Inputs) -> Sum:
    return reduce(add, _signed(mine, MONEY, TIME))


def _signed(mine: Mine, parts: Sequence[Money], *dims: str) -> Iterator[Sum]:
    for money in parts:
        if money.applies(mine.case.checked):
            yield mine.total(*dims, weight=money.sign, of=mine[money.name])


def _field(name: str) -> Callable[[Blend], np.ndarray | None]:
    return lambda blend: blend.flows.labels().get(name)


def _marginals() -> Iterator[Result]:
    for name, limit in LIMITS.items():
        if not limit.whole:
            unit = (
                f"cost per {'grade point' if isinstance(limit, GradeLimit) else limit.input.unit}"
            )
            meaning = f"Change of the objective for one more of `{name}`"
            yield Result(
                f"marginal_{name}",
                limit.input.dims,
                unit,
                meaning,
                lambda _: None,
            )
    meaning = "Change of the objective for the first unit through a forbidden pair of one family"
    yield Result(
        "marginal_allowed", INPUTS["allowed"].dims, "cost per mass", meaning, lambda _: None
    )
    meaning = "The gain from one more unit of a lot, were it free; only with money"
    yield Result("value_in_use", ("primary", "origin"), "cost per mass", meaning, lambda _: None)
    for name in ("stock_grade", "production_grade"):
        meaning = f"Change of the objective for one more point of `{name}`; only with money"
        unit = "cost per grade point"
        yield Result(f"marginal_{name}", INPUTS[name].dims, unit, meaning, lambda _: None)


QUANTITIES = {quantity.name: quantity for rule in RULES for quantity in rule.quantities}
QUANTITIES |= {"margin": Quantity.of(margin), "whole_margin": Quantity.of(whole_margin)}

_FLOW, _SOLD = ("flow",), ("product", TIME)
RESULTS = {
    result.name: result
    for result in (
        Result("flow_primary", _FLOW, "", "The ore of each non-zero flow", _field("primary")),
        Result(
            "flow_origin",
            _FLOW,
            "",
            "`stock`, or the period in which the ore was made",
            _field("origin"),
        ),
        Result("flow_product", _FLOW, "", "The product that it goes into", _field("product")),
        Result("flow_period", _FLOW, "", "The period of delivery", _field("period")),
        Result(
            "flow_ship",
            _FLOW,
            "",
            "The ship that it is loaded on, or empty; only with ships",
            _field("ship"),
        ),
        Result(
            "flow_grade",
            ("flow", "parameter"),
            "grade",
            "The mean grade of the flow; only in a roll-up",
            lambda blend: blend.flows.own_grade,
        ),
        Result("flow_mass", _FLOW, "mass", "The mass of the flow", lambda blend: blend.mass),
        *(result for rule in RULES for result in rule.results),
        *(Result(m.name, m.dims, "money", m.meaning, only=m.applies) for m in MONEY),
        Result("margin", _SOLD, "money", "Revenue less the product's costs, ships included"),
        Result("whole_margin", (TIME,), "money", "With the parts that belong to no product"),
        Result(
            "objective_by_goal",
            ("goal",),
            "cost",
            "Each goal's part of the objective",
            lambda _: None,
        ),
        *_marginals(),
    )
}


def decisions_of(blend: Blend) -> dict[str, np.ndarray]:
    """All that a plan can decide beside its flows, also where its case leaves no choice."""
    return {name: blend.quantity(name) for name, result in RESULTS.items() if result.decided}
