"""A contract's penalties: a delivery pays for each grade point above, or below, a level.

Each record names a product, a parameter, a rate, and one level or both. For each record and
delivery, with both excesses 0 or more:

    excess above ≥ D(penalty_above)         penalty_above_excess
    excess below ≥ −D(penalty_below)        penalty_below_excess

    margin: −Σ penalty_rate·(excess above + excess below)

Records add up, so tiers that steepen are several records.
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
from linoplan.model.declarations import Idle, Money, Quantity, Result, Rule, saying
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
    "penalty_above",
    ("penalty",),
    Kind.GRADE,
    "Penalty: each point above this is paid for",
)
PENALTY_BELOW = Input(
    "penalty_below",
    ("penalty",),
    Kind.GRADE,
    "Penalty: each point below this is paid for",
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
"""The two levels, each with the sign of a D that is paid for."""


def add_variables(problem: Builder, case: Inputs) -> None:
    for destination, level in _levels_in_use(case):
        pays = _pays(case, destination, level)
        problem.add_variable(_excess_name(destination, level), *map(str, pays.dims), mask=pays)


def add_rules(problem: Builder, case: Inputs) -> None:
    for destination, level in _levels_in_use(case):
        name = _excess_name(destination, level)
        beyond = _beyond(problem, case, destination, level)
        problem.add_rule(name, problem.model.variables[name], at_least=beyond)


def excess(dim: str, level: str, mine: Mine, case: Inputs) -> Sum:
    """By record and delivery. A model has a variable for it, if any record has this level."""
    if not case.gives(level) or not case.checked.axes[dim]:
        return mine.constant(0, "penalty", TIME)
    destination = destination_with(case.checked, [dim])
    beyond = _beyond(mine, case, destination, level)
    return _pays(case, destination, level) * beyond.clip(min=0)


def penalty_paid(mine: Mine, case: Inputs) -> Sum:
    """By record and period."""
    rate = case.penalty_rate * case.price_factor
    parts = []
    for destination, level in _levels_in_use(case):
        excess = mine[_excess_name(destination, level)]
        parts.append(mine.total("penalty", TIME, weight=rate, of=excess))
    return reduce(add, parts) if parts else mine.constant(0, "penalty", TIME)


def cost_of_penalties(mine: Mine, case: Inputs) -> Sum:
    return mine.total("product", TIME, of=mine["penalty_paid"])


def _beyond(mine: Mine, case: Inputs, destination: Destination, level: str) -> Sum:
    """D(penalty_above) or −D(penalty_below), by record and delivery."""
    checked = case.checked
    levels, tier = _levels_by_tier(checked, level)
    deviation = mine.deviation(destination.of(levels), *destination.dims, **destination.where)

    # Each record picks its own cell of that.
    positions = {"parameter": checked.codes["penalty_parameter"], "penalty_tier": tier}
    if destination.dim == "product":
        positions["product"] = checked.codes["penalty_product"]
    cells = {dim: checked.array(position, "penalty") for dim, position in positions.items()}
    by_record = deviation.isel(cells)
    return by_record if SIGNS[level] > 0 else -by_record


def _levels_by_tier(case: Case, level: str) -> tuple[xr.DataArray, np.ndarray]:
    """The records' levels by product, parameter and tier, and the tier of each record.

    The records on one grade of one product are its tiers 0, 1, 2 and so on.
    """
    product = case.codes["penalty_product"]
    parameter = case.codes["penalty_parameter"]
    is_given = case.is_given(level)
    records_so_far = pd.Series(is_given).groupby([product, parameter]).cumsum()
    tier = (records_so_far - 1).clip(lower=0).to_numpy()

    tiers = pd.RangeIndex(tier.max() + 1, name="penalty_tier")
    levels = np.full((*case.shape("product", "parameter"), len(tiers)), np.nan)
    levels[product[is_given], parameter[is_given], tier[is_given]] = case[level][is_given]
    return xr.DataArray(levels, [case.index("product"), case.index("parameter"), tiers]), tier


def _pays(case: Inputs, destination: Destination, level: str) -> xr.DataArray:
    """By record, any ship, and period: whether there is a delivery that the record is for."""
    checked = case.checked
    is_for = checked.codes["penalty_product"][:, None] == destination.product
    is_charged = checked.is_given(level) & (checked["penalty_rate"] > 0)
    pays = (is_for & is_charged[:, None])[..., None] & (destination.most > 0)
    if destination.dim == "product":
        return checked.array(pays.any(axis=1), "penalty", TIME)
    return checked.array(pays, "penalty", *destination.dims)


def _levels_in_use(case: Inputs) -> list[tuple[Destination, str]]:
    """Each kind of delivery, with each level that some record gives."""
    levels = [level for level in SIGNS if case.gives(level)]
    return [(destination, level) for destination in destinations(case.checked) for level in levels]


def _excess_name(destination: Destination, level: str) -> str:
    return f"{destination.prefix}{level}_excess"


def _has_penalties(case: Case) -> bool:
    return bool(case.axes["penalty"])


def _needs(case: Case) -> np.ndarray:
    """A penalty needs the grade that it is on."""
    product = case.codes["penalty_product"]
    parameter = case.codes["penalty_parameter"]
    is_known = (product >= 0) & (parameter >= 0)
    has_penalty = np.zeros(case.shape("product", "parameter"), dtype=bool)
    has_penalty[product[is_known], parameter[is_known]] = True
    return has_penalty[:, None]


def _check(case: Case, findings: Findings) -> None:
    axes = case.axes_of("penalty")
    above = case["penalty_above"]
    below = case["penalty_below"]

    def on_ratio(record: Index) -> tuple[str, str]:
        parameter = case["penalty_parameter"][record]
        problem = tr("{parameter} is a ratio, which takes no penalty", parameter=parameter)
        return problem, tr(NO_RATIO)

    is_ratio = np.append(case.grading.is_ratio, False)[case.codes["penalty_parameter"]]
    findings.flag("penalty_parameter", is_ratio, axes, on_ratio)

    problem = tr("is not given, and neither is {name}", name=PENALTY_BELOW.cited)
    fix = tr("Give at least one of them.")
    findings.flag("penalty_above", np.isnan(above) & np.isnan(below), axes, saying(problem, fix))

    problem = tr("is above {name}, so every grade pays", name=PENALTY_ABOVE.cited)
    fix = tr("Check that they are not swapped.")
    findings.flag("penalty_below", below > above, axes, saying(problem, fix), warning=True)


def _warn(case: Case, findings: Findings) -> None:
    """Records add up, so one that is typed twice is paid twice."""
    for level in SIGNS:
        is_charged = case.is_given(level) & (case["penalty_rate"] > 0)
        seen = set()
        for record in np.flatnonzero(is_charged):
            product = str(case["penalty_product"][record])
            parameter = str(case["penalty_parameter"][record])
            value = float(case[level][record])
            if (product, parameter, value) in seen:
                problem = tr(
                    "{value} repeats an earlier penalty on {parameter} in {product}, "
                    "and both are paid",
                    value=number(value),
                    parameter=parameter,
                    product=product,
                )
                fix = tr("Remove one of them, or correct its threshold.")
                labels = {"penalty": str(case.axes["penalty"][record])}
                findings.add(Finding(level, problem, fix, labels), warning=True)
            seen.add((product, parameter, value))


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
            dims=("penalty", TIME),
            unit="money",
            meaning="By record, from 1; only with penalties",
            only=_has_penalties,
        )
    ],
    money=[
        Money(
            "cost_of_penalties",
            "Penalties",
            sign=-1,
            meaning="Only with penalties",
            applies=_has_penalties,
        )
    ],
    variables=add_variables,
    goals=add_rules,
    check=_check,
    warn=_warn,
    needs=_needs,
    idle=_idle,
)
