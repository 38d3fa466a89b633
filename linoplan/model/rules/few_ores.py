"""Blends that a yard can build: few ores, and none in a tiny amount. `in_blend` is 0 or 1.

min_ore_mass · in_blend ≤ Σ x of the primary ≤ most · in_blend    for each primary and delivery
Σ in_blend ≤ max_ores                                             for each delivery
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from linoplan.case.case import Case
from linoplan.case.destinations import Destination, destinations
from linoplan.case.findings import Findings, Index
from linoplan.case.schema import Input, Kind
from linoplan.model.blend import Blend
from linoplan.model.declarations import AT_LEAST, AT_MOST, GiveWay, Idle, Limit, Rule
from linoplan.model.inputs import Inputs
from linoplan.text.language import tr, translatable
from linoplan.text.wording import number

if TYPE_CHECKING:
    from linoplan.model.builder import Builder

MAX_ORES = Input("max_ores", ("product",), Kind.WEIGHT, "Most primaries in one delivery")
MIN_ORE_MASS = Input(
    "min_ore_mass",
    ("product",),
    Kind.MASS,
    "A primary that is in a delivery gives at least this",
    default=0.0,
)

FEW = Limit(
    MAX_ORES,
    AT_MOST,
    "",
    whole=True,
    repairs=("raise",),
    cause=translatable("most ores"),
    says=translatable("{what} may have only {amount} of its ores in a delivery"),
)
LARGE = Limit(
    MIN_ORE_MASS,
    AT_LEAST,
    "",
    whole=True,
    repairs=("remove",),
    cause=translatable("least mass"),
    says=translatable("an ore in {what} must give at least {amount}"),
)


def _most(destination: Destination) -> np.ndarray:
    """By primary, delivery and period: what the ore can give, or 0 where no rule counts it."""
    case = destination.case
    reaches, so_far = (
        case.reaches[:, destination.product],
        case.lot_mass.cumsum(axis=1)[:, None, 1:],
    )
    counts = (reaches.sum(axis=0) > destination["max_ores"]) | (destination["min_ore_mass"] > 0)
    # The supply would be tighter, but would then be missing from a conflict that it is part of.
    most = np.where(destination.sells_all, np.minimum(destination.most, so_far), destination.most)
    return np.where((reaches & counts)[..., None] & (so_far > 0), most, 0)


def add_rules(problem: Builder, case: Inputs) -> None:
    if not (case.gives("max_ores") or case.gives("min_ore_mass")):
        return
    for destination in destinations(case.checked):
        prefix, dims = destination.prefix, ("primary", *destination.dims)
        most = case.checked.array(_most(destination), *dims)
        least = destination.of(case.min_ore_mass)
        counts = (most > 0) & case.checked.is_open
        problem.add_variable(f"{prefix}in_blend", *dims, upper=1, integer=True, mask=counts)
        in_blend = problem[f"{prefix}in_blend"]

        mass = problem.total(*dims, **destination.where)
        problem.add_rule(f"{prefix}ore_in_blend", mass, at_most=in_blend * most, mask=counts)
        has_least = counts & (least > 0)
        problem.add_rule(f"{prefix}min_ore_mass", mass, at_least=in_blend * least, mask=has_least)

        ores, cap = in_blend.sum("primary"), destination.of(case.max_ores)
        has_cap = counts.any("primary") & cap.notnull()
        problem.add_rule(f"{prefix}max_ores", ores, at_most=cap, mask=has_cap)


def _outgrown(built: Case, changed: Case) -> bool:
    """The most that an ore can give is a coefficient of `in_blend`."""
    pairs = zip(destinations(built), destinations(changed), strict=True)
    return any((_most(new) > _most(old)).any() for old, new in pairs)


def _check(case: Case, findings: Findings) -> None:
    def describe(i: Index) -> tuple[str, str]:
        return tr("{cap} is no positive whole number", cap=number(cap[i])), tr(
            "Give 1 or more, or leave it empty."
        )

    cap, axes = case["max_ores"], case.axes_of("product")
    findings.flag("max_ores", (cap == 0) | ((cap > 0) & (cap != cap.round())), axes, describe)
    if case.is_yielded.any() and np.isinf(case["demand"]).any():
        endless = np.isinf(_most(destinations(case)[0])).any(axis=(0, 2))
        words = (
            tr("has no cap, and neither has one of its ores"),
            tr("With max_ores or min_ore_mass, give one."),
        )
        findings.flag("demand", endless, axes, lambda _: words)


def _history(done: Blend, give_way: GiveWay) -> None:
    for destination in destinations(done.case):
        mass = done.total("primary", *destination.dims, **destination.where)
        give_way("max_ores", (mass > 0).sum(axis=0) > destination["max_ores"][:, None])
        give_way(
            "min_ore_mass", (mass > 0) & (mass < destination["min_ore_mass"][:, None] * (1 - 1e-6))
        )


def _idle(case: Case, name: str) -> Iterator[Idle]:
    if name == "max_ores":
        free = ~np.isin(case.axes["product"], case["imposed_product"])
        yield (
            (case.pairs.sum(axis=0) < 2) & free,
            tr("the product has no choice of ores"),
            tr("Allow more."),
        )


RULE = Rule(
    inputs=[MAX_ORES, MIN_ORE_MASS],
    limits=[FEW, LARGE],
    hard=add_rules,
    check=_check,
    history=_history,
    idle=_idle,
    outgrown=_outgrown,
)
