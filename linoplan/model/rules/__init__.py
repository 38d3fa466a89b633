"""One file for each rule. Equation numbers are those of Alves (2007); x is a flow."""

from __future__ import annotations

from linoplan.case.checked import Case
from linoplan.case.flows import possible_flows
from linoplan.model.algebra import strict_arithmetic
from linoplan.model.builder import Builder
from linoplan.model.rules import (
    demand,
    grades,
    hard_limits,
    imposed,
    money,
    pins,
    plants,
    rail_contract,
    ships,
    supply,
    terminals,
    trains,
    use,
)

HARD_RULES = (
    demand,
    supply,
    plants,
    terminals,
    imposed,
    use,
    pins,
    hard_limits,
    trains,
    rail_contract,
    ships,
)
GOALS = (grades, money)


def build_model(case: Case, *, goals: bool = True) -> Builder:
    """The whole model or, without `goals`, only what decides whether a plan exists."""
    with strict_arithmetic():
        builder = Builder(case, possible_flows(case))
        for rule in HARD_RULES + (GOALS if goals else ()):
            rule.add(builder)
        builder.set_objective()
    return builder
