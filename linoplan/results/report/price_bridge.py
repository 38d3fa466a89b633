"""The price bridge: the steps from a product's base price down to its margin.

For example: base price 100, moisture −15, premium +0.4, penalties −3.45, realised price 81.95,
freight −20, production cost −5, margin 56.95.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from linoplan.case.case import Case
from linoplan.case.chosen_language import using_language
from linoplan.model.mine import NOISE
from linoplan.model.rules import MONEY
from linoplan.results.report.money import (
    WHOLE_MARGIN,
    money_decimals,
    parts_by_product,
    parts_of_no_product,
    per_mass,
)
from linoplan.results.report.table import Table, titled
from linoplan.results.solution.solution import Solution
from linoplan.text.language import tr, translatable
from linoplan.text.wording import listing, number

ALL_PRODUCTS = "All products"
TIERS = {"below": translatable("below {at}"), "above": translatable("above {at}")}


class Step(NamedTuple):
    """One step of one bridge."""

    name: str
    per_mass: float
    money: float
    is_total: bool
    """Whether it is a level, such as the margin, and not a change."""


class _Part(NamedTuple):
    """One step of every product's bridge."""

    name: str
    by_product: np.ndarray
    is_total: bool = False
    summed_as: str = ""
    """Its name in the bridge of all products, whose tiers of penalty differ."""


def prices(plan: Solution) -> Table:
    """Every bridge, one below the other."""
    with using_language("en"):  # the frame is in English, whatever language shows it
        steps = [(product, step) for product, bridge in bridges(plan) for step in bridge]
    shown_names = [tr(step.name) for _, bridge in bridges(plan) for step in bridge]
    words = {step.name: shown for (_, step), shown in zip(steps, shown_names, strict=True)}

    amount = titled("Amount", per_mass(plan.case))
    total = titled("Total", plan.case.money_unit.currency)
    rows = [(product, step.name, step.per_mass, step.money) for product, step in steps]
    frame = pd.DataFrame(rows, columns=["Product", "Step", amount, total])
    return Table(
        "From base price to margin",
        frame,
        decimals={amount: 2, total: money_decimals(frame[total].to_numpy(float))},
        note=tr(
            "On wet mass, over all periods, ships included. A step that comes to nothing is left "
            "out."
        ),
        empty=tr("Nothing is delivered."),
        strong=np.array([step.is_total for _, step in steps], dtype=bool),
        words=words,
    )


def bridges(plan: Solution) -> Iterator[tuple[str, list[Step]]]:
    """The bridge of all products, then that of each one that is delivered, with its name."""
    case = plan.case
    parts = list(_parts(plan))
    totals = {part.name for part in parts if part.is_total} | {WHOLE_MARGIN}
    sold = plan.total("product")
    if sold.sum() > 0:
        yield ALL_PRODUCTS, _bridge(case, _over_all_products(plan, parts), sold.sum(), totals)
    for product, name in enumerate(case.axes["product"]):
        if sold[product] > 0:
            amounts = [(part.name, part.by_product[product]) for part in parts]
            yield name, _bridge(case, amounts, sold[product], totals)


def _bridge(
    case: Case, amounts: list[tuple[str, float]], mass: float, totals: set[str]
) -> list[Step]:
    """Amounts of one name are added up. One that is only noise is left out, unless a total."""
    noise = 1e-3 * NOISE * max(abs(money) for _, money in amounts)
    sums: dict[str, float] = defaultdict(float)
    for name, money in amounts:
        if abs(money) > noise or name in totals:
            sums[name] += float(money)
    priced_mass = float(mass * case.money_unit.factor)  # in the unit that prices are quoted in
    return [Step(name, money / priced_mass, money, name in totals) for name, money in sums.items()]


def _over_all_products(plan: Solution, parts: list[_Part]) -> list[tuple[str, float]]:
    """The parts summed, and then those of no product, down to the whole margin."""
    amounts = [(part.summed_as or part.name, part.by_product.sum()) for part in parts]
    shared = {title: by_period.sum() for title, by_period in parts_of_no_product(plan).items()}
    if shared:
        _, margin = amounts[-1]
        shared[WHOLE_MARGIN] = margin + sum(shared.values())
    return [*amounts, *shared.items()]


def _parts(plan: Solution) -> Iterator[_Part]:
    case = plan.case
    money = parts_by_product(plan)
    at_base_price = plan.total("product", case.time) * case["price"]
    base = at_base_price.sum(axis=1) * case.money_unit.factor
    yield _Part("Base price", base, is_total=True)

    realised = money.pop("revenue")
    yield _Part("Moisture", np.where(case["price_basis"] == "dry", realised - base, 0))
    if "premium_earned" in money:
        realised = realised + money.pop("premium_earned")
        yield from _premiums(plan)
    if "cost_of_penalties" in money:
        realised = realised - money.pop("cost_of_penalties")
        yield from _penalties(plan)
    yield _Part("Realised price", realised, is_total=True)

    for cost in MONEY:
        if cost.name in money:
            yield _Part(cost.title, cost.sign * money[cost.name])
    yield _Part("Margin", plan["margin"].values.sum(axis=1), is_total=True)


def _premiums(plan: Solution) -> Iterator[_Part]:
    earned = plan.quantity("premium_by_parameter", "parameter", "product")
    for parameter, by_product in zip(plan.case.axes["parameter"], earned, strict=True):
        yield _Part(tr("{parameter} premium", parameter=parameter), by_product)


def _penalties(plan: Solution) -> Iterator[_Part]:
    """One for each tier, such as "SiO2 penalty above 4", parameter by parameter."""
    case = plan.case
    products = np.arange(len(case.axes["product"]))
    paid = plan.quantity("penalty_paid", "penalty")
    for penalty in np.argsort(case.codes["penalty_parameter"], kind="stable"):
        by_product = np.where(products == case.codes["penalty_product"][penalty], -paid[penalty], 0)
        kind = tr("{parameter} penalty", parameter=case["penalty_parameter"][penalty])
        yield _Part(f"{kind} {_tier(case, penalty)}", by_product, summed_as=kind)


def _tier(case: Case, penalty: int) -> str:
    """Such as "above 4", or "below 2 or above 4"."""
    sides = []
    for side, template in TIERS.items():
        level = case[f"penalty_{side}"][penalty]
        if not np.isnan(level):
            sides.append(tr(template, at=number(level)))
    return listing(sides, last="or")
