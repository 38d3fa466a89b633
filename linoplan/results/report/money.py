"""The tables of money: margin, the bridge from the base price, and each ore's value in use."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from linoplan.case.case import Case
from linoplan.case.chosen_language import using_language
from linoplan.case.grading import ratio
from linoplan.io.released_names import FIRST_RESULTS
from linoplan.model.mine import NOISE
from linoplan.model.rules import MONEY
from linoplan.model.rules.outputs import RESULTS
from linoplan.results.report.attention import lots_used, mass_decimals
from linoplan.results.report.table import Table, titled
from linoplan.results.report.totals import frame_of
from linoplan.results.solution.solution import Solution
from linoplan.text.language import tr, translatable
from linoplan.text.wording import listing, number

ALL_PRODUCTS = "All products"
WHOLE_MARGIN = "Whole margin"
TIERS = {"below": translatable("below {at}"), "above": translatable("above {at}")}


class Step(NamedTuple):
    name: str
    money: np.ndarray
    """By product."""
    is_total: bool = False
    kind: str = ""
    """What it is summed under over all products, whose tiers differ."""


def per_mass(case: Case) -> str:
    """Such as 'US$/t'."""
    currency, per, _ = case.money_unit
    return f"{currency}/{per}" if currency else f"per {per}"


def _parts(plan: Solution) -> dict[str, np.ndarray]:
    """By product: each part of the margin that the plan has, without its sign."""
    parts = {}
    for money in MONEY:
        if money.name in FIRST_RESULTS and money.name in plan:
            parts[money.name] = plan[money.name].values.sum(axis=1)
        # In the plan, a newer name may be that of a user's own result.
        elif (
            money.name not in FIRST_RESULTS and "product" in money.dims and money.applies(plan.case)
        ):
            parts[money.name] = plan.quantity(money.name, "product")
    return parts


def _shared_parts(plan: Solution) -> dict[str, np.ndarray]:
    """By title and period: the parts that belong to no product, with their signs."""
    shared = (money for money in MONEY if "product" not in money.dims and money.applies(plan.case))
    return {money.title: money.sign * plan.quantity(money.name) for money in shared}


def sum_decimals(values: np.ndarray) -> int:
    return 0 if np.abs(values).max(initial=0) >= 1e4 else 2


def margin(plan: Solution) -> Table:
    case, parts, by_period = plan.case, _parts(plan), plan["margin"].values
    values = np.column_stack([*parts.values(), by_period.sum(axis=1), by_period])
    rows = [*zip(case.axes["product"], values, strict=True), ("Total", values.sum(axis=0))]
    strong = [False] * len(values) + [True]
    if shared := _shared_parts(plan):
        shared[WHOLE_MARGIN] = by_period.sum(axis=0) + sum(shared.values())
        blank = np.full(len(parts), np.nan)
        rows += [(name, np.array([*blank, x.sum(), *x])) for name, x in shared.items()]
        strong += [name == WHOLE_MARGIN for name in shared]
    names = [money.title for money in MONEY if money.name in parts]
    frame = frame_of(
        ["Product"], [*names, "Margin", *(f"Margin in {t}" for t in case.periods)], rows
    )
    decimals = dict.fromkeys(frame.columns[1:], sum_decimals(values))
    title = titled("Margin", case.money_unit.currency)
    words = {f"Margin in {t}": tr("Margin in {period}", period=t) for t in case.periods}
    return Table(title, frame, decimals, strong=np.array(strong), words=words)


def _steps(plan: Solution) -> Iterator[Step]:
    case, parts = plan.case, _parts(plan)
    base = (plan.total("product", case.time) * case["price"]).sum(axis=1) * case.money_unit.factor
    yield Step("Base price", base, True)
    realised = parts.pop("revenue")
    yield Step("Moisture", np.where(case["price_basis"] == "dry", realised - base, 0))
    if "premium_earned" in parts:
        realised = realised + parts.pop("premium_earned")
        earned = plan.quantity("premium_by_parameter", "parameter", "product")
        for parameter, money in zip(case.axes["parameter"], earned, strict=True):
            yield Step(tr("{parameter} premium", parameter=parameter), money)
    if "cost_of_penalties" in parts:
        realised = realised - parts.pop("cost_of_penalties")
        yield from _penalties(plan)
    yield Step("Realised price", realised, True)
    for cost in MONEY:
        if cost.name in parts:
            yield Step(cost.title, cost.sign * parts[cost.name])
    yield Step("Margin", plan["margin"].values.sum(axis=1), True)


def _penalties(plan: Solution) -> Iterator[Step]:
    case, products = plan.case, np.arange(len(plan.case.axes["product"]))
    paid = plan.quantity("penalty_paid", "penalty")
    for n in np.argsort(case.codes["penalty_parameter"], kind="stable"):
        levels = ((side, case[f"penalty_{side}"][n]) for side in ("below", "above"))
        tier = listing(
            (tr(TIERS[side], at=number(at)) for side, at in levels if not np.isnan(at)), last="or"
        )
        money = np.where(products == case.codes["penalty_product"][n], -paid[n], 0)
        kind = tr("{parameter} penalty", parameter=case["penalty_parameter"][n])
        yield Step(f"{kind} {tier}", money, kind=kind)


def bridges(plan: Solution) -> Iterator[tuple[str, list[tuple[str, float, float, bool]]]]:
    """Of all products, then of each: a step's name, money by mass, money, and if it is a total."""
    case, steps, sold = plan.case, list(_steps(plan)), plan.total("product")
    money = np.array([step.money for step in steps])
    totals = {step.name for step in steps if step.is_total} | {WHOLE_MARGIN}
    shared = {name: part.sum() for name, part in _shared_parts(plan).items()}
    if shared:
        shared[WHOLE_MARGIN] = money[-1].sum() + sum(shared.values())
    overall = np.append(money.sum(axis=1), [*shared.values()])
    groups = [(ALL_PRODUCTS, sold.sum(), overall, [*(s.kind or s.name for s in steps), *shared])]
    names = [step.name for step in steps]
    groups += [
        (product, sold[j], money[:, j], names) for j, product in enumerate(case.axes["product"])
    ]
    for product, mass, amounts, labels in groups:
        if mass > 0:
            sums: dict[str, float] = {}
            noise = 1e-3 * NOISE * np.abs(amounts).max()
            for label, amount in zip(labels, amounts.tolist(), strict=True):
                if abs(amount) > noise or label in totals:
                    sums[label] = sums.get(label, 0.0) + amount
            quoted = float(mass * case.money_unit.factor)
            yield product, [(name, x / quoted, x, name in totals) for name, x in sums.items()]


