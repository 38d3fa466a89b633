"""Each ore's share of a delivery's wet mass, over all its origins.

min_share ≤ 100 · Σ x of the primary ÷ Σ x ≤ max_share      for each primary and delivery
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from linoplan.case.case import Case
from linoplan.case.destinations import destination_with, destinations
from linoplan.case.findings import Findings, Index
from linoplan.case.schema import Input, Kind
from linoplan.model.blend import Blend
from linoplan.model.declarations import AT_LEAST, AT_MOST, GiveWay, Idle, Limit, Rule
from linoplan.model.inputs import Inputs
from linoplan.text.language import tr, translatable
from linoplan.text.wording import number

if TYPE_CHECKING:
    from linoplan.model.builder import Builder

PAIR = ("primary", "product")


class _Share(Limit):
    def per_unit(self, blend: Blend, dims: Sequence[str]) -> xr.DataArray:
        destination = destination_with(blend.case, dims)
        return blend.mine.total(*destination.dims, weight=0.01, **destination.where)


MIN_SHARE = Input(
    "min_share",
    PAIR,
    Kind.WEIGHT,
    "Least share of the ore in each delivery",
    default=0.0,
    unit="%",
    below="max_share",
)
MAX_SHARE = Input(
    "max_share",
    PAIR,
    Kind.WEIGHT,
    "Greatest share of the ore in each delivery",
    default=100.0,
    unit="%",
)

LIMITS = [
    _Share(
        MIN_SHARE,
        AT_LEAST,
        "",
        translatable("the share of {what} must be at least {amount} %"),
        translatable("share"),
    ),
    _Share(
        MAX_SHARE,
        AT_MOST,
        "",
        translatable("the share of {what} must be at most {amount} %"),
        translatable("share"),
    ),
]


def add_rules(problem: Builder, case: Inputs) -> None:
    if not (case.gives("min_share") or case.gives("max_share")):
        return
    # A row for a forbidden pair would only serve to price it, and only a share of 0 does.
    reaches = case.checked.array(case.checked.reaches, *PAIR)
    has_least = case.min_share > 0
    has_most = (case.max_share < 100) & (reaches | (case.max_share == 0))

    for destination in destinations(case.checked):
        prefix = destination.prefix
        takes = destination.takes & case.checked.is_open
        is_shared = takes & destination.of(has_least | has_most).any("primary")
        # The delivery's mass is a variable, or each ore's row would hold all the delivery's flows.
        variable = problem.add_variable(f"{prefix}blend_mass", *destination.dims, mask=is_shared)
        total = problem.total(*destination.dims, **destination.where)
        problem.add_rule(f"{prefix}blend_mass", total, exactly=variable)

        mass = problem[f"{prefix}blend_mass"]
        ore = problem.total("primary", *destination.dims, **destination.where)
        if case.gives("min_share"):
            least = mass * destination.of(case.min_share / 100)
            applies = takes & destination.of(has_least)
            problem.add_rule(f"{prefix}min_share", ore, at_least=least, mask=applies)
        if case.gives("max_share"):
            most = mass * destination.of(case.max_share / 100)
            applies = takes & destination.of(has_most)
            problem.add_rule(f"{prefix}max_share", ore, at_most=most, mask=applies)


def _check(case: Case, findings: Findings) -> None:
    if not (case.gives("min_share") or case.gives("max_share")):
        return
    least, most, pairs = case["min_share"], case["max_share"], case.axes_of(*PAIR)
    over = tr("is above 100"), tr("Give a share in %, from 0 to 100.")
    findings.flag(
        "max_share", most > 100, pairs, lambda i: (f"{number(most[i])} {over[0]}", over[1])
    )
    forbidden = (
        tr("is on a pair that is forbidden, or of two families"),
        tr("Allow the pair, or give 0."),
    )
    findings.flag("min_share", (least > 0) & ~case.pairs, pairs, lambda _: forbidden)

    def too_much(i: Index) -> tuple[str, str]:
        return tr("its shares add up to {total} %", total=number(least.sum(axis=0)[i])), tr(
            "Lower them to 100 in all."
        )

    def too_little(i: Index) -> tuple[str, str]:
        ores = (
            tr("its ores")
            if np.isnan(cap[i])
            else tr("its {cap} largest (max_ores)", cap=number(cap[i]))
        )
        fix = tr("Raise them to 100 in all. They are in %: give 40, and not 0.4.")
        return tr(
            "the shares of {ores} add up to only {reach} %", ores=ores, reach=number(reach[i])
        ), fix

    def too_many(i: Index) -> tuple[str, str]:
        return tr(
            "is {cap}, but {needed} ores have a min_share", cap=number(cap[i]), needed=needed[i]
        ), tr("Raise it, or drop a share.")

    cap, products, needed = case["max_ores"], case.axes_of("product"), (least > 0).sum(axis=0)
    ranked = -np.sort(-most * case.reaches, axis=0)
    reach = (ranked * ~(np.arange(len(ranked))[:, None] >= cap)).sum(axis=0)
    findings.flag("min_share", least.sum(axis=0) > 100 + 1e-9, products, too_much)
    short = (reach < 100 - 1e-9) & case.reaches.any(axis=0) & ~(cap < 1)
    findings.flag("max_share", short, products, too_little)
    findings.flag("max_ores", needed > cap, products, too_many)


def _history(done: Blend, give_way: GiveWay) -> None:
    for destination in destinations(done.case):
        mass = done.total("primary", *destination.dims, **destination.where)
        for name, sign in (("min_share", -1), ("max_share", 1)):
            limit = done.case[name][:, destination.product, None] / 100 * mass.sum(axis=0)
            give_way(name, sign * (mass - limit) > 1e-6 * mass.sum(axis=0))


def _idle(case: Case, name: str) -> Iterator[Idle]:
    if name == "max_share":
        free = ~np.isin(case.axes["product"], case["imposed_product"])
        yield (
            ~case.pairs & free,
            tr("the ore is not allowed in that product"),
            tr("Allow the pair too."),
        )


RULE = Rule(
    inputs=[MIN_SHARE, MAX_SHARE],
    limits=LIMITS,
    hard=add_rules,
    check=_check,
    history=_history,
    idle=_idle,
)
