"""The deliveries that keep a limit only while the lots of an ore lie apart."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from linoplan.case.destinations import Destination
from linoplan.model.blend import Blend
from linoplan.model.deliveries import Deliveries
from linoplan.model.rules.mixing import if_mixed
from linoplan.model.rules.risk import LIMITS
from linoplan.results.report.table import Table
from linoplan.results.solution.solution import Solution
from linoplan.text.language import tr, trn
from linoplan.text.wording import fixed, listing, number

ORES_NAMED = 4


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


def lots_apart_lines(plan: Solution) -> Iterator[tuple[str, str]]:
    """For the headline: how many such deliveries there are, and the worst of them."""
    breaches = _worst_first(plan, _mixed(plan))
    if not breaches:
        return
    count = len({breach.delivery for breach in breaches})
    summary = trn(
        "{count} delivery keeps a limit only if an ore's lots lie apart",
        "{count} deliveries keep a limit only if an ore's lots lie apart",
        count,
        count=fixed(count),
    )
    yield tr("Lots apart"), summary
    yield tr("If mixed"), _in_words(breaches[0])


def needs_lots_apart(plan: Solution) -> bool:
    return bool(_worst_first(plan, _mixed(plan)))


def lots_apart(plan: Solution) -> Table:
    """Each limit that the plan keeps and one pile would break, the worst first."""
    case = plan.case
    mixed = _mixed(plan)
    columns = ["Product", "Period", "Parameter", "Grade", "If mixed", "Limit", "Ores"]
    rows = []
    for breach in _worst_first(plan, mixed):
        label, period, parameter = breach.cell
        row = (
            breach.destination.name(label),
            case.periods[period],
            case.axes["parameter"][parameter],
            breach.planned,
            breach.mixed,
            breach.level,
            listing(_ores_at_fault(breach, plan, mixed), ORES_NAMED),
        )
        rows.append(row)
    return Table(
        tr("Limits kept only if lots lie apart, worst first"),
        pd.DataFrame(rows, columns=columns),
        note=tr("If mixed is the grade that the same masses would give from one pile of each ore."),
        empty=tr("No limit is known to depend on lots lying apart."),
        words={"If mixed": tr("If mixed"), "Limit": tr("Limit"), "Ores": tr("Ores to keep apart")},
    )


def _mixed(plan: Blend) -> Blend:
    """A roll-up cannot be mixed. It is set against itself, which finds nothing."""
    return if_mixed(plan) or plan


def _worst_first(plan: Blend, mixed: Blend) -> list[_Breach]:
    """Those of hard limits, and then those of soft ones."""
    breaches: list[_Breach] = []
    for as_planned, as_mixed in zip(plan.deliveries, mixed.deliveries, strict=True):
        breaches += _breaches(as_planned, as_mixed)
    return sorted(breaches, key=lambda breach: (not breach.limit.startswith("hard_"), -breach.size))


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


def _in_words(breach: _Breach) -> str:
    case = breach.destination.case
    label, period, parameter = breach.cell
    digits = _digits_to_tell_apart(breach.mixed, breach.level)
    return tr(
        "{product} in {period} has {parameter} {planned}; from one pile it would have {mixed}",
        product=breach.destination.name(label),
        period=case.periods[period],
        parameter=case.axes["parameter"][parameter],
        planned=number(breach.planned, digits),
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
