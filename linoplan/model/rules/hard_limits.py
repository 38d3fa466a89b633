"""Rejection limits: a delivery's grade never crosses them.

For each delivery and parameter:

    D(hard_lower) ≥ s           hard_lower
    D(hard_upper) ≤ −s          hard_upper

s is the margin of safety (`confidence.py`), and 0 in most cases. Delivering nothing meets both.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from linoplan.case.destinations import destinations
from linoplan.case.schema import SPECIFIED, Input, Kind
from linoplan.model.declarations import (
    AT_LEAST,
    AT_MOST,
    GradeLimit,
    Rule,
)
from linoplan.model.inputs import Inputs
from linoplan.text.language import translatable

if TYPE_CHECKING:
    from linoplan.model.builder import Builder

HARD_LOWER = Input(
    "hard_lower",
    SPECIFIED,
    Kind.GRADE,
    "Rejection limit: the grade is never below it",
    specifies=True,
    below="hard_upper",
)
HARD_UPPER = Input(
    "hard_upper",
    SPECIFIED,
    Kind.GRADE,
    "Rejection limit: the grade is never above it",
    specifies=True,
)

LIMITS = [
    GradeLimit(
        HARD_LOWER,
        sense=AT_LEAST,
        quantity="",
        says=translatable("{what} must be at least {amount}{when}"),
        cause=translatable("hard grade"),
    ),
    GradeLimit(
        HARD_UPPER,
        sense=AT_MOST,
        quantity="",
        says=translatable("{what} must be at most {amount}{when}"),
        cause=translatable("hard grade"),
    ),
]


def add_rules(problem: Builder, case: Inputs) -> None:
    for destination in destinations(case.checked):
        prefix = destination.prefix
        if case.gives("hard_lower"):
            lower = destination.of(case.hard_lower)
            deviation = problem.deviation(lower, *destination.dims, **destination.where)
            safety = problem[f"{prefix}safety"]
            problem.add_rule(
                f"{prefix}hard_lower", deviation, at_least=safety, mask=lower.notnull()
            )
        if case.gives("hard_upper"):
            upper = destination.of(case.hard_upper)
            deviation = problem.deviation(upper, *destination.dims, **destination.where)
            safety = problem[f"{prefix}safety"]
            problem.add_rule(
                f"{prefix}hard_upper", deviation, at_most=-safety, mask=upper.notnull()
            )


RULE = Rule(inputs=[HARD_LOWER, HARD_UPPER], limits=LIMITS, hard=add_rules)
