"""Grades held exactly, in a period (3.5) or as the mean over the horizon (3.6).

D(pinned_grade) = 0             for each product or ship, period and parameter
Σ D(pinned_mean_grade) = 0      over the periods and ships, for each product and parameter
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from linoplan.case.outlets import outlets
from linoplan.model.declarations import (
    EXACTLY,
    GradeLimit,
    Rule,
)
from linoplan.model.inputs import Inputs
from linoplan.schema import SPECIFIED, Input, Kind

if TYPE_CHECKING:
    from linoplan.model.builder import Builder

# fmt: off
PINNED_GRADE = Input("pinned_grade", SPECIFIED, Kind.GRADE,
    "Hard grade in the period; it replaces the target, and soft limits still count", specifies=True,
    pt=("Teor fixado", "Teor obrigatório no período; substitui a meta"))
PINNED_MEAN_GRADE = Input("pinned_mean_grade", ("product", "parameter"), Kind.GRADE,
    "Hard mass-weighted grade over the horizon", specifies=True,
    pt=("Teor médio fixado", "Teor médio obrigatório no horizonte, ponderado pela massa"))
# fmt: on

PIN = GradeLimit(
    PINNED_GRADE,
    EXACTLY,
    "",
    says="{what} must be exactly {amount}{when}",
    cause="pin",
    blocks="{what} is pinned at {amount}",
)
MEAN_PIN = GradeLimit(
    PINNED_MEAN_GRADE,
    EXACTLY,
    "",
    says="{what} must average exactly {amount}",
    cause="pin",
    blocks="the mean of {what} over the horizon is pinned at {amount}",
)


def add_rules(problem: Builder, case: Inputs) -> None:
    if case.gives("pinned_grade"):
        for outlet in outlets(case.checked):
            pin = outlet.of(case.pinned_grade)
            off_pin = problem.deviation(pin, *outlet.dims, **outlet.where)
            problem.add_rule(f"{outlet.prefix}pinned_grade", off_pin, exactly=0, mask=pin.notnull())
    if case.gives("pinned_mean_grade"):
        pin = case.pinned_mean_grade
        off_pin = problem.deviation(pin, "product")
        problem.add_rule("pinned_mean_grade", off_pin, exactly=0, mask=pin.notnull())


RULE = Rule(inputs=[PINNED_GRADE, PINNED_MEAN_GRADE], limits=[PIN, MEAN_PIN], hard=add_rules)
