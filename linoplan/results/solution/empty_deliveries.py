"""Warns of a hard grade that a plan keeps only by delivering nothing.

An empty delivery breaks no grade. So a rejection limit of 69 % iron, where the best ore has 68 %,
gives a valid plan with none of that product in it, and the planner should hear why.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from linoplan.case.case import Case
from linoplan.case.findings import Findings
from linoplan.case.schema import TIME
from linoplan.errors import Finding
from linoplan.model.blend import Blend
from linoplan.model.declarations import GradeLimit
from linoplan.model.mine import FLOW
from linoplan.solver.methods.clock import Clock
from linoplan.solver.methods.infeasibility import NoConflict, Undecided, minimal_conflict
from linoplan.solver.methods.program import Program
from linoplan.solver.snapshot import Cell, Snapshot
from linoplan.text.language import tr
from linoplan.text.wording import number


def empty_delivery_warnings(model: Snapshot, blend: Blend) -> list[Finding]:
    """One warning for each hard grade of a product that no blend of its allowed ores meets."""
    case = model.case
    values_by_period: dict[tuple[str, int, int], dict[int, float]] = defaultdict(dict)
    for product, period, cell in _unmet_grades(model, blend):
        parameter = cell.index[-1]
        values_by_period[cell.variable, product, parameter][period] = cell.value

    findings = Findings()
    for (name, product, parameter), values in values_by_period.items():
        labels = {
            "product": case.axes["product"][product],
            "parameter": case.axes["parameter"][parameter],
        }
        fix = tr("Check that the allowed ores can reach it.")
        findings.add(Finding(name, _problem(case, name, values), fix, labels))
    return findings.errors


def _unmet_grades(model: Snapshot, blend: Blend) -> Iterator[tuple[int, int, Cell]]:
    """The product and period of each empty delivery, with each hard grade that keeps it empty."""
    case = model.case
    grade_rows = np.flatnonzero(model.rows_where(lambda limit: isinstance(limit, GradeLimit)))
    is_empty = (case["demand"] > 0) & (blend.delivered == 0)
    is_empty[:, : case.history.past] = False
    if not grade_rows.size or not is_empty.any():
        return

    program = model.program.part(grade_rows, model.columns[FLOW].positions)
    terms = program.by_column
    delivery_of_flow = model.flows.delivery
    is_by_period = model.rows_where(lambda limit: TIME in limit.input.dims)[grade_rows]
    for product, period in np.argwhere(is_empty).tolist():
        columns = np.flatnonzero(delivery_of_flow == product * len(case.periods) + period)
        rows = np.unique(terms[:, columns].indices)
        if blend.total("product")[product]:  # other periods can make up for this one in a mean
            rows = rows[is_by_period[rows]]
        if not rows.size:
            continue
        for row in _rows_against_one_unit(program.part(rows, columns)):
            yield product, period, model.cell(grade_rows[rows[row]])


def _rows_against_one_unit(delivery: Program) -> list[int]:
    """The rows that conflict with delivering one unit of mass. None, if it can be delivered."""
    one_unit = delivery.with_row(np.ones(len(delivery.cost)), 1, 1)
    try:
        conflict = minimal_conflict(one_unit, Clock())
    except (NoConflict, Undecided):
        return []
    return list(conflict[:-1])  # the last is the row of the one unit


def _problem(case: Case, name: str, values_by_period: dict[int, float]) -> str:
    value = number(next(iter(values_by_period.values())))
    if case.time not in case.dims(name):
        return tr("{value} is met only by delivering nothing at all", value=value)
    span = case.span(np.array(list(values_by_period)))
    return tr("{value} is met only by delivering nothing in {span}", value=value, span=span)