def prices(plan: Solution) -> Table:
    case, unit = plan.case, per_mass(plan.case)
    with using_language("en"):
        rows = [(product, *step) for product, steps in bridges(plan) for step in steps]
    spoken = (tr(step[0]) for _, steps in bridges(plan) for step in steps)
    each, total = titled("Amount", unit), titled("Total", case.money_unit.currency)
    frame = pd.DataFrame([row[:-1] for row in rows], columns=["Product", "Step", each, total])
    return Table(
        "From base price to margin",
        frame,
        {each: 2, total: sum_decimals(frame[total].to_numpy(float))},
        tr(
            "On wet mass, over all periods, ships included. A step that comes to nothing is left "
            "out."
        ),
        tr("Nothing is delivered."),
        strong=np.array([row[-1] for row in rows], dtype=bool),
        words={row[1]: name for row, name in zip(rows, spoken, strict=True)},
    )


def _stored(plan: Solution, name: str) -> np.ndarray | None:
    """One of linoplan's results that only the solver can give, unless a user's has its name."""
    if name not in plan or name in [*plan.listed("added_results"), *plan.listed("added_rules")]:
        return None
    return plan[name].values if plan[name].dims == plan.case.own(RESULTS[name].dims) else None


def has_values_in_use(plan: Solution) -> bool:
    return _stored(plan, "value_in_use") is not None and bool(plan.case["money_weight"] > 0)


def value_in_use(plan: Solution) -> Table:
    case, worth = plan.case, _stored(plan, "value_in_use")
    title = titled("Value in use", per_mass(case))
    if worth is None or not has_values_in_use(plan):
        empty = tr(
            "Values in use exist only for an optimal weighted plan with no whole-number choices, "
            "with prices or costs and a weight of margin above 0."
        )
        return Table(title, pd.DataFrame(), empty=empty)
    scale = float(case["money_weight"]) * case.money_unit.factor
    supply = np.where(case.is_yielded[:, None], plan.lots, case.lot_mass)
    used = plan.total("primary", "origin")
    cost, worth = np.pad(case["production_cost"], ((0, 0), (1, 0))), worth / scale
    masses = {f"Supply, {case.mass_unit}": supply, f"Used, {case.mass_unit}": lots_used(plan)}
    # Each column is a sum over the mass that it is for, so lots add up to their ore.
    columns = {
        name: (values * supply, supply)
        for name, values in (("Value", worth), ("Production cost", cost), ("Net", worth - cost))
    }
    stock, made = (_stored(plan, f"marginal_{lot}_grade") for lot in ("stock", "production"))
    if stock is not None and made is not None:
        gain = np.concatenate([stock[:, None], made], axis=1) / -scale
        for k in np.flatnonzero(~case.grading.is_formula):
            columns[f"+1 {case.axes['parameter'][k]}"] = gain[..., k], used
    mass = np.stack([*masses.values()], axis=-1)
    top, bottom = (np.stack(side, axis=-1) for side in zip(*columns.values(), strict=True))
    top, rows, strong = np.where(bottom > 0, top, 0), [], []
    for p in np.flatnonzero(supply.any(axis=1)):
        lots = np.flatnonzero(supply[p])
        groups = [("All lots", lots)] * (len(lots) > 1)
        for origin, which in groups + [(case.axes["origin"][o], np.array([o])) for o in lots]:
            means = ratio(top[p, which].sum(axis=0), bottom[p, which].sum(axis=0))
            rows.append((case.axes["primary"][p], origin, np.append(mass[p, which].sum(0), means)))
            strong.append(len(which) == len(lots))
    if not rows:
        return Table(title, pd.DataFrame(), empty=tr("The case has no ore."))
    note = tr(
        "Value is the gain from one more unit of the lot, before its production cost. +1 is the "
        "gain from one more point of that grade, on each unit blended. They hold for small "
        "changes. They are not cash alone: they include the points for shortfall and grades, "
        "at {weight} for each unit of money.",
        weight=number(float(case["money_weight"])),
    )
    frame = frame_of(["Primary", "Origin"], [*masses, *columns], rows)
    decimals = dict.fromkeys(masses, mass_decimals(plan)) | dict.fromkeys(columns, 2)
    return Table(title, frame, decimals, note, strong=np.array(strong))
