"""Rejection limits are never crossed.

D(hard_lower) ≥ 0       for each product or ship, period and parameter
D(hard_upper) ≤ 0
"""

from __future__ import annotations

from linoplan.model.declarations import AT_LEAST, AT_MOST, GradeLimit, Rule
from linoplan.schema import SPECIFIED, Input, Kind

# fmt: off
HARD_LOWER = Input("hard_lower", SPECIFIED, Kind.GRADE,
    "Rejection limit: the grade is never below it", specifies=True, below="hard_upper",
    pt=("Rejeição inferior", "O teor nunca fica abaixo deste limite"))
HARD_UPPER = Input("hard_upper", SPECIFIED, Kind.GRADE,
    "Rejection limit: the grade is never above it", specifies=True,
    pt=("Rejeição superior", "O teor nunca fica acima deste limite"))

RULE = Rule([HARD_LOWER, HARD_UPPER], [
    GradeLimit(HARD_LOWER, AT_LEAST, None, "{what} must be at least {amount}{when}", "hard grade"),
    GradeLimit(HARD_UPPER, AT_MOST, None, "{what} must be at most {amount}{when}", "hard grade"),
])
