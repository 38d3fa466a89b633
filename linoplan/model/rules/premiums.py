"""A price that rises or falls with a grade. Fe pro rata is premium = price ÷ base_grade.

margin: Σ premium · D(base_grade)       for each delivery and parameter
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from linoplan.case.case import Case
from linoplan.case.findings import Findings
from linoplan.language import marked, tr
from linoplan.model.amounts import Amount
from linoplan.model.declarations import Idle, Money, Rule
from linoplan.model.mine import Mine
from linoplan.schema import SPECIFIED, TIME, Input, Kind

# fmt: off
BASE_GRADE = Input("base_grade", ("product", "parameter"), Kind.GRADE,
    "The grade at which `price` holds", since=2,
    pt=("Teor de base", "O teor para o qual vale o preço"))
PREMIUM = Input("premium", SPECIFIED, Kind.NUMBER,
    "Earned for each point above `base_grade`, and lost below it; negative for an impurity",
    default=0.0, unit="money per mass and grade point", since=2,
    pt=("Prêmio", "Ganho por ponto acima do teor de base; negativo para uma impureza"))
# fmt: on
NO_RATIO = marked("Put it on an assayed parameter, or on a sum.")


def premiums(m: Mine) -> Amount:
    """By product, period and parameter."""
    base = m["base_grade"].where(m["premium"] != 0).transpose("product", m.time, "parameter")
    return m.deviation(m.blended, base) * (m["premium"] * m.grade_unit)


def _check(case: Case, findings: Findings) -> None:
    paid, axes = (case["premium"] != 0).any(axis=1), case.axes_of("product", "parameter")
    ratio = tr("is on a ratio, which takes no premium"), tr(NO_RATIO)
    findings.flag("premium", paid & case.grading.is_ratio, axes, lambda _: ratio)
    baseless = tr("has no base_grade"), tr("Give the grade at which the price holds.")
    unknown = paid & ~case.grading.is_ratio & np.isnan(case["base_grade"])
    findings.flag("premium", unknown, axes, lambda _: baseless)


def _idle(case: Case, name: str) -> Iterator[Idle]:
    if name == "base_grade":
        yield (case["premium"] == 0).all(axis=1), tr("there is no premium"), tr("Set one too.")


# fmt: off
RULE = Rule([BASE_GRADE, PREMIUM], check=_check, needs=lambda case: case["premium"] != 0,
            idle=_idle, money=[
    Money("premium_earned", "Premiums", 1, "Only with a `premium`",
        lambda m: premiums(m).by("product", TIME) if m.case.gives("premium") else None, since=2),
])
