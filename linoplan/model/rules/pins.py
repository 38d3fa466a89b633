"""Grades that are held exactly, in a period (3.5) or as the mean over the horizon (3.6).

    D(pinned_grade) = 0             pinned_grade, for each delivery and parameter
    Σ D(pinned_mean_grade) = 0      pinned_mean_grade, for each product and parameter

The second sum is over all of the product's periods and ships. Delivering nothing meets both.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from linoplan.case.destinations import destinations
from linoplan.case.schema import SPECIFIED, Input, Kind
from linoplan.model.declarations import (
    EXACTLY,
    GradeLimit,
    Rule,
)
from linoplan.model.inputs import Inputs
from linoplan.text.language import translatable

if TYPE_CHECKING:
    from linoplan.model.builder import Builder

PINNED_GRADE = Input(
    "pinned_grade",
    SPECIFIED,
    Kind.GRADE,
    "Hard grade in the period; it replaces the target, and soft limits still count",
    specifies=True,
)
PINNED_MEAN_GRADE = Input(
    "pinned_mean_grade",
    ("product", "parameter"),
    Kind.GRADE,
    "Hard mass-weighted grade over the horizon",
    specifies=True,
)

PIN = GradeLimit(
    PINNED_GRADE,
    sense=EXACTLY,
    quantity="",
    says=translatable("{what} must be exactly {amount}{when}"),
    cause=translatable("pin"),
    blocks=translatable("{what} is pinned at {amount}"),
)
MEAN_PIN = GradeLimit(
    PINNED_MEAN_GRADE,
    sense=EXACTLY,
    quantity="",
    says=translatable("{what} must average exactly {amount}"),
    cause=translatable("pin"),
    blocks=translatable("the mean of {what} over the horizon is pinned at {amount}"),
)


def add_rules(problem: Builder, case: Inputs) -> None:
    if case.gives("pinned_grade"):
        for destination in destinations(case.checked):
            pin = destination.of(case.pinned_grade)
            off_pin = problem.deviation(pin, *destination.dims, **destination.where)
            name = f"{destination.prefix}pinned_grade"
            problem.add_rule(name, off_pin, exactly=0, mask=pin.notnull())
    if case.gives("pinned_mean_grade"):
        pin = case.pinned_mean_grade
        off_pin = problem.deviation(pin, "product")
        problem.add_rule("pinned_mean_grade", off_pin, exactly=0, mask=pin.notnull())


RULE = Rule(inputs=[PINNED_GRADE, PINNED_MEAN_GRADE], limits=[PIN, MEAN_PIN], hard=add_rules)
