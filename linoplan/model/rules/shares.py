"""Each ore's share of a delivery's wet mass lies between two limits, in %.

For each delivery:

    Σ x = blend_mass                            blend_mass

For each primary in it, over all its origins:

    Σ x ≥ min_share ÷ 100 · blend_mass          min_share
    Σ x ≤ max_share ÷ 100 · blend_mass          max_share

`blend_mass` is a variable, or each ore's row would hold all of the delivery's flows.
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
from linoplan.model.declarations import AT_LEAST, AT_MOST, GiveWay, Idle, Limit, Rule, saying
from linoplan.model.inputs import Inputs
from linoplan.text.language import tr, translatable
from linoplan.text.wording import number

if TYPE_CHECKING:
    from linoplan.model.builder import Builder

PAIR = ("primary", "product")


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


class _ShareLimit(Limit):
    def per_unit(self, blend: Blend, dims: Sequence[str]) -> xr.DataArray:
        """One more % moves a row by a hundredth of the delivery's mass."""
        destination = destination_with(blend.case, dims)
        return blend.mine.total(*destination.dims, weight=0.01, **destination.where)


LIMITS = [
    _ShareLimit(
        MIN_SHARE,
        sense=AT_LEAST,
        quantity="",
        says=translatable("the share of {what} must be at least {amount} %"),
        cause=translatable("share"),
    ),
    _ShareLimit(
        MAX_SHARE,
        sense=AT_MOST,
        quantity="",
        says=translatable("the share of {what} must be at most {amount} %"),
        cause=translatable("share"),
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

        # Σ x = blend_mass
        variable = problem.add_variable(f"{prefix}blend_mass", *destination.dims, mask=is_shared)
        total = problem.total(*destination.dims, **destination.where)
        problem.add_rule(f"{prefix}blend_mass", total, exactly=variable)

        # min_share ÷ 100 · blend_mass ≤ Σ x of the ore ≤ max_share ÷ 100 · blend_mass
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
    if case.gives("min_share") or case.gives("max_share"):
        _check_each_pair(case, findings)
        _check_least_in_all(case, findings)
        _check_most_in_all(case, findings)
        _check_ores_needed(case, findings)


def _check_each_pair(case: Case, findings: Findings) -> None:
    axes = case.axes_of(*PAIR)

    def above_100(pair: Index) -> tuple[str, str]:
        problem = " ".join([number(case["max_share"][pair]), tr("is above 100")])
        return problem, tr("Give a share in %, from 0 to 100.")

    findings.flag("max_share", case["max_share"] > 100, axes, above_100)

    problem = tr("is on a pair that is forbidden, or of two families")
    fix = tr("Allow the pair, or give 0.")
    findings.flag("min_share", (case["min_share"] > 0) & ~case.pairs, axes, saying(problem, fix))


def _check_least_in_all(case: Case, findings: Findings) -> None:
    """A product's least shares add up to no more than 100."""
    total = case["min_share"].sum(axis=0)

    def describe(product: Index) -> tuple[str, str]:
        problem = tr("its shares add up to {total} %", total=number(total[product]))
        return problem, tr("Lower them to 100 in all.")

    findings.flag("min_share", total > 100 + 1e-9, case.axes_of("product"), describe)


def _check_most_in_all(case: Case, findings: Findings) -> None:
    """A product's greatest shares add up to 100 or more, over as many ores as it may have."""
    cap = case["max_ores"]
    largest_first = -np.sort(-case["max_share"] * case.reaches, axis=0)
    is_beyond_cap = np.arange(len(largest_first))[:, None] >= cap
    total = (largest_first * ~is_beyond_cap).sum(axis=0)

    def describe(product: Index) -> tuple[str, str]:
        if np.isnan(cap[product]):
            ores = tr("its ores")
        else:
            ores = tr("its {cap} largest (max_ores)", cap=number(cap[product]))
        reach = number(total[product])
        problem = tr("the shares of {ores} add up to only {reach} %", ores=ores, reach=reach)
        return problem, tr("Raise them to 100 in all. They are in %: give 40, and not 0.4.")

    has_ores = case.reaches.any(axis=0) & ~(cap < 1)
    findings.flag("max_share", has_ores & (total < 100 - 1e-9), case.axes_of("product"), describe)


def _check_ores_needed(case: Case, findings: Findings) -> None:
    """No more ores have a least share than a delivery may have."""
    cap = case["max_ores"]
    needed = (case["min_share"] > 0).sum(axis=0)

    def describe(product: Index) -> tuple[str, str]:
        problem = tr(
            "is {cap}, but {needed} ores have a min_share",
            cap=number(cap[product]),
            needed=needed[product],
        )
        return problem, tr("Raise it, or drop a share.")

    findings.flag("max_ores", needed > cap, case.axes_of("product"), describe)


def _history(done: Blend, give_way: GiveWay) -> None:
    """Warn of shipped deliveries that break either limit."""
    for destination in destinations(done.case):
        ore = done.total("primary", *destination.dims, **destination.where)
        mass = ore.sum(axis=0)
        least = done.case["min_share"][:, destination.product, None] / 100 * mass
        most = done.case["max_share"][:, destination.product, None] / 100 * mass
        give_way("min_share", least - ore > 1e-6 * mass)
        give_way("max_share", ore - most > 1e-6 * mass)


def _idle(case: Case, name: str) -> Iterator[Idle]:
    if name == "max_share":
        is_imposed = np.isin(case.axes["product"], case["imposed_product"])
        never_meet = ~case.pairs & ~is_imposed
        yield never_meet, tr("the ore is not allowed in that product"), tr("Allow the pair too.")


RULE = Rule(
    inputs=[MIN_SHARE, MAX_SHARE],
    limits=LIMITS,
    hard=add_rules,
    check=_check,
    history=_history,
    idle=_idle,
)
