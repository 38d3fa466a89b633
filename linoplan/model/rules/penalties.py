"""A contract's penalties. Records add up, so tiers that steepen are several records.

excess ≥ D(above), or ≥ −D(below), and ≥ 0       for each record, level and delivery
margin: −Σ rate · excess
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial, reduce
from operator import add
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from linoplan.case.case import Case
from linoplan.case.destinations import Destination, destination_with, destinations
from linoplan.case.findings import Findings, Index
from linoplan.case.schema import TIME, Input, Kind
from linoplan.errors import Finding
from linoplan.model.declarations import Idle, Money, Quantity, Result, Rule
from linoplan.model.inputs import Inputs
from linoplan.model.mine import Mine, Sum
from linoplan.model.rules.premiums import NO_RATIO
from linoplan.text.language import tr
from linoplan.text.wording import number

if TYPE_CHECKING:
    from linoplan.model.builder import Builder

PENALTY_PRODUCT = Input(
    "penalty_product",
    ("penalty",),
    Kind.LABEL,
    "Penalty: the product whose every delivery pays it",
    names="product",
    required=True,
)
PENALTY_PARAMETER = Input(
    "penalty_parameter",
    ("penalty",),
    Kind.LABEL,
    "Penalty: the grade",
    names="parameter",
    required=True,
)
PENALTY_ABOVE = Input(
    "penalty_above", ("penalty",), Kind.GRADE, "Penalty: each point above this is paid for"
)
PENALTY_BELOW = Input(
    "penalty_below", ("penalty",), Kind.GRADE, "Penalty: each point below this is paid for"
)
PENALTY_RATE = Input(
    "penalty_rate",
    ("penalty",),
    Kind.WEIGHT,
    "Penalty: the price of one point",
    unit="money per mass and grade point",
    required=True,
)


SIGNS = {"penalty_above": 1, "penalty_below": -1}


def add_variables(problem: Builder, case: Inputs) -> None:
    for destination, level in _charged(case):
        pays = _pays(case, destination, level)
        problem.add_variable(_excess_name(destination, level), *map(str, pays.dims), mask=pays)


def add_rules(problem: Builder, case: Inputs) -> None:
    for destination, level in _charged(case):
        name = _excess_name(destination, level)
        beyond = _beyond(problem, case, destination, level)
        problem.add_rule(name, problem.model.variables[name], at_least=beyond)


def excess(dim: str, level: str, mine: Mine, case: Inputs) -> Sum:
    """By record and delivery. A model has a variable for it, if any record has this level."""
    if not case.gives(level) or not case.checked.axes[dim]:
        return mine.constant(0, "penalty", TIME)
    destination = destination_with(case.checked, [dim])
    return _pays(case, destination, level) * _beyond(mine, case, destination, level).clip(min=0)


def penalty_paid(mine: Mine, case: Inputs) -> Sum:
    rate = case.penalty_rate * case.price_factor
    excesses = [mine[_excess_name(destination, level)] for destination, level in _charged(case)]
    parts = [mine.total("penalty", TIME, weight=rate, of=excess) for excess in excesses]
    return reduce(add, parts) if parts else mine.constant(0, "penalty", TIME)


def cost_of_penalties(mine: Mine, case: Inputs) -> Sum:
    return mine.total("product", TIME, of=mine["penalty_paid"])


def _beyond(mine: Mine, case: Inputs, destination: Destination, level: str) -> Sum:
    """D(above) or −D(below), by record and delivery. A grade's records are its tiers."""
    checked = case.checked
    product, parameter = checked.codes["penalty_product"], checked.codes["penalty_parameter"]
    is_given = checked.is_given(level)
    tier = (pd.Series(is_given).groupby([product, parameter]).cumsum() - 1).clip(lower=0).to_numpy()
    tiers = pd.RangeIndex(tier.max() + 1, name="penalty_tier")
    levels = np.full((*checked.shape("product", "parameter"), len(tiers)), np.nan)
    levels[product[is_given], parameter[is_given], tier[is_given]] = checked[level][is_given]
    by_tier = xr.DataArray(levels, [checked.index("product"), checked.index("parameter"), tiers])

    deviation = mine.deviation(destination.of(by_tier), *destination.dims, **destination.where)
    places = {"parameter": parameter, "penalty_tier": tier}
    if destination.dim == "product":
        places["product"] = product
    by_record = deviation.isel({dim: checked.array(at, "penalty") for dim, at in places.items()})
    return by_record if SIGNS[level] > 0 else -by_record


