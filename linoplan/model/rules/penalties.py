"""A contract's penalties. Records add up, so tiers that steepen are several records.

margin: −Σ rate · (max(0, D(above)) + max(0, −D(below)))     for each record and delivery
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import reduce
from operator import add

import numpy as np
import scipy.sparse
import xarray as xr

from linoplan.case.case import Case
from linoplan.case.findings import Findings, Index
from linoplan.case.outlets import Outlet, outlets
from linoplan.language import tr
from linoplan.model.amounts import Amount
from linoplan.model.declarations import Idle, Money, Result, Rule
from linoplan.model.mine import Mine
from linoplan.model.rules.premiums import NO_RATIO
from linoplan.schema import TIME, Input, Kind

# fmt: off
PENALTY_PRODUCT = Input("penalty_product", ("penalty",), Kind.LABEL,
    "Penalty: the product whose every delivery pays it", names="product", required=True, since=2,
    pt=("Produto final", "O produto cujas entregas pagam a penalidade"))
PENALTY_PARAMETER = Input("penalty_parameter", ("penalty",), Kind.LABEL, "Penalty: the grade",
    names="parameter", required=True, since=2,
    pt=("Parâmetro", "O teor penalizado"))
PENALTY_ABOVE = Input("penalty_above", ("penalty",), Kind.GRADE,
    "Penalty: each point above this is paid for", since=2,
    pt=("Acima de", "Paga-se cada ponto acima deste teor"))
PENALTY_BELOW = Input("penalty_below", ("penalty",), Kind.GRADE,
    "Penalty: each point below this is paid for", since=2,
    pt=("Abaixo de", "Paga-se cada ponto abaixo deste teor"))
PENALTY_RATE = Input("penalty_rate", ("penalty",), Kind.WEIGHT, "Penalty: the price of one point",
    unit="money per mass and grade point", required=True, since=2,
    pt=("Valor por ponto", "Valor pago por unidade de massa, a cada ponto de teor"))
# fmt: on


def _paid(m: Mine) -> Amount | None:
    """By record and period."""
    return (
        reduce(add, (_paid_at(m, o) for o in outlets(m.case))) if m.case.axes["penalty"] else None
    )


def _paid_at(m: Mine, outlet: Outlet) -> Amount:
    case, flows = m.case, m.flows
    product, k = case.codes["penalty_product"], case.codes["penalty_parameter"]
    each = ("penalty", *["ship"] * (outlet.dim == "ship"), m.time)
    is_theirs = xr.Variable(("penalty", outlet.dim), product[:, None] == outlet.product)
    pays = is_theirs & xr.Variable(outlet.dims, outlet.most > 0) & (m["penalty_rate"] > 0)
    pays = pays.any([dim for dim in pays.dims if dim not in each])
    of_product = scipy.sparse.eye_array(len(case.axes["product"]), format="csr")
    record, flow = (of_product[product] @ of_product[flows.product].T).nonzero()
    ore, unit = m.into(outlet.dim).take(flow).along("penalty", record), m.grade_unit.values[k]
    excesses = []
    for sign, name in ((1, "penalty_above"), (-1, "penalty_below")):
        off = sign * flows.distance((flow, k[record]), case[name][record]) / unit[record]
        where = pays & m[name].notnull()
        excesses.append(m.excess(f"{outlet.prefix}{name}_excess", ore.times(off).by(*each), where))
    return (reduce(add, excesses) * (m["penalty_rate"] * unit)).by("penalty", TIME)


def _needs(case: Case) -> np.ndarray:
    paid_on = np.zeros(case.shape("product", "parameter"), dtype=bool)
    product, k = case.codes["penalty_product"], case.codes["penalty_parameter"]
    known = np.minimum(product, k) >= 0
    paid_on[product[known], k[known]] = True
    return paid_on[:, None]


def _check(case: Case, findings: Findings) -> None:
    def on_ratio(i: Index) -> tuple[str, str]:
        return tr(
            "{parameter} is a ratio, which takes no penalty", parameter=case["penalty_parameter"][i]
        ), tr(NO_RATIO)

    axes, above, below = case.axes_of("penalty"), case["penalty_above"], case["penalty_below"]
    is_ratio = np.append(case.grading.is_ratio, False)[case.codes["penalty_parameter"]]
    findings.flag("penalty_parameter", is_ratio, axes, on_ratio)
    words = tr("is not given, and neither is penalty_below"), tr("Give at least one of them.")
    findings.flag("penalty_above", np.isnan(above) & np.isnan(below), axes, lambda _: words)
    crossed = (
        tr("is above penalty_above, so every grade pays"),
        tr("Check that they are not swapped."),
    )
    findings.flag("penalty_below", below > above, axes, lambda _: crossed, warning=True)


def _idle(case: Case, name: str) -> Iterator[Idle]:
    if name in ("penalty_above", "penalty_below"):
        yield case["penalty_rate"] == 0, tr("the penalty's rate is 0"), tr("Set penalty_rate too.")


# fmt: off
RULE = Rule(
    [PENALTY_PRODUCT, PENALTY_PARAMETER, PENALTY_ABOVE, PENALTY_BELOW, PENALTY_RATE],
    results=[Result("penalty_paid", ("penalty", TIME), "money",
        "By record, from 1; only with penalties", lambda b: _paid(b.mine), since=2)],
    money=[Money("cost_of_penalties", "Penalties", -1, "Only with penalties",
        lambda m: (paid := _paid(m)) and paid.by("product", TIME), since=2)],
    check=_check, needs=_needs, idle=_idle,
)
