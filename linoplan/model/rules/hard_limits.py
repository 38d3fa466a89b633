"""Rejection limits are never crossed.

D(hard_lower) ≥ s       for each product or ship, period and parameter
D(hard_upper) ≤ −s

s is the delivery's margin of safety, which is mostly 0.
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
        AT_LEAST,
        "",
        translatable("{what} must be at least {amount}{when}"),
        translatable("hard grade"),
    ),
    GradeLimit(
        HARD_UPPER,
        AT_MOST,
        "",
        translatable("{what} must be at most {amount}{when}"),
        translatable("hard grade"),
    ),
]


def add_rules(problem: Builder, case: Inputs) -> None:
    for destination in destinations(case.checked):
        prefix = destination.prefix
        if case.gives("hard_lower"):
            lower = destination.of(case.hard_lower)
            above = problem.deviation(lower, *destination.dims, **destination.where)
            safety = problem[f"{prefix}safety"]
            problem.add_rule(f"{prefix}hard_lower", above, at_least=safety, mask=lower.notnull())
        if case.gives("hard_upper"):
            upper = destination.of(case.hard_upper)
            above = problem.deviation(upper, *destination.dims, **destination.where)
            safety = problem[f"{prefix}safety"]
            problem.add_rule(f"{prefix}hard_upper", above, at_most=-safety, mask=upper.notnull())


RULE = Rule(inputs=[HARD_LOWER, HARD_UPPER], limits=LIMITS, hard=add_rules)
