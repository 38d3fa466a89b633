"""The mathematics of the model, one file for each rule.

Each file opens with its equations, with the name of each constraint beside it. Then come its
inputs, its limits, its quantities, `add_rules`, which states those equations in linopy, and its
checks. `RULE`, at the end, gathers them. Read `demand.py`, `supply.py` and `grades.py` first: the
other rules add to those three.

In the equations:

    x           the mass of a flow: one lot's ore in one product and period, 0 or more
    delivery    one product in one period, or one ship's cargo
    D(v)        Σ (grade − v)·x over a delivery, as `grades.py` explains
    cost:       a term of the objective, which is minimised
    margin:     money earned, which counts against the costs (`money.py`)
    (3.7)       an equation of J. M. C. B. Alves, *Um sistema para o planejamento de produção e
                vendas de uma empresa mineradora*, UFOP, 2007

To add a rule, write such a file and list it in `RULES`. It may import the rest of `model`, `case`,
`errors` and `text`.
"""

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
    mixing,
    money,
    opening,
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
        opening,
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
        mixing,
        shares,
        few_ores,
        imposed,
        stability,
    )
]
INPUTS = {input_.name: input_ for rule in RULES for input_ in rule.inputs}
LIMITS = {limit.name: limit for rule in RULES for limit in rule.limits}
MONEY = [money for rule in RULES for money in rule.money]
_INPUT_DIMS = [dim for input_ in INPUTS.values() for dim in input_.dims]
LABELLED_DIMS = tuple(
    dim
    for dim in dict.fromkeys([*CORE_DIMS, *_INPUT_DIMS])
    if dim not in (TIME, "origin", *RECORDS)
)
"""The dimensions that a case lists by name, such as its primaries and its terminals."""


def inputs_on(dim: str) -> list[Input]:
    """The inputs that may vary over `dim`."""
    return [input_ for input_ in INPUTS.values() if dim in input_.dims]


def nonlinear_inputs(case: Case) -> list[str]:
    """The inputs that make this case's model non-linear."""
    return [
        rule.nonlinear_with.name
        for rule in RULES
        if rule.nonlinear_with and case.gives(rule.nonlinear_with.name)
    ]


def caveats(case: Case, product: int, parameter: int) -> list[Caveat]:
    """What makes a hard limit on this product's parameter harder than its value alone."""
    found = (rule.caveat(case, product, parameter) for rule in RULES if rule.caveat)
    return [caveat for caveat in found if caveat]
