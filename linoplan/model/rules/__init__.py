"""One file for each rule. Equation numbers are those of Alves (2007); x is a flow."""

from __future__ import annotations

from linoplan.case.case import Case
from linoplan.case.schema import CORE_DIMS, RECORDS, TIME, Input
from linoplan.model.declarations import Caveat, Rule
from linoplan.model.rules import (
    basis,
    confidence,
    demand,
    few_ores,
    grades,
    hard_limits,
    imposed,
    money,
    pairs,
    penalties,
    pins,
    plants,
    port_stock,
    premiums,
    processes,
    rail_contract,
    risk,
    routes,
    shares,
    ships,
    stability,
    supply,
    terminals,
    trains,
    use,
    yards,
)

# In the order of the inputs in the manual and in a workbook.
RULES: list[Rule] = [
    file.RULE
    for file in (
        basis,
        pairs,
        plants,
        terminals,
        supply,
        use,
        demand,
        grades,
        pins,
        hard_limits,
        money,
        premiums,
        penalties,
        processes,
        yards,
        routes,
        trains,
        rail_contract,
        ships,
        port_stock,
        risk,
        confidence,
        shares,
        few_ores,
        imposed,
        stability,
    )
]
INPUTS = {given.name: given for rule in RULES for given in rule.inputs}
LIMITS = {limit.name: limit for rule in RULES for limit in rule.limits}
MONEY = [money for rule in RULES for money in rule.money]
LABELLED_DIMS = tuple(
    dim
    for dim in dict.fromkeys([*CORE_DIMS, *(d for i in INPUTS.values() for d in i.dims)])
    if dim not in (TIME, "origin", *RECORDS)
)


def inputs_on(dim: str) -> list[Input]:
    """The inputs that may vary over `dim`."""
    return [given for given in INPUTS.values() if dim in given.dims]


def curving(case: Case) -> list[str]:
    """The inputs that make this case's model non-linear."""
    return [rule.curves.name for rule in RULES if rule.curves and case.gives(rule.curves.name)]


def caveats(case: Case, product: int, parameter: int) -> list[Caveat]:
    found = (rule.caveat(case, product, parameter) for rule in RULES if rule.caveat)
    return [caveat for caveat in found if caveat]
