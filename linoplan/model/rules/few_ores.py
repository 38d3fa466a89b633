"""Blends that a yard can build: few ores, and none in a tiny amount. `in_blend` is 0 or 1.

min_ore_mass · in_blend ≤ Σ x of the primary ≤ most · in_blend    for each primary and delivery
Σ in_blend ≤ max_ores                                             for each delivery
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import xarray as xr

from linoplan.case.case import Case
from linoplan.case.findings import Findings, Index
from linoplan.case.outlets import Outlet, outlets
from linoplan.language import tr
from linoplan.model.band import zero
from linoplan.model.blend import Blend
from linoplan.model.declarations import AT_LEAST, AT_MOST, GiveWay, Idle, Limit, Rows, Rule
from linoplan.model.mine import Mine
from linoplan.schema import Input, Kind
from linoplan.wording import number

# fmt: off
MAX_ORES = Input("max_ores", ("product",), Kind.WEIGHT, "Most primaries in one delivery", since=2,
    pt=("Máximo de minérios", "Número máximo de produtos primários em uma entrega"))
MIN_ORE_MASS = Input("min_ore_mass", ("product",), Kind.MASS,
    "A primary that is in a delivery gives at least this", default=0.0, since=2,
    pt=("Massa mínima por minério", "Mínimo de cada minério que entra em uma entrega"))

FEW = Limit(MAX_ORES, AT_MOST, None, whole=True, repairs=("raise",), cause="most ores",
    says="{what} may have only {amount} of its ores in a delivery")
LARGE = Limit(MIN_ORE_MASS, AT_LEAST, None, whole=True, repairs=("remove",), cause="least mass",
    says="an ore in {what} must give at least {amount}")
# fmt: on


def _most(outlet: Outlet) -> np.ndarray:
    """By primary, delivery and period: what the ore can give, or 0 where no rule counts it."""
    case = outlet.case
    reaches, so_far = case.reaches[:, outlet.product], case.lot_mass.cumsum(axis=1)[:, None, 1:]
    counts = (reaches.sum(axis=0) > outlet["max_ores"]) | (outlet["min_ore_mass"] > 0)
    # The supply would be tighter, but would then be missing from a conflict that it is part of.
    most = np.where(outlet.sells_all, np.minimum(outlet.most, so_far), outlet.most)
    return np.where((reaches & counts)[..., None] & (so_far > 0), most, 0)


def _rows(m: Mine) -> Iterator[Rows]:
    for o in outlets(m.case) if m.case.gives("max_ores") or m.case.gives("min_ore_mass") else ():
        most = xr.Variable(("primary", *o.dims), _most(o))
        counted, product = (most > 0) & m.is_open, o.of(m.case.numbered("product"))
        used = m.decide(f"{o.prefix}in_blend", counted, whole=True, most=1)
        mass, least = m.into(o.dim).by(*used.dims), o.of(m["min_ore_mass"])
        yield Rows(f"{o.prefix}ore_in_blend", mass - used * most, AT_MOST, zero(counted))
        where = zero(counted & (least > 0))
        yield Rows(o.prefix + LARGE.name, mass - used * least, AT_LEAST, where, {LARGE: product})
        cap = o.of(m["max_ores"]) + zero(counted.any("primary"))
        yield Rows(o.prefix + FEW.name, used.by(*o.dims), AT_MOST, cap, {FEW: product})


def _check(case: Case, findings: Findings) -> None:
    def describe(i: Index) -> tuple[str, str]:
        return tr("{cap} is no positive whole number", cap=number(cap[i])), tr(
            "Give 1 or more, or leave it empty."
        )

    cap, axes = case["max_ores"], case.axes_of("product")
    findings.flag("max_ores", (cap == 0) | ((cap > 0) & (cap != cap.round())), axes, describe)
    if case.is_yielded.any() and np.isinf(case["demand"]).any():
        endless = np.isinf(_most(outlets(case)[0])).any(axis=(0, 2))
        words = (
            tr("has no cap, and neither has one of its ores"),
            tr("With max_ores or min_ore_mass, give one."),
        )
        findings.flag("demand", endless, axes, lambda _: words)


def _history(done: Blend, give_way: GiveWay) -> None:
    for outlet in outlets(done.case):
        mass = done.total("primary", *outlet.dims)
        give_way("max_ores", (mass > 0).sum(axis=0) > outlet["max_ores"][:, None])
        give_way("min_ore_mass", (mass > 0) & (mass < outlet["min_ore_mass"][:, None] * (1 - 1e-6)))


def _idle(case: Case, name: str) -> Iterator[Idle]:
    if name == "max_ores":
        free = ~np.isin(case.axes["product"], case["imposed_product"])
        yield (
            (case.pairs.sum(axis=0) < 2) & free,
            tr("the product has no choice of ores"),
            tr("Allow more."),
        )


RULE = Rule(
    [MAX_ORES, MIN_ORE_MASS], [FEW, LARGE], hard=_rows, check=_check, history=_history, idle=_idle
)
