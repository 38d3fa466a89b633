"""Grades held exactly, in a period (3.5) or as the mean over the horizon (3.6).

D(pinned_grade) = 0             for each product or ship, period and parameter
Σ D(pinned_mean_grade) = 0      over the periods and ships, for each product and parameter
"""

from __future__ import annotations

from linoplan.model.declarations import EXACTLY, GradeLimit, Rule
from linoplan.schema import SPECIFIED, Input, Kind

# fmt: off
PINNED_GRADE = Input("pinned_grade", SPECIFIED, Kind.GRADE,
    "Hard grade in the period; it replaces the target, and soft limits still count", specifies=True,
    pt=("Teor fixado", "Teor obrigatório no período; substitui a meta"))
PINNED_MEAN_GRADE = Input("pinned_mean_grade", ("product", "parameter"), Kind.GRADE,
    "Hard mass-weighted grade over the horizon", specifies=True,
    pt=("Teor médio fixado", "Teor médio obrigatório no horizonte, ponderado pela massa"))

RULE = Rule([PINNED_GRADE, PINNED_MEAN_GRADE], [
    GradeLimit(PINNED_GRADE, EXACTLY, None, "{what} must be exactly {amount}{when}",
        cause="pin", blocks="{what} is pinned at {amount}"),
    GradeLimit(PINNED_MEAN_GRADE, EXACTLY, None, "{what} must average exactly {amount}",
        cause="pin", blocks="the mean of {what} over the horizon is pinned at {amount}"),
])
