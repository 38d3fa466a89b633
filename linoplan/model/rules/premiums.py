"""A price that rises or falls with a grade.

Over all deliveries and parameters:

    margin: Σ premium·D(base_grade)

To pay for iron pro rata, give premium = price ÷ base_grade. It is linear in x, so it takes no row.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from linoplan.case.case import Case
from linoplan.case.findings import Findings
from linoplan.case.schema import SPECIFIED, TIME, Input, Kind
from linoplan.model.declarations import Idle, Money, Quantity, Rule, given, saying
from linoplan.model.inputs import Inputs
from linoplan.model.mine import Mine, Sum
from linoplan.text.language import tr, translatable

BASE_GRADE = Input(
    "base_grade",
    ("product", "parameter"),
    Kind.GRADE,
    "The grade at which `price` holds",
)
PREMIUM = Input(
    "premium",
    SPECIFIED,
    Kind.NUMBER,
    "Earned for each point above `base_grade`, and lost below it; negative for an impurity",
    default=0.0,
    unit="money per mass and grade point",
)
NO_RATIO = translatable("Put it on an assayed parameter, or on a sum.")


def premium_by_parameter(mine: Mine, case: Inputs) -> Sum:
    base = case.base_grade.where(case.premium != 0)
    premium = case.premium * case.price_factor
    return mine.deviation(base, "product", TIME) * premium


def premium_earned(mine: Mine, case: Inputs) -> Sum:
    return mine.total("product", TIME, of=mine["premium_by_parameter"])


def _check(case: Case, findings: Findings) -> None:
    axes = case.axes_of("product", "parameter")
    has_premium = (case["premium"] != 0).any(axis=1)
    is_ratio = case.grading.is_ratio

    problem = tr("is on a ratio, which takes no premium")
    findings.flag("premium", has_premium & is_ratio, axes, saying(problem, tr(NO_RATIO)))

    lacks_base = has_premium & ~is_ratio & np.isnan(case["base_grade"])
    fix = tr("Give the grade at which the price holds.")
    findings.flag("premium", lacks_base, axes, saying(tr("has no base_grade"), fix))


def _idle(case: Case, name: str) -> Iterator[Idle]:
    if name == "base_grade":
        yield (case["premium"] == 0).all(axis=1), tr("there is no premium"), tr("Set one too.")


RULE = Rule(
    inputs=[BASE_GRADE, PREMIUM],
    quantities=[Quantity.of(premium_by_parameter), Quantity.of(premium_earned)],
    money=[
        Money(
            "premium_earned",
            "Premiums",
            sign=1,
            meaning="Only with a `premium`",
            applies=given("premium"),
        )
    ],
    check=_check,
    needs=lambda case: case["premium"] != 0,
    idle=_idle,
)
