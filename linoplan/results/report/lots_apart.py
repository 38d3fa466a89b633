"""The note on deliveries that keep a limit only while the lots of an ore lie apart."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from linoplan.case.destinations import Destination
from linoplan.model.blend import Blend
from linoplan.model.deliveries import Deliveries
from linoplan.model.rules.mixing import if_mixed
from linoplan.model.rules.risk import LIMITS
from linoplan.text.language import tr, trn
from linoplan.text.wording import fixed, listing, number

DELIVERIES_NAMED = 3


class _Breach(NamedTuple):
    """A limit that a delivery keeps, and would break if the lots were mixed."""

    destination: Destination
    cell: tuple[int, int, int]
    """The product or ship, the period and the parameter."""
    limit: str
    planned: float
    mixed: float
    size: float
    """Mass × the distance beyond the limit, in standard deviations of the lots' grades."""

    @property
    def delivery(self) -> tuple[str, int, int]:
        return self.destination.dim, self.cell[0], self.cell[1]

    @property
    def level(self) -> float:
        return float(self.destination[self.limit][self.cell])


def lots_apart_note(plan: Blend) -> str:
    """How many such deliveries there are, and the worst of them. It is empty if there are none."""
    mixed = if_mixed(plan)
    if mixed is None:
        return ""
    breaches: list[_Breach] = []
    for as_planned, as_mixed in zip(plan.deliveries, mixed.deliveries, strict=True):
        breaches += _breaches(as_planned, as_mixed)
    if not breaches:
        return ""

    breaches.sort(key=lambda breach: (breach.limit.startswith("hard_"), breach.size), reverse=True)
    worst_of_delivery: dict[tuple[str, int, int], _Breach] = {}
    for breach in breaches:
        worst_of_delivery.setdefault(breach.delivery, breach)
    named = list(worst_of_delivery.values())[:DELIVERIES_NAMED]
    summary = trn(
        "{count} delivery off limit if lots mix",
        "{count} deliveries off limit if lots mix",
        len(worst_of_delivery),
        count=fixed(len(worst_of_delivery)),
    )
    sentences = ". ".join(_in_words(breach, plan, mixed) for breach in named)
    return f"{summary} ({sentences})"


def _breaches(planned: Deliveries, mixed: Deliveries) -> Iterator[_Breach]:
    destination = planned.destination
    case = destination.case
    for limit, side in LIMITS.items():
        level = destination[limit]
        is_kept = side * case.off_limit(planned.grade, level, level) <= 0
        beyond = side * case.off_limit(mixed.grade, level, level)
        size = planned.mass[..., None] * beyond / case.grade_spread
        for label, period, parameter in np.argwhere(is_kept & (beyond > 0)).tolist():
            cell = (label, period, parameter)
            grades = (planned.grade[cell], mixed.grade[cell])
            yield _Breach(destination, cell, limit, *grades, size[cell])


def _in_words(breach: _Breach, plan: Blend, mixed: Blend) -> str:
    label, period, parameter = breach.cell
    digits = _digits_to_tell_apart(breach.mixed, breach.level)
    return tr(
        "{product} in {period} has {parameter} {planned} only if the lots of {ores} lie apart; "
        "from one pile it would have {mixed}",
        product=breach.destination.name(label),
        period=plan.case.periods[period],
        parameter=plan.case.axes["parameter"][parameter],
        planned=number(breach.planned, digits),
        ores=listing(_ores_at_fault(breach, plan, mixed), 2),
        mixed=number(breach.mixed, digits),
    )


def _digits_to_tell_apart(grade: float, limit: float) -> int:
    digits = 4
    while digits < 12 and number(grade, digits) == number(limit, digits):
        digits += 1
    return digits


def _ores_at_fault(breach: _Breach, plan: Blend, mixed: Blend) -> np.ndarray:
    """Those whose mixing moves the delivery towards its limit, the one that does so most first."""
    label, period, parameter = breach.cell
    flows = plan.flows
    if breach.destination.dim == "ship":
        goes_there = flows.ship == label
    else:
        goes_there = (flows.product == label) & (flows.ship < 0)
    its_flows = np.flatnonzero(goes_there & (flows.period == period))

    cells = (its_flows, parameter)
    change = mixed.flows.distance(cells, breach.level) - flows.distance(cells, breach.level)
    harm = LIMITS[breach.limit] * change * plan.mass[its_flows]
    by_ore = np.bincount(flows.primary[its_flows], harm)
    worst_first = np.argsort(-by_ore, kind="stable")
    is_harmful = by_ore[worst_first] > 1e-6 * by_ore.max()
    return plan.case.names("primary", worst_first[is_harmful])