def _pays(case: Inputs, destination: Destination, level: str) -> xr.DataArray:
    """By record, any ship, and period: whether there is a delivery that the record is for."""
    checked = case.checked
    is_for = checked.codes["penalty_product"][:, None] == destination.product
    is_charged = checked.is_given(level) & (checked["penalty_rate"] > 0)
    pays = (is_for & is_charged[:, None])[..., None] & (destination.most > 0)
    if destination.dim == "product":
        return checked.array(pays.any(axis=1), "penalty", TIME)
    return checked.array(pays, "penalty", *destination.dims)


def _charged(case: Inputs) -> list[tuple[Destination, str]]:
    levels = [level for level in SIGNS if case.gives(level)]
    return [(destination, level) for destination in destinations(case.checked) for level in levels]


def _excess_name(destination: Destination, level: str) -> str:
    return f"{destination.prefix}{level}_excess"


def _has_some(case: Case) -> bool:
    return bool(case.axes["penalty"])


def _needs(case: Case) -> np.ndarray:
    paid_on = np.zeros(case.shape("product", "parameter"), dtype=bool)
    product, k = case.codes["penalty_product"], case.codes["penalty_parameter"]
    known = np.minimum(product, k) >= 0
    paid_on[product[known], k[known]] = True
    return paid_on[:, None]


def _check(case: Case, findings: Findings) -> None:
    def on_ratio(i: Index) -> tuple[str, str]:
        return tr(
            "{parameter} is a ratio, which takes no penalty", parameter=case["penalty_parameter"][i]
        ), tr(NO_RATIO)

    axes, above, below = case.axes_of("penalty"), case["penalty_above"], case["penalty_below"]
    is_ratio = np.append(case.grading.is_ratio, False)[case.codes["penalty_parameter"]]
    findings.flag("penalty_parameter", is_ratio, axes, on_ratio)
    neither = tr("is not given, and neither is {name}", name=PENALTY_BELOW.cited)
    words = neither, tr("Give at least one of them.")
    findings.flag("penalty_above", np.isnan(above) & np.isnan(below), axes, lambda _: words)
    crossed = (
        tr("is above {name}, so every grade pays", name=PENALTY_ABOVE.cited),
        tr("Check that they are not swapped."),
    )
    findings.flag("penalty_below", below > above, axes, lambda _: crossed, warning=True)


def _warn(case: Case, findings: Findings) -> None:
    """Records add up, so one that is typed twice is paid twice."""
    fix = tr("Remove one of them, or correct its threshold.")
    for level in SIGNS:
        charged = np.flatnonzero(case.is_given(level) & (case["penalty_rate"] > 0))
        fields = ("penalty_product", "penalty_parameter", level)
        keys = zip(*(case[field][charged].tolist() for field in fields), strict=True)
        seen = set()
        for record, key in zip(case.names("penalty", charged).tolist(), keys, strict=True):
            if key in seen:
                problem = tr(
                    "{value} repeats an earlier penalty on {parameter} in {product}, "
                    "and both are paid",
                    value=number(key[2]),
                    parameter=key[1],
                    product=key[0],
                )
                findings.add(Finding(level, problem, fix, {"penalty": record}), warning=True)
            seen.add(key)


def _idle(case: Case, name: str) -> Iterator[Idle]:
    if name in ("penalty_above", "penalty_below"):
        fix = tr("Set {name} too.", name=PENALTY_RATE.cited)
        yield case["penalty_rate"] == 0, tr("the penalty's rate is 0"), fix


RULE = Rule(
    inputs=[PENALTY_PRODUCT, PENALTY_PARAMETER, PENALTY_ABOVE, PENALTY_BELOW, PENALTY_RATE],
    quantities=[
        *(
            Quantity(f"{prefix}{level}_excess", partial(excess, dim, level), has_variable=True)
            for prefix, dim in (("", "product"), ("ship_", "ship"))
            for level in SIGNS
        ),
        Quantity.of(penalty_paid),
        Quantity.of(cost_of_penalties),
    ],
    results=[
        Result(
            "penalty_paid",
            ("penalty", TIME),
            "money",
            "By record, from 1; only with penalties",
            only=_has_some,
        )
    ],
    money=[Money("cost_of_penalties", "Penalties", -1, "Only with penalties", applies=_has_some)],
    variables=add_variables,
    goals=add_rules,
    check=_check,
    warn=_warn,
    needs=_needs,
    idle=_idle,
)
