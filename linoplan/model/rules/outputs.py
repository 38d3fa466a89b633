"""No rule, but the table of a plan's results: its flows, and what the rules declare."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from linoplan.model.amounts import Amount
from linoplan.model.blend import Blend
from linoplan.model.declarations import GradeLimit, Money, Result
from linoplan.model.rules import INPUTS, LIMITS, MONEY, RULES
from linoplan.schema import TIME


def _money(money: Money, blend: Blend) -> Amount | None:
    return money.amount(blend.mine)


def margin(blend: Blend, dims: tuple[str, ...] = ("product", TIME)) -> np.ndarray:
    """Its parts that have these dimensions: by time alone, that is the whole margin."""
    amounts = ((m.sign, m.amount(blend.mine)) for m in MONEY if set(dims) <= set(m.dims))
    return np.sum([sign * blend.of(amount.by(*dims)) for sign, amount in amounts if amount], axis=0)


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
                limit.input.since,
            )
    meaning = "Change of the objective for the first unit through a forbidden pair of one family"
    yield Result(
        "marginal_allowed", INPUTS["allowed"].dims, "cost per mass", meaning, lambda _: None
    )
    meaning = "The gain from one more unit of a lot, were it free; only with money"
    yield Result("value_in_use", ("primary", "origin"), "cost per mass", meaning, lambda _: None, 2)
    for name in ("stock_grade", "production_grade"):
        meaning = f"Change of the objective for one more point of `{name}`; only with money"
        unit = "cost per grade point"
        yield Result(f"marginal_{name}", INPUTS[name].dims, unit, meaning, lambda _: None, 2)


_FLOW, _SOLD = ("flow",), ("product", TIME)
# fmt: off
RESULTS = {result.name: result for result in (
    Result("flow_primary", _FLOW, "", "The ore of each non-zero flow", _field("primary")),
    Result("flow_origin", _FLOW, "", "`stock`, or the period in which the ore was made",
        _field("origin")),
    Result("flow_product", _FLOW, "", "The product that it goes into", _field("product")),
    Result("flow_period", _FLOW, "", "The period of delivery", _field("period")),
    Result("flow_ship", _FLOW, "", "The ship that it is loaded on, or empty; only with ships",
        _field("ship")),
    Result("flow_grade", ("flow", "parameter"), "grade",
        "The mean grade of the flow; only in a roll-up", lambda blend: blend.flows.own_grade),
    Result("flow_mass", _FLOW, "mass", "The mass of the flow", lambda blend: blend.mass),
    *(result for rule in RULES for result in rule.results),
    *(Result(m.name, m.dims, "money", m.meaning, partial(_money, m), m.since) for m in MONEY),
    Result("margin", _SOLD, "money", "Revenue less the product's costs, ships included", margin),
    Result("whole_margin", (TIME,), "money", "With the parts that belong to no product",
        partial(margin, dims=(TIME,)), since=2),
    Result("objective_by_goal", ("goal",), "cost", "Each goal's part of the objective",
        lambda _: None),
    *_marginals(),
)}
# fmt: on


def decisions_of(blend: Blend) -> dict[str, np.ndarray]:
    """All that a plan can decide beside its flows, also where its case leaves no choice."""
    amounts = ((name, result.value(blend)) for name, result in RESULTS.items() if result.decided)
    return {name: blend.of(amount) for name, amount in amounts if isinstance(amount, Amount)}
