"""Each ore's share of a delivery's wet mass, over all its origins.

min_share ≤ 100 · Σ x of the primary ÷ Σ x ≤ max_share      for each primary and delivery
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import xarray as xr

from linoplan.case.case import Case
from linoplan.case.findings import Findings, Index
from linoplan.case.outlets import Outlet, outlets
from linoplan.language import tr
from linoplan.model.amounts import Amount
from linoplan.model.band import zero
from linoplan.model.blend import Blend
from linoplan.model.declarations import AT_LEAST, AT_MOST, GiveWay, Idle, Limit, Rows, Rule
from linoplan.model.mine import Mine
from linoplan.schema import Input, Kind
from linoplan.wording import number

PAIR = ("primary", "product")


class _Share(Limit):
    def rows(self, m: Mine) -> Iterator[Rows]:
        for outlet in outlets(m.case) if m.case.gives(self.name) else ():
            yield self._rows(m, outlet)

    def _rows(self, m: Mine, outlet: Outlet) -> Rows:
        def carrier(m: Mine) -> Amount:
            return m.into(outlet.dim).by(*outlet.dims).by(*each) * 0.01

        each, share = ("primary", *outlet.dims), m[self.name]
        # A row for a forbidden pair would only serve to price it, and only a share of 0 does.
        applies = (share != self.input.default) & (xr.Variable(PAIR, m.case.reaches) | (share == 0))
        takes, ore = xr.Variable(outlet.dims, outlet.most > 0) & m.is_open, m.into(outlet.dim)
        limited = outlet.of((m["min_share"] > 0) | (m["max_share"] < 100)).any("primary")
        mass = m.define(f"{outlet.prefix}blend_mass", ore.by(*outlet.dims), takes & limited)
        where = outlet.of(applies) & takes
        off = ore.by(*each) - mass * (outlet.of(share).where(where) / 100)
        sources: dict[Limit, xr.Variable] = {self: outlet.of(m.case.numbered(*PAIR))}
        return Rows(outlet.prefix + self.name, off, self.sense, zero(where), sources, carrier)


# fmt: off
MIN_SHARE = Input("min_share", PAIR, Kind.WEIGHT, "Least share of the ore in each delivery",
    default=0.0, unit="%", below="max_share", since=2,
    pt=("Participação mínima", "Mínimo do minério em cada entrega, em % da massa úmida"))
MAX_SHARE = Input("max_share", PAIR, Kind.WEIGHT, "Greatest share of the ore in each delivery",
    default=100.0, unit="%", since=2,
    pt=("Participação máxima", "Máximo do minério em cada entrega, em % da massa úmida"))

LIMITS = [
    _Share(MIN_SHARE, AT_LEAST, None, "the share of {what} must be at least {amount} %", "share"),
    _Share(MAX_SHARE, AT_MOST, None, "the share of {what} must be at most {amount} %", "share"),
]
# fmt: on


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
    for outlet in outlets(done.case):
        mass = done.total("primary", *outlet.dims)
        for name, sign in (("min_share", -1), ("max_share", 1)):
            limit = done.case[name][:, outlet.product, None] / 100 * mass.sum(axis=0)
            give_way(name, sign * (mass - limit) > 1e-6 * mass.sum(axis=0))


def _idle(case: Case, name: str) -> Iterator[Idle]:
    if name == "max_share":
        free = ~np.isin(case.axes["product"], case["imposed_product"])
        yield (
            ~case.pairs & free,
            tr("the ore is not allowed in that product"),
            tr("Allow the pair too."),
        )


RULE = Rule([MIN_SHARE, MAX_SHARE], LIMITS, check=_check, history=_history, idle=_idle)
